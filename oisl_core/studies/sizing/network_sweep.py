"""The results of a network at many points, each evaluated as a requirement on it would be."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.files import UnusedParameter
from oisl_core.diagnostics.sizing import EnvelopeOfPair, InvalidPoints
from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameters import LINK_GROUPS, PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.progress import Progress
from oisl_core.studies.results import Field
from oisl_core.studies.review import subjects
from oisl_core.studies.review.finding import Finding
from oisl_core.studies.review.requirement import build_default_requirement, collect_requirements, has_planned_links
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.verdict import RequirementResult

MAX_NETWORK_POINTS = 10_000
NETWORK_FIELDS = {name: field for name, field in subjects.SUBJECTS.items() if name not in LINK_FIELDS}
SHELL_KEYS = ("orbit.altitude", "orbit.inclination", "orbit.planes", "orbit.per_plane", "orbit.phasing")
# The orbits determine these link parameters for each hop.
HOP_KEYS = ("link.range", "link.transverse_speed")

# The values of the varied parameters at one point, in the order of their keys.
type _Point = tuple[float, ...]


@dataclass(frozen=True)
class _PointResult:
    """The `values` of the fields at one point. `missing_reason` explains the first that is NaN."""

    values: Sequence[float]
    is_met: bool = False
    diagnostics: Sequence[Diagnostic] = ()
    missing_reason: Diagnostic | None = None


@dataclass(frozen=True, eq=False)
class NetworkSweep:
    """The `results` by name, each with an element for each point, which is NaN if it has no value.

    `is_met` says where the design's requirements on these results are all met.
    """

    results: dict[str, Array]
    is_met: Mask
    diagnostics: list[Diagnostic]


def validate_point_count(counts: Iterable[int]) -> None:
    """Raise InputError if a grid with these axis `counts` has too many points for a network's results."""
    point_count = math.prod(counts)
    if point_count > MAX_NETWORK_POINTS:
        raise InputError(
            f"This grid has {point_count} points. Allowed for a network's results: at most {MAX_NETWORK_POINTS}.",
            "limit_exceeded",
        )


class NetworkEvaluator:
    """Evaluates `fields` for changes of the parameters `keys` of `design`. Each point is evaluated only once."""

    def __init__(self, design: Scenario, keys: Sequence[str], fields: Sequence[Field]) -> None:
        self._design, self._keys, self._fields = design, keys, fields
        self._requirements = [build_default_requirement(design, field) for field in fields]
        self._link_keys = [key for key in keys if PARAMETERS[key].group in LINK_GROUPS]
        self._results: dict[_Point, _PointResult] = {}
        self._first_error: InputError | None = None
        self._has_valid_point = False

    def evaluate_points(self, inputs: Mapping[str, Array], progress: Progress) -> NetworkSweep:
        """Return the results at `inputs`, which has 1-D arrays by key. Raise InputError if every point does."""
        points: list[_Point] = list(zip(*(inputs[key].tolist() for key in self._keys), strict=True))
        new_points = [point for point in dict.fromkeys(points) if point not in self._results]
        completed_count = 0

        def report_progress(_: float) -> None:
            progress(completed_count / len(new_points))

        for orbit_changes, group in self._group_by_orbits(new_points).items():
            # The points of a group share the geometry of their envelope.
            orbit_studies = StudyCache(self._design.replace(dict(orbit_changes)), report_progress)
            for point in group:
                report_progress(0.0)
                self._results[point] = self._evaluate_point(orbit_studies, dict(zip(self._keys, point, strict=True)))
                completed_count += 1
        progress(1.0)
        if self._first_error and not self._has_valid_point:
            raise self._first_error
        results = [self._results[point] for point in points]
        columns = np.array([result.values for result in results]).T
        return NetworkSweep(
            {field.name: column for field, column in zip(self._fields, columns, strict=True)},
            np.array([result.is_met for result in results]),
            [*self._diagnose_inputs(), *_summarize_diagnostics(results)],
        )

    def _group_by_orbits(self, points: Sequence[_Point]) -> dict[tuple[tuple[str, float], ...], list[_Point]]:
        """Return the `points` by their changes of the parameters that are not a link's."""
        groups: dict[tuple[tuple[str, float], ...], list[_Point]] = {}
        for point in points:
            changes = (item for item in zip(self._keys, point, strict=True) if item[0] not in self._link_keys)
            groups.setdefault(tuple(changes), []).append(point)
        return groups

    def _evaluate_point(self, orbit_studies: StudyCache, changes: Mapping[str, float]) -> _PointResult:
        link_changes = {key: changes[key] for key in self._link_keys}
        try:
            studies = orbit_studies.derive(link_changes) if link_changes else orbit_studies
            findings: list[Finding] = [studies.evaluate_requirement(row) for row in self._requirements]
            is_met = all(
                RequirementResult(row, studies.evaluate_requirement(row)).is_met
                for row in collect_requirements(studies.scenario)
                if row.field in self._fields
            )
        except InputError as error:
            self._first_error = self._first_error or error
            return _PointResult([math.nan] * len(self._fields), missing_reason=error.diagnostic)
        self._has_valid_point = True
        result = _PointResult([math.nan if finding.value is None else finding.value for finding in findings], is_met)
        return replace(
            result,
            diagnostics=[diagnostic for finding in findings for diagnostic in finding.diagnostics],
            missing_reason=next(filter(None, (finding.missing_reason for finding in findings)), None),
        )

    def _diagnose_inputs(self) -> list[Diagnostic]:
        design = self._design
        diagnostics: list[Diagnostic] = []
        for key in self._keys:
            if key in HOP_KEYS:
                reason = t"{Key(key)} has no effect on a network, whose orbits determine it."
                diagnostics.append(UnusedParameter(key=key, reason=reason))
            elif not PARAMETERS[key].local_key and not design.has_partner and not design.is_applicable(key):
                diagnostics.append(UnusedParameter(key=key, reason=design.explain_inapplicable(key)))
        if is_envelope_of_pair(design, self._fields):
            diagnostics.append(EnvelopeOfPair())
        return diagnostics


def is_envelope_of_pair(design: Scenario, fields: Iterable[Field]) -> bool:
    """Return whether one of `fields` is an envelope's result, of a Walker with no planned links and no chosen pair."""
    has_selection = has_planned_links(design) or design["orbit.from"] or design["orbit.to"]
    is_walker = design.is_applicable("orbit.planes")
    return is_walker and not has_selection and any(field in subjects.ENVELOPE_SUBJECTS for field in fields)


def _summarize_diagnostics(results: Sequence[_PointResult]) -> list[Diagnostic]:
    """Return one diagnostic for the missing values, and the first of each code with its number of points."""
    summaries: list[Diagnostic] = []
    if reasons := [result.missing_reason for result in results if result.missing_reason]:
        summaries.append(InvalidPoints(point_count=len(reasons), total_count=len(results), reason=reasons[0]))
    by_code: dict[str, list[Diagnostic]] = {}
    for result in results:
        for code, diagnostic in {diagnostic.code: diagnostic for diagnostic in result.diagnostics}.items():
            by_code.setdefault(code, []).append(diagnostic)
    for first, *others in by_code.values():
        point_count = 1 + len(others)
        example = "" if all(other == first for other in others) else ", for example"
        prefix = f"At {point_count} of {len(results)} points{example}: "
        summaries.append(first.with_prefix(prefix, point_count=point_count))
    return summaries
