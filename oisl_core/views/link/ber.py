"""The BER tab: the receiver's error ratio, steady and averaged over fades."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.partner import (
    get_design_key,
    resolve_one_way,
)
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import format_number
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.per_fade import ModeSelector
from oisl_core.views.components.curves.curve_set import CurveSet
from oisl_core.views.components.curves.tolerance_band import SHADING
from oisl_core.views.components.page import Action, Axis, Chart, Marker, Page, ReferenceLine, Series, build_point_series
from oisl_core.views.components.result_text import format_result_value, with_failure_headline
from oisl_core.views.components.swept_parameters import (
    map_settings_to_active_terminal,
)
from oisl_core.views.components.view import MONTE_CARLO, Curves, InputScope, Settings, View
from oisl_core.views.summary import build_link_metric, get_mode_name, get_short_mode_name

_DBM = u.POWER.get_unit("dBm")
# The BER axis reaches at least this low.
_BER_AXIS_FLOOR = 1e-12


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(scenario)
    if link.terminals.rx.error_model is None:
        yield _build_models_page(scenario)
        return
    curves = CurveSet(scenario, map_settings_to_active_terminal(scenario, settings, BER.defaults), point_count=81)
    peak_dbm = link.peak_received_power_dbm
    reference_lines = [
        _build_power_line("Peak", peak_dbm),
        _build_power_line("Target fade", peak_dbm - link.pointing_penalty_db),
    ]
    steady = (
        _build_per_fade_chart(link, reference_lines)
        if link.terminals.rate_control.per_fade
        else _build_steady_chart([link], reference_lines)
    )
    faded = replace(curves.build_chart("average_ber", log=True), reference_lines=[_build_target_line(link)])
    page = Page(
        _format_summary(link),
        [faded, steady],
        notes=curves.build_notes("average_ber", log=True),
        actions=curves.actions,
        details=[
            build_link_metric(link, "average_ber", "over the fades"),
            build_link_metric(link, "sensitivity_dbm", _format_sensitivity_remark(link)),
            build_link_metric(link, "photons_per_bit", digits=3),
            build_link_metric(link, "peak_received_power_dbm"),
        ],
    )
    page = with_failure_headline(page, link)
    if link.scenario["pointing.law"] == "record":
        yield replace(
            page, notes=[*page.notes, "A record allows no importance sampling, so Monte Carlo cannot check its BER."]
        )
    else:
        yield from curves.generate_pages(page, "average_ber", progress)


def _format_sensitivity_remark(link: Link) -> str:
    return ", ".join(filter(None, [get_short_mode_name(link), f"BER {format_number(_get_target_ber(link), 3)}"]))


def _format_summary(link: Link) -> str:
    assert link.average_ber is not None and link.photons_per_bit is not None
    ber = format_result_value(link.scenario, "average_ber", link.average_ber)
    mode = get_mode_name(link)
    receiver = f"In the mode “{mode}” the receiver" if mode else "The receiver"
    averaged = "the bits of every mode, through the fades" if link.terminals.rate_control.per_fade else "the fades"
    return (
        f"{receiver} needs {link.sensitivity_dbm:.2f} dBm, or {format_number(link.photons_per_bit, 3)} photons per "
        f"bit, for a BER of {format_number(_get_target_ber(link), 3)}. Averaged over {averaged}, the BER is {ber}."
    )


def _build_power_line(label: str, level_dbm: float) -> ReferenceLine:
    return ReferenceLine(f"{label}, {level_dbm:.1f} dBm", _DBM.to_si(level_dbm))


def _build_ber_axis(min_target: float) -> Axis:
    return Axis("BER", log=True, limits=(min(min_target / 100, _BER_AXIS_FLOOR), 1.0))


def _get_target_ber(link: Link) -> float:
    return float(link.terminals.rx.target_ber)


def _build_target_line(link: Link) -> ReferenceLine:
    """Return the reference line at the target BER. If the modes' targets differ, its label names the mode."""
    terminals = link.terminals
    targets_differ = terminals.rate_control.has_modes and np.ptp(terminals.mode_table.target_bers) > 0
    return ReferenceLine(
        f"Target of {get_short_mode_name(link)}" if targets_differ else "Target", _get_target_ber(link), vertical=False
    )


def _build_models_page(design: Scenario) -> Page:
    """Return the page for a receiver with no error model, which shows the BER of each available model."""
    scenario = resolve_one_way(design)
    key = get_design_key(design, "rx.model")
    possessive = "partner's " if PARAMETERS[key].local_key else ""
    models = PARAMETERS["rx.model"]
    assert isinstance(models, Choice)
    links = [
        Link(scenario.replace({"rx.model": model, "rx.rate_control": "fixed"}))
        for model in PARAMETERS["rx.target_ber"].applies_when["rx.model"]
    ]
    summary = (
        f"The {possessive}receiver model “{scenario.format_value('rx.model')}” has no bit error ratio. "
        "These models do, shown at "
        f"{scenario.format_value('rx.bit_rate')}: choose one under Receiver to see the BER averaged over fades."
    )
    action = Action(f"Use {models.options['preamp-dpsk']}", {key: "preamp-dpsk"})
    headline = (
        f"The {possessive}receiver model has no bit error ratio. "
        f"These models do, shown at {scenario.format_value('rx.bit_rate')}."
    )
    return Page(summary, [_build_steady_chart(links, [])], actions=[action], uses_controls=False, headline=headline)


def _build_steady_chart(links: list[Link], reference_lines: list[ReferenceLine]) -> Chart:
    """Return a chart of each link's BER versus a constant received power."""
    target = _get_target_ber(links[0])
    levels = [link.sensitivity_dbm for link in links]
    # With a high target BER, the curve needs more power to reach the bottom of the axis.
    above_db = 4 if target < 1e-5 else 10
    powers = _DBM.to_si(np.linspace(min(levels) - 12, max(levels) + above_db, 241))
    series = []
    for color, link in enumerate(links):
        receiver = link.terminals.rx
        name = link.scenario.format_value("rx.model")
        assert receiver.error_model
        series.append(
            Series(name, powers, receiver.error_model.compute_ber(powers * receiver.useful_photons_per_w), color=color)
        )
        series.append(
            build_point_series(
                f"{name}: sensitivity", receiver.sensitivity_w, target, Marker.EDGE, color, "Sensitivity"
            )
        )
    return Chart(
        "steady",
        "BER vs. steady received power",
        Axis("Received power", _DBM),
        _build_ber_axis(target),
        series,
        [_build_target_line(links[0]), *reference_lines],
    )


def _build_per_fade_chart(link: Link, reference_lines: list[ReferenceLine]) -> Chart:
    """Return the steady BER chart for per-fade rate control. The curve steps to each mode's target at its threshold."""
    mode_table = link.terminals.mode_table
    is_used = ~mode_table.compute_dominance().any(axis=0)
    steps_w = mode_table.sensitivities_w[is_used]
    targets = mode_table.target_bers[is_used]
    max_power_w = max(10 * steps_w.max(), *(line.value for line in reference_lines))
    # A point just before each step and one on it keep the step vertical.
    at_steps_w = np.outer(steps_w, [1 - 1e-9, 1])
    powers = np.union1d(np.geomspace(steps_w.min() / 16, max_power_w, 481), at_steps_w)
    series = [
        Series("In the mode in use", powers, ModeSelector(mode_table).compute_ber(powers)),
        Series("A mode's sensitivity", steps_w, targets, Marker.EDGE),
    ]
    return replace(_build_steady_chart([link], reference_lines), series=series, y=_build_ber_axis(targets.min()))


BER = View(
    "ber",
    "BER",
    _generate_pages,
    options=(SHADING, MONTE_CARLO),
    curves=Curves(Span("tx.power", 1e-3, 10.0, log=True)),
    input_scope=InputScope.BOTH_TERMINALS,
)
