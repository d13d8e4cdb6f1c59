"""The failed satellites of a scenario."""

from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.orbits.catalogue import Catalogue
from oisl_core.orbits.topology import build_satellite_finder
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError

FAILED_REFERENCE = Key("orbit.failed", "Failed satellites")


def resolve_failed_satellites(scenario: Scenario, catalogue: Catalogue) -> list[int]:
    """Return the index in `catalogue` of each row of orbit.failed. Raise InvalidCellError for an unknown satellite."""
    rows = scenario["orbit.failed"]
    if not rows:
        return []
    find_index = build_satellite_finder(catalogue)
    indices = []
    for row, text in enumerate(rows.columns["satellite"]):
        try:
            indices.append(find_index(text))
        except InputError as error:
            raise InvalidCellError(
                FAILED_REFERENCE, row, "satellite", error.diagnostic, error.diagnostic.code
            ) from None
    return indices


def toggle_failed_satellite(scenario: Scenario, catalogue: Catalogue, satellite: int) -> list[dict[str, str]]:
    """Return the rows of orbit.failed with the index `satellite` added or, if it is listed, removed."""
    indices = resolve_failed_satellites(scenario, catalogue)
    rows = [cells for cells, index in zip(scenario["orbit.failed"] or (), indices, strict=True) if index != satellite]
    return rows if satellite in indices else [*rows, {"satellite": catalogue.format_label(satellite)}]
