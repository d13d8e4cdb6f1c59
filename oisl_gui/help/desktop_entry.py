"""Registers the program in the application menu of a Linux desktop."""

import re
import sys
from pathlib import Path

import platformdirs

from oisl_core.about import NAME
from oisl_core.files.filesystem.user_directories import APP_ID
from oisl_core.files.filesystem.writing import make_directory, write_bytes
from oisl_core.resources import get_bundled_path

ICON_PATH = "resources/icons/oisl-workbench.png"


def format_desktop_entry(command: list[str], field_code: str, icon: str) -> str:
    """Return a .desktop file that runs `command`. `field_code` is %f for a file argument or %k for the entry's path."""
    return (
        f"[Desktop Entry]\nType=Application\nName={NAME}\nComment=Design laser links between satellites\n"
        f"Exec={' '.join(map(_quote_argument, command))} {field_code}\nIcon={icon}\nTerminal=false\n"
        f"Categories=Science;Physics;\nStartupWMClass={NAME}\n"
    )


def _quote_argument(argument: str) -> str:
    """Quote `argument` for an Exec line. The specification escapes twice: for the quotes, then for the file."""
    quote_escaped = re.sub(r'(["`$\\])', r"\\\1", argument)
    file_escaped = quote_escaped.replace("\\", "\\\\").replace("%", "%%")
    return f'"{file_escaped}"'


def install_desktop_entry() -> Path:
    """Write the user's desktop entry, and return its path."""
    command = [sys.executable]
    is_packaged = getattr(sys, "frozen", False)
    if not is_packaged:
        command.append(str(Path(sys.argv[0]).resolve()))
    directory = platformdirs.user_data_path() / "applications"
    make_directory(directory)
    path = directory / f"{APP_ID}.desktop"
    write_bytes(path, format_desktop_entry(command, "%f", str(get_bundled_path(ICON_PATH))).encode())
    return path
