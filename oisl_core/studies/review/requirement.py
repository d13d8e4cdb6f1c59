"""A bound on a result, and the list of them that a scenario holds."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from oisl_core.errors import InputError, quote_input
from oisl_core.scenario import units as u
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.partner import DIRECTIONS, Direction, remove_partner, select_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.sweep import SAMPLED_RESULTS
from oisl_core.studies.results import Field
from oisl_core.studies.review.implicit import IMPLICIT_RULES, ImplicitRule
from oisl_core.studies.review.subjects import (
    JSON_NAMES,
    LONGEST_SUN_OUTAGE,
    ROUTE_LATENCY,
    SLEW_RATE,
    TIME_FRACTION,
    WORST_MARGIN,
    find_subject,
)
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB
from oisl_core.studies.trade.goals import get_default_target, parse_result_value
from oisl_core.studies.trade.parameter_effects import ONE_WAY_RESULTS

AT_LEAST, AT_MOST = ">=", "<="
RELATION_SYMBOLS = {AT_LEAST: "≥", AT_MOST: "≤"}
_RELATION = re.compile(r"(>\s*=|=>|≥|⩾|≧)|(<\s*=|=<|≤|⩽|≦)")
# Relative tolerance, so that a design that was solved for a bound meets it.
_BOUND_RTOL = 1e-9
# The initial bound of a new requirement on a network result, by its quantity. Any other quantity starts at 0.
_DEFAULT_BOUNDS = {
    u.DATA_RATE: 1e9,
    u.DATA: 1e12,
    u.LENGTH: 5e6,
    u.SPEED: 1e3,
    u.FREQUENCY: 1e9,
    u.ANGLE: 5e-5,
    u.ORBIT_ANGLE: math.radians(30),
    SLEW_RATE: math.radians(1),
    TIME_FRACTION: 0.99,
}
_DEFAULT_SUN_OUTAGE_S = 120.0


@dataclass(frozen=True)
class Requirement:
    """A lower or upper `bound` on `field`, in SI. A link result is evaluated at `range_m`, if given.

    `source_text` is the text that it was parsed from. `is_required_margin` marks the one that is always present.
    An implicit requirement has the `rule` that implies it. It holds in the given `directions` or, with
    `is_on_planned_links`, on every planned link.
    """

    field: Field
    relation: str
    bound: float
    name: str = ""
    range_m: float | None = None
    source_text: str = ""
    is_required_margin: bool = False
    rule: ImplicitRule | None = None
    directions: tuple[Direction, ...] = DIRECTIONS
    is_on_planned_links: bool = False

    @property
    def is_link_requirement(self) -> bool:
        """Whether the result is that of a single link rather than of a network."""
        return self.field.name in LINK_FIELDS and not self.is_on_planned_links

    @property
    def overrides(self) -> Mapping[str, float]:
        """The changes that are applied to a link before its result is read."""
        return self.rule.overrides if self.rule else {}

    def apply_overrides(self, link: Link) -> Link:
        """Return the link from which the result is read: `link` with the `overrides`."""
        return Link(link.design.replace_unchecked(self.overrides)) if self.overrides else link

    @property
    def one_way_requirement(self) -> Requirement:
        """The requirement on each direction. A lower bound on a two-way result becomes one on its one-way result."""
        if self.field.name in ONE_WAY_RESULTS and self.relation == AT_LEAST:
            return replace(self, field=LINK_FIELDS[ONE_WAY_RESULTS[self.field.name]])
        return self

    @property
    def text(self) -> str:
        """The `source_text`, or else a text that `parse_requirement` accepts."""
        unit = self.field.quantity.select_unit(self.bound)
        value = unit.format_value(self.bound, 15).replace(unit.symbol, unit.ascii_symbol)
        return self.source_text or f"{self.field.name} {self.relation} {value}"

    @property
    def bound_text(self) -> str:
        """The relation and the bound, such as '≥ 25 µW/m²'."""
        return f"{RELATION_SYMBOLS[self.relation]} {self.field.quantity.format_value(self.bound, 10)}"

    @property
    def threshold(self) -> float:
        """The worst value that meets the requirement: the bound, relaxed by a rounding tolerance."""
        tolerance = MARGIN_ROUNDING_DB if self.field.is_in_db else _BOUND_RTOL * abs(self.bound)
        return self.bound - tolerance if self.relation == AT_LEAST else self.bound + tolerance

    def is_met_by(self, values: Any) -> Any:
        """Return where `values` satisfy the bound, within a rounding tolerance."""
        return values >= self.threshold if self.relation == AT_LEAST else values <= self.threshold


def parse_requirement(text: str, name: str = "", range_m: float | None = None) -> Requirement:
    """Parse `text` such as 'mean_irradiance >= 25 uW/m2'. Raise InputError if it is invalid."""
    relations = list(_RELATION.finditer(text))
    if len(relations) != 1:
        raise InputError(
            f"{quote_input(text)} needs a result, one >= or <=, and a value, as in 'margin >= 3 dB'.",
            "invalid_requirement",
        )
    (relation,) = relations
    subject, value = text[: relation.start()].strip(), text[relation.end() :].strip()
    field = find_subject(subject)
    # A name with a unit suffix gives the unit of a bare number.
    states_unit = subject in LINK_FIELDS or subject in JSON_NAMES
    bound = parse_bound(field, value, field.quantity.si if states_unit else None)
    return Requirement(field, AT_LEAST if relation[1] else AT_MOST, bound, name, range_m, text)


def parse_bound(field: Field, text: str, default_unit: Unit | None) -> float:
    """Parse a bound on `field` into SI. A bare number takes `default_unit`, or is rejected if it needs a unit."""
    bound = parse_result_value(field, text, default_unit)
    if field.quantity is TIME_FRACTION and not 0 <= bound <= 1:
        raise InputError(
            f"{field.label} is a fraction of the time, from 0 to 100%, and cannot be {quote_input(text)}.",
            "out_of_range",
        )
    if field.name in SAMPLED_RESULTS and not 0 <= bound <= 1:
        raise InputError(
            f"{field.label} is from 0 to 1, or 0 to 100%, and cannot be {quote_input(text)}.", "out_of_range"
        )
    return bound


def build_default_requirement(scenario: Scenario, field: Field) -> Requirement:
    """Return an initial requirement on `field`, with the scenario's own target or a typical value."""
    if field.name in LINK_FIELDS:
        bound = get_default_target(scenario, field.name)
    else:
        configured_bounds = {
            WORST_MARGIN: scenario["link.required_margin"],
            ROUTE_LATENCY: scenario["relay.deadline"],
            LONGEST_SUN_OUTAGE: _DEFAULT_SUN_OUTAGE_S,
        }
        bound = configured_bounds.get(field, _DEFAULT_BOUNDS.get(field.quantity, 0.0))
        if field.quantity is TIME_FRACTION and field.lower_is_better:
            bound = 0.01
    return Requirement(field, AT_MOST if field.lower_is_better else AT_LEAST, bound)


def _parse_rows(rows: Rows) -> list[Requirement]:
    requirements = []
    for row, cells in enumerate(rows):
        try:
            requirement = parse_requirement(cells["requirement"], cells.get("name", ""), cells.get("range"))
        except InputError as cause:
            raise REQUIREMENTS.build_cell_error(row, "requirement", cause) from None
        if requirement.range_m is not None and not requirement.is_link_requirement:
            raise REQUIREMENTS.build_cell_error(
                row, "range", f"{requirement.field.label} takes no range: the orbits determine it."
            )
        requirements.append(requirement)
    return requirements


def validate_requirement_rows(rows: Rows) -> None:
    """Raise InvalidCellError for the first of the `rows` that is not a valid requirement."""
    _parse_rows(rows)


def has_planned_links(scenario: Scenario) -> bool:
    """Return whether the topology is a grid or a list, in which case every link is evaluated."""
    return bool(scenario["orbit.topology"] != "any")


def has_traffic_links(scenario: Scenario) -> bool:
    """Return whether there are links to carry traffic: the planned ones or, for a Walker with no plan, the grid."""
    return has_planned_links(scenario) or scenario.is_applicable("orbit.planes")


def build_margin_requirement(scenario: Scenario) -> Requirement:
    """Return the required-margin requirement: on the link at its range, or on every planned link."""
    field = WORST_MARGIN if has_planned_links(scenario) else LINK_FIELDS["margin_db"]
    return Requirement(field, AT_LEAST, scenario["link.required_margin"], "Required margin", is_required_margin=True)


def parse_table_requirements(scenario: Scenario) -> list[Requirement]:
    """Return the requirements in the scenario's table, in order."""
    rows = scenario[REQUIREMENTS.key]
    return _parse_rows(rows) if rows else []


def _build_implicit_requirements(scenario: Scenario) -> Iterator[Requirement]:
    """Yield a requirement for each rule that applies, or one per direction if the directions' bounds differ."""
    is_planned = has_planned_links(scenario)
    design = remove_partner(scenario) if is_planned else scenario
    for rule in IMPLICIT_RULES:
        directions_by_bound: dict[float, list[Direction]] = {}
        for direction in DIRECTIONS:
            bound = rule.get_bound(select_direction(design, direction) if design.has_partner else design)
            if bound is not None:
                directions_by_bound.setdefault(float(bound), []).append(direction)
        for bound, directions in directions_by_bound.items():
            yield Requirement(
                LINK_FIELDS[rule.result],
                AT_MOST if rule.is_upper_bound else AT_LEAST,
                bound,
                rule.name,
                rule=rule,
                directions=tuple(directions),
                is_on_planned_links=is_planned,
            )


def collect_requirements(scenario: Scenario, extra: Sequence[Requirement] = ()) -> list[Requirement]:
    """Return the required margin, the table's rows, `extra`, and then the implicit requirements."""
    implicit = _build_implicit_requirements(scenario)
    return [build_margin_requirement(scenario), *parse_table_requirements(scenario), *extra, *implicit]


def build_requirement_rows(requirements: Iterable[Requirement]) -> list[dict[str, Any]]:
    """Return the table rows that store `requirements`."""
    return [
        {"name": requirement.name, "requirement": requirement.text, "range": requirement.range_m}
        for requirement in requirements
    ]


def append_requirements(scenario: Scenario, additions: Iterable[Requirement]) -> dict[str, Any]:
    """Return the scenario change that appends `additions` to the table, skipping duplicates of existing rows."""

    def get_identity(requirement: Requirement) -> tuple[object, ...]:
        return requirement.field.name, requirement.relation, requirement.bound, requirement.range_m

    existing = parse_table_requirements(scenario)
    existing_identities = {get_identity(requirement) for requirement in existing}
    return {
        REQUIREMENTS.key: build_requirement_rows(
            [
                *existing,
                *(requirement for requirement in additions if get_identity(requirement) not in existing_identities),
            ]
        )
    }
