"""The public pair and route studies, with their results for Python, JSON and CSV.

Each `run_…_study` function serves both a public function and a command. The public function adds the diagnostics of
unused orbit data, which a command reports separately.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from oisl_core.api.record import Record, StudyResult
from oisl_core.api.unused_data import add_unused_data_diagnostics
from oisl_core.messages import render_message
from oisl_core.orbits.catalogue import Catalogue
from oisl_core.orbits.times import format_iso_time
from oisl_core.orbits.visibility import Cause
from oisl_core.printing import Columns, rows_to_columns
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import get_visible_fields
from oisl_core.studies.network.constellation import Constellation, build_time_steps
from oisl_core.studies.network.results import (
    GEOMETRY_FIELDS,
    HISTORY_FIELDS,
    LEG_FIELDS,
    PAIR_FIELDS,
    ROUTE_TOTAL_FIELDS,
    DirectionTotals,
    HistoryTotals,
    IdealChain,
    Leg,
    NamedRoute,
    PairTotals,
    RouteStep,
    Window,
    get_field_values,
)
from oisl_core.studies.network.route.history import MAX_ROUTE_STEPS, RouteHistory, follow_routes
from oisl_core.studies.network.route.study import Route, Routes, find_routes
from oisl_core.studies.network.satellite_pair.study import Contacts, Pair, Samples
from oisl_core.studies.progress import Progress, ignore_progress, scale_progress
from oisl_core.views.network.access_summary import format_contact_summary
from oisl_core.views.network.route.history import format_history_summary
from oisl_core.views.network.route.tab import format_route_summary

_ROUTE_TOTAL_COLUMNS = ["latency_s", "propagation_delay_s"]
_ROUTE_COLUMNS = ["route", "from", "to", "to_name", *LEG_FIELDS, *_ROUTE_TOTAL_COLUMNS]


@dataclass(frozen=True)
class StudyRun[A: StudyResult, S]:
    """A public result and the internal study behind it, from which a command prints tables."""

    result: A
    study: S


@dataclass(frozen=True, repr=False)
class PairSample(Record):
    """A pair at one instant. Its geometry and the results of its link are attributes too, and None where unknown."""

    time: str
    visible: bool
    lost_to: str | None
    _numbers: dict[str, float]
    mode: str | None = None

    def keys(self) -> list[str]:
        return ["time", "visible", "lost_to", *self._numbers, "mode"]

    def __repr__(self) -> str:
        assignments = [f"{name}={self[name]!r}" for name in self if self[name] is not None]
        return f"PairSample({', '.join(assignments)})"

    def __getattr__(self, name: str) -> float | None:
        # During copying or unpickling `_numbers` is not yet set, and `self._numbers` would recurse.
        numbers = vars(self).get("_numbers", {})
        if name not in numbers:
            raise AttributeError(name)
        if math.isnan(numbers[name]):
            return None
        return float(numbers[name])


@dataclass(frozen=True)
class Contact(Window, Record):
    """A contact window, with its `start` and `stop` in UTC."""

    start: str
    stop: str


@dataclass(frozen=True)
class PairDirection(DirectionTotals, Record):
    """The totals of one direction of a pair."""


@dataclass(frozen=True, repr=False, eq=False)
class PairResult(PairTotals, StudyResult):
    """A pair's contact windows and totals. Its table has a row for each time step.

    With a partner they describe `link.direction`, and `directions` has the totals out and back. Otherwise it is empty.
    """

    windows: list[Contact]
    directions: list[PairDirection]

    @property
    def leading_columns(self) -> Sequence[str]:
        names = ["time", "range_m", "visible", "lost_to", "margin_db", "mode", "outage", "average_rate_bps"]
        if not any(self.table["mode"]):
            names.remove("mode")
        return names

    @cached_property
    def samples(self) -> list[PairSample]:
        """The rows of the table, one for each time step."""
        samples = []
        for cells in zip(*self.table.values(), strict=True):
            row: dict[str, Any] = dict(zip(self.table, cells, strict=True))
            non_numeric = {name: row.pop(name) for name in ("time", "visible", "lost_to", "mode")}
            samples.append(PairSample(**non_numeric, _numbers=row))
        return samples


def follow_pair(scenario: Scenario, *, progress: Progress = ignore_progress) -> PairResult:
    """Return the link from `orbit.from` to `orbit.to` at each time step, and its contact windows."""
    return add_unused_data_diagnostics(scenario, run_pair_study(scenario, progress).result)


def run_pair_study(scenario: Scenario, progress: Progress) -> StudyRun[PairResult, tuple[Pair, Contacts]]:
    """Propagate the scenario's pair over its duration, for `follow_pair` and `oisl orbit`."""
    pair = Pair(scenario)
    # Tolerance results need hundreds of link evaluations per time step. A range sweep provides them.
    names = [name for name, field in get_visible_fields(scenario).items() if not field.requires_tolerances]
    samples = pair.compute_samples(pair.seconds, names, scale_progress(progress, 0, 2))
    contacts = pair.find_contacts(scale_progress(progress, 1, 2))
    windows = [
        Contact(
            **asdict(window), start=_format_utc(pair.start, window.start_s), stop=_format_utc(pair.start, window.stop_s)
        )
        for window in contacts.windows
    ]
    result = PairResult(
        summary=format_contact_summary(pair, contacts),
        diagnostics=[*contacts.diagnostics, *samples.diagnostics],
        table=_build_sample_columns(pair.start, samples),
        windows=windows,
        directions=[PairDirection(**asdict(totals)) for totals in contacts.directions],
        **get_field_values(contacts, PAIR_FIELDS),
    )
    return StudyRun(result, (pair, contacts))


def _build_sample_columns(start: datetime, samples: Samples) -> Columns:
    """Convert `samples` to columns: time, geometry, visibility and link results."""
    loss_names = {cause.value: cause.name.lower() for cause in Cause if cause != Cause.NONE}
    return {
        "time": [_format_utc(start, offset_s) for offset_s in samples.seconds.tolist()],
        **{name: samples.geometry[name] for name in GEOMETRY_FIELDS},
        "visible": (samples.causes == Cause.NONE).tolist(),
        "lost_to": [loss_names.get(code) for code in samples.causes.tolist()],
        **samples.results,
        "mode": samples.modes.tolist(),
    }


def _format_utc(start: datetime, seconds: float) -> str:
    return format_iso_time(start + timedelta(seconds=seconds))


@dataclass(frozen=True)
class Hop(Leg, Record):
    """One laser hop of a route."""


@dataclass(frozen=True)
class RouteRecord(NamedRoute, Record):
    """A route's totals, its satellites, its laser hops and its legs to the ground."""

    legs: list[Hop]


@dataclass(frozen=True, repr=False, eq=False)
class RouteResult(StudyResult):
    """The best routes at one UTC time. `table` has the legs of both; `reason` explains a missing route."""

    time: str
    fastest: RouteRecord | None
    fewest: RouteRecord | None
    ideal: IdealChain | None
    reason: str | None


def find_route(scenario: Scenario, *, progress: Progress = ignore_progress) -> RouteResult:
    """Return the fastest and the fewest-hop route from `orbit.from` to `orbit.to` at `orbit.start`."""
    return add_unused_data_diagnostics(scenario, run_route_study(scenario, progress).result)


def run_route_study(scenario: Scenario, progress: Progress, after_s: float = 0.0) -> StudyRun[RouteResult, Routes]:
    """Find the best routes `after_s` seconds after the start, for `find_route` and `oisl route`."""
    routes = find_routes(scenario, after_s, progress)
    fastest = _build_public_route(routes.constellation.catalogue, routes.fastest)
    fewest = _build_public_route(routes.constellation.catalogue, routes.fewest)
    rows = []
    for kind, route in (("fastest", fastest), ("fewest", fewest)):
        if route:
            shared_cells = (
                dict.fromkeys(_ROUTE_COLUMNS) | {"route": kind} | get_field_values(route, _ROUTE_TOTAL_COLUMNS)
            )
            rows += [shared_cells | cells for cells in _iter_leg_cells(route, routes.constellation)]
    result = RouteResult(
        summary=render_message(format_route_summary(remove_partner(scenario), routes)),
        diagnostics=routes.diagnostics,
        table=rows_to_columns(rows, _ROUTE_COLUMNS),
        time=format_iso_time(routes.constellation.time),
        fastest=fastest,
        fewest=fewest,
        ideal=routes.ideal,
        reason=routes.reason.message if routes.reason else None,
    )
    return StudyRun(result, routes)


def _get_catalogue_numbers(catalogue: Catalogue, satellites: list[int]) -> list[int | None]:
    """Return the catalogue numbers of `satellites`, with None for one that has no number (stored as 0)."""
    return [number or None for number in catalogue.numbers[satellites].tolist()]


def _build_public_route(catalogue: Catalogue, route: Route | None) -> RouteRecord | None:
    if not route:
        return None
    return RouteRecord(
        **get_field_values(route, ROUTE_TOTAL_FIELDS),
        path=_get_catalogue_numbers(catalogue, route.satellites),
        names=[catalogue.names[index] for index in route.satellites],
        legs=[Hop(**asdict(leg)) for leg in route.legs],
        uplink_m=route.ground.uplink_m,
        downlink_m=route.ground.downlink_m,
    )


def _iter_leg_cells(route: RouteRecord, constellation: Constellation) -> Iterator[dict[str, Any]]:
    """Yield each leg's cells by column. A ground leg has only a range, and no number for the ground station."""
    if route.uplink_m is not None:
        yield {"to": route.path[0], "to_name": route.names[0], "range_m": route.uplink_m}
    for hop, leg in enumerate(route.legs):
        yield {"from": route.path[hop], "to": route.path[hop + 1], "to_name": route.names[hop + 1], **asdict(leg)}
    if route.downlink_m is not None:
        yield {
            "from": route.path[-1],
            "to_name": constellation.format_label(constellation.ends[1]),
            "range_m": route.downlink_m,
        }


@dataclass(frozen=True)
class RouteSample(RouteStep, Record):
    """The fastest route at one instant. Where there is no route, all but the time are None."""


@dataclass(frozen=True, repr=False, eq=False)
class RouteOverTime(HistoryTotals, StudyResult):
    """The fastest route at each time step, and its totals. Its table has the samples, with each path as text."""

    samples: list[RouteSample]


def follow_route(scenario: Scenario, *, progress: Progress = ignore_progress) -> RouteOverTime:
    """Return the fastest route at each time step of `orbit.duration`."""
    return add_unused_data_diagnostics(scenario, run_route_history_study(scenario, progress).result)


def run_route_history_study(scenario: Scenario, progress: Progress) -> StudyRun[RouteOverTime, RouteHistory]:
    """Find the fastest route at each time step, for `follow_route` and `oisl route --duration`."""
    history = follow_routes(scenario, build_time_steps(scenario, MAX_ROUTE_STEPS), progress)
    samples = [_build_route_sample(history, step) for step in range(history.seconds.size)]
    rows = [vars(sample) | {"path": _format_path(sample.path)} for sample in samples]
    result = RouteOverTime(
        summary=format_history_summary(remove_partner(scenario), history),
        diagnostics=history.diagnostics,
        table=rows_to_columns(rows, rows[0]),
        samples=samples,
        **get_field_values(history, HISTORY_FIELDS),
    )
    return StudyRun(result, history)


def _build_route_sample(history: RouteHistory, step: int) -> RouteSample:
    time = _format_utc(history.constellation.time, float(history.seconds[step]))
    satellites = history.paths[step]
    if not satellites:
        return RouteSample(time)
    return RouteSample(
        time,
        hops=len(satellites) - 1,
        latency_s=float(history.latency_s[step]),
        path=_get_catalogue_numbers(history.constellation.catalogue, satellites),
        propagation_delay_s=float(history.propagation_delay_s[step]),
    )


def _format_path(path: list[int | None] | None) -> str | None:
    if not path:
        return None
    return " ".join(str(number) for number in path)
