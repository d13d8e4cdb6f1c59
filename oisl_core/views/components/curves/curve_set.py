"""Curves of a result versus one parameter, for a family of links and for the current design."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from oisl_core.messages import Message, join_messages
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import (
    resolve_one_way,
    select_direction,
)
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link, Links
from oisl_core.studies.link.modes import insert_result_transitions
from oisl_core.studies.link.simulation.monte_carlo import simulate_result
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.pointing.jitter import get_min_resolvable_outage
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import maximize
from oisl_core.studies.terminal.terminals import Terminals, find_designs_with_same_link
from oisl_core.studies.trade.parameter_effects import (
    affects_result,
    collect_jitter_diagnostics,
    detach_partner_keys,
    diagnose_no_effect,
    find_effective_counterpart,
)
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.axes import build_parameter_axis, build_result_axis, compute_log_floor
from oisl_core.views.components.curves.monte_carlo import (
    MONTE_CARLO_PENDING,
    build_monte_carlo_series,
    format_simulation_note,
)
from oisl_core.views.components.curves.operating_point import build_operating_point
from oisl_core.views.components.curves.tolerance_band import SHADING, ToleranceBand
from oisl_core.views.components.page import Action, Chart, Marker, Page, ReferenceLine, Series
from oisl_core.views.components.parameter_notes import format_no_partner_notes
from oisl_core.views.components.result_text import get_mode_transition_notes
from oisl_core.views.components.swept_parameters import (
    CurvesAction,
    format_swap_label,
    get_swept_keys,
    replace_curve_keys,
)
from oisl_core.views.components.view import Family, Settings

_CURVE_POINTS = 241
_SIMULATED_POINTS = 8
CURRENT_LINK_LABEL = "Your link"
# All curves are for the selected direction, so any one-way result shows which parameters affect them.
_ANY_RESULT = "margin_db"
# The results that still vary where the peak received power is below the sensitivity.
_UNGATED_RESULTS = ("average_ber", "margin_db")


def _combine_family_values(scenario: Scenario, families: Sequence[Family]) -> tuple[list[tuple[float, ...]], int]:
    """Return the family parameter values of each curve, and the index of the current design's curve.

    That curve is appended if no combination of the families matches `scenario`.
    """
    combinations = list(itertools.product(*(family.values for family in families)))
    current = tuple(scenario[family.key] for family in families)
    for row, combination in enumerate(combinations):
        if all(map(math.isclose, combination, current, strict=True)):
            combinations[row] = current
            return combinations, row
    return [*combinations, current], len(combinations)


def _get_plotted_values(link: Link | Links, field: str) -> Any:
    """Return the result `field` of `link`. Without tracking lock the margin is −∞, which is not drawn."""
    return link.compliant_margin_db if field == "margin_db" else getattr(link, field)


def _get_short_name(key: str) -> str:
    """Return a parameter's symbol, or its label if it has none."""
    parameter = get_number_parameter(key)
    if not parameter.symbol:
        return parameter.label
    return f"Partner's {parameter.symbol}" if parameter.local_key else parameter.symbol


def _format_curve_name(scenario: Scenario, keys: Sequence[str], values: Sequence[float]) -> str:
    """Return a name such as "z = 1000 km, σ = 2 m"."""
    return ", ".join(
        f"{_get_short_name(key)} = {scenario.get_unit(key).format_value(value, 6)}"
        for key, value in zip(keys, values, strict=True)
    )


def _sample_x(scenario: Scenario, span: Span, point_count: int) -> Array:
    """Return a curve's x values: half as many without closed forms, plus points where the mode changes."""
    if not Terminals(scenario).has_closed_forms:
        point_count = point_count // 2 + 1
    return insert_result_transitions(
        scenario, span.key, _ANY_RESULT, np.unique(span.build_values(point_count)), iteration_count=1
    )


def _align_pin_directions(design: Scenario, pins: Mapping[str, Scenario]) -> dict[str, Scenario]:
    """Return `pins`, each set to the direction of `design`."""
    direction = design["link.direction"] if design.has_partner else "out"
    return {name: select_direction(pin, direction) for name, pin in pins.items()}


def _find_equivalent_pins(design: Scenario, pins: Mapping[str, Scenario], key: str) -> list[str]:
    """Return the names of the pins whose curve versus `key` is identical to that of `design`."""
    has_effect = affects_result(design, key, _ANY_RESULT)
    candidates = {
        name: resolve_one_way(pin) for name, pin in pins.items() if affects_result(pin, key, _ANY_RESULT) == has_effect
    }
    return find_designs_with_same_link(resolve_one_way(design), candidates)


class CurveSet:
    """All the curves of a tab, computed together.

    The results of `links` are shaped (curves, points). `names` has a name for each curve, and `current_index` is the
    index of the current design's curve. `operating_link` is the link at the current x. A `field` is the name of a link
    result. `scenario` is the design, with any partner. All curves, including pins, are for its selected direction.
    """

    def __init__(self, scenario: Scenario, settings: Settings, point_count: int = _CURVE_POINTS) -> None:
        assert settings.curves
        self.scenario = scenario
        self.span = settings.curves.x.expand_to_include(scenario)
        self._settings = settings
        self._curves = settings.curves
        self._sweep_design = detach_partner_keys(scenario, get_swept_keys(settings.curves))
        families = [
            family
            for family in settings.curves.families
            if affects_result(self._sweep_design, family.key, _ANY_RESULT) and scenario[family.key] is not None
        ]
        self._inactive_keys = [family.key for family in settings.curves.families if family not in families]
        keys = [family.key for family in families]
        combinations, self.current_index = _combine_family_values(scenario, families)
        # Each family's values are shaped (curves, 1), to broadcast against x.
        self.family_columns = dict(zip(keys, np.array(combinations).T[:, :, None], strict=True))

        self.names = [_format_curve_name(scenario, keys, values) for values in combinations]
        # A pin of the current design would coincide with its curve, so the pin's name is added to that curve's.
        pins = _align_pin_directions(self._sweep_design, settings.pins)
        equivalent_pins = _find_equivalent_pins(scenario, pins, self.span.key)
        current_name = ", ".join([CURRENT_LINK_LABEL, *equivalent_pins])
        self.names[self.current_index] = (
            f"{self.names[self.current_index]} ({lowercase_label(current_name)})" if keys else current_name
        )

        self.x = _sample_x(scenario, self.span, point_count)
        self.links = self.evaluate_at(self.x[None, :])
        self.operating_link = Link(scenario)
        self._corners = None
        if scenario["link.tolerances"] and settings.options.get(SHADING.key):
            self._corners = ToleranceBand(Links(scenario.replace_unchecked({self.span.key: self.x})), self.x)
        self._pin_names = [name for name in settings.pins if name not in equivalent_pins]
        self._pinned_links = {
            name: Links(pins[name].replace_unchecked({self.span.key: self.x}))
            for name in self._pin_names
            if affects_result(pins[name], self.span.key, _ANY_RESULT)
        }

    def evaluate_at(self, x: Array) -> Links:
        """Return the links of every curve at these x, which are shaped (1 or curves, points)."""
        if get_number_parameter(self.span.key).is_integer:
            x = np.round(x)
        return Links(self.scenario.replace({**self.family_columns, self.span.key: x}))

    def format_x(self, value: float) -> str:
        """Format an x value in the display unit."""
        return self.scenario.get_unit(self.span.key).format_value(value)

    def build_lines(self, field: str) -> list[Series]:
        """Return a curve of `field` for each link. The current design's curve is bold."""
        return [
            Series(name, self.x, y, Marker.BOLD if row == self.current_index else Marker.LINE, color=row)
            for row, (name, y) in enumerate(zip(self.names, _get_plotted_values(self.links, field), strict=True))
        ]

    def build_secondary_lines(self, field: str, mark: Marker, style: str) -> list[Series]:
        """Return a secondary curve for each link, in that link's colour, all with the one legend entry `style`."""
        return [replace(line, name=f"{line.name}: {style}", mark=mark, style=style) for line in self.build_lines(field)]

    def find_maxima(self, field: str) -> tuple[Array, Array]:
        """Return the x and y of each curve's maximum. Without closed forms, refine only to the digits displayed."""
        iteration_count = 7 if self.operating_link.terminals.has_closed_forms else 3
        return maximize(
            lambda x: getattr(self.evaluate_at(x), field), self.x, getattr(self.links, field), iteration_count
        )

    def build_chart(self, field: str, extra: Sequence[Series] = (), log: bool | None = None) -> Chart:
        """Return a chart of the curves of `field`, with the pins, the `extra` series and the operating point.

        With `log` None, the tab's "Log y" setting chooses the y scale.
        """
        result = LINK_FIELDS[field]
        x_parameter = get_number_parameter(self.span.key)
        values = _get_plotted_values(self.links, field)
        x_axis = build_parameter_axis(self.scenario, self.span)
        operating_point = build_operating_point(
            x_parameter.key, x_axis, self.scenario[x_parameter.key], _get_plotted_values(self.operating_link, field)
        )
        pinned = self._build_pinned_lines(field)
        all_values = np.concatenate([values.ravel(), *(line.y for line in pinned)])
        corners = self._corners if self._corners and self._corners.supports_result(field) else None
        if corners:
            all_values = np.concatenate([all_values, corners.compute_outline(field)])
        axis = build_result_axis(result, all_values, self._is_log(log))
        shades = [corners.build_series(field, axis, self.current_index)] if corners else []
        floor = self._get_resolution_limit(field)
        return Chart(
            field,
            f"{result.label} vs. {lowercase_label(x_parameter.label)}",
            x_axis,
            axis,
            [*shades, *pinned, *self.build_lines(field), *extra, operating_point],
            reference_lines=[ReferenceLine("Resolution limit of the record", floor, vertical=False)] if floor else [],
            notice="" if pinned else self._format_notice(field),
        )

    def build_notes(self, field: str, log: bool | None = None) -> list[Message]:
        """Return notes that explain why a curve of `field` is flat, missing or truncated."""
        x_parameter = get_number_parameter(self.span.key)
        values = getattr(self.links, field)
        is_below_threshold = self.links.terminals.is_below_threshold
        notes: list[Message] = [self._format_inactive_family_note(key) for key in self._inactive_keys]
        notes += format_no_partner_notes(self.scenario, get_swept_keys(self._curves), field)
        if self._corners:
            notes.append(self._corners.format_note(field))
        pins = self._settings.pins
        if pins and any(design.has_partner for design in (self._sweep_design, *pins.values())):
            direction = _align_pin_directions(self._sweep_design, pins).popitem()[1].format_value("link.direction")
            notes.append(f"The pins are drawn in the same direction, “{direction}”.")
        plotted_names = {line.name for line in self._build_pinned_lines(field)}
        missing_names = [f"“{name}”" for name in self._pin_names if name not in plotted_names]
        if missing_names:
            notes.append(f"Pinned, but with no such curve: {', '.join(missing_names)}.")
        if self.span != self._curves.x:
            notes.append(f"The axis is extended to include your link's {self.scenario.format_value(x_parameter.key)}.")
        if self._sweep_design.has_partner and not affects_result(self._sweep_design, x_parameter.key, field):
            notes += diagnose_no_effect(self._sweep_design, x_parameter.key, field)
        elif not is_below_threshold.all() and (values == values[:, :1]).all():
            notes.append(f"{x_parameter.label} does not change the {lowercase_label(LINK_FIELDS[field].label)} here.")
        if is_below_threshold.any() and not is_below_threshold.all() and field not in _UNGATED_RESULTS:
            notes.append("Where the peak received power is below the sensitivity, the outage is 1 and the rate is 0.")
        if not self.links.terminals.is_locked.all():
            notes.append("Where tracking lock is lost, the outage is 1, the rate is 0 and the BER is 0.5.")
        if self._is_log(log) and compute_log_floor(values) is not None:
            notes.append("A curve that leaves the bottom of the log axis is lower still, or zero.")
        return [
            *notes,
            *get_mode_transition_notes(self.scenario, field),
            *collect_jitter_diagnostics(self.scenario, [x_parameter.key], field),
        ]

    @property
    def actions(self) -> list[Action]:
        """An action for each swept parameter that has an effect only at the other terminal, unless already swept."""
        keys = get_swept_keys(self._curves)
        used_keys = [get_number_parameter(key).stored_key for key in keys]
        actions: list[Action] = []
        for key in keys:
            other = find_effective_counterpart(self._sweep_design, key, _ANY_RESULT)
            if other and get_number_parameter(other).stored_key not in used_keys:
                actions.append(
                    CurvesAction(format_swap_label(other), curves=replace_curve_keys(self._curves, {key: other}))
                )
        return actions

    def generate_pages(self, page: Page, field: str, progress: Progress) -> Iterator[Page]:
        """Yield `page` at once, and then, if Monte Carlo is on, again with simulated points on its first chart."""
        if not self._settings["monte_carlo"]:
            yield page
            return
        yield replace(page, pending=MONTE_CARLO_PENDING)
        # Midpoints of equal intervals, so that no point falls on the plot's frame.
        x = self.span.build_values(2 * _SIMULATED_POINTS + 1)[1::2]
        estimate = simulate_result(self.evaluate_at(x[None, :]).design, field, progress)
        floor = self._get_resolution_limit(field)
        simulated = [
            series
            for row, name in enumerate(self.names)
            for series in build_monte_carlo_series(x, estimate.select(row), color=row, curve_name=name, floor=floor)
        ]
        uses_importance_sampling = (
            field in ("outage", "average_ber") and self.operating_link.scenario["pointing.law"] != "record"
        )
        first, *others = page.charts
        yield replace(
            page,
            charts=[replace(first, series=[*first.series, *simulated]), *others],
            notes=[*page.notes, format_simulation_note(self.scenario, " per point", uses_importance_sampling)],
        )

    def _format_inactive_family_note(self, key: str) -> Message:
        if find_effective_counterpart(self._sweep_design, key, _ANY_RESULT):
            return join_messages(diagnose_no_effect(self._sweep_design, key, _ANY_RESULT))
        return f"{get_number_parameter(key).label} has no effect with the current options, so it adds no curves."

    def _is_log(self, log: bool | None) -> bool:
        if log is None:
            return self._settings["log_y"]
        return log

    def _get_resolution_limit(self, field: str) -> float:
        """Return the smallest value of `field` that a jitter record can resolve, or 0 if there is no limit."""
        if field == "outage":
            return get_min_resolvable_outage(self.operating_link.scenario)
        return 0.0

    def _build_pinned_lines(self, field: str) -> list[Series]:
        """Return a curve for each pinned design that has both the x parameter and the result `field`."""
        series = []
        for color, name in enumerate(self._pin_names, len(self.names)):
            if name not in self._pinned_links:
                continue
            values = _get_plotted_values(self._pinned_links[name], field)
            if values is not None:
                series.append(Series(name, self.x, values, Marker.PINNED, color))
        return series

    def _format_notice(self, field: str) -> str:
        """Return the reason why the chart of `field` is empty, or '' if it is not."""
        if self.links.terminals.is_below_threshold.all() and field not in _UNGATED_RESULTS:
            return "Peak received power is below the sensitivity everywhere. Raise the power, or shorten the range."
        if not self.links.terminals.is_locked.any() and field != "max_offset_m":
            return "Tracking lock is lost everywhere. Raise the power or the tap, or shorten the range."
        if getattr(self.links, field).max() == 0:
            return f"The {lowercase_label(LINK_FIELDS[field].label)} is 0, or below 1e-300, over this whole range."
        return ""
