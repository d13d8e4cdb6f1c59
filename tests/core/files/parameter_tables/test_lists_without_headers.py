import pytest

from oisl_core import InputError
from tests.core.files.parameter_tables.test_table_variants import ROUTE, parse_table
from tools.fuzz.samples import INPUTS

REQUIREMENTS = "review.requirements"
MARGIN_ROW = {"requirement": "margin >= 3,5 dB"}
NAMED_ROW = {"name": "Range", "requirement": "margin >= 3 dB"}


@pytest.mark.parametrize(
    ("preamble", "line", "row"),
    [
        ("", "margin >= 3,5 dB", MARGIN_ROW),
        ("Requirements for the link\n\n", "margin >= 3,5 dB", MARGIN_ROW),
        ("", "Range,margin >= 3 dB", NAMED_ROW),
        ("Requirements\n", "Range,margin >= 3 dB", NAMED_ROW),
        ("", "margin >= 3,5 dB;2000 km", MARGIN_ROW | {"range": 2e6}),
        ("", "Range\tmargin >= 3 dB\t2000 km", NAMED_ROW | {"range": 2e6}),
        ("ID,Statement,Range [km]\n", "Range,margin >= 3 dB,2000", NAMED_ROW | {"range": 2e6}),
    ],
)
def test_requirements_are_detected_by_operator(preamble, line, row):
    assert list(parse_table(REQUIREMENTS, f"{preamble}{line}\n{line}\n")) == [row, row]


@pytest.mark.parametrize("first", ["R1,margin 3 dB", "margin = 3 dB", "R1,margin at least 3 dB"])
def test_first_requirement_without_operator_is_not_skipped(first):
    second = "R2,margin >= 3 dB" if "," in first else "margin >= 3 dB"
    with pytest.raises(InputError, match="row 1"):
        parse_table(REQUIREMENTS, f"{first}\n{second}\n")


def test_command_accepts_zero_based_indices(oisl, tmp_path):
    (path := tmp_path / "links.csv").write_text("from,to\nRing 0,Ring 1\nRing 1,Ring 2\nRing 2,Ring 3\n")
    by_name = oisl(*ROUTE, f"--set=orbit.links={path}", "--json").json
    by_index = oisl(*ROUTE, f"--set=orbit.links={INPUTS / 'links-from-0.txt'}", "--count-from=0", "--json").json
    ignored = {"warnings": [], "diagnostics": []}
    assert by_index | ignored == by_name | ignored
