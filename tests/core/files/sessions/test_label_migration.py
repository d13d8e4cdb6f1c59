"""A session of formats 1 to 3 opens whole, though it refers to parameters, options and results by old labels."""

import json

import pytest

from oisl_core import InputError
from oisl_core.files.sessions.session_format import encode_session, parse_session
from oisl_core.scenario.definitions.renamed_labels import RENAMED_LABELS, RENAMED_RESULT_LABELS
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.review.requirement import parse_table_requirements
from oisl_core.studies.review.subjects import SUBJECTS, find_subject
from tests.helpers import SAMPLE_TERMINALS

# Written by release 0.1.0. It requires every result by its label, in rows that are named after the results.
SAMPLE = SAMPLE_TERMINALS.parent / "migrated/format-3-labels.oisl"


def parse_content(version=3, **content):
    return parse_session(json.dumps({"format_version": version, "parameters": {}, **content}))


def parse_batch(text, picks=()):
    data = [{"name": "cases.csv", "cases": text, "picks": picks}]
    return parse_content(views={"batch": {"cases": 0}}, data=data).views["batch"]["cases"]


@pytest.mark.parametrize("is_saved_again", [False, True])
def test_released_sample_keeps_its_requirements_and_batch(is_saved_again):
    session = parse_session(SAMPLE.read_text(encoding="utf-8"))
    if is_saved_again:
        session = parse_session(encode_session(session).decode())
    for design in (session.scenario, session.pins["Baseline"]):
        requirements = parse_table_requirements(design)
        assert len(requirements) > 50
        assert [row.field.name for row in requirements] == [row.name for row in requirements]
    cases = session.views["batch"]["cases"]
    assert not any(cases.errors)
    assert cases.numbers["acquisition.overlap"].tolist() == pytest.approx([0.2, 0.4])
    assert cases.numbers["partner.acquisition.uncertainty"].tolist() == pytest.approx([3e-4, 4e-4])
    assert cases.choices["link.direction"] == ["out", "back"]
    assert cases.choices["rx.rate_control"] == ["per-link", "per-fade"]


def test_new_labels_exist():
    assert set(RENAMED_LABELS.values()) <= {parameter.label for parameter in PARAMETERS.values()}
    assert set(RENAMED_RESULT_LABELS.values()) <= {subject.label for subject in SUBJECTS.values()}


@pytest.mark.parametrize("subject", ["Margin, mean less 3σ", "mean less 3σ", "MEAN minus 3 sigma", "margin − three σ"])
def test_old_alias_is_migrated_only_up_to_format_3(subject):
    parameters = {"review.requirements": [{"requirement": f"{subject} ≥ 2 dB"}]}
    (requirement,) = parse_table_requirements(parse_content(parameters=parameters).scenario)
    assert (requirement.field, requirement.bound) == (find_subject("three_sigma_margin_db"), 2)
    with pytest.raises(InputError):
        parse_content(4, parameters=parameters)


def test_option_and_tolerance_labels_are_migrated():
    tolerances = [{"parameter": "track overlap", "low": "-5%"}]
    parameters = {"partner.rx.rate_control": "A mode per fade", "link.tolerances": tolerances}
    scenario = parse_content(parameters=parameters).scenario
    assert scenario["partner.rx.rate_control"] == "per-fade"
    assert scenario["link.tolerances"].columns["parameter"] == ("acquisition.overlap",)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Highest frequency [Hz]\n500\n", "platform.max_frequency"),
        ("Title\nname;highestFrequencyHz\na;500\n", "platform.max_frequency"),
        ("name highest_frequency_Hz\na 500\n", "platform.max_frequency"),
        ("name,Partner\n,Highest frequency [Hz]\na,500\n", "partner.platform.max_frequency"),
        ("name,platform.max_frequency [Hz]\na,500\n", "platform.max_frequency"),
    ],
)
def test_batch_heading_is_migrated_in_any_style(text, key):
    assert parse_batch(text).numbers[key].tolist() == [500]


def test_batch_text_outside_parameter_columns_is_unchanged():
    text = 'name,Direction,note\nYou to partner,{},Track overlap\n"a ""b""\nc",{},\n'
    cases = parse_batch(text.format("You to partner", "partner to you"))
    assert cases.text == text.format("Forward link", "Return link")


def test_batch_picks_keep_their_columns():
    picks = [["Highest frequency", "", "kHz"], ["x", "Track overlap", "%"], ["Uncertainty", "-", ""]]
    cases = parse_batch("Highest frequency,x,Uncertainty\n2,10,5\n", picks)
    assert {key: values[0] for key, values in cases.numbers.items()} == pytest.approx(
        {"platform.max_frequency": 2000, "acquisition.overlap": 0.1}
    )


def test_stored_warning_loses_its_command_hint():
    data = [{"name": "a.xlsx", "cases": "Range [km]\n800\n", "warnings": ["It also has 'B' (--sheet)."]}]
    session = parse_content(views={"batch": {"cases": 0}}, data=data)
    assert session.views["batch"]["cases"].warnings == ["It also has 'B'."]


def test_passthrough_column_with_new_label_sets_nothing():
    assert set(parse_batch("Range [km],Scan overlap [%]\n800,10\n").numbers) == {"link.range"}


@pytest.mark.parametrize("picks", [3, [3], [["a"]], [["missing", "", ""]]])
def test_malformed_picks_are_rejected(picks):
    with pytest.raises(InputError):
        parse_batch("Track overlap\n0.2\n", picks)
