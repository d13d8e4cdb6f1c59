"""The report's tables of what the model assumes and what it omits."""

from collections.abc import Sequence

from oisl_core.scenario.partner import resolve_one_way, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead, uses_tracking_sensor
from oisl_core.studies.link.two_way import get_direction_label
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Column, Table
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.summary import get_distribution_name

_ORBIT_VIEWS = {"orbit", "route", "envelope", "sun", "capacity", "sizing"}
_SHANNON_RECEIVER = (
    "The receiver follows every fade at the rate B·log2(1 + SNR·h), with an SNR linear in optical power."
)
_RATE_CONTROLS = {
    "fixed": "The receiver delivers its full rate above its sensitivity, and nothing below.",
    "per-link": "Each link keeps the fastest mode that has the required margin, and delivers nothing in a fade.",
    "per-fade": "The mode changes faster than the jitter, so the rate is an upper bound.",
}
_OPTICS = {
    "paper": "A Gaussian beam in its far field falls on a detector much smaller than itself.",
    "exact": "A Gaussian beam is integrated exactly over the receiving aperture.",
    "textbook": "Gains follow the textbook budget, whose pointing loss in dB is four times a Gaussian beam's.",
}


def build_assumptions_table(design: Scenario, keys: Sequence[str]) -> Table:
    """Return the assumptions of the views in `keys`. One that holds in only one direction names that direction."""
    by_direction = {
        get_direction_label(directed): _list_assumptions(resolve_one_way(directed), keys)
        for directed in split_directions(design)
    }
    first, *others = by_direction.values()
    shared = [sentence for sentence in first if all(sentence in other for other in others)]
    rows = shared + [
        f"{name} only. {sentence}"
        for name, sentences in by_direction.items()
        for sentence in sentences
        if sentence not in shared
    ]
    columns = [_build_number_column("A", len(rows)), Column("Assumption", rows, is_prose=True)]
    return Table("assumptions", "What the model assumes", columns)


def build_omissions_table(design: Scenario, keys: Sequence[str]) -> Table:
    """Return the effects that the model omits, and that could change a result of the views in `keys`."""
    directions = [resolve_one_way(directed) for directed in split_directions(design)]
    has_orbits = not _ORBIT_VIEWS.isdisjoint(keys)
    has_sensor = any(map(uses_tracking_sensor, directions))
    has_modes = any(scenario.is_applicable("rx.modes") for scenario in directions)
    omissions = {
        ("Path", "Atmospheric absorption, scattering and turbulence, also on a path that grazes the Earth."): True,
        ("Path", "Polarisation mismatch, unless it is entered as a loss."): True,
        ("Receiver", "The effect of the Doppler shift on filters and on carrier recovery."): True,
        ("Receiver", "The time to change mode."): has_modes,
        ("Pointing", "The steering mirror's resonances and travel."): True,
        ("Pointing", "Noise of the tracking sensor, where that sensor is ideal."): not all(
            map(uses_tracking_sensor, directions)
        ),
        ("Pointing", "Background light on the tracking sensor, and fades of its power."): has_sensor,
        ("Pointing", "The time to regain lock within a contact."): True,
        ("Tolerances", "Correlation between tolerances."): bool(design["link.tolerances"]),
        ("Satellite", "Attitude, obstruction by the satellite's body, and limits on azimuth."): True,
        ("Network", "Reacquisition after a Sun outage."): "sun" in keys,
        ("Network", "The atmosphere and the weather on ground links."): "capacity" in keys,
        ("Network", "Queueing."): has_orbits or "relay" in keys,
    }
    rows = [row for row, is_relevant in omissions.items() if is_relevant]
    columns = [
        _build_number_column("O", len(rows)),
        Column("Area", [area for area, _ in rows], width_fraction=0.14),
        Column("Not modelled", [effect for _, effect in rows], is_prose=True),
    ]
    return Table("omissions", "What the model omits", columns)


def _build_number_column(prefix: str, row_count: int) -> Column:
    return Column("No.", [f"{prefix}{number}" for number in range(1, row_count + 1)], width_fraction=0.06)


def _list_assumptions(scenario: Scenario, keys: Sequence[str]) -> list[str]:
    """Return the model assumptions of the views in `keys`, one sentence each."""
    pointing_model = scenario["pointing.law"]
    has_network = any(VIEWS[key].section is NETWORK_SECTION for key in keys if key != "sun")
    has_orbits = not _ORBIT_VIEWS.isdisjoint(keys)
    receiver = _SHANNON_RECEIVER if scenario["rx.model"] == "paper" else _RATE_CONTROLS[scenario["rx.rate_control"]]
    assumptions = {
        "The path is vacuum.": True,
        _OPTICS[scenario["link.optics"]]: True,
        "The telescope's side lobes carry no data.": scenario.is_applicable("tx.truncation"),
        "Each sample of the record is equally likely, and nothing worse than its worst occurs.": pointing_model
        == "record",
        f"The pointing error is normal on each axis ({get_distribution_name(scenario)}).": pointing_model != "record",
        "The tracking loop is linear, and fades follow Rice's formula.": pointing_model == "spectrum",
        "A quadrant detector's noise follows the mean received power, and not its fades.": uses_tracking_sensor(
            scenario
        ),
        "The point-ahead error adds to the bias, in the bias's direction.": uses_point_ahead(scenario),
        "The receiver's own pointing does not jitter.": not scenario["rx.jitter"],
        receiver: True,
        "Acquisition is one terminal's spiral scan, while the other stares.": "acquisition" in keys,
        "Relays are evenly spaced on one circular orbit.": "relay" in keys,
        "Hops fade independently.": "relay" in keys or "route" in keys,
        "Traffic is steady, and may split over any paths. Ground stations never relay.": "capacity" in keys,
        "Orbits follow SGP4 or their ephemerides, round a spherical Earth.": has_orbits,
        "A hop's jitter grows with its length as σ·exp(k_0·δ/d_0).": has_network and pointing_model == "offset",
        "Tolerances are independent of each other.": bool(scenario["link.tolerances"]),
    }
    return [sentence for sentence, is_assumed in assumptions.items() if is_assumed]
