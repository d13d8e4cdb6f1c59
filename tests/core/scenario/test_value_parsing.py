import pytest

from oisl_core import InputError, Scenario
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.parsing import split_list
from oisl_core.scenario.units import format_number
from tests.helpers import approx_relative

NUMBERS = [definition for definition in PARAMETERS.values() if isinstance(definition, Number)]


@pytest.mark.parametrize(
    ("key", "expected", "spellings"),
    [
        (
            "link.range",
            2e6,
            ["2000 km", "2e6 m", "2000 KM", " 2000km ", "2000\xa0km", "2\u202f000 km", "2 Mm"],
        ),
        (
            "link.range",
            2e6,
            ["2,000,000 m", "2.000.000,0 m", "2,000.0 km", "2×10³ km", "2x10^6 m", "２０００ km"],
        ),
        ("link.range", 1e6, ["10³ km", "1'000 km", "1.000e3 km"]),
        ("tx.power", 1, ["+30dbm", "0 dBW", "1000 mW", "1 w", "30 DBM"]),
        ("rx.threshold", 1e-5, ["10 µW", "10 μW", "10 uW", "10 UW", "−20 dBm", "1e−5 W", "–50 dBW"]),
        ("tx.waist", 0.05, ["0,05 m", "0,050 m", ".05 m", "5 cm", "50 mm"]),
        ("link.transmission", 0.1, ["0.1", "10%", "10 %", "-10 dB"]),
        ("relay.data_size", 8e9, ["8 Gbit", "8 Gb", "1 GB", "8 gbits"]),
        ("tx.wavelength", 1.55e-6, ["1550nm", "1.55 µm", "1,55 um"]),
        ("monte_carlo.samples", 10**6, ["1e6", "1 000 000", "1M", "1000k"]),
        ("rx.code_rate", 0.875, ["7/8", "7 / 8"]),
        ("tx.wavefront_error", 0.05, ["λ/20", "Lambda / 20", "1/20", "1/20 waves", "2λ/40", "0.05 λ"]),
        ("rx.bit_rate", 2.5e9, ["2.5G", "2.5 gbps", "2500M", "2500 mbps", "2.5 gb/s", "0.3125 GB/s"]),
        ("rx.bandwidth", 1e10, ["10G", "10000 mhz"]),
        ("tx.power", 0.5, ["500mw", "500 milliwatts", "1/2 W"]),
        ("tx.wavelength", 1.55e-6, ["1.55 microns", "1550 nanometers"]),
        ("tx.waist", 0.0508, ["2 in", '2"', "2″", "2 inches", "50.8 MM"]),
        ("pointing.jitter", 9.69627362219072e-6, ['2"', "2''", "2 arcseconds", "1/30'"]),
        ("pointing.bias_x", 1.745329251994330e-5, ["1 mdeg", "0.001°"]),
    ],
)
def test_value_spellings_parse_to_si(key, expected, spellings):
    for text in spellings:
        assert Scenario().replace({key: text})[key] == approx_relative(expected, 1e-15), text


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("link.range", "1,000 km", "ambiguous.*1000 or 1.000"),
        ("rx.bit_rate", "5 GBPS", "ambiguous.*Gbit/s or GB/s"),
        ("relay.data_size", "100G", "not a unit of data size"),
        ("pointing.sigma", '2"', "inches or arcseconds"),
        ("rx.code_rate", "7/0", "divides by zero"),
        ("link.range", "λ/20", "not a number"),
        ("rx.bit_rate", "2.5e9", "as in '2.5e9 bit/s'"),
        ("rx.bit_rate", "2.5", "as in '2.5 Gbit/s'"),
        ("tx.wavelength", "1.55", "as in '1.55 µm'"),
        ("tx.wavelength", "1.55e-6", "as in '1.55e-6 m'"),
        ("rx.threshold", "-40", "as in '-40 dBm'"),
        ("pointing.jitter", "2e-6", "as in '2e-6 rad'"),
        ("tx.power", "5 MW", "too large"),
        ("rx.threshold", "5 PW", "too large"),
        ("relay.data_size", "5 gb", "ambiguous"),
        ("link.range", "5 W", "unit of power, not of length"),
        ("link.range", "5 leagues", "not a unit of length"),
        ("link.range", "2000", "needs a unit, as in '2000 km'"),
        ("link.range", "nan km", "not a number"),
        ("link.range", "inf km", "not a number"),
        ("link.range", "1e999 km", "too large"),
        ("tx.power", "1e9 dBm", "too large"),
        ("link.range", "-5 km", "too small"),
        ("link.range", "1.2.3 km", "not a number"),
        ("link.range", "12 34 km", "not a number"),
        ("link.range", "1½ km", "not a unit"),
        ("link.range", "", "no value"),
        ("link.range", "9" * 10_000, "at most 200 characters"),
        ("link.transmission", "1.5 dB", "a loss is typed '-1.5 dB'"),
        ("link.other_losses", "-2 dB", "a loss is positive"),
        ("link.optics", "exakt", "exact is"),
        ("rx.noise_figure", "2 dB", "too small"),
        ("relay.propagation", "maybe", "switch"),
        ("relay.max_hops", "2.5", "whole number"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_text_is_rejected_by_name(key, text, cause):
    with pytest.raises(InputError, match=f"{key}.*{cause}.*Allowed"):
        Scenario().replace({key: text})


@pytest.mark.parametrize("definition", NUMBERS, ids=lambda definition: definition.key)
def test_default_and_bounds_round_trip_in_every_unit(definition):
    for symbol in definition.units:
        unit = definition.quantity.get_unit(symbol)
        for value in (definition.default, *definition.bounds, *(definition.span or ())):
            if value is not None:
                assert definition.parse(unit.format_value(value, 15)) == approx_relative(value, 1e-12)


def test_fraction_is_a_ratio_whichever_unit_is_shown():
    definition = PARAMETERS["rx.code_rate"]
    assert definition.parse_text("7/8", definition.quantity.get_unit("%"))[0] == 0.875


def test_choice_accepts_display_name():
    assert Scenario().replace({"rx.model": " preamplified  DPSK"})["rx.model"] == "preamp-dpsk"


@pytest.mark.parametrize(
    "definition", [number for number in NUMBERS if number.quantity.needs_unit], ids=lambda number: number.key
)
def test_suggested_unit_for_bare_number_parses_within_bounds(definition):
    for symbol in (*definition.units, definition.quantity.si.symbol):
        display_value = definition.quantity.get_unit(symbol).from_si((definition.span or definition.bounds)[1] / 2)
        with pytest.raises(InputError, match="needs a unit") as error:
            definition.parse(format_number(display_value))
        assert definition.bounds[0] <= definition.parse(str(error.value).split("'")[-2]) <= definition.bounds[1]


def test_format_number_rounds_to_significant_figures():
    formatted = [format_number(x) for x in (0.0, -0.0, 30000, 0.25, 5.4102e-4, 999999.9, 1e9, -12.3456)]
    assert formatted == ["0", "0", "30000", "0.25", "5.41e-4", "1e6", "1e9", "-12.35"]


def test_split_list_handles_separators_and_shared_unit():
    assert split_list("1; 2,5;") == ["1", "2,5"]
    assert split_list("1, 2.5, 4 km") == ["1 km", "2.5 km", "4 km"]
    assert split_list("0,5") == ["0,5"]
    for ambiguous_text in ("2,4", "100 200", "1000,2000"):
        with pytest.raises(InputError, match="semicolon"):
            split_list(ambiguous_text)
