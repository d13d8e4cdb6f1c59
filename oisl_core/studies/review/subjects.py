"""The results that a requirement may name: every result of a link or an envelope, and some of other networks."""

import re
from contextlib import suppress
from dataclasses import replace

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.scenario import units as u
from oisl_core.scenario.definitions.renamed_labels import RENAMED_RESULT_LABELS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS, RECEIVED_FIELDS
from oisl_core.studies.results import Field
from oisl_core.studies.trade.goals import find_result_field

TIME_FRACTION = u.Quantity("fraction", u.FRACTION.units, ("%",), needs_unit=False)
SLEW_RATE = replace(u.ANGULAR_RATE, common=("deg/s",))

WORST_MARGIN = Field(
    "envelope.min_margin",
    "Minimum margin of the links",
    u.DECIBELS,
    help="Over every planned link and the whole duration, or over the chosen pair. A link that is never up "
    "meets no margin.",
)
WORST_RATE = Field(
    "envelope.min_rate",
    "Minimum rate of the links",
    u.DATA_RATE,
    help="The minimum average rate of a link while it is up. A link that is never up has a rate of 0.",
)
VISIBLE_FRACTION = Field(
    "envelope.visible_share",
    "Link availability",
    TIME_FRACTION,
    help="The fraction of the time in view and within the terminal's limits, on the least available link.",
)
ROUTE_LATENCY = Field(
    "route.latency",
    "Worst transfer time of the route",
    u.TIME,
    lower_is_better=True,
    help="Of the fastest route, over the duration, always with the propagation delay. It is infinite if there is "
    "ever no route.",
)
PAIR_AVAILABILITY = Field(
    "pair.availability",
    "Availability of the pair",
    TIME_FRACTION,
    help="The time average of 1 − outage, as on the Access tab.",
)
TWO_WAY_AVAILABILITY = Field(
    "pair.two_way_availability",
    "Two-way availability of the pair",
    TIME_FRACTION,
    help="The time average of the product of both directions' 1 − outage.",
    is_two_way=True,
)
PAIR_DATA = Field(
    "pair.usable_data",
    "Usable data of the pair",
    u.DATA,
    help="Over the duration, less what each window loses while it acquires.",
)
CAPACITY = Field(
    "network.capacity",
    "Network capacity",
    u.DATA_RATE,
    help="The maximum total traffic at which every demand is carried in its proportion, at the worst instant. "
    "It is 0 if a demand has no path.",
)
CARRIED = Field(
    "network.carried",
    "Carried traffic",
    u.DATA_RATE,
    help="The maximum part of the offered traffic that the network carries, at the worst instant, with no random "
    "failures.",
)
SUN_OUTAGE = Field(
    "sun.worst_day_fraction",
    "Sun outage on the worst date",
    TIME_FRACTION,
    lower_is_better=True,
    help="The fraction of the worst date of the year that the worst link loses to Sun exclusion.",
)
LONGEST_SUN_OUTAGE = Field(
    "sun.longest_outage",
    "Longest Sun outage",
    u.TIME,
    lower_is_better=True,
    help="Of any link over the year, without reacquisition.",
)
ANNUAL_SUN_OUTAGE = Field(
    "sun.annual_outage_fraction",
    "Annual Sun outage",
    TIME_FRACTION,
    lower_is_better=True,
    help="The fraction of the year that the worst link loses to Sun exclusion.",
)
TRAFFIC_SUBJECTS = (CAPACITY, CARRIED)
# For each `sun.NAME`, the attribute of SunOutages that holds it.
SUN_RESULT_NAMES = {
    SUN_OUTAGE: "worst_day_fraction",
    LONGEST_SUN_OUTAGE: "longest_outage_s",
    ANNUAL_SUN_OUTAGE: "annual_outage_fraction",
}
SUN_SUBJECTS = tuple(SUN_RESULT_NAMES)
ENVELOPE_MINIMA = (WORST_MARGIN, WORST_RATE, VISIBLE_FRACTION)
PAIR_SUBJECTS = (PAIR_AVAILABILITY, TWO_WAY_AVAILABILITY, PAIR_DATA)
# The network results that have their own declaration here. The other envelope results are derived below.
NETWORK_SUBJECTS = {
    subject.name: subject
    for subject in (*ENVELOPE_MINIMA, ROUTE_LATENCY, *PAIR_SUBJECTS, *TRAFFIC_SUBJECTS, *SUN_SUBJECTS)
}

_UNIT_SUFFIX = re.compile(r"_(m_s|rad_s|m|rad|hz|db|dbm|bps|s)$")
# An envelope result with such a name usually has an upper bound.
_UPPER_BOUNDED = re.compile(r"max_(?!rate)|needed_(?!min)|sun_share|never_up")


def _derive_envelope_subjects() -> dict[Field, str]:
    """Return a subject for each numeric envelope result that is not in NETWORK_SUBJECTS, with that result's name."""
    result_names = {}
    for result_name, result in (RECEIVED_FIELDS | ENVELOPE_FIELDS).items():
        name = f"envelope.{_UNIT_SUFFIX.sub('', result_name)}"
        if result.is_text or name in NETWORK_SUBJECTS:
            continue
        quantity = {u.FRACTION: TIME_FRACTION, u.ANGULAR_RATE: SLEW_RATE}.get(result.quantity, result.quantity)
        lower_is_better = bool(_UPPER_BOUNDED.search(result_name))
        subject = Field(name, f"{result.label} (envelope)", quantity, help=result.help, lower_is_better=lower_is_better)
        result_names[subject] = result_name
    return result_names


# For each `envelope.NAME`, the result of a kind of link from which it is evaluated.
ENVELOPE_RESULT_NAMES = {
    WORST_MARGIN: "min_margin_db",
    WORST_RATE: "min_rate_bps",
    VISIBLE_FRACTION: "worst_link_share",
    **_derive_envelope_subjects(),
}
ENVELOPE_SUBJECTS = tuple(ENVELOPE_RESULT_NAMES)
_TERMINAL_RESULTS = re.compile(r"_(db|dbm|bps)$|doppler|^(worst|slowest)_(tracking_)?(range|speed)")
# The envelope results that no parameter of a link changes.
GEOMETRY_SUBJECTS = [subject for subject, name in ENVELOPE_RESULT_NAMES.items() if not _TERMINAL_RESULTS.search(name)]
_DOTTED_SUBJECTS = NETWORK_SUBJECTS | {subject.name: subject for subject in ENVELOPE_SUBJECTS}
SUBJECTS = {**LINK_FIELDS, **_DOTTED_SUBJECTS}

# The names that the JSON of the network commands has for these results, which end in their units.
JSON_NAMES = {
    **{f"envelope.{name}": subject for subject, name in ENVELOPE_RESULT_NAMES.items() if _UNIT_SUFFIX.search(name)},
    "route.latency_s": ROUTE_LATENCY,
    "pair.usable_data_bits": PAIR_DATA,
    "network.capacity_bps": CAPACITY,
    "network.carried_bps": CARRIED,
    "sun.longest_outage_s": LONGEST_SUN_OUTAGE,
}

# Patterns of synonyms in a result's name, each with its canonical form.
_SYNONYMS = {
    r"(3|three)[ _-]*(σ|sigma)": " three sigma ",
    r"\b2[ -]way": "two way",
    r"favorable": "favourable",
}


def _normalize_name(name: str) -> str:
    """Return `name` in lower case, with canonical synonyms, and an underscore for each run of separators."""
    text = " ".join(name.lower().split())
    for pattern, replacement in _SYNONYMS.items():
        text = re.sub(pattern, replacement, text)
    return re.sub(r"[ ,_-]+", "_", text.strip())


_SUBJECTS_BY_NORMALIZED_NAME = {
    "two_way_availability": TWO_WAY_AVAILABILITY,
    **{_normalize_name(subject.label): subject for subject in SUBJECTS.values()},
    **JSON_NAMES,
    **_DOTTED_SUBJECTS,
}
_RENAMED_SUBJECT_LABELS = {_normalize_name(old): new for old, new in RENAMED_RESULT_LABELS.items()}


def get_available_subjects(design: Scenario) -> dict[str, Field]:
    """Return the subjects to offer for `design`. Two-way results are included only if it has a partner."""
    return {name: field for name, field in SUBJECTS.items() if design.has_partner or not field.is_two_way}


def find_subject(name: str) -> Field:
    """Return the result with this name or label, ignoring case. Raise InputError with a hint if there is none."""
    normalized = _normalize_name(name)
    if field := _SUBJECTS_BY_NORMALIZED_NAME.get(normalized):
        return field
    # A former label is rejected even if it spells a result's name, as 'Acquisition reach' does.
    if "_" in name or normalized not in _RENAMED_SUBJECT_LABELS:
        with suppress(InputError):
            return find_result_field(normalized)
    if suggestion := _suggest_subject(normalized):
        message = f"There is no result {quote_input(name.strip())}. Did you mean {suggestion}?"
        raise InputError(message, "unknown_result")
    # This also raises, and quotes the name as it was entered.
    return find_result_field(name)


def _suggest_subject(normalized: str) -> str | None:
    """Return the name of the result that an unknown, `normalized` name most likely means, or None."""
    if new_label := _RENAMED_SUBJECT_LABELS.get(normalized):
        return find_subject(new_label).name
    if "three_sigma" in normalized:
        return "two_way_three_sigma_margin_db" if "two_way" in normalized else "three_sigma_margin_db"
    by_last_part = {key.partition(".")[2]: key for key in _DOTTED_SUBJECTS}
    candidates = _DOTTED_SUBJECTS if "." in normalized else NETWORK_SUBJECTS
    return by_last_part.get(normalized) or find_closest_match(normalized, candidates)
