"""A link's results at many points: along spans, over grids, or at listed values."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Links
from oisl_core.studies.link.rules.base import DiagnosticRule
from oisl_core.studies.link.rules.registry import DIAGNOSTIC_RULES
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.search import build_grid

MAX_SWEEP_POINTS = 5_000_000
# Points differ a thousandfold in cost, so chunks start small and grow while each takes less than the target time.
_NOMINAL_CHUNK_SIZES = (512, 65_536)
_TOLERANCE_CHUNK_SIZES = (128, 4096)
_SAMPLED_CHUNK_SIZES = (128, 2048)
_CHUNK_GROWTH = 4
_TARGET_CHUNK_TIME_S = 0.04
# The results that are estimated by sampling the tolerances, and their absolute accuracy.
SAMPLED_RESULTS = ("closing_probability", "mode_kept_probability")
SAMPLED_ACCURACY = 0.01
# The padding around a value that a span is expanded to: a factor on a log scale, else a fraction of the width.
_LOG_PADDING_FACTOR = 3
_LINEAR_PADDING_FRACTION = 0.05
# A rule that applies anywhere is never displayed as 0%.
_MIN_DISPLAYED_FRACTION = 0.01


@dataclass(frozen=True)
class Span:
    """A range of one parameter, in SI."""

    key: str
    start: float
    stop: float
    log: bool = False

    def __post_init__(self) -> None:
        parameter = get_number_parameter(self.key)
        parameter.parse([self.start, self.stop])
        if self.log and min(self.start, self.stop) <= 0:
            raise InputError(
                t"A log scale of {Key(self.key, parameter.label)} needs both limits above zero.", "out_of_range"
            )

    def expand_to_include(self, scenario: Scenario) -> Span:
        """Return this span, expanded if necessary to include the value in `scenario` with padding."""
        parameter = get_number_parameter(self.key)
        value = scenario[self.key]
        if value is None:
            raise InputError(f"{parameter.label} is {parameter.none_text}. Give it a value, or vary another parameter.")
        if self.start <= value <= self.stop:
            return self
        log = self.log and value > 0
        if log:
            low = value / _LOG_PADDING_FACTOR
            high = value * _LOG_PADDING_FACTOR
        else:
            padding = _LINEAR_PADDING_FRACTION * (max(self.stop, value) - min(self.start, value))
            # The lower padding never reaches 0: it stops at half of a positive value, and at a negative value itself.
            low = max(value - padding, min(value, value / 2))
            high = value + padding
        if parameter.is_integer:
            low, high = math.floor(low), math.ceil(high)
        minimum, maximum = parameter.bounds
        start = max(min(self.start, low), minimum)
        stop = min(max(self.stop, high), maximum)
        return Span(self.key, start, stop, log)

    def build_values(self, count: int) -> Array:
        """Return `count` values from `start` to `stop`, rounded if the parameter is an integer."""
        values = build_grid(self.start, self.stop, count, self.log)
        return np.round(values) if get_number_parameter(self.key).is_integer else values


@dataclass(frozen=True, eq=False)
class Sweep:
    """A link at many points. Every array is 1-D, with an element for each point.

    `inputs` are by key and `results` by name; a result that the chosen models do not have is left out. `flags` says
    where each diagnostic rule applies.
    """

    inputs: Mapping[str, Array]
    results: dict[str, Array]
    flags: dict[DiagnosticRule, Mask]

    @property
    def _active_flags(self) -> dict[DiagnosticRule, Mask]:
        return {rule: mask for rule, mask in self.flags.items() if mask.any()}

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """A diagnostic for each rule that applies anywhere, with its point count."""
        return [rule.summarize_count(int(mask.sum()), mask.size) for rule, mask in self._active_flags.items()]

    def summarize_fractions(self, scope_format: str) -> list[Diagnostic]:
        """Return a diagnostic for each rule that applies anywhere, with its `fraction` of the points.

        `scope_format` ends each message, and has a {} for the percentage: 'for {} of the time in view'.
        """
        diagnostics: list[Diagnostic] = []
        for rule, mask in self._active_flags.items():
            fraction = float(mask.mean())
            percentage = f"{max(fraction, _MIN_DISPLAYED_FRACTION):.0%}"
            diagnostics.append(rule.summarize(scope_format.format(percentage), fraction=fraction))
        return diagnostics


def evaluate_link_points(
    scenario: Scenario,
    inputs: Mapping[str, Array],
    fields: Iterable[str],
    progress: Progress = ignore_progress,
    rules: Sequence[DiagnosticRule] = DIAGNOSTIC_RULES,
) -> Sweep:
    """Evaluate the results named in `fields`, and each of `rules`, at each point of `inputs`.

    `inputs` gives 1-D arrays of equal length by key. The caller has checked their values.
    """
    size = max((values.size for values in inputs.values()), default=1)
    names = list(fields)
    sweep = Sweep(inputs, results={}, flags={rule: np.empty(size, bool) for rule in rules})
    start = 0
    chunk_size, max_chunk_size = _get_chunk_sizes(scenario, names)
    while start < size:
        progress(start / size)
        start_time = time.perf_counter()
        chunk = slice(start, start + chunk_size)
        links = Links(scenario.replace_unchecked({key: values[chunk] for key, values in inputs.items()}))
        for name in names:
            result = getattr(links, name)
            if result is None:
                continue
            if name not in sweep.results:
                sweep.results[name] = np.full(size, np.nan)
            sweep.results[name][chunk] = result
        for rule, mask in sweep.flags.items():
            mask[chunk] = rule.applies(links)
        start += chunk_size
        if time.perf_counter() - start_time < _TARGET_CHUNK_TIME_S:
            chunk_size = min(chunk_size * _CHUNK_GROWTH, max_chunk_size)
    progress(1.0)
    return sweep


def _get_chunk_sizes(scenario: Scenario, names: Sequence[str]) -> tuple[int, int]:
    """Return the initial and the maximum chunk size, in points."""
    requires_tolerances = any(name in LINK_FIELDS and LINK_FIELDS[name].requires_tolerances for name in names)
    if not (scenario["link.tolerances"] and requires_tolerances):
        return _NOMINAL_CHUNK_SIZES
    return _SAMPLED_CHUNK_SIZES if any(name in SAMPLED_RESULTS for name in names) else _TOLERANCE_CHUNK_SIZES


def sweep_link(
    scenario: Scenario,
    axes: Sequence[tuple[Span, int]],
    fields: Iterable[str],
    progress: Progress = ignore_progress,
    rules: Sequence[DiagnosticRule] = DIAGNOSTIC_RULES,
) -> Sweep:
    """Evaluate the link on a grid. Each of `axes` is a span and its point count; the last varies fastest."""
    _validate_grid_size(count for _, count in axes)
    value_axes = [(span.key, span.build_values(count)) for span, count in axes]
    return sweep_grid(scenario, value_axes, fields, progress, rules)


def _validate_grid_size(counts: Iterable[int]) -> None:
    """Raise InputError if a grid with these axis `counts` has more than MAX_SWEEP_POINTS."""
    size = math.prod(counts)
    if size > MAX_SWEEP_POINTS:
        raise InputError(f"This grid has {size} points. Allowed: at most {MAX_SWEEP_POINTS}.", "limit_exceeded")


def sweep_grid(
    scenario: Scenario,
    axes: Sequence[tuple[str, Array]],
    fields: Iterable[str],
    progress: Progress = ignore_progress,
    rules: Sequence[DiagnosticRule] = DIAGNOSTIC_RULES,
) -> Sweep:
    """Return the link at every point of a grid. Each axis is a key and its values in SI; the last varies fastest."""
    return evaluate_link_points(scenario, build_grid_inputs(scenario, axes), fields, progress, rules)


def build_grid_inputs(scenario: Scenario, axes: Sequence[tuple[str, Array]]) -> dict[str, Array]:
    """Return each key's value at every point of the grid `axes`. Raise InputError if a point is invalid."""
    _validate_grid_size(values.size for _, values in axes)
    keys = [key for key, _ in axes]
    validate_distinct_parameters([get_number_parameter(key) for key in keys])
    open_grid = np.ix_(*(values for _, values in axes))
    # Validation only: this raises InputError if any point of the grid is out of range.
    scenario.replace(dict(zip(keys, open_grid, strict=True)))
    return {key: grid.ravel() for key, grid in zip(keys, np.broadcast_arrays(*open_grid), strict=True)}


def validate_distinct_parameters(parameters: Sequence[Number]) -> None:
    """Raise InputError if two of `parameters` set the same stored value, as a radius and a diameter do."""
    seen: dict[str, Number] = {}
    for parameter in parameters:
        previous = seen.get(parameter.stored_key)
        if previous:
            alias_note = "" if previous is parameter else t" (also as {Key(previous.key)})"
            raise InputError(t"{Key(parameter.key, parameter.label)} is varied twice{alias_note}. Choose another.")
        seen[parameter.stored_key] = parameter
