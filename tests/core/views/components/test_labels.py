"""The window's form of a message has labels, and no keys or flags."""

import pytest

from oisl_core import InputError, Scenario
from oisl_core.files.batches.cases_file import CASES_READER
from oisl_core.files.catalogue_file import CATALOGUE_READER
from oisl_core.files.jitter.jitter_file import JITTER_READER
from oisl_core.files.parameter_tables.rows_file import build_rows_reader
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS
from oisl_core.files.tables.preview import ImportPreview
from oisl_core.messages import CommandHint, Key, Option, render_message
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.views.components.labels import render_for_window
from tests.window_text import CHOICES, TABLES, find_texts_with_keys

INVALID_INPUTS = ["nonsense", "1e99", "-1e99", "3 parsec", "1 urad", "1 m", "2,500", "[]"]
INVALID_FILES = ["", "a,b\n", "a,b\n1,x\n", "1,2,3,4,5,6,7\n" * 20, "x,y\n" + "1,2\n3,1\n" * 20, "name\nfoo\n"]


def collect_errors(scenario, changes):
    errors = []
    for change in changes:
        try:
            scenario.replace(change)
        except InputError as error:
            errors.append(error)
    return errors


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (t"{Key('link.range', 'Range')} = {'tx.power'!r}: no.", "Range = 'tx.power': no."),
        (t"{Key('rx.rate_control')} is {Option('rx.rate_control', 'fixed')}.", "“Rate control” is “Fixed rate”."),
        (t"No {Key('psd')}{CommandHint(' (--columns)')}.", "No “Density”."),
        (t"{Key('average_rate_bps')}", "“Average rate”"),
        ("/data/tx.power/a.csv (--old) is empty", "/data/tx.power/a.csv (--old) is empty"),
    ],
)
def test_labels_replace_references_and_leave_literal_text(message, expected):
    assert render_for_window(message) == expected


def test_no_parameter_error_shows_key():
    base = Scenario()
    changes = [{key: text} for key in PARAMETERS for text in INVALID_INPUTS]
    changes += [
        {parameter.key: text}
        for parameter in CHOICES
        for option in parameter.options
        for text in (option, option + "x")
    ]
    changes += [
        {key: bound}
        for key, parameter in PARAMETERS.items()
        if isinstance(parameter, Number)
        for bound in parameter.bounds
    ]
    changes += [
        {parameter.key: [{column.key: text}]}
        for parameter in TABLES
        for column in parameter.columns
        for text in INVALID_INPUTS
    ]
    messages = collect_errors(base, changes)
    messages += [base.explain_inapplicable(key) for key in PARAMETERS if not base.is_applicable(key)]
    assert len(find_texts_with_keys(map(render_message, messages))) > 500
    assert not find_texts_with_keys(map(render_for_window, messages))


@pytest.mark.parametrize("text", INVALID_FILES, ids=range(len(INVALID_FILES)))
def test_no_import_error_shows_key_or_flag(text):
    readers = [JITTER_READER, CATALOGUE_READER, CASES_READER, *map(build_rows_reader, TABLES)]
    previews = [
        ImportPreview(reader, "a.csv", text.encode()).apply_options(DEFAULT_IMPORT_OPTIONS) for reader in readers
    ]
    messages = [preview.error_message for preview in previews if preview.error_message]
    assert messages
    assert not find_texts_with_keys(map(render_for_window, messages))
