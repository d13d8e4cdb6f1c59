"""A former label gives an error that names the current one."""

import pytest

from oisl_core import InputError, Scenario
from oisl_core.files.batches.cases_file import read_cases
from oisl_core.files.tables.import_options import ImportOptions, parse_column_selections
from oisl_core.scenario.definitions.renamed_labels import RENAMED_LABELS


@pytest.fixture
def write_table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return tmp_path / "table.csv"

    return write


def assert_names_new_label(error, label):
    assert error.diagnostic.code == "renamed_label"
    assert label.lower() in str(error).lower()


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        *RENAMED_LABELS.items(),
        ("Partner's track overlap [%]", "Scan overlap"),
        ("acquisition_track_overlap", "Scan overlap"),
        ("uncertainty_urad", "Field of uncertainty"),
    ],
)
def test_batch_heading_is_rejected_unless_skipped(write_table, heading, label):
    path = write_table(f"link.range [km];{heading}\n800;5\n")
    with pytest.raises(InputError) as error:
        read_cases(path)
    assert_names_new_label(error.value, label)
    assert read_cases(path, ImportOptions(columns=parse_column_selections("2=-"))).keys == ["link.range"]


@pytest.mark.parametrize(
    "text",
    [
        "Parameter,Low,High,Track overlap\nPower,-1 dB,+1 dB,5\n",
        "Parameter,Low,High\nTrack overlap,-5%,+5%\n",
        "Parameter,Low,High\nPartner's track overlap,-1 dB,+1 dB\n",
    ],
)
def test_tolerance_table_rejects_former_label(write_table, text):
    with pytest.raises(InputError) as error:
        Scenario().replace({"link.tolerances": write_table(text)})
    assert_names_new_label(error.value, "Scan overlap")


@pytest.mark.parametrize("heading", ["Shape", "Distribution"])
def test_distribution_column_is_read_by_key_or_label(write_table, heading):
    path = write_table(f"Parameter,Tolerance,{heading}\nPower,10%,Normal\n")
    assert Scenario().replace({"link.tolerances": path})["link.tolerances"][0]["shape"] == "normal"


def test_former_option_label_is_an_error_in_its_row(write_table):
    (error,) = read_cases(write_table("Range [km],Direction\n800,Partner to you\n")).errors
    assert (error.code, "Return link" in error.message) == ("renamed_label", True)
