"""The `oisl-gui` command. Qt is imported only once it is known to be able to start."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from oisl_core.about import NAME, __version__
from oisl_core.cli.exit_codes import run_with_error_handling, use_utf8_output
from oisl_core.cli.file_arguments import list_input_files
from oisl_core.cli.options import add_scenario_options, build_session_from_options, collect_option_diagnostics
from oisl_core.cli.output import add_csv_option, get_csv_style
from oisl_core.errors import InputError
from oisl_core.files.exports.export_directory import ExportDirectory
from oisl_core.files.filesystem.user_directories import get_config_directory, is_valid_unicode
from oisl_core.views.session import Session
from oisl_gui.startup.no_console import has_no_console, run_with_message_box, show_message_box
from oisl_gui.startup.system_check import find_startup_error

_STARTUP_ERROR_EXIT_CODE = 1


def main(argv: Sequence[str] | None = None) -> int:
    """Open the window, or export without one, and return the exit code."""
    use_utf8_output()

    def run_command() -> int:
        arguments = _parse_arguments(argv)
        if arguments.export:
            return _run_export(arguments)
        return _open_window(arguments)

    # A script that discards an export's errors must not be left waiting at a message box.
    command_line = sys.argv if argv is None else argv
    is_scripted = sys.stderr is not None and "--export" in command_line
    if has_no_console() and not is_scripted:
        return run_with_message_box(lambda: run_with_error_handling("oisl-gui", run_command))
    return run_with_error_handling("oisl-gui", run_command)


def _parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="oisl-gui", description=f"The {NAME} window.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"{NAME} {__version__}")
    parser.add_argument("file", nargs="?", metavar="SESSION", help="the session to open")
    add_scenario_options(parser)
    parser.add_argument("--export", type=Path, metavar="DIR", help="write every tab there, with no window")
    add_csv_option(parser)
    arguments = parser.parse_args(argv)
    if arguments.file and arguments.session:
        parser.error("give the session once")
    if arguments.session is None:
        arguments.session = arguments.file
    return arguments


def _run_export(arguments: argparse.Namespace) -> int:
    session = build_session_from_options(arguments)
    if sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if _report_startup_error():
        return _STARTUP_ERROR_EXIT_CODE
    from oisl_gui.startup.headless import export_headless

    _print_option_warnings(session, arguments)
    export_headless(ExportDirectory(arguments.export, list_input_files(arguments)), session, get_csv_style(arguments))
    return 0


def _open_window(arguments: argparse.Namespace) -> int:
    try:
        session = build_session_from_options(arguments)
    except InputError as error:
        # A file manager may pass streams that nothing reads, so a double-clicked file's error also gets a dialog.
        if arguments.file and not arguments.set and isinstance(sys.stderr, io.TextIOWrapper):
            show_message_box(str(error))
        raise
    if _report_startup_error():
        return _STARTUP_ERROR_EXIT_CODE
    if not is_valid_unicode(str(get_config_directory())):
        raise InputError(
            f"Qt cannot use {get_config_directory()}, whose name is not UTF-8. "
            "Set OISL_CONFIG_DIR to another directory."
        )
    # The window runs the collector itself. Until then it would only slow the imports.
    gc.disable()
    from oisl_gui.startup.application import run_window

    _print_option_warnings(session, arguments)
    return run_window(arguments)


def _print_option_warnings(session: Session, arguments: argparse.Namespace) -> None:
    for diagnostic in collect_option_diagnostics(session.scenario, arguments):
        print(f"Warning: {diagnostic.message}", file=sys.stderr)


def _report_startup_error() -> bool:
    """Print the reason if Qt cannot start on this machine, and return whether there is one."""
    error_message = find_startup_error()
    if error_message:
        print(f"oisl-gui: {error_message}", file=sys.stderr)
    return bool(error_message)
