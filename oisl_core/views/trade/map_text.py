"""The Contour tab's text on the feasible region, and on what its hatching means."""

from collections.abc import Collection, Sequence

from oisl_core.physics.numerics.arrays import Mask
from oisl_core.studies.review.feasible_region import FeasibleRegion, RegionEvaluation
from oisl_core.studies.review.requirement import AT_MOST, Requirement, has_planned_links
from oisl_core.text_formatting import format_list, lowercase_label
from oisl_core.views.review.link_selection import format_link_range
from oisl_core.views.review.verdict import format_requirement_title

_MAX_NAMED_COUNT = 3
_MAX_CAUSES_LENGTH = 92


def format_titles(requirements: Sequence[Requirement], conjunction: str = "and") -> str:
    """Return the titles of `requirements` as a list or, for more than _MAX_NAMED_COUNT, their count."""
    if len(requirements) > _MAX_NAMED_COUNT:
        return f"the {len(requirements)} requirements"
    return format_list((lowercase_label(format_requirement_title(row)) for row in requirements), conjunction)


def format_area(fraction: float) -> str:
    """Return `fraction` of the plot as a percentage, which is 0% or 100% only if it is exactly so."""
    return f"{fraction if fraction in (0, 1) else min(max(fraction, 0.01), 0.99):.0%}"


def format_region(region: FeasibleRegion, is_feasible: Mask) -> str:
    """Return a sentence on how much of the plot meets the requirements."""
    if region.infeasible:
        return f"No point can meet {format_titles(region.infeasible)}: the Requirements tab says why."
    if not is_feasible.any():
        return f"No point meets {format_titles(region.enforced)}."
    return f"{format_area(float(is_feasible.mean()))} of the plot meets {format_titles(region.enforced)}."


def format_hatching(region: FeasibleRegion, evaluation: RegionEvaluation) -> str:
    """Return one line that names the requirements which the hatched points miss, or that of the largest area."""
    if region.infeasible and region.studies.evaluate_requirement(region.infeasible[0]).is_never_up:
        return "All hatched: a link is never up, whatever its margin"
    causes = [_format_cause(region, requirement) for requirement in evaluation.misses]
    if not causes:
        return "Every point meets the requirements" + (" that the plot evaluates" if region.excluded else "")
    text = format_list(causes, "or")
    if len(causes) > 1 and len(text) > _MAX_CAUSES_LENGTH:
        main_cause = _format_cause(region, max(evaluation.misses, key=evaluation.misses.__getitem__))
        text = f"{main_cause}, or one of {len(causes) - 1} more" if len(causes) > 2 else f"{main_cause}, or one more"
    return f"Hatched: misses {text}"


def _get_rule_label(requirement: Requirement) -> str:
    """Return the label of an implicit requirement's result. The only upper bound is named by its purpose."""
    return "Overload limit" if requirement.relation == AT_MOST else requirement.field.label


def _format_cause(region: FeasibleRegion, requirement: Requirement) -> str:
    """Return the title of `requirement`, with whatever distinguishes its value from the plotted one."""
    if requirement.rule:
        return f"{lowercase_label(_get_rule_label(requirement))} {requirement.bound_text}"
    title = format_titles([requirement])
    if region.planned_design and requirement.is_link_requirement and not requirement.range_m:
        return f"{title} at {format_link_range(region.studies.scenario)}"
    if not requirement.is_link_requirement:
        return title
    if region.studies.evaluate_requirement(requirement).is_unresolved:
        return f"{title} (unresolved by the jitter record)"
    if region.studies.scenario.has_partner and not requirement.field.is_two_way and len(requirement.directions) > 1:
        return f"{title} (either direction)"
    return title


def format_region_notes(region: FeasibleRegion, evaluation: RegionEvaluation, keys: Collection[str]) -> list[str]:
    """Return notes on the causes of the hatching, and on its scope. `keys` are the parameters of the axes."""
    notes = []
    if len(evaluation.misses) > 1:
        parts = [f"{format_area(area)} {_format_cause(region, row)}" for row, area in evaluation.misses.items()]
        notes.append(f"The hatched area, by the first requirement missed: {'; '.join(parts)}.")
    if region.planned_design and "link.range" in keys:
        notes.append(
            "The plotted range is the worst planned link's, and the other links scale with it. "
            "The orbits determine it, so a click does not change it."
        )
    elif has_planned_links(region.studies.scenario) and not region.planned_design:
        notes.append("The required margin is held on the planned links, which have their own ranges.")
    if region.excluded:
        notes.append(f"The plot omits {format_titles(region.excluded)}, which only the Requirements tab can evaluate.")
    return notes
