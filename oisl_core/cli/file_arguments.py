"""Lists the files that a command line reads, and validates its outputs against them before any work starts."""

import argparse
from pathlib import Path

from oisl_core.cli.options import resolve_session_path, split_assignment
from oisl_core.files.filesystem.collisions import FileUse, is_same_file, reject_collisions
from oisl_core.files.filesystem.os_access import path_exists
from oisl_core.files.filesystem.user_directories import get_config_directory
from oisl_core.files.filesystem.writing import validate_writable
from oisl_core.files.parameter_files import parse_parameter_paths
from oisl_core.files.sessions.overwriting import validate_export_output, validate_session_output
from oisl_core.files.sessions.partners import find_partner_path
from oisl_core.files.sessions.presets import find_preset
from oisl_core.scenario.parameters import get_parameter

# Every other argument of type Path is an input, so a new command's files are protected by default.
_OUTPUT_ARGUMENTS = ("output", "save", "export")


def list_input_files(arguments: argparse.Namespace) -> list[FileUse]:
    """Return every existing file that the parsed `arguments` of `oisl` or `oisl-gui` name as an input."""
    inputs: list[FileUse] = []
    for name, value in vars(arguments).items():
        if name not in _OUTPUT_ARGUMENTS:
            values = value if isinstance(value, list) else [value]
            inputs += [FileUse(path, "an input file") for path in values if isinstance(path, Path)]
    # An argument that a later --set overrides is the user's data too.
    for assignment in getattr(arguments, "set", ()):
        key, text = split_assignment(assignment, "KEY=VALUE, as in link.range=2000km")
        if get_parameter(key).is_data:
            inputs += [
                FileUse(path, f"the file of --set {key}") for path in parse_parameter_paths(get_parameter(key), text)
            ]
    if getattr(arguments, "preset", None) is not None:
        inputs.append(FileUse(find_preset(get_config_directory(), arguments.preset).path, "the --preset file"))
    if getattr(arguments, "partner", None) is not None:
        inputs.append(FileUse(find_partner_path(get_config_directory(), arguments.partner), "the --partner file"))
    if session_file := _get_session_file(arguments):
        inputs.append(FileUse(session_file, "the --session file"))
    return [use for use in inputs if path_exists(use.path)]


def _get_session_file(arguments: argparse.Namespace) -> Path | None:
    return resolve_session_path(arguments) if "session" in arguments else None


def validate_outputs(arguments: argparse.Namespace) -> None:
    """Raise InputError if -o or --save cannot be written or would destroy a file. --save may update --session."""
    output: Path | None = arguments.output
    save: Path | None = getattr(arguments, "save", None)
    if not (output or save):
        return
    inputs = list_input_files(arguments)
    session_file = _get_session_file(arguments)
    outputs = [FileUse(output, "the -o file")] if output else []
    if save and not (session_file and is_same_file(save, session_file)):
        outputs.append(FileUse(save, "the --save file"))
    reject_collisions(outputs, inputs)
    if output:
        validate_writable(output)
        validate_export_output(output)
    if save:
        validate_writable(save)
        validate_session_output(save)
