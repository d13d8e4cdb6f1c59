"""A pair's tables: its contact windows and, with a partner, what each direction delivers."""

from collections.abc import Sequence
from datetime import timedelta

from oisl_core.orbits.times import format_display_time
from oisl_core.scenario import units as u
from oisl_core.studies.network.results import DIRECTION_FIELDS, WINDOW_FIELDS, Window
from oisl_core.studies.network.satellite_pair.study import Contacts, Pair
from oisl_core.views.components.page import Column, Table


def has_acquisition(windows: Sequence[Window]) -> bool:
    """Return whether any of `windows` has a nonzero acquisition time."""
    return any(window.acquisition_s for window in windows)


def build_window_table(pair: Pair, contacts: Contacts) -> Table:
    """Return a table with a row per contact window, and its data volume in each direction."""
    windows = contacts.windows
    windows_per_direction = contacts.windows_by_direction or [windows]
    data_unit = u.DATA.select_unit(
        max(
            (window.data_bits for direction_windows in windows_per_direction for window in direction_windows),
            default=0.0,
        )
    )

    def build_column(name: str, unit: u.Unit, decimals: int | None = None) -> Column:
        return Column(WINDOW_FIELDS[name].label, [getattr(window, name) for window in windows], unit, decimals=decimals)

    def build_data_columns(name: str) -> list[Column]:
        if not contacts.directions:
            return [build_column(name, data_unit)]
        label = WINDOW_FIELDS[name].label
        return [
            Column(
                f"{label}, {direction.short_name.lower()}",
                [getattr(window, name) for window in direction_windows],
                data_unit,
            )
            for direction, direction_windows in zip(pair.directions, windows_per_direction, strict=True)
        ]

    columns = [
        Column(
            "From, UTC", [format_display_time(pair.start + timedelta(seconds=window.start_s)) for window in windows]
        ),
        Column("Lasts", [window.stop_s - window.start_s for window in windows], u.TIME.si, decimals=1),
        build_column("least_range_m", u.LENGTH.get_unit("km")),
        *build_data_columns("data_bits"),
    ]
    if has_acquisition(windows):
        columns += [build_column("acquisition_s", u.TIME.si, decimals=1), *build_data_columns("usable_data_bits")]
    return Table("windows", "Contact windows", columns)


def build_direction_table(contacts: Contacts) -> Table:
    """Return a table with a row per direction, for a pair with a partner."""
    directions = contacts.directions
    data_unit = u.DATA.select_unit(max(direction.data_bits for direction in directions))

    def build_column(name: str, unit: u.Unit, decimals: int | None = None) -> Column:
        return Column(
            DIRECTION_FIELDS[name].label,
            [getattr(direction, name) for direction in directions],
            unit,
            decimals=decimals,
        )

    columns = [
        Column(DIRECTION_FIELDS["direction"].label, [direction.name for direction in directions]),
        build_column("min_margin_db", u.DECIBELS.si, decimals=2),
    ]
    if any(direction.min_margin_mode for direction in directions):
        columns.append(
            Column(DIRECTION_FIELDS["min_margin_mode"].label, [direction.min_margin_mode for direction in directions])
        )
    columns += [
        build_column("availability", u.FRACTION.get_unit("%"), decimals=2),
        build_column("data_bits", data_unit),
    ]
    if has_acquisition(contacts.windows):
        columns.append(build_column("usable_data_bits", data_unit))
    return Table("directions", "Each direction", columns)
