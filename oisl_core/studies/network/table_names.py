"""Early checks of the station and satellite names in a table, which a study otherwise resolves only when it runs."""

from contextlib import suppress

from oisl_core.errors import InputError
from oisl_core.messages import Message
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError, Rows
from oisl_core.studies.network.constellation import build_catalogue
from oisl_core.studies.network.failures import resolve_failed_satellites
from oisl_core.studies.network.stations import resolve_demands


def find_name_errors(key: str, scenario: Scenario, rows: Rows) -> list[Message]:
    """Return the error of the first row with an unknown name, if the table `key` were set to `rows`; or []."""
    changed = scenario.replace_unchecked({key: rows})
    # The studies report any other error, such as a lack of satellites.
    with suppress(InputError):
        try:
            if key == "orbit.failed":
                resolve_failed_satellites(changed, build_catalogue(changed).select_nearest_epochs(0.0))
            elif key in ("network.stations", "network.demands"):
                resolve_demands(changed)
        except InvalidCellError as error:
            return [error.diagnostic]
    return []
