"""Transformations of the tolerance table when the partner is added, removed or swapped."""

from collections.abc import Collection, Iterable, Mapping

from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS, TOLERANCES
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows

_Row = Mapping[str, str]
_LOCAL_KEYS = {key: local_key for local_key, key in PARTNER_KEYS.items()}


def _get_rows(scenario: Scenario) -> list[_Row]:
    return list(scenario["link.tolerances"] or ())


def _build_table(rows: Iterable[_Row]) -> Rows | None:
    """Build a table from already validated `rows`."""
    rows = list(rows)
    TOLERANCES.validate_row_count(len(rows))
    if not rows:
        return None
    return Rows({column.key: tuple(row.get(column.key, "") for row in rows) for column in TOLERANCES.columns})


def _rename_parameter(row: _Row, keys: Mapping[str, str]) -> _Row:
    return {**row, "parameter": keys.get(row["parameter"], row["parameter"])}


def get_toleranced_keys(design: Scenario) -> set[str]:
    """Return the stored keys of the parameters that have a row in the tolerance table."""
    names = (row["parameter"] for row in _get_rows(design))
    return {PARAMETERS[name].stored_key for name in names if name in TOLERANCES.numbers}


def get_local_tolerances(design: Scenario) -> Rows | None:
    """Return the tolerance table without the partner's rows."""
    return _build_table(row for row in _get_rows(design) if row["parameter"] not in _LOCAL_KEYS)


def merge_partner_tolerances(scenario: Scenario, design: Scenario) -> Rows | None:
    """Return a table of the local rows of `scenario` and the partner rows of `design`."""
    partner_rows = [row for row in _get_rows(design) if row["parameter"] in _LOCAL_KEYS]
    return _build_table([*(get_local_tolerances(scenario) or ()), *partner_rows])


def import_tolerances_as_partner(scenario: Scenario, other: Scenario) -> Rows | None:
    """Return a table of the local rows of `scenario` and, as partner rows, the local terminal's rows of `other`."""
    partner_rows = [
        _rename_parameter(row, PARTNER_KEYS) for row in _get_rows(other) if row["parameter"] in PARTNER_KEYS
    ]
    return _build_table([*(get_local_tolerances(scenario) or ()), *partner_rows])


def find_active_rows(design: Scenario, partner_side_keys: Collection[str]) -> list[int]:
    """Return the indices of the rows that apply when the local keys `partner_side_keys` take the partner's values.

    An inherited partner key varies with the local tolerance, unless it has a row of its own.
    """
    rows = _get_rows(design)
    keys_with_tolerance = get_toleranced_keys(design)

    def is_active(name: str) -> bool:
        if name in _LOCAL_KEYS:
            return _LOCAL_KEYS[name] in partner_side_keys
        if name not in partner_side_keys:
            return True
        partner_key = PARAMETERS[PARTNER_KEYS[name]].stored_key
        return design.is_inherited(partner_key) and partner_key not in keys_with_tolerance

    return [index for index, row in enumerate(rows) if is_active(row["parameter"])]


def get_active_tolerances(design: Scenario, partner_side_keys: Collection[str]) -> Rows | None:
    """Return a table of the rows of `find_active_rows`, each under its local key."""
    rows = _get_rows(design)
    return _build_table(
        _rename_parameter(rows[index], _LOCAL_KEYS) for index in find_active_rows(design, partner_side_keys)
    )


def find_reverse_rows(design: Scenario, partner_side_keys: Collection[str], keys: Collection[str]) -> list[int]:
    """Return the indices of the rows that `find_active_rows` omits, and whose local key is in `keys`."""
    if not keys:
        return []
    active_indices = find_active_rows(design, partner_side_keys)
    return [
        index
        for index, row in enumerate(_get_rows(design))
        if index not in active_indices and _LOCAL_KEYS.get(row["parameter"], row["parameter"]) in keys
    ]


def get_one_way_tolerances(
    design: Scenario, partner_side_keys: Collection[str], reverse_keys: Collection[str]
) -> Rows | None:
    """Return the table of `get_active_tolerances`, followed by the rows of `find_reverse_rows` under partner keys."""
    table = get_active_tolerances(design, partner_side_keys)
    indices = find_reverse_rows(design, partner_side_keys, reverse_keys)
    if not indices:
        return table
    rows = _get_rows(design)
    return _build_table([*(table or ()), *(_rename_parameter(rows[index], PARTNER_KEYS) for index in indices)])


def swap_tolerances(design: Scenario) -> Rows | None:
    """Return the table with the two terminals' rows exchanged. A row that applies to both terminals still does."""
    rows = _get_rows(design)
    shared_indices = set(find_active_rows(design, PARTNER_KEYS))
    keys_with_tolerance = get_toleranced_keys(design)
    swapped_rows: list[_Row] = []
    for index, row in enumerate(rows):
        name = row["parameter"]
        if name in _LOCAL_KEYS:
            swapped_rows.append(_rename_parameter(row, _LOCAL_KEYS))
            if design.is_inherited(name) and PARAMETERS[_LOCAL_KEYS[name]].stored_key not in keys_with_tolerance:
                # A zero-width row, so that the other terminal does not inherit this tolerance.
                swapped_rows.append({"parameter": name})
        else:
            swapped_rows.append(row if index in shared_indices else _rename_parameter(row, PARTNER_KEYS))
    return _build_table(swapped_rows)
