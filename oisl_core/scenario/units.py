"""Units, the quantities that they measure, and the formatting of values."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from oisl_core.physics.numerics.arrays import suppress_float_warnings

_PREFIXES = {
    "f": (-15, "femto"),
    "p": (-12, "pico"),
    "n": (-9, "nano"),
    "µ": (-6, "micro"),
    "m": (-3, "milli"),
    "c": (-2, "centi"),
    "": (0, ""),
    "k": (3, "kilo"),
    "M": (6, "mega"),
    "G": (9, "giga"),
    "T": (12, "tera"),
    "P": (15, "peta"),
}


# The orbit geometry resolves nothing below this fraction of a result's display unit.
_GEOMETRY_RESOLUTION = 1e-6


class BelowResolution(float):
    """A value that is formatted as "less than `bound`". Arithmetic and CSV use the value, which is 0 if unknown."""

    bound = 0.0


@dataclass(frozen=True)
class Unit:
    """A unit. `scale` is the SI value of 1 unit or, if it `is_logarithmic`, of 0 dB.

    A unit that `is_case_sensitive` matches only in its exact case. MW is one: it is listed only so that it is
    never parsed as mW.
    """

    symbol: str
    scale: float = 1.0
    is_logarithmic: bool = False
    spellings: tuple[str, ...] = ()
    is_case_sensitive: bool = False
    # An amplitude density, whose square is the quantity.
    is_root: bool = False

    @property
    def ascii_symbol(self) -> str:
        """The symbol in ASCII, which every code page can encode."""
        return self.symbol.replace("µ", "u").replace("√Hz", "sqrt(Hz)").replace("√", "sqrt").replace("²", "^2")

    @suppress_float_warnings
    def to_si(self, number: Any) -> Any:
        """Convert a number or an array from this unit to SI."""
        if self.is_logarithmic:
            return self.scale * np.power(10.0, number / 10)
        if self.is_root:
            return np.multiply(number, np.abs(number)) * self.scale**2
        if isinstance(number, float) and math.isfinite(number):
            # Decimal arithmetic, so that 1550 nm is exactly the float 1.55e-6.
            return float(Decimal(repr(float(number))) * Decimal(repr(self.scale)))
        return number * self.scale

    @suppress_float_warnings
    def from_si(self, value: Any) -> Any:
        """Convert a number or an array from SI to this unit."""
        if self.is_root:
            return np.sqrt(value) / self.scale
        if self.is_logarithmic:
            return 10 * np.log10(np.divide(value, self.scale))
        return value / self.scale

    def format_value(self, value: float, digits: int = 4) -> str:
        """Format the SI `value` in this unit, with its symbol, to `digits` significant figures."""
        if isinstance(value, BelowResolution):
            return f"< {self.format_value(value.bound, 2)}"
        return f"{format_number(float(self.from_si(value)), digits)} {self.symbol}".rstrip()


@dataclass(frozen=True, eq=False)
class Quantity:
    """A physical quantity. `units` are all that can be parsed, SI first; results use the `common` ones.

    There is one object for each quantity, so they compare by identity.
    """

    name: str
    units: tuple[Unit, ...]
    common: tuple[str, ...] = ()
    needs_unit: bool = True
    # Its values are logarithms already.
    is_in_db: bool = False

    @property
    def si(self) -> Unit:
        """The unit in which values are stored."""
        return self.units[0]

    def get_unit(self, symbol: str) -> Unit:
        """Return the unit whose symbol is exactly `symbol`."""
        return next(unit for unit in self.units if unit.symbol == symbol)

    def select_unit(self, value: float) -> Unit:
        """Return the largest common unit in which `value` is at least 1."""
        if not self.common or value == 0 or not math.isfinite(value):
            return self.si
        units = [self.get_unit(symbol) for symbol in self.common]
        for unit in reversed(units):
            # 999.95 m would be written as 1000 m, so it counts as 1 km.
            if abs(value) >= unit.scale * 0.99995:
                return unit
        smallest = units[0]
        return smallest if abs(value) >= smallest.scale / 1000 else self.si

    def format_value(self, value: float, digits: int = 4) -> str:
        """Format the SI `value` in the unit that suits its magnitude."""
        return self.select_unit(value).format_value(value, digits)


def format_number(number: float, digits: int = 4) -> str:
    """Format `number` to `digits` significant figures, in a parsable form: 30000, 0.25, 5.41e-4."""
    if math.isinf(number):
        return "∞" if number > 0 else "-∞"
    rounded = float(f"{number:.{digits}g}") + 0.0
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e6:
        return f"{rounded:.15g}"
    mantissa, _, exponent = f"{number:.{digits - 1}e}".partition("e")
    return f"{float(mantissa):.15g}e{int(exponent)}" if exponent else mantissa


def remove_rounding_noise(value: float, unit: Unit) -> float:
    """Return the SI `value` of a geometric result, or 0 if it is negligible in the display `unit`.

    A result that is 0 by symmetry, such as the azimuth swing within a polar plane, is computed as about 1e-13.
    A dimensionless or logarithmic value is returned unchanged.
    """
    if unit.symbol and not unit.is_logarithmic and abs(unit.from_si(value)) < _GEOMETRY_RESOLUTION:
        return 0.0
    return value


def _build_prefixed_units(
    symbol: str,
    prefixes: str,
    scale: float = 1.0,
    other_symbols: tuple[str, ...] = (),
    long_names: tuple[str, ...] = (),
    case_sensitive_prefixes: str = "",
) -> tuple[Unit, ...]:
    """Return the unit `symbol`, bare and with each letter of `prefixes`. `scale` is the bare unit's SI value.

    `other_symbols` are its synonyms, and `long_names` are names such as 'watt', which take a prefix's name.
    `case_sensitive_prefixes` are further prefixes that match only in their exact case, such as the M of MW.
    """
    return tuple(
        Unit(
            prefix + symbol,
            float(f"{scale}e{_PREFIXES[prefix][0]}"),
            spellings=(
                *(prefix + spelling for spelling in other_symbols),
                *(_PREFIXES[prefix][1] + long_name + plural for long_name in long_names for plural in ("", "s")),
            ),
            is_case_sensitive=bool(prefix) and prefix in case_sensitive_prefixes,
        )
        for prefix in ("", *prefixes, *case_sensitive_prefixes)
    )


_ROOT_HERTZ = ("sqrt(Hz)", "sqrtHz", "rtHz", "√(Hz)", "Hz^0.5", "Hz^(1/2)")
_DOUBLE_PRIMES = ("″", '"', "”", "''")

LENGTH = Quantity(
    "length",
    (
        *_build_prefixed_units("m", "nmck", long_names=("metre", "meter"), case_sensitive_prefixes="M"),
        Unit("µm", 1e-6, spellings=("micron", "microns", "micrometre", "micrometres", "micrometer", "micrometers")),
        Unit("in", 0.0254, spellings=("inch", "inches", *_DOUBLE_PRIMES)),
    ),
    ("nm", "µm", "mm", "m", "km"),
)
FREQUENCY = Quantity(
    "frequency",
    (
        *_build_prefixed_units("Hz", "kMGTP", long_names=("hertz",), case_sensitive_prefixes="m"),
        Unit("rad/s", 1 / (2 * math.pi), spellings=("rad/sec", "rad s^-1", "radians/s", "radians/second")),
    ),
    ("Hz", "kHz", "MHz", "GHz", "THz"),
)
POWER = Quantity(
    "power",
    (
        *_build_prefixed_units("W", "fpnµmk", long_names=("watt",), case_sensitive_prefixes="MP"),
        Unit("dBm", 1e-3, is_logarithmic=True),
        Unit("dBW", is_logarithmic=True),
    ),
    ("pW", "nW", "µW", "mW", "W", "kW"),
)
TIME = Quantity(
    "time",
    (
        *_build_prefixed_units("s", "nµm", other_symbols=("sec",), long_names=("second",), case_sensitive_prefixes="M"),
        Unit("min", 60.0, spellings=("minute", "minutes")),
        Unit("h", 3600.0, spellings=("hr", "hour", "hours")),
        Unit("d", 86_400.0, spellings=("day", "days")),
    ),
    ("µs", "ms", "s"),
)
DATA = Quantity(
    "data size",
    (
        *_build_prefixed_units("bit", "kMGTP", other_symbols=("b", "bits")),
        *_build_prefixed_units("B", "kMGTP", 8.0, other_symbols=("byte", "bytes")),
    ),
    ("bit", "kbit", "Mbit", "Gbit", "Tbit"),
)
BYTE_RATES = _build_prefixed_units("B/s", "kMGT", 8.0, other_symbols=("Bps",))
DATA_RATE = Quantity(
    "data rate",
    (
        *_build_prefixed_units("bit/s", "kMGT", other_symbols=("bps", "b/s", "bits/s", "bit/sec")),
        *BYTE_RATES,
    ),
    ("bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s"),
)
ANGLE = Quantity(
    "angle",
    (
        *_build_prefixed_units("rad", "nµm", long_names=("rad", "radian")),
        Unit("deg", math.pi / 180, spellings=("°", "degree", "degrees")),
        Unit("mdeg", math.pi / 180_000, spellings=("m°", "millidegree", "millidegrees")),
        Unit("arcmin", math.pi / 10_800, spellings=("arcminute", "arcminutes", "′", "'")),
        Unit("arcsec", math.pi / 648_000, spellings=("asec", "arcsecond", "arcseconds", *_DOUBLE_PRIMES)),
        Unit("mas", math.pi / 648_000_000),
    ),
    ("nrad", "µrad", "mrad", "rad"),
)
ORBIT_ANGLE = Quantity("angle", ANGLE.units, ("deg",))
_SMALL_ANGLES = [ANGLE.get_unit(symbol) for symbol in ("rad", "nrad", "µrad", "mrad", "deg", "arcsec")]
# A density per rad/s is 2π times as much per Hz. The spellings of densities are parsed in `parsing.py`.
_BANDWIDTH_FACTORS = {"Hz": 1.0, "(rad/s)": 2 * math.pi}


def _build_amplitude_densities(is_root: bool) -> list[Unit]:
    """Return each angle unit over the square root of each bandwidth unit."""
    return [
        Unit(f"{angle.symbol}/√{band}", angle.scale * math.sqrt(factor), is_root=is_root)
        for band, factor in _BANDWIDTH_FACTORS.items()
        for angle in ANGLE.units
    ]


def _build_power_densities(level: bool) -> list[Unit]:
    """Return each squared angle unit over each bandwidth unit or, if `level`, decibels relative to it."""
    reference = "dB re 1 " if level else ""
    return [
        Unit(f"{reference}{angle.symbol}²/{band}", float(f"{angle.scale**2 * factor:.15g}"), is_logarithmic=level)
        for band, factor in _BANDWIDTH_FACTORS.items()
        for angle in ANGLE.units
    ]


ANGLE_NOISE = Quantity("angle noise", tuple(_build_amplitude_densities(is_root=False)), ("nrad/√Hz", "µrad/√Hz"))
ANGLE_SPECTRUM = Quantity(
    "angle spectrum",
    (
        *_build_power_densities(level=False),
        *_build_amplitude_densities(is_root=True),
        *_build_power_densities(level=True),
    ),
    ("µrad²/Hz",),
)
ANGULAR_RATE = Quantity(
    "angular speed",
    tuple(
        Unit(f"{unit.symbol}/s", unit.scale, spellings=("°/s",) if unit.symbol == "deg" else ())
        for unit in _SMALL_ANGLES
    ),
    ("µrad/s", "mrad/s", "rad/s"),
)
EVENT_RATE = Quantity(
    "rate of events",
    (
        Unit("per s", spellings=("Hz", "/s", "1/s", "per second", "a second")),
        Unit("per min", 1 / 60, spellings=("/min", "per minute", "a minute")),
        Unit("per hour", 1 / 3600, spellings=("/h", "/hr", "/hour", "per h", "an hour")),
        Unit("per day", 1 / 86_400, spellings=("/d", "/day", "a day")),
        Unit("per year", 1 / (365.25 * 86_400), spellings=("/y", "/yr", "/year", "a year")),
        Unit("mHz", 1e-3),
        Unit("kHz", 1e3),
    ),
    ("per year", "per day", "per hour", "per min", "per s"),
)
SPEED = Quantity("speed", _build_prefixed_units("m/s", "k"), ("m/s", "km/s"))
RESPONSIVITY = Quantity("responsivity", (Unit("A/W"), Unit("mA/W", 1e-3)), needs_unit=False)
FRACTION = Quantity(
    "fraction",
    (Unit("", spellings=("ratio",)), Unit("%", 0.01, spellings=("percent", "pct")), Unit("dB", is_logarithmic=True)),
    needs_unit=False,
)
DECIBELS = Quantity("decibels", (Unit("dB"),), needs_unit=False, is_in_db=True)
POWER_LEVEL = Quantity("power level", (Unit("dBm"),), needs_unit=False, is_in_db=True)
WAVES = Quantity("wavefront error", (Unit("waves", spellings=("wave", "λ", "lambda")),), needs_unit=False)
CURRENT = Quantity(
    "current", _build_prefixed_units("A", "fpnµm", case_sensitive_prefixes="MP"), ("pA", "nA", "µA", "mA", "A")
)
CURRENT_NOISE = Quantity(
    "current noise",
    _build_prefixed_units(
        "A/√Hz", "fpnµ", other_symbols=tuple(f"A/{root}" for root in _ROOT_HERTZ), case_sensitive_prefixes="P"
    ),
    ("fA/√Hz", "pA/√Hz", "nA/√Hz"),
)
POWER_NOISE = Quantity(
    "noise-equivalent power",
    _build_prefixed_units(
        "W/√Hz", "fpnµ", other_symbols=tuple(f"W/{root}" for root in _ROOT_HERTZ), case_sensitive_prefixes="P"
    ),
    ("fW/√Hz", "pW/√Hz", "nW/√Hz"),
)
IRRADIANCE = Quantity(
    "irradiance",
    _build_prefixed_units("W/m²", "pnµm", case_sensitive_prefixes="M"),
    ("pW/m²", "nW/m²", "µW/m²", "mW/m²", "W/m²"),
)
NUMBER = Quantity("plain number", (Unit(""),), needs_unit=False)

QUANTITIES = (
    LENGTH,
    # Before frequency, since rad/s is primarily an angular rate.
    ANGULAR_RATE,
    FREQUENCY,
    POWER,
    TIME,
    DATA,
    DATA_RATE,
    ANGLE,
    RESPONSIVITY,
    FRACTION,
    CURRENT,
    CURRENT_NOISE,
    POWER_NOISE,
    IRRADIANCE,
    ANGLE_NOISE,
    ANGLE_SPECTRUM,
)
