"""An exhaustive mapping from the options of a Choice parameter to their implementations."""

from collections.abc import Mapping

from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario


class ChoiceMap[T]:
    """One entry for each option of the choice `key`. Any other set of entries raises a LookupError at import."""

    def __init__(self, key: str, entries: Mapping[str, T]) -> None:
        definition = PARAMETERS[key]
        assert isinstance(definition, Choice)
        if mismatched := set(entries) ^ set(definition.options):
            raise LookupError(f"The options of {key} and their entries differ in {', '.join(sorted(mismatched))}.")
        self.key, self._entries = key, entries

    def select(self, scenario: Scenario) -> T:
        """Return the entry for the option that `scenario` selects."""
        return self._entries[scenario[self.key]]
