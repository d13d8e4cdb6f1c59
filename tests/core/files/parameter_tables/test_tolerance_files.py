import pytest

from oisl_core.errors import InputError
from oisl_core.files.exports.csv_writer import COMMA_STYLE, SEMICOLON_STYLE, write_csv
from oisl_core.files.parameter_files import read_parameter_files
from oisl_core.scenario.parameters import PARAMETERS, TOLERANCES
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.tolerances.perturbation import get_nominal_value, get_tolerances
from oisl_core.views.components.tabulate import build_parameter_table

DESIGN = Scenario().replace({"tx.power": 2.0, "tx.efficiency": 0.8, "link.range": 1e6})


@pytest.fixture
def read_text_table(tmp_path):
    def run(text, parameter=TOLERANCES):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_parameter_files(parameter, [path])

    return run


def compute_limits(rows):
    design = DESIGN.replace({"link.tolerances": rows})
    return [
        float(limit)
        for tolerance in get_tolerances(design)
        for limit in tolerance.compute_limit_values(get_nominal_value(design, tolerance))
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Parameter,Low [%],High (%)\nTransmit efficiency,-10,5\n", [0.72, 0.84]),
        ("Parameter;Low;High\n;[%];[%]\nTransmit efficiency;-10;2,5\n", [0.72, 0.82]),
        ("Parameter,Low,High,Unit\ntx.efficiency,-10,5,%\nRange,-1,2,km\n", [0.72, 0.84, 999e3, 1002e3]),
        ("Parameter,Low [dB],High [dB]\nPower,-10%,+50%\n", [1.8, 3]),
        ("Parameter,Nominal,Unit,Low,High\nPower,33,dBm,-10,10\n", [0.2, 20]),
        ("Parameter,Nominal,Unit,Low [%],High [%]\nPower,2,W,-10,10\n", [1.8, 2.2]),
        ("Parameter,Low,High\nPower [mW],-100,200\n", [1.9, 2.2]),
        ("Parameter;Low;High\nRange;-1,500 km;+0,5 km\n", [998.5e3, 1000.5e3]),
        ('Parameter,Low,High\nRange,"-1,500 m",+0.5 km\n', [998.5e3, 1000.5e3]),
        ("Parameter,Minus [%],Plus [%]\nPower,10,5\n", [1.8, 2.1]),
        ("Parameter,Tolerance\nPower,10%\nRange,± 1 km\n", [1.8, 2.2, 999e3, 1001e3]),
        ("Parameter,Tolerance [±%]\nPower,10\n", [1.8, 2.2]),
        ("Parameter,+/- (%)\nPower,10\n", [1.8, 2.2]),
        ("Parameter,Tolerance\nPower,+5/-10%\nRange,-1 km\n", [1.8, 2.1, 999e3, 1e6]),
        ('Parameter,Low,High\nPower,=-10%,\'+5%\nRange,-,"=""+1 km"""\n', [1.8, 2.1, 1e6, 1001e3]),
    ],
)
def test_limits_match_table_notation(read_text_table, text, expected):
    assert compute_limits(read_text_table(text)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "expected_text"),
    [
        ("Parameter,Min,Max\nPower,1.8 W,2.2 W\n", "'Min' and 'Max'"),
        ("Parameter,Min,High\nPower,-1 dB,+1 dB\n", "'Min'"),
        ("Parameter,Favourable [dB],Adverse [dB]\nPower,0.3,-1\n", "effect on the link"),
        ("Parameter,Sigma\nPower,1%\n", "3σ"),
        ("Parameter,Tolerance (1σ)\nPower,1%\n", "'1σ'"),
        ("Parameter,Remark\nPower,1%\n", "no column for the ends"),
        ("Parameter,Low,High\nTransmit efficiency,-10,5\n", "needs a unit"),
        ("Parameter,Nominal,Unit,Tolerance\nTransmit efficiency,80,%,5\n", "points"),
        ("Parameter,Low [%],Unit\nPower,-1,dB\n", "line 2"),
        ("Parameter,Low [%]\n,dB\nPower,-1\n", "another unit"),
        ("Parameter;Low;High\nRange;-1.500 km;+0,5 km\n", "ambiguous"),
        ("Parameter,Low,Tolerance\nPower,-1%,5%\n", "only one"),
        ("Parameter,Low,High\nPower,#NAME?,\n", "apostrophe"),
    ],
)
def test_ambiguous_table_is_rejected(read_text_table, text, expected_text):
    with pytest.raises(InputError) as error:
        read_text_table(text)
    assert expected_text in str(error.value)


@pytest.mark.parametrize("style", [COMMA_STYLE, SEMICOLON_STYLE])
def test_exported_table_round_trips(tmp_path, style):
    rows = TOLERANCES.parse(
        [
            {"parameter": "Power", "low": "-1.125 dB", "high": "+0,3 dB", "shape": "normal"},
            {"parameter": "Range", "tolerance": "2%"},
        ]
    )
    write_csv(path := tmp_path / "out.csv", build_parameter_table(TOLERANCES, rows), style)
    reloaded = read_parameter_files(TOLERANCES, [path])
    assert compute_limits(reloaded) == pytest.approx([2 * 10**-0.1125, 2 * 10**0.03, 0.98e6, 1.02e6])
    assert reloaded.columns["shape"] == ("normal", "")


def test_percent_formatted_cells_are_read(tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(path := tmp_path / "table.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Parameter", "Transmit efficiency"])
        sheet.write_row(0, 1, ["Low [%]", "High"])
        sheet.write_row(1, 1, [-0.1, 0.025], book.add_format({"num_format": "0.0%"}))
    assert compute_limits(read_parameter_files(TOLERANCES, [path])) == pytest.approx([0.72, 0.82])


def test_ageing_column_is_boolean(read_text_table):
    losses = PARAMETERS["link.losses"]
    rows = read_text_table("Name,Loss,Aging\na,1,Yes\nb,2,no\nc,4,TRUE\nd,8,-\ne,16,x\nf,32,\n", losses)
    assert rows.columns["ageing"] == ("yes", "", "yes", "", "yes", "")
    with pytest.raises(InputError, match="line 2"):
        read_text_table("Name,Loss,Ageing\na,1,0.3\n", losses)
