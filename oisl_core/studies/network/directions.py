"""The terminal on each satellite: both directions of a pair, and the local terminal everywhere else."""

from collections.abc import Sequence
from dataclasses import dataclass

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.network import PartnerUnused
from oisl_core.scenario.partner import Direction, resolve_one_way, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.partner import PARTNER_RULES

# Whose terminal is at the first end of a pair, and at the second.
TERMINAL_OWNERS = ("yours", "partner")


def diagnose_unused_partner(design: Scenario) -> list[Diagnostic]:
    """Return the diagnostic of a study that excludes the partner terminal, if `design` has one."""
    return [PartnerUnused()] if design.has_partner else []


def diagnose_terminal_mismatch(design: Scenario) -> list[Diagnostic]:
    """Return the diagnostics of two terminals that may be incompatible, which hold at any range."""
    if not design.has_partner:
        return []
    link = Link(design)
    return [rule.diagnose(link) for rule in PARTNER_RULES if rule.applies(link)]


@dataclass(frozen=True)
class LinkDirection:
    """One direction of a pair. `design` has that direction selected, and `scenario` is its plain one-way scenario.

    `sender` and `receiver` each name a terminal and its satellite, as in "the partner terminal on P1-S2 (2)".
    """

    design: Scenario
    scenario: Scenario
    sender: str
    receiver: str
    is_selected: bool

    @property
    def direction(self) -> Direction:
        """The value of link.direction that selects this direction."""
        direction: Direction = self.design["link.direction"]
        return direction

    @property
    def name(self) -> str:
        """Both terminals and their satellites, to open a message or to name a curve."""
        return f"From {self.sender} to {self.receiver}"

    @property
    def short_name(self) -> str:
        """The direction as the window's menu has it, such as 'Forward link'."""
        return self.design.format_value("link.direction")


def build_link_directions(design: Scenario, satellites: Sequence[str]) -> list[LinkDirection]:
    """Return the forward link, from the first of `satellites`, and, with a partner, the return link."""
    first, second = satellites
    local_name, partner_name = f"the local terminal on {first}", f"the partner terminal on {second}"
    ends = [(local_name, partner_name), (partner_name, local_name)]
    return [
        LinkDirection(
            directed,
            resolve_one_way(directed),
            sender,
            receiver,
            is_selected=directed["link.direction"] == design["link.direction"],
        )
        for directed, (sender, receiver) in zip(split_directions(design), ends, strict=False)
    ]


def label_by_direction(
    directions: Sequence[LinkDirection], diagnostics: Sequence[Sequence[Diagnostic]]
) -> list[Diagnostic]:
    """Merge each direction's `diagnostics`, prefixing those that apply to only one direction with its name."""
    shared = [diagnostic for diagnostic in diagnostics[0] if all(diagnostic in others for others in diagnostics)]
    return shared + [
        diagnostic.with_prefix(f"{direction.name}: ", direction=direction.direction)
        for direction, own_diagnostics in zip(directions, diagnostics, strict=True)
        for diagnostic in own_diagnostics
        if diagnostic not in shared
    ]
