"""The Sun tab: a calendar of Sun outages."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, time
from time import monotonic

import numpy as np

from oisl_core.diagnostics.sun import SunExclusionOff
from oisl_core.errors import InputError
from oisl_core.orbits.times import format_iso_time
from oisl_core.scenario.parameter_types import Switch
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import GroundStationError
from oisl_core.studies.network.geometry_cache import GeometryCache, affects_geometry
from oisl_core.studies.network.sun.results import SunOutages
from oisl_core.studies.network.sun.study import estimate_search_cost, refine_sun_outages
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import parse_table_requirements
from oisl_core.studies.review.subjects import SUN_SUBJECTS
from oisl_core.text_formatting import format_count
from oisl_core.views.components.page import MUTED, Action, Axis, Chart, Marker, Page, Series
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.constellation.sun_summary import (
    PERCENT,
    build_day_table,
    build_month_table,
    build_sun_details,
    build_sun_metrics,
    format_duration,
    format_sun_headline,
    format_sun_summary,
    group_days_by_month,
)
from oisl_core.views.network.common import DEFAULT_GRID_PREFIX, USE_GRID, build_error_page

_TITLE = "Sun outages"
# The minimum interval between preliminary pages, since each repaints the calendar.
_PAGE_INTERVAL_S = 0.5
# A search with a higher `estimate_search_cost` takes more than a few seconds, and waits for ALLOW_LONG_SEARCH.
_MAX_AUTOMATIC_COST = 1.5e6
ALLOW_LONG_SEARCH = Switch(
    key="allow_long_search",
    label="Allow long searches",
    help="Start a search without asking, even if it takes more than a few seconds. It can be cancelled.",
)
_END_KEYS = ("orbit.from", "orbit.to")
# The keys of the group "orbit" that have no effect on links between satellites over a year.
_UNUSED_ORBIT_KEYS = ("orbit.duration", "orbit.step", "orbit.min_elevation", "orbit.max_ground_range")
_DAY_AXIS = Axis("Day of the month, UTC", limits=(0.5, 31.5), integer_ticks=True)

_outage_cache = GeometryCache[SunOutages]()


def _build_start_action(scenario: Scenario, outages: SunOutages, day_index: int) -> Action:
    """Return the action that moves the start to the date at `day_index`, and keeps the same links."""
    date = outages.dates[day_index]
    changes = {"orbit.start": format_iso_time(max(datetime.combine(date, time(), UTC), outages.start))}
    if scenario["orbit.topology"] == "any":
        # An end that is not set is selected by the positions at the start, so it would change.
        labels = map(outages.constellation.format_label, outages.constellation.ends)
        changes |= {key: label for key, label in zip(_END_KEYS, labels, strict=True) if not scenario[key]}
    return Action(f"Start on {date}", changes)


def _build_calendar_chart(scenario: Scenario, outages: SunOutages) -> Chart:
    """Return a chart with a cell for each date, coloured by its worst link's outage fraction."""
    months = group_days_by_month(outages)
    dates = outages.dates
    rows = np.array([row for row, indices in enumerate(months.values()) for _ in indices], float)
    columns = np.array([date.day for date in dates], float)

    def format_day(index: int) -> str:
        link = outages.format_worst_link(index)
        if link is None:
            return str(dates[index])
        return f"{dates[index]}\n{link}\nLongest outage: {format_duration(outages.daily_longest_s[index])}"

    def build_series(name: str, indices: list[int], mark: Marker, color: int = 0) -> Series:
        return Series(
            name,
            columns[indices],
            rows[indices],
            mark,
            color,
            point_names=[format_day(index) for index in indices],
            click=lambda point: _build_start_action(scenario, outages, indices[point]),
        )

    series = []
    clear_days = np.flatnonzero(outages.daily_fractions == 0).tolist()
    if clear_days:
        # A grey cell would resemble the dark end of the colour scale.
        name = "No outage" if outages.is_final else "No outage so far"
        series.append(build_series(name, clear_days, Marker.POINTS, MUTED))
    color_scale = None
    if outages.worst_day_index is not None:
        outage_days = np.flatnonzero(outages.daily_fractions).tolist()
        cells = build_series("Outage", outage_days, Marker.CELLS)
        series.append(replace(cells, color_values=outages.daily_fractions[outage_days]))
        series.append(build_series("Worst date", [outages.worst_day_index], Marker.OPTIMUM, color=1))
        color_scale = Axis("Worst link's outage", PERCENT, limits=(0.0, outages.worst_day_fraction))

    def build_nearest_action(day: float, row: float) -> Action:
        return _build_start_action(scenario, outages, int(np.hypot(columns - day, rows - row).argmin()))

    month_axis = Axis("", names=tuple(months))
    return Chart("calendar", _TITLE, _DAY_AXIS, month_axis, series, click=build_nearest_action, color_scale=color_scale)


def _build_page(scenario: Scenario, outages: SunOutages, is_default_grid: bool) -> Page:
    actions = []
    if outages.is_final and outages.worst_day_index is not None:
        start_action = _build_start_action(scenario, outages, outages.worst_day_index)
        actions.append(replace(start_action, label="Start on the worst date"))
    notes = ["Only time lost to the Sun alone counts, without reacquisition."]
    if is_default_grid:
        notes.insert(0, "You have chosen no links and no pair, so this shows a four-terminal grid.")
    if is_default_grid or scenario["orbit.topology"] == "any":
        actions += _build_grid_actions(scenario)
    return Page(
        format_sun_summary(outages),
        [_build_calendar_chart(scenario, outages)],
        [replace(build_month_table(outages), name="days", export_table=build_day_table(outages))],
        notes=notes,
        diagnostics=outages.diagnostics,
        pending="" if outages.is_final else "Searching the remaining links",
        actions=actions,
        uses_controls=_is_long_search(outages),
        hint="Click a date to move the start there.",
        metrics=build_sun_metrics(outages),
        headline=(DEFAULT_GRID_PREFIX if is_default_grid else "") + format_sun_headline(scenario, outages),
        details=build_sun_details(outages),
    )


def _build_grid_actions(scenario: Scenario) -> list[Action]:
    return [USE_GRID] if scenario.is_applicable("orbit.planes") else []


def _build_exclusion_off_page() -> Page:
    default = Scenario()
    label = f"Use a Sun exclusion of {default.format_value('orbit.sun_exclusion')}"
    action = Action(label, {"orbit.sun_exclusion": default["orbit.sun_exclusion"]})
    return build_error_page(_TITLE, InputError(SunExclusionOff().describe(), SunExclusionOff.code), [action])


def _is_long_search(outages: SunOutages) -> bool:
    return estimate_search_cost(outages.constellation, outages.pairs, outages.duration_s) > _MAX_AUTOMATIC_COST


def _build_confirmation_page(outages: SunOutages) -> Page:
    """Return the page that offers to start a long search of the links of `outages`."""
    message = f"The search of {format_count(len(outages.pairs), 'link')} has not started, since it may take long."
    action = Action("Start the search", options={ALLOW_LONG_SEARCH.key: True})
    return build_error_page(_TITLE, InputError(message), [action])


def _has_sun_requirement(scenario: Scenario) -> bool:
    return any(requirement.field in SUN_SUBJECTS for requirement in parse_table_requirements(scenario))


def _uses_default_grid(scenario: Scenario) -> bool:
    """Return whether the tab falls back to a grid, because no links, pair or requirement on the Sun are selected."""
    has_selection = scenario["orbit.topology"] != "any" or scenario["orbit.from"] or scenario["orbit.to"]
    return not (has_selection or _has_sun_requirement(scenario)) and scenario.is_applicable("orbit.planes")


def _generate_pages(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    if not design["orbit.sun_exclusion"]:
        yield _build_exclusion_off_page()
        return
    is_default_grid = _uses_default_grid(design)
    scenario = design.replace(USE_GRID.changes) if is_default_grid else design
    cached = _outage_cache.get(scenario)
    # The report of a design with a requirement on the Sun must include the calendar.
    allows_long_search = settings[ALLOW_LONG_SEARCH.key] or _has_sun_requirement(scenario)
    next_page_time_s = monotonic()
    try:
        for outages in [cached] if cached else refine_sun_outages(scenario, progress):
            if outages.is_final:
                _outage_cache.store(scenario, outages)
            elif not (outages.completed_link_count or allows_long_search) and _is_long_search(outages):
                yield _build_confirmation_page(outages)
                return
            elif len(outages.pairs) == 1 or monotonic() < next_page_time_s:
                continue
            yield _build_page(scenario, outages, is_default_grid)
            next_page_time_s = monotonic() + _PAGE_INTERVAL_S
    except InputError as error:
        is_ground_station = isinstance(error, GroundStationError)
        yield build_error_page(_TITLE, error, _build_grid_actions(scenario) if is_ground_station else [])


def _get_ignored_keys(design: Scenario) -> list[str]:
    keys = [key for key in PARAMETERS if not affects_geometry(key)]
    # If no destination is set, the chain's distance selects one.
    return [*keys, *_UNUSED_ORBIT_KEYS, *(["relay.distance"] if design["orbit.to"] else [])]


SUN = View(
    "sun",
    "Sun",
    _generate_pages,
    (ALLOW_LONG_SEARCH,),
    primary_groups=("orbit",),
    section=NETWORK_SECTION,
    get_ignored_keys=_get_ignored_keys,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
)
