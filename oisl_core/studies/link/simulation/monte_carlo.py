"""Monte Carlo simulation of pointing errors, as an independent check on the analysis."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.printing import Columns, format_columns, rows_to_columns
from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.estimates import Estimate, RunningMean, estimate_proportion
from oisl_core.studies.link.simulation.importance_sampling import BerEstimator, OutageEstimator
from oisl_core.studies.link.simulation.sampling import BEAM_AXES, Sampler
from oisl_core.studies.progress import Progress, ignore_progress, scale_progress
from oisl_core.studies.results import Value
from oisl_core.studies.terminal.terminals import Terminals

# Estimates by result name. Each holds floats for a single link, and otherwise arrays.
_Estimates = dict[str, Estimate[Any]]


@dataclass(frozen=True)
class Simulation:
    """A link's results as Monte Carlo estimates them.

    `rare_outage` is the outage again, by importance sampling. It is None for a record.
    """

    samples: int
    seed: int
    outage: Estimate[Value]
    mean_gain: Estimate[Value]
    average_rate_bps: Estimate[Value]
    rare_outage: Estimate[Value] | None = None

    @property
    def table(self) -> Columns:
        """A row for each estimate at each point."""
        rows = []
        for name, estimate in vars(self).items():
            if not isinstance(estimate, Estimate):
                continue
            components = {component: np.ravel(values).tolist() for component, values in vars(estimate).items()}
            for point in range(np.size(estimate.value)):
                rows.append({"result": name} | {component: values[point] for component, values in components.items()})
        return rows_to_columns(rows, rows[0])

    def __str__(self) -> str:
        return f"{self.samples} samples, seed {self.seed}; 95% intervals.\n{format_columns(self.table)}"


def simulate_link(scenario: Scenario, *, progress: Progress = ignore_progress) -> Simulation:
    """Estimate the link's results from `monte_carlo.samples` draws, seeded by `monte_carlo.seed`.

    Each point of an array has its own random stream. `progress` is called with the completed fraction,
    and cancels the run by raising an exception.
    """
    samples = scenario["monte_carlo.samples"]
    seed = scenario["monte_carlo.seed"]
    # These two may not be arrays, though any other number may.
    Scenario().replace_unchecked({"monte_carlo.samples": samples, "monte_carlo.seed": seed}).require_scalar(
        "Monte Carlo"
    )
    estimates = _simulate_all_points(
        scenario, partial(_simulate_point, with_importance_sampling=_supports_importance_sampling(scenario)), progress
    )
    return Simulation(samples=samples, seed=seed, **estimates)


def simulate_result(scenario: Scenario, result: str, progress: Progress) -> Estimate[Any]:
    """Return the best estimate of the named result: "outage", "mean_gain", "average_rate_bps" or "average_ber"."""
    if result == "average_ber":
        return _simulate_all_points(scenario, _simulate_ber, progress)[result]
    if result == "outage" and _supports_importance_sampling(scenario):
        return _simulate_all_points(scenario, partial(_simulate_point, with_importance_sampling=True), progress)[
            "rare_outage"
        ]
    return _simulate_all_points(scenario, partial(_simulate_point, with_importance_sampling=False), progress)[result]


def _supports_importance_sampling(scenario: Scenario) -> bool:
    """Return whether the pointing errors are normal, as importance sampling needs."""
    return resolve_one_way(scenario)["pointing.law"] != "record"


def count_gains_below(scenario: Scenario, levels: Array, progress: Progress = ignore_progress) -> Array:
    """Count a single link's sampled gains at or below each of `levels`."""
    sampler = Sampler(scenario)
    counts = np.zeros(levels.shape)
    for draws in sampler.iter_chunks(progress):
        gains = np.sort(sampler.compute_gains(sampler.compute_errors(draws)))
        counts += np.searchsorted(gains, levels, side="right")
    return counts


def sample_offsets(scenario: Scenario, count: int) -> Array:
    """Return the first beam centres that a simulation draws, as rows x and y in metres."""
    sampler = Sampler(scenario)
    return sampler.compute_errors(sampler.draw_samples(count))[:BEAM_AXES]


def _simulate_all_points(
    scenario: Scenario, simulate: Callable[[Sampler, Progress], _Estimates], progress: Progress
) -> _Estimates:
    """Run `simulate` on each point of `scenario`, with a separate random stream for each."""
    shape = scenario.shape
    terminals = Terminals(scenario)
    points = []
    for stream, index in enumerate(np.ndindex(shape)):
        sampler = Sampler(scenario.select_point(index), stream)
        if terminals.rate_control.has_modes:
            # Selecting the modes of all points takes about as long as selecting that of one.
            sampler.terminals.mode_index = np.asarray(np.broadcast_to(terminals.mode_index, shape)[index])
        points.append(simulate(sampler, scale_progress(progress, stream, math.prod(shape))))
    if not shape:
        return points[0]
    return {name: _stack_estimates([point[name] for point in points], shape) for name in points[0]}


def _stack_estimates(estimates: list[Estimate[float]], shape: tuple[int, ...]) -> Estimate[Array]:
    """Stack the `estimates` of single points into one estimate whose arrays have `shape`."""
    return Estimate(
        value=np.reshape([estimate.value for estimate in estimates], shape),
        low=np.reshape([estimate.low for estimate in estimates], shape),
        high=np.reshape([estimate.high for estimate in estimates], shape),
        is_upper_bound=np.reshape([estimate.is_upper_bound for estimate in estimates], shape),
    )


def _compute_rates_bps(scenario: Scenario, terminals: Terminals, powers_w: Array) -> Array:
    """Return the data rate at each received power. Every power must reach the sensitivity."""
    if terminals.rate_control.per_fade:
        modes = zip(terminals.mode_table.rates_bps, terminals.mode_table.sensitivities_w, strict=True)
        return np.max([np.where(powers_w >= required_w, rate_bps, 0.0) for rate_bps, required_w in modes], axis=0)
    if terminals.rx.has_bit_rate:
        return np.full(powers_w.shape, terminals.rx.data_rate_bps)
    nats = np.log1p(powers_w * (scenario["rx.responsivity"] / scenario["rx.noise_variance"]))
    return nats * (scenario["rx.bandwidth"] / math.log(2))


@suppress_float_warnings
def _simulate_point(sampler: Sampler, progress: Progress, *, with_importance_sampling: bool) -> _Estimates:
    """Estimate a single link's outage, mean gain and average rate, and optionally its importance-sampled outage."""
    scenario, terminals = sampler.scenario, sampler.terminals
    power_per_gain_w = float(terminals.power_per_gain_w)
    sensitivity_w = _get_usable_sensitivity_w(terminals)
    importance_estimator = OutageEstimator(sampler) if with_importance_sampling and terminals.is_locked else None
    gain = RunningMean()
    rate = RunningMean()
    for draws in sampler.iter_chunks(progress):
        gains = sampler.compute_gains(sampler.compute_errors(draws))
        detected = gains[gains * power_per_gain_w >= sensitivity_w]
        if detected.size:
            gain.add(detected)
            rate.add(_compute_rates_bps(scenario, terminals, detected * power_per_gain_w))
        if importance_estimator:
            importance_estimator.add(draws)
    sample_count = scenario["monte_carlo.samples"]
    outage_count = sample_count - gain.count
    gain.add_zeros(outage_count)
    rate.add_zeros(outage_count)
    max_gain, max_rate_bps = _compute_max_gain_and_rate(scenario, sampler)
    estimates = {
        "outage": estimate_proportion(outage_count, sample_count),
        "mean_gain": gain.compute_bounded_estimate(max_gain, outage_count),
        "average_rate_bps": rate.compute_bounded_estimate(max_rate_bps, outage_count),
    }
    if importance_estimator:
        estimates["rare_outage"] = importance_estimator.estimate(estimates["outage"], sample_count)
    elif with_importance_sampling:
        estimates["rare_outage"] = estimates["outage"]
    return estimates


def _get_usable_sensitivity_w(terminals: Terminals) -> float:
    """Return the minimum power at which a single link carries data. It is infinite if lock is lost."""
    return float(terminals.require_lock(terminals.rx.sensitivity_w, np.inf))


def _compute_max_gain_and_rate(scenario: Scenario, sampler: Sampler) -> tuple[float, float]:
    """Return the maximum gain and rate of one sample; both are 0 if the link fails even with perfect pointing."""
    max_power_w = sampler.peak_gain * float(sampler.terminals.power_per_gain_w)
    if max_power_w >= _get_usable_sensitivity_w(sampler.terminals):
        rates_bps = _compute_rates_bps(scenario, sampler.terminals, np.array([max_power_w]))
        return sampler.peak_gain, float(rates_bps[0])
    return 0.0, 0.0


@suppress_float_warnings
def _simulate_ber(sampler: Sampler, progress: Progress) -> _Estimates:
    if not sampler.terminals.is_locked:
        # With no signal, every bit is a guess.
        return {"average_ber": Estimate(value=0.5, low=0.5, high=0.5, is_upper_bound=False)}
    ber_estimator = BerEstimator(sampler)
    for draws in sampler.iter_chunks(progress):
        ber_estimator.add(draws)
    return {"average_ber": ber_estimator.estimate()}
