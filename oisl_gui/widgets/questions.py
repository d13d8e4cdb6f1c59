"""Asks for the properties of a new table that cannot be inferred from it."""

from PySide6.QtWidgets import QWidget

from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import TableParameter
from oisl_gui.widgets import dialogs


def ask_table_question(
    parent: QWidget, scenario: Scenario, parameter: Parameter, previous: Scenario
) -> Scenario | None:
    """Ask the question that `parameter` defines, if its table in `scenario` differs from that in `previous`.

    Return `scenario` with the changes that the answer brings, or None if the user cancels.
    """
    if not isinstance(parameter, TableParameter) or not parameter.import_prompt:
        return scenario
    table = scenario[parameter.key]
    if table is None or table == previous[parameter.key]:
        return scenario
    question = parameter.import_prompt
    answer = dialogs.ask_question(parent, question.text, question.default_answer, question.alternative_answer)
    if answer == dialogs.CANCEL:
        return None
    if answer == question.alternative_answer:
        return scenario.replace(question.changes)
    # The default answer reverts the changes that the other answer made for an earlier table.
    defaults = Scenario()
    return scenario.replace({key: defaults[key] for key, value in question.changes.items() if scenario[key] == value})
