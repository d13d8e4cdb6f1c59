"""Link topologies: the pairs of satellites whose terminals point at each other."""

from collections.abc import Callable, Sequence

import numpy as np

from oisl_core.errors import InputError
from oisl_core.messages import CommandHint, Key, Message
from oisl_core.orbits.catalogue import Catalogue, NoSuchSatelliteError
from oisl_core.physics.numerics.arrays import Indices

# By kind of link: indices into the catalogue, shaped (links, 2). Each pair appears once, with the lower first.
LinkPlan = dict[str, Indices]


def build_grid_plan(planes: int, per_plane: int, phasing: int, shift: int, is_star: bool) -> LinkPlan:
    """Return a Walker's four-terminal grid: links fore and aft, and from slot s to slot s + shift of the next plane.

    From a delta's last plane to its first, the phasing is added to the shift. A star has no link across that seam.
    """
    satellites = np.arange(planes * per_plane)
    plane, slot = np.divmod(satellites, per_plane)
    at_seam = plane == planes - 1
    ahead = plane * per_plane + (slot + 1) % per_plane
    next_slot = slot + shift + np.where(at_seam, phasing, 0)
    cross_plane = (plane + 1) % planes * per_plane + next_slot % per_plane
    crosses_seam = not is_star and planes > 1
    crossing = ~at_seam | crosses_seam
    plan = {
        "in-plane": _build_unique_pairs(satellites, ahead),
        "cross-plane": _build_unique_pairs(satellites[crossing], cross_plane[crossing]),
    }
    return {kind: pairs for kind, pairs in plan.items() if pairs.size}


def build_satellite_finder(catalogue: Catalogue) -> Callable[[str], int]:
    """Return an indexed equivalent of `catalogue.find_satellite`, for long tables."""
    index_by_name = catalogue.build_name_index()

    def find_index(text: str) -> int:
        key = text.casefold()
        if key not in index_by_name:
            index_by_name[key] = catalogue.find_satellite(text)
        return index_by_name[key]

    return find_index


def remove_satellites(plan: LinkPlan, satellites: Sequence[int]) -> LinkPlan:
    """Return `plan` without the links of `satellites`. If no link remains, one kind is kept, with no pairs."""
    if not (plan and satellites):
        return plan
    remaining = {kind: pairs[~np.isin(pairs, satellites).any(axis=1)] for kind, pairs in plan.items()}
    return {kind: pairs for kind, pairs in remaining.items() if pairs.size} or dict([remaining.popitem()])


def build_listed_plan(catalogue: Catalogue, sources: Sequence[str], targets: Sequence[str]) -> LinkPlan:
    """Return the links between satellites given by number or name. Raise InputError with the row of a bad link."""
    find_index = build_satellite_finder(catalogue)
    ends = []
    for row, (source, target) in enumerate(zip(sources, targets, strict=True), 1):
        try:
            first, second = find_index(source), find_index(target)
            if first == second:
                raise InputError(f"Both ends are {catalogue.format_label(first)}.", "identical_ends")
        except InputError as error:
            hint = _format_hint(row, sources, targets) if isinstance(error, NoSuchSatelliteError) else ""
            message = t"{Key('orbit.links', 'Planned links')}, row {row}: {error}{hint}"
            raise InputError(message, error.diagnostic.code) from None
        ends.append((first, second))
    return {"listed": _build_unique_pairs(*np.array(ends).T)}


def _format_hint(row: int, sources: Sequence[str], targets: Sequence[str]) -> Message:
    """Return a hint, possibly empty, for a `row`, counted from 1, that names an unknown satellite."""
    names = {*sources, *targets}
    if all(name.isdecimal() for name in names):
        if all(int(name) for name in names):
            return ""
        return (
            t" The list seems to count from 0, as Hypatia's does. If so, add 1 to every number, as the window's table "
            t"offers to{CommandHint(' (--count-from 0)')}."
        )
    return " If that row is a header, make it 'from' and 'to'." if row == 1 else ""


def _build_unique_pairs(first: Indices, second: Indices) -> Indices:
    """Return the pairs of different satellites, each once and with the lower index first. Shaped (links, 2)."""
    pairs = np.sort(np.column_stack([first, second])[first != second], axis=1)
    return np.column_stack(np.divmod(np.unique(pairs[:, 0] * 2**32 + pairs[:, 1]), 2**32))
