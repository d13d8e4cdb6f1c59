"""Groups the state tables of one file by satellite."""

import re
from dataclasses import dataclass, field

import numpy as np

from oisl_core.files.ephemerides.rows import StateTable

_MAX_NAME_LENGTH = 80
# Placeholders for an unknown OBJECT_ID.
_NO_ID = re.compile(r"unknown|none|n/?a|tb[ad]|[-0?]*|0000-000[a-z]?", re.IGNORECASE)
_POSITION_TOLERANCE_M = 1000.0


@dataclass
class SpaceObject:
    """The tables of one satellite. Its name and its OBJECT_ID are '' if the file gives none."""

    name: str
    object_id: str
    tables: list[StateTable] = field(default_factory=list)

    def is_compatible_with(self, table: StateTable) -> bool:
        """Return whether `table` can belong to this object: not if it starts at the same time at another position."""
        first = self.tables[0]
        if (first.days[0], first.seconds[0], first.raw.frame) != (table.days[0], table.seconds[0], table.raw.frame):
            return True
        return bool(
            np.linalg.norm(first.values[0, :3] - table.values[0, :3]) * table.raw.unit_m <= _POSITION_TOLERANCE_M
        )


def group_by_object(tables: list[StateTable]) -> list[SpaceObject]:
    """Return the satellites in file order. A table with no name or OBJECT_ID continues the previous one."""
    objects = []
    by_identity: dict[tuple[str, str], SpaceObject] = {}
    name = object_id = ""
    for table in tables:
        table_name, table_id = sanitize_name(table.raw.name), sanitize_name(table.raw.object_id)
        if _NO_ID.fullmatch(table_id):
            table_id = ""
        continues_previous = table_name.casefold() in ("", name.casefold()) and table_id.casefold() in (
            "",
            object_id.casefold(),
        )
        if not continues_previous:
            name, object_id = table_name, table_id
        identity = (name.casefold(), object_id.casefold())
        if identity not in by_identity or not by_identity[identity].is_compatible_with(table):
            by_identity[identity] = SpaceObject(name, object_id)
            objects.append(by_identity[identity])
        by_identity[identity].tables.append(table)
    return objects


def sanitize_name(name: str) -> str:
    """Return `name` truncated, printable and on one line."""
    return " ".join(replace_unprintable(name[:1000]).split())[:_MAX_NAME_LENGTH].rstrip()


def replace_unprintable(text: str) -> str:
    """Replace control characters and lone surrogates, which cannot be printed or saved, with spaces."""
    return "".join(char if char.isprintable() else " " for char in text)
