"""The definition of a view: a study and its settings."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from oisl_core.errors import InputError
from oisl_core.messages import join_messages
from oisl_core.scenario.parameter_types import Parameter, Switch
from oisl_core.scenario.parameters import LINK_GROUPS, get_number_parameter
from oisl_core.scenario.partner import remove_partner, resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.link.sweep import Span, validate_distinct_parameters
from oisl_core.studies.link.two_way import get_direction_label
from oisl_core.studies.network.directions import diagnose_unused_partner
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.studies.trade.batch import Cases
from oisl_core.studies.trade.goals import Goal
from oisl_core.views.components.direction import add_direction_to_page, map_page_to_design
from oisl_core.views.components.options import get_link_parameter, validate_axis_span
from oisl_core.views.components.page import Action, Axis, Chart, Page, Status
from oisl_core.views.components.sections import LINK_SECTION, POINTING_SECTION, Section

MAX_FAMILIES = 2
MAX_CURVES = 8
# A range whose ends differ by more than this factor is shown on a log scale.
_LOG_RATIO = 50

OPEN_SPECTRUM = Action("Open the Spectrum tab", command="show", subject="spectrum")
OPEN_TRACKING = Action("Open the Tracking tab", command="show", subject="tracking")
UNSTABLE_LOOP_HEADLINE = "The tracking loop is unstable, so the link carries no data."

MONTE_CARLO = Switch(
    key="monte_carlo",
    label="Monte Carlo",
    default=True,
    help="Check the analysis against random pointing errors. The bars are 95% confidence intervals.",
)


@dataclass(frozen=True)
class Family:
    """One curve for each of these SI values of a parameter."""

    key: str
    values: tuple[float, ...]


@dataclass(frozen=True)
class Curves:
    """The x axis, and the families whose combinations make the curves."""

    x: Span
    families: tuple[Family, ...] = ()

    def __post_init__(self) -> None:
        validate_distinct_parameters(
            [
                get_number_parameter(validate_axis_span(self.x).key),
                *(get_link_parameter(family.key) for family in self.families),
            ]
        )
        for family in self.families:
            get_number_parameter(family.key).parse(family.values)
        curve_count = math.prod(len(family.values) for family in self.families)
        if len(self.families) > MAX_FAMILIES or curve_count > MAX_CURVES:
            raise InputError(
                f"That makes {curve_count} curves. Allowed: at most {MAX_CURVES}, from {MAX_FAMILIES} parameters.",
                "limit_exceeded",
            )


@dataclass(frozen=True)
class Settings:
    """The settings of one tab. `pins` holds the session's pinned designs, if the tab shows pins."""

    options: Mapping[str, Any] = field(default_factory=dict)
    curves: Curves | None = None
    pins: Mapping[str, Scenario] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self.options[key]

    def with_option(self, key: str, value: Any) -> Settings:
        """Return a copy with one option changed."""
        return replace(self, options={**self.options, key: value})


class InputScope(Enum):
    """The part of a two-terminal design that is passed to a tab's study."""

    # The one-way scenario of the selected direction.
    ONE_WAY = auto()
    # The whole design, for a study that sweeps either terminal's keys, or shows both directions.
    BOTH_TERMINALS = auto()
    # The design without its partner, for a study in which every satellite carries the local terminal.
    LOCAL_TERMINAL = auto()


@dataclass(frozen=True)
class View:
    """The definition of a tab. `study` yields a preview page first, and then more complete ones."""

    key: str
    title: str
    study: Callable[[Scenario, Settings, Progress], Iterator[Page]]
    options: tuple[Parameter, ...] = ()
    curves: Curves | None = None
    # Groups of parameters that the tab lists first, whether or not they are among the link's groups.
    primary_groups: tuple[str, ...] = ()
    section: Section = LINK_SECTION
    # Returns the keys, in the tab's groups, of the parameters that have no effect on the tab.
    get_ignored_keys: Callable[[Scenario], Collection[str]] = lambda _: ()
    shows_pins: bool = False
    # Whether the tab has results for a link whose tracking loop is unstable.
    supports_unstable_loop: bool = False
    input_scope: InputScope = InputScope.ONE_WAY
    # Whether the study labels its results with their direction, so that `generate_pages` need not.
    labels_directions: bool = False

    @property
    def groups(self) -> tuple[str, ...]:
        """The parameter groups that affect this tab, starting with `primary_groups`."""
        groups = [*self.primary_groups, *(group for group in LINK_GROUPS if group != "acquisition")]
        if MONTE_CARLO in self.options:
            groups.append("monte_carlo")
        return tuple(dict.fromkeys(groups))

    @property
    def defaults(self) -> Settings:
        """The tab's default settings."""
        return Settings({option.key: option.default for option in self.options}, self.curves)

    def get_study_scenario(self, design: Scenario) -> Scenario:
        """Return the scenario that is passed to the tab's study."""
        if self.input_scope is InputScope.ONE_WAY:
            return resolve_one_way(design)
        if self.input_scope is InputScope.LOCAL_TERMINAL:
            return remove_partner(design)
        return design

    def generate_pages(
        self, scenario: Scenario, settings: Settings, progress: Progress = ignore_progress
    ) -> Iterator[Page]:
        """Return the study's pages, or a single explanatory page if the link's tracking loop is unstable.

        With a partner, a page of the static link is labelled with its direction.
        """
        study_scenario = self.get_study_scenario(scenario)
        link = Link(study_scenario)
        if not self.supports_unstable_loop and UNSTABLE_LOOP.applies(link):
            return iter([self._build_unstable_page(scenario, link)])
        pages = self.study(study_scenario, settings, progress)
        if self.section in (LINK_SECTION, POINTING_SECTION) and has_planned_links(scenario):
            pages = (_add_entered_range_hint(page, scenario) for page in pages)
        if not scenario.has_partner:
            return pages
        if self.input_scope is InputScope.LOCAL_TERMINAL:
            return (
                replace(page, diagnostics=[*diagnose_unused_partner(scenario), *page.diagnostics]) for page in pages
            )
        if self.input_scope is InputScope.ONE_WAY:
            pages = (map_page_to_design(scenario, page) for page in pages)
        if self.section.describes_static_link and not self.labels_directions:
            direction = _get_direction_label(scenario, settings)
            # The Link section's summary bar shows both directions, so it does not identify the details' direction.
            label_details = self.section is LINK_SECTION
            pages = (add_direction_to_page(page, direction, label_details=label_details) for page in pages)
        return pages

    def _build_unstable_page(self, design: Scenario, link: Link) -> Page:
        page = build_unstable_loop_page(self.title, link)
        if not design.has_partner:
            return page
        if self.input_scope is InputScope.LOCAL_TERMINAL:
            return replace(
                page,
                summary=t"Every satellite carries the local terminal. {page.summary}",
                actions=[replace(OPEN_SPECTRUM, changes={"link.direction": "out"})],
            )
        return add_direction_to_page(page, get_direction_label(design))

    def compute_final_page(self, scenario: Scenario, settings: Settings, progress: Progress = ignore_progress) -> Page:
        """Run the study to completion and return its last page."""
        *_, last = self.generate_pages(scenario, settings, progress)
        return last


def build_unstable_loop_page(title: str, link: Link) -> Page:
    """Return the placeholder page for a link whose tracking loop is unstable."""
    notice = Chart("unstable", title, Axis(""), Axis(""), [], notice="An unstable loop has no results.")
    return Page(
        UNSTABLE_LOOP.diagnose(link),
        [notice],
        actions=[OPEN_SPECTRUM],
        uses_controls=False,
        headline=UNSTABLE_LOOP_HEADLINE,
        status=Status.FAIL,
    )


def _add_entered_range_hint(page: Page, design: Scenario) -> Page:
    hint = (
        f"This tab is at the entered range, {design.format_value('link.range', 5)}. "
        "The worst planned link decides compliance: the Budget tab gives its margin."
    )
    return replace(page, hint=join_messages([hint, page.hint]))


def _get_direction_label(design: Scenario, settings: Settings) -> str:
    """Return the name of the selected direction, or another label if `settings` cover both directions."""
    for value in settings.options.values():
        result = value.result if isinstance(value, Goal) else value
        if isinstance(result, str) and result in LINK_FIELDS and LINK_FIELDS[result].is_two_way:
            return "Both directions"
        if isinstance(value, Cases) and "link.direction" in value.choices:
            return "Each case in its own direction"
    return get_direction_label(design)


def build_log_y_option(default: bool) -> Switch:
    """Return the setting for a logarithmic y axis."""
    return Switch(key="log_y", label="Log y", default=default, help="Use a logarithmic vertical axis.")


def is_wide_range(low: float, high: float) -> bool:
    """Return whether the range from `low` to `high` is wide enough for a log scale."""
    return bool(low > 0 and high / low > _LOG_RATIO)


def get_default_span(scenario: Scenario, key: str) -> Span:
    """Return the typical range of the parameter `key`, extended to include its current value."""
    parameter = get_number_parameter(key)
    value = scenario[key]
    minimum, maximum = parameter.bounds
    low, high = parameter.span or parameter.bounds
    if value is not None and not low <= value <= high:
        low = max(min(low, value / 2, value * 2), minimum)
        high = min(max(high, value / 2, value * 2), maximum)
    if parameter.is_integer:
        low, high = math.floor(low), math.ceil(high)
    return Span(key, low, high, log=is_wide_range(low, high))


def get_default_family(scenario: Scenario, key: str) -> Family:
    """Return a family of two curves: the current value of `key`, and a clearly different value."""
    parameter = get_number_parameter(key)
    value = scenario[key]
    typical_range = parameter.span or parameter.bounds
    if value is None:
        return Family(key, typical_range)
    minimum, maximum = parameter.bounds
    if value == 0:
        other = typical_range[1] / 2
    elif minimum <= value * 2 <= maximum:
        other = value * 2
    else:
        other = value / 2
    if parameter.is_integer:
        other = round(other)
    return Family(key, tuple(sorted([float(value), float(other)])))
