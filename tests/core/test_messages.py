import pytest

from oisl_core import InputError
from oisl_core.messages import CommandHint, Key, Option, find_keys, join_messages, render_message


class BracketLabels:
    def format_key(self, name):
        return f"<{name}>"

    def format_option(self, key, name):
        return f"<{key}={name}>"


@pytest.mark.parametrize(
    ("message", "command_text", "window_text"),
    [
        ("Lower tx.power (--set).", "Lower tx.power (--set).", "Lower tx.power (--set)."),
        (t"Lower {Key('tx.power')}.", "Lower tx.power.", "Lower <tx.power>."),
        (t"{Key('link.range', 'Range')} = 0", "Range (link.range) = 0", "Range = 0"),
        (t"Use {Option('rx.model', 'paper')}.", "Use paper.", "Use <rx.model=paper>."),
        (t"Choose a sheet{CommandHint(' (--sheet)')}.", "Choose a sheet (--sheet).", "Choose a sheet."),
        (t"{1.234:.1f} {'a'!r:>4} {'{b}'}", "1.2  'a' {b}", "1.2  'a' {b}"),
        (t"", "", ""),
    ],
)
def test_message_renders_for_commands_and_for_window(message, command_text, window_text):
    assert render_message(message) == command_text
    assert render_message(message, BracketLabels()) == window_text


def test_nested_templates_and_errors_keep_their_references():
    error = InputError(t"{Key('tx.power')} is negative{CommandHint(' (--set)')}")
    row_message = t"Row {3}: {error}"
    message = t"a.csv: {row_message}."
    assert render_message(message) == "a.csv: Row 3: tx.power is negative (--set)."
    assert render_message(message, BracketLabels()) == "a.csv: Row 3: <tx.power> is negative."


def test_find_keys_returns_each_key_once_in_order():
    inner = t"{Option('rx.model', 'paper')} {Key('tx.power', 'Power')}"
    assert find_keys(t"{Key('tx.power')} {inner} {'link.range'} {CommandHint('--set')}") == ("tx.power", "rx.model")
    assert find_keys("tx.power") == ()


@pytest.mark.parametrize(
    ("items", "conjunction", "expected"),
    [
        ([], "or", ""),
        (["a"], "or", "a"),
        (["a", Key("b")], "or", "a or <b>"),
        (["a", t"{Key('b')}", "c"], "and", "a, <b> and c"),
        (["a", "b", "c"], "", "a, b, c"),
    ],
)
def test_join_messages_inserts_separator_and_conjunction(items, conjunction, expected):
    assert render_message(join_messages(iter(items), ", ", conjunction), BracketLabels()) == expected
