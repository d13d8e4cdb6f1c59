"""Parsing of user-entered numbers and units."""

import re
import unicodedata
from functools import lru_cache

from oisl_core.errors import InputError, quote_input
from oisl_core.scenario.units import (
    ANGLE,
    ANGLE_NOISE,
    ANGLE_SPECTRUM,
    BYTE_RATES,
    DATA_RATE,
    FRACTION,
    FREQUENCY,
    NUMBER,
    QUANTITIES,
    WAVES,
    Quantity,
    Unit,
)
from oisl_core.text_formatting import format_list

MAX_VALUE_LENGTH = 200
# The decimal mark of a file in which neither a point nor a comma can be assumed.
UNKNOWN_DECIMAL_MARK = "?"

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "‐": "-", "μ": "u", "’": "'", "\u200b": "", "\ufeff": ""})
_POWER_OF_TEN = r"10\^(?P<{}>[+-]?[0-9]+)"
# A sign; then 10^n alone, or digits with an exponent as e-3 or × 10^-3; then the unit.
_VALUE = re.compile(
    r"(?P<sign>[+-]?) ?(?:"
    + _POWER_OF_TEN.format("bare")
    + r"|(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]))*)(?:[eE](?P<exponent>[+-]?[0-9]+)| ?[x×*·] ?"
    + _POWER_OF_TEN.format("times")
    + r")?) ?(?P<unit>.*)"
)
# A prefix that may appear without a unit, as in 2.5G. Lower-case m remains the metre, and t is not accepted.
_BARE_PREFIXES = {"k": ("k", 1e3), "K": ("k", 1e3), "M": ("M", 1e6), "g": ("G", 1e9), "G": ("G", 1e9), "T": ("T", 1e12)}
# 1,500 or 1.500: thousands, or three decimals.
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}([,.])[0-9]{3}")
# 1 500 000,25: one mark between the thousands, and another before any decimals.
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<mark>[ ',.])[0-9]{3}(?:(?P=mark)[0-9]{3})*)"
    r"(?:(?!(?P=mark))[.,](?P<part>[0-9]*))?"
)
# A density of angle, with no spaces, brackets or carets: dBre1urad2/Hz, urad/sqrtHz, uradHz-1/2, deg2/rad/s.
_DENSITY = re.compile(
    r"(?P<level>dB(?:re[lf]?\.?)?1?)?(?P<angle>[^/0-9]+?)(?:rms)?(?P<squared>2|squared)?(?:rms)?"
    r"(?:(?P<over>/)|[*·⋅.]?)(?P<root>sqrt|root|rt|√)?(?P<band>Hz|hertz|rad/s(?:ec)?)(?P<power>-1|-?(?:0?\.5|1/2))?",
    re.IGNORECASE,
)


def normalize_text(text: str) -> str:
    """Normalize the Unicode variants of minus signs, spaces, micro signs and exponents in `text`."""
    # Superscripts go first: NFKC alone would turn 10³ into 103.
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
    # NFKC would also corrupt 1½ and 1₂, so those are left unchanged and rejected later.
    text = "".join(char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char) for char in text)
    return " ".join(text.translate(_LOOKALIKES).split())


def split_value(text: str, decimal: str = "") -> tuple[float, str]:
    """Split '2 000,5 km' into 2000.5 and 'km'. `decimal` is the file's decimal mark, if it is known."""
    if len(text) > MAX_VALUE_LENGTH:
        raise InputError(f"a value has at most {MAX_VALUE_LENGTH} characters")
    match = _VALUE.fullmatch(normalize_text(text))
    if not match:
        raise InputError("this is not a number" if text.strip() else "no value was given")
    exponent = match["bare"] or match["exponent"] or match["times"] or "0"
    return float(f"{match['sign']}{_normalize_digits(match['digits'] or '1', decimal)}e{exponent}"), match["unit"]


class AmbiguousNumberError(InputError):
    """A number in which a mark may be a thousands separator or a decimal mark."""

    default_code = "ambiguous_number"


def _normalize_digits(digits: str, decimal: str) -> str:
    """Return `digits` with a decimal point and no thousands separators."""
    ambiguous = _AMBIGUOUS.fullmatch(digits)
    if ambiguous and ambiguous[1] != (decimal or "."):
        mark = ambiguous[1]
        if decimal in (".", ","):
            # The file's decimal mark is the other one, so this one marks thousands.
            return digits.replace(mark, "")
        raise AmbiguousNumberError(_format_ambiguity(digits, mark))
    if re.fullmatch("[0-9]*[.,]?[0-9]*", digits):
        return digits.replace(",", ".")
    if grouped := _GROUPED.fullmatch(digits):
        return f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['part'] or '0'}"
    raise InputError(f"{quote_input(digits)} is not a number")


def _format_ambiguity(digits: str, mark: str) -> str:
    # A fourth decimal makes 1.500 unambiguous.
    name, fraction = ("comma", digits.replace(",", ".")) if mark == "," else ("point", f"{digits}0")
    return (
        f"{digits} is ambiguous, since a {name} can mark thousands or decimals; "
        f"write {digits.replace(mark, '')} or {fraction}"
    )


def find_unit(text: str, quantity: Quantity) -> Unit:
    """Return the unit that `text` denotes. Case is ignored unless it distinguishes two units."""
    matches = find_matching_units(text, quantity)
    if len(matches) == 1:
        return matches[0]
    if matches:
        choices = format_list(unit.symbol for unit in matches)
        raise InputError(
            f"{quote_input(text)} is ambiguous, since letter case matters here; write {choices}", "invalid_unit"
        )
    for other in QUANTITIES:
        if find_matching_units(text, other):
            raise InputError(f"{quote_input(text)} is a unit of {other.name}, not of {quantity.name}", "invalid_unit")
    raise InputError(f"{quote_input(text)} is not a unit of {quantity.name}", "invalid_unit")


@lru_cache(maxsize=1024)
def _compact_spelling(spelling: str) -> str:
    return normalize_text(spelling).replace(" per ", "/").replace(" ", "").replace("^", "").replace("**", "")


def _parse_density_symbol(text: str) -> str:
    """Return the symbol of the angular spectral density unit that `text` denotes, or ''."""
    parts = _DENSITY.fullmatch(re.sub(r"[(){}\[\]_]", "", _compact_spelling(text.replace("_per_", "/"))))
    angles = find_matching_units(parts["angle"], ANGLE) if parts else ()
    if not parts or len(angles) != 1:
        return ""
    power = parts["power"] or ""
    is_half_power = power not in ("", "-1")
    divides_once = bool(parts["over"]) != power.startswith("-")
    # Either the angle is squared, or the bandwidth is under one root.
    has_one_form = bool(parts["squared"]) + bool(parts["root"]) + is_half_power == 1
    if not (divides_once and has_one_form):
        return ""
    angle = angles[0].symbol
    band = "(rad/s)" if "/" in parts["band"] else "Hz"
    if parts["level"]:
        # 20 log of an amplitude is 10 log of its square.
        return f"dB re 1 {angle}²/{band}"
    return f"{angle}²/{band}" if parts["squared"] else f"{angle}/√{band}"


@lru_cache(maxsize=1024)
def find_matching_units(text: str, quantity: Quantity) -> tuple[Unit, ...]:
    """Return the units that `text` may denote. A case-sensitive match takes precedence."""
    if len(text) > MAX_VALUE_LENGTH:
        return ()
    if quantity in (ANGLE_NOISE, ANGLE_SPECTRUM):
        symbol = _parse_density_symbol(text)
        return tuple(unit for unit in quantity.units if unit.symbol == symbol)
    spelling = _compact_spelling(text)
    spellings = {unit: [_compact_spelling(name) for name in (unit.symbol, *unit.spellings)] for unit in quantity.units}
    exact = tuple(unit for unit, names in spellings.items() if spelling in names)
    if exact:
        return exact
    folded = spelling.lower().replace("μ", "u")
    matches = [
        unit for unit, names in spellings.items() if folded in map(str.lower, names) and not unit.is_case_sensitive
    ]
    if quantity is DATA_RATE and "b" in spelling:
        # In a data rate, a lower-case b means bits.
        matches = [unit for unit in matches if unit not in BYTE_RATES]
    return tuple(matches)


def parse_quantity(text: str, quantity: Quantity, decimal: str = "") -> tuple[float, str]:
    """Return the number in `text` and the spelling of its unit.

    Accept the short forms that suit `quantity`: a fraction (7/8, λ/20), and a prefix alone (2.5G) on a
    rate, a frequency or a count.
    """
    if quantity is WAVES and len(text) <= MAX_VALUE_LENGTH:
        text = re.sub(
            r"^([0-9.,]*) ?(?:λ|lambda) ?/", lambda match: f"{match[1] or 1}/", normalize_text(text), flags=re.I
        )
    number, symbol = split_value(text, decimal)
    if re.match("[/⁄] ?[0-9.]", symbol):
        divisor, symbol = split_value(symbol[1:], decimal)
        if not divisor:
            raise InputError("this divides by zero")
        number /= divisor
        if quantity is FRACTION and not symbol:
            # 7/8 is a ratio even if the display unit is %.
            symbol = "ratio"
    if symbol in _BARE_PREFIXES:
        prefix, factor = _BARE_PREFIXES[symbol]
        if quantity in (DATA_RATE, FREQUENCY):
            symbol = prefix + quantity.si.symbol
        elif quantity is NUMBER:
            number, symbol = number * factor, ""
    return number, symbol


def split_list(text: str) -> list[str]:
    """Split '1; 2,5; 4' or '1, 2.5, 4 km' into values. A unit after the last value applies to all."""
    text = normalize_text(text[: 20 * MAX_VALUE_LENGTH])
    has_separator = re.search(";|, ", text)
    has_gap_in_digits = re.search("[0-9][ ,][0-9]", text)
    is_one_fraction = re.match("-?0,[0-9]+[^,]*$", text)
    if has_gap_in_digits and not (has_separator or is_one_fraction):
        raise InputError(f"In {quote_input(text)} it is unclear where one value ends. Put a semicolon after each.")
    parts = [part.strip() for part in text.split(";" if ";" in text else ", ") if part.strip()]
    if not parts:
        raise InputError("Give at least one value.")
    last_match = _VALUE.fullmatch(parts[-1])
    shared_unit = last_match["unit"] if last_match else ""
    return [f"{part} {shared_unit}".rstrip() if part[-1].isdigit() else part for part in parts]
