"""The Access tab: one pair's geometry and link."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from oisl_core.messages import Key, Message, join_messages
from oisl_core.orbits.times import format_display_time
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link, Links
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.network.constellation import GroundStationError
from oisl_core.studies.network.directions import LinkDirection
from oisl_core.studies.network.hops import HopGeometry, build_hop_changes, build_hop_scenario
from oisl_core.studies.network.results import GEOMETRY_FIELDS, LOOK_ANGLE_FIELDS
from oisl_core.studies.network.satellite_pair.default_pair import uses_default_grid_link
from oisl_core.studies.network.satellite_pair.shortfall import MarginShortfall, find_margin_shortfalls
from oisl_core.studies.network.satellite_pair.study import (
    Contacts,
    DirectionSamples,
    Pair,
    Samples,
)
from oisl_core.studies.progress import Progress
from oisl_core.studies.results import Field
from oisl_core.views.components.axes import build_result_axis
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Marker,
    Page,
    ReferenceLine,
    Series,
    Status,
)
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.components.view import InputScope, Settings, View, build_unstable_loop_page
from oisl_core.views.envelope_notes import format_sun_assumption
from oisl_core.views.network.access_metrics import (
    build_access_details,
    build_access_metrics,
    format_access_headline,
    format_shortfall_messages,
)
from oisl_core.views.network.access_summary import format_contact_summary
from oisl_core.views.network.access_timeline import TIMELINE_CHART, build_loss_bands, build_timeline_chart
from oisl_core.views.network.common import (
    build_error_page,
    get_keys_replaced_by_orbits,
    map_actions_to_transmitter,
    report_unstable_directions,
    suggest_angular_jitter,
)
from oisl_core.views.network.pair_tables import build_window_table
from oisl_core.views.summary import SUMMARY_FIELDS

# The preview page has at most this many samples, so that it appears immediately.
_PREVIEW_SAMPLES = 120
# Up to this many samples, the complete page costs little more than a preview, and so there is none.
_MAX_UNPREVIEWED_SAMPLES = 1000
# A curve with fewer samples than this has a marker at each sample.
_SPARSE_SAMPLE_COUNT = 30
_PLOTTED_FIELDS = GEOMETRY_FIELDS | {name: LINK_FIELDS[name] for name in SUMMARY_FIELDS}
_PER_DIRECTION_FIELDS = ("doppler_hz", *SUMMARY_FIELDS)
_LIMIT_KEYS = {
    "margin_db": ("link.required_margin",),
    "elevation_rad": ("orbit.min_look", "orbit.max_look"),
    "slew_rad_s": ("orbit.max_slew",),
}
# A pair has no message to deliver.
_DELIVERY_KEYS = (
    "relay.data_size",
    "relay.deadline",
    "relay.forwarding",
    "relay.propagation",
    "relay.processing_delay",
    "relay.max_hops",
)


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    # With a partner, the other direction may still have something to show.
    if not scenario.has_partner and UNSTABLE_LOOP.applies(Link(scenario)):
        yield build_unstable_loop_page(OVER_TIME.title, Link(scenario))
        return
    try:
        pair = Pair(scenario)
    except GroundStationError as error:
        yield build_error_page(
            "One pair over time", error, [Action("Open the Route tab", command="show", subject="route")]
        )
        return
    preview_stride = 1 + pair.seconds.size // _PREVIEW_SAMPLES
    contacts = pair.find_contacts(progress)
    shortfalls = find_margin_shortfalls(pair, contacts, progress)
    preview_seconds = [pair.seconds[::preview_stride]] if pair.seconds.size > _MAX_UNPREVIEWED_SAMPLES else []
    for seconds in (*preview_seconds, pair.seconds):
        samples = pair.compute_samples(seconds, SUMMARY_FIELDS, progress)
        yield _build_page(scenario, settings, pair, contacts, shortfalls=shortfalls, samples=samples)


def _build_page(
    scenario: Scenario,
    settings: Settings,
    pair: Pair,
    contacts: Contacts,
    *,
    shortfalls: Sequence[MarginShortfall],
    samples: Samples,
) -> Page:
    notes, actions = _build_jitter_advice(pair.directions, contacts)
    if Cause.SUN in contacts.losses:
        notes += format_sun_assumption(scenario)
    instability_messages, loop_actions = report_unstable_directions(pair.directions)
    if any(window.start_s > 0 and not window.acquisition_s for window in contacts.windows):
        notes.append("No time is spent on acquisition.")
        actions.append(Action("Count acquisition, by the scan", {"relay.acquisition": "scan"}))
    if uses_default_grid_link(scenario):
        notes.append(t"{Key('orbit.to')} is not set, so this is a link of the grid.")
    charts = [_build_chart(scenario, pair, contacts, samples, field) for field in _PLOTTED_FIELDS.values()]
    visible_chart_names = list(dict.fromkeys([settings["upper"], settings["lower"]]))
    if pair.duration_s:
        click = partial(_build_instant_action, scenario, pair)
        charts.append(build_timeline_chart(contacts, shortfalls, _build_time_axis(scenario, pair), click))
        visible_chart_names.append(TIMELINE_CHART)
    shortfall_messages = format_shortfall_messages(pair, contacts, shortfalls)
    return Page(
        summary=join_messages([format_contact_summary(pair, contacts), *shortfall_messages, *instability_messages]),
        charts=charts,
        tables=[build_window_table(pair, contacts)],
        notes=notes,
        diagnostics=[*contacts.diagnostics, *samples.diagnostics],
        actions=[*loop_actions, *actions],
        metrics=build_access_metrics(pair, contacts),
        pending="Every time step" if samples.seconds.size < pair.seconds.size else "",
        hint="Click an instant to send its range and jitter to the link tabs.",
        visible_chart_names=visible_chart_names,
        headline=format_access_headline(pair, contacts),
        status=None if contacts.windows else Status.FAIL,
        details=build_access_details(pair, contacts, shortfalls),
        stacked=True,
    )


def _build_jitter_advice(directions: Sequence[LinkDirection], contacts: Contacts) -> tuple[list[Message], list[Action]]:
    """Return a note on each direction's jitter while in view, and an action if its growth is excessive."""
    ranges_m = contacts.range_intervals_m
    if not ranges_m.size:
        return [], []
    notes: list[Message] = []
    actions = []
    for direction in directions:
        links = Links(build_hop_scenario(direction.scenario, HopGeometry(np.array([ranges_m.min(), ranges_m.max()]))))
        if UNSTABLE_LOOP.count_matches(links):
            continue
        near_m, far_m = links.sigma_m
        subject = f"the pointing jitter of {direction.sender}" if len(directions) > 1 else "the pointing jitter"
        notes.append(
            f"In view, {subject} is σ = {u.LENGTH.format_value(near_m, 3)} to {u.LENGTH.format_value(far_m, 3)}."
        )
        _, suggested = suggest_angular_jitter(direction.scenario, ranges_m.max(), far_m)
        actions += map_actions_to_transmitter(direction, suggested)
    return notes, actions


def _build_instant_action(scenario: Scenario, pair: Pair, clicked_s: float, _: float) -> Action:
    """Return the action that sends the time step nearest to `clicked_s` to the link tabs."""
    nearest = np.abs(pair.seconds - clicked_s).argmin()
    geometry = pair.compute_samples(pair.seconds[[nearest]], ()).geometry
    hop = HopGeometry.from_point_ahead(geometry["range_m"].item(), geometry["point_ahead_rad"].item())
    return Action("Instant sent to the link tabs", build_hop_changes(scenario, hop), command="show", subject="budget")


def _build_time_axis(scenario: Scenario, pair: Pair) -> Axis:
    label = f"Time after {format_display_time(pair.start)} UTC"
    return Axis(label, scenario.get_unit("orbit.duration"), limits=(0.0, pair.duration_s))


def _build_chart(scenario: Scenario, pair: Pair, contacts: Contacts, samples: Samples, field: Field) -> Chart:
    if len(pair.directions) > 1 and field.name in _PER_DIRECTION_FIELDS:
        title = field.label
        series = _build_series_per_direction(samples, field.name)
        values = np.concatenate([_get_values(direction, field.name) for direction in samples.by_direction])
    else:
        values = (samples.geometry | samples.results)[field.name]
        modes = _list_modes(samples) if field.name == "margin_db" else []
        title = f"{field.label}, in the mode {modes[0]}" if len(modes) == 1 else field.label
        series = _build_series(field.label, samples, _insert_gaps(values, wraps=field.name == "azimuth_rad"), modes)
    if len(pair.directions) > 1 and field.name in LOOK_ANGLE_FIELDS:
        title += f", of {pair.directions[0].sender}"
    is_plotted = any(np.isfinite(curve.y).any() for curve in series)
    return Chart(
        name=field.name,
        title=title,
        x=_build_time_axis(scenario, pair),
        y=_build_value_axis(scenario, field, values),
        series=series,
        reference_lines=build_limit_lines(scenario, field.name),
        bands=build_loss_bands(contacts),
        notice="" if is_plotted else _explain_missing_margin(contacts, samples),
        click=partial(_build_instant_action, scenario, pair),
    )


def _explain_missing_margin(contacts: Contacts, samples: Samples) -> str:
    if len(samples.by_direction) > 1 and (samples.causes == Cause.NONE).any():
        return "Nothing arrives in either direction, so there is no margin."
    if contacts.windows:
        return "No time step falls within a contact window. Shorten the time step to plot the margin."
    return "The two are never in view, so there is no margin."


def _list_modes(samples: Samples | DirectionSamples) -> list[str]:
    return [name for name in dict.fromkeys(samples.modes) if name]


def _insert_gaps(values: Array, *, wraps: bool = False) -> Array:
    """Return `values` with infinity at each gap. With `wraps`, also break the curve where the angle wraps."""
    is_plotted = np.isfinite(values)
    if wraps:
        is_plotted &= np.abs(np.diff(values, prepend=values[0])) < np.pi
    return np.where(is_plotted, values, np.inf)


def _get_values(samples: DirectionSamples, name: str) -> Array:
    return {"doppler_hz": samples.doppler_hz, **samples.results}[name]


def _build_series_per_direction(samples: Samples, name: str) -> list[Series]:
    """Return a solid forward link curve and a dashed return link curve. A margin has one curve per mode."""
    is_sparse = samples.seconds.size < _SPARSE_SAMPLE_COUNT
    marks = (Marker.LINE_POINTS, Marker.DASHED_POINTS) if is_sparse else (Marker.LINE, Marker.DASHED)
    series: list[Series] = []
    for direction, mark in zip(samples.by_direction, marks, strict=True):
        values = _insert_gaps(_get_values(direction, name))
        curves = {direction.link_direction.short_name: values}
        if name == "margin_db" and _list_modes(direction):
            curves = {
                f"{direction.link_direction.short_name}, mode {mode}": np.where(direction.modes == mode, values, np.inf)
                for mode in _list_modes(direction)
            }
        for label, y in curves.items():
            series.append(Series(label, samples.seconds, y, mark, color=len(series)))
    return series


def _build_value_axis(scenario: Scenario, field: Field, values: Array) -> Axis:
    if field.name == "slew_rad_s":
        return Axis(field.label, scenario.get_unit("orbit.max_slew"))
    if field.name in GEOMETRY_FIELDS:
        max_magnitude = float(np.abs(values[np.isfinite(values)]).max())
        return Axis(field.label, field.quantity.select_unit(max_magnitude))
    axis = build_result_axis(field, values, log=field.name == "outage")
    # A stacked plot is too low for the full label.
    return replace(axis, label="Rate") if field.name == "average_rate_bps" else axis


def _build_series(label: str, samples: Samples, values: Array, modes: list[str]) -> list[Series]:
    """Return one curve, or one per mode. An infinite value is a gap in a curve."""
    mark = Marker.LINE_POINTS if samples.seconds.size < _SPARSE_SAMPLE_COUNT else Marker.LINE
    if not modes:
        return [Series(label, samples.seconds, values, mark)]
    return [
        Series(f"Mode {mode}", samples.seconds, np.where(samples.modes == mode, values, np.inf), mark, color)
        for color, mode in enumerate(modes)
    ]


def build_limit_lines(scenario: Scenario, result: str) -> list[ReferenceLine]:
    """Return a reference line for each limit that `scenario` sets on `result`."""
    keys = [key for key in _LIMIT_KEYS.get(result, ()) if scenario[key] is not None]
    return [ReferenceLine(PARAMETERS[key].label, scenario[key], vertical=False) for key in keys]


def _build_plot_option(key: str, label: str, default: str) -> Choice:
    names = {name: field.label for name, field in _PLOTTED_FIELDS.items()}
    return Choice(
        key=key, label=label, default=default, options=names, help="Export all writes every one of these plots."
    )


def _get_ignored_keys(scenario: Scenario) -> list[str]:
    # The chain's distance selects the destination only where the grid does not.
    distance_keys = ["relay.distance"] if uses_default_grid_link(scenario) else []
    return [*get_keys_replaced_by_orbits(scenario), *_DELIVERY_KEYS, *distance_keys]


OVER_TIME = View(
    "orbit",
    "Access",
    _generate_pages,
    (
        _build_plot_option("upper", "Upper plot", "range_m"),
        _build_plot_option("lower", "Lower plot", "average_rate_bps"),
    ),
    primary_groups=("orbit", "relay", "acquisition"),
    section=NETWORK_SECTION,
    get_ignored_keys=_get_ignored_keys,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
)
