"""The format-independent representation of one satellite's SGP4 elements."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from oisl_core.errors import InputError
from oisl_core.orbits.catalogue import MAX_SATELLITES

TOO_MANY_ELEMENT_SETS = f"it has more than the limit of {MAX_SATELLITES} element sets"
SGP4_TYPES = ("", "0", "2", "3", "SGP4", "SDP4")
BROUWER_WARNING = (
    "The ephemeris type of {} is 2, which may hold Brouwer's mean motion and not the usual Kozai's. If so, positions "
    "drift by 40 to 400 km a day."
)
NO_DRAG_WARNING = (
    "BSTAR is missing from {}, so no drag is assumed. A low satellite then falls behind its true position."
)
_MINUTES_PER_DAY = 1440


class MeanElements(NamedTuple):
    """SGP4's elements, in the order of a Catalogue's columns.

    The epoch is in days from 1949-12-31, and the drag term B* is per Earth radius.
    """

    epoch_days: float
    drag: float
    eccentricity: float
    perigee_rad: float
    inclination_rad: float
    anomaly_rad: float
    motion_rad_min: float
    node_rad: float

    def validate(self) -> None:
        """Raise InputError for physically impossible elements, on which SGP4 can loop for minutes."""
        validity = {
            # From late 1956 to early 2200.
            "epoch": 2500 < self.epoch_days < 91_400,
            "drag term": abs(self.drag) < 1e3,
            "eccentricity": 0 <= self.eccentricity < 1,
            "inclination": 0 <= self.inclination_rad <= math.pi + 1e-9,
            # Periods from an hour to twelve years.
            "mean motion": 1e-6 < self.motion_rad_min < 0.1,
            # Up to two revolutions in either direction.
            "angles": all(abs(angle) < 13 for angle in (self.perigee_rad, self.anomaly_rad, self.node_rad)),
        }
        for name, is_valid in validity.items():
            if not is_valid:
                raise InputError(f"no orbit has such {name}")


def convert_mean_motion(revolutions_per_day: float) -> float:
    """Convert a mean motion from rev/day to rad/min, the unit of SGP4."""
    return revolutions_per_day * 2 * math.pi / _MINUTES_PER_DAY


@dataclass(frozen=True)
class ElementSet:
    """A satellite's name, catalogue number and validated elements.

    Each of `warnings` is a template, in which {} is the count of element sets that have that warning.
    """

    name: str
    number: int
    elements: MeanElements
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.elements.validate()


class CatalogueEntry(NamedTuple):
    """One satellite's record in a file, located but not yet parsed. `read` raises InputError if it is invalid."""

    first_line: int
    read: Callable[[], ElementSet]


Entries = Iterator[CatalogueEntry]


def build_invalid_entry(first_line: int, cause: str) -> CatalogueEntry:
    """Return an entry whose `read` raises InputError with `cause`."""

    def raise_error() -> ElementSet:
        raise InputError(cause)

    return CatalogueEntry(first_line, raise_error)
