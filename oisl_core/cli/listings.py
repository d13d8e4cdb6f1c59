"""The commands that list parameters and presets."""

import argparse
import textwrap
from typing import Any

from oisl_core.cli.output import CommandOutput, records_to_table
from oisl_core.diagnostics.commands import UnreadablePreset
from oisl_core.errors import InputError
from oisl_core.files.filesystem.user_directories import get_config_directory
from oisl_core.files.sessions.presets import Preset, build_preset_table, find_preset, list_preset_sources, list_presets
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS, TERMINAL_GROUPS, get_number_parameter
from oisl_core.text_formatting import format_list
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.session import Session

_TEXT_WIDTH = 100
_NAME_WIDTH = 19
_PARTNER_NOTE = (
    f"Every key of {format_list(TERMINAL_GROUPS, 'and')} also exists for the far end, as in partner.tx.power. "
    "One that is not set follows the local terminal, and the value 'same' unsets it."
)


def describe_parameters() -> CommandOutput:
    """Run `oisl parameters`: every parameter definition."""
    records = [_build_parameter_record(definition) for definition in LOCAL_PARAMETERS.values()]
    lines = []
    for group, title in GROUPS.items():
        lines += ["", title]
        for definition in LOCAL_PARAMETERS.values():
            if definition.group == group:
                lines.append(
                    f"  {definition.key} = {definition.format_value(definition.default)}  ({definition.allowed_text})"
                )
                description = f"{f'{definition.label} {definition.symbol}'.rstrip()}. {definition.help}"
                lines.append(textwrap.indent(textwrap.fill(description, _TEXT_WIDTH - 6), " " * 6))
    lines += ["", textwrap.fill(_PARTNER_NOTE, _TEXT_WIDTH)]
    return CommandOutput(records_to_table(records), content={"parameters": records}, text="\n".join(lines[1:]))


def _build_parameter_record(definition: Parameter) -> dict[str, Any]:
    is_number = isinstance(definition, Number)
    return {
        "key": definition.key,
        "label": definition.label,
        "symbol": definition.symbol,
        "default": definition.default,
        "unit": get_number_parameter(definition.key).quantity.si.symbol if is_number else "",
        "minimum": get_number_parameter(definition.key).bounds[0] if is_number else None,
        "maximum": get_number_parameter(definition.key).bounds[1] if is_number else None,
        "allowed": definition.allowed_text,
        "help": definition.help,
    }


def describe_presets(arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl presets`: all presets, or one preset's values and sources."""
    presets = (
        [find_preset(get_config_directory(), arguments.name)]
        if arguments.name
        else list_presets(get_config_directory())
    )
    records, details, lines, diagnostics = [], [], [], []
    for preset in presets:
        try:
            session = preset.load()
        except InputError as error:
            if arguments.name:
                raise
            diagnostics.append(UnreadablePreset(name=preset.name, error=error))
            continue
        records.append({"name": preset.name, "title": session.title, "notes": session.notes})
        values = [
            {"key": key, "value": session.scenario.format_value(key, 7), "source": source}
            for key, source in list_preset_sources(preset, session)
        ]
        tolerances = [dict(row) for row in session.scenario["link.tolerances"] or ()]
        details.append({**records[-1], "values": values, "tolerances": tolerances})
        if arguments.name:
            lines += _format_preset(preset, session)
        else:
            lines.append(_format_title_line(preset, session))
    table = records_to_table(values if arguments.name else records)
    return CommandOutput(table, diagnostics, {"presets": details}, "\n".join(lines))


def _format_title_line(preset: Preset, session: Session) -> str:
    return f"{preset.name:{_NAME_WIDTH}}  {session.title}"


def _format_preset(preset: Preset, session: Session) -> list[str]:
    """Return the lines of one preset's title, notes and table."""
    notes = textwrap.fill(session.notes, _TEXT_WIDTH, break_on_hyphens=False)
    table = format_table(build_preset_table(preset, session))
    return [_format_title_line(preset, session), notes, "", table]
