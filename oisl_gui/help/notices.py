"""Licence notices of third-party components."""

import platform
import re
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from oisl_core.resources import get_bundled_path

PACKAGED_NOTICES_FILE = "THIRD-PARTY-NOTICES.txt"
_LIBRARIES = (
    "PySide6-Essentials",
    "shiboken6",
    "pyqtgraph",
    "numpy",
    "scipy",
    "platformdirs",
    "chardet",
    "contourpy",
    "highspy",
    "orjson",
    "python-calamine",
    "pyerfa",
    "sgp4",
    "xlrd",
    "xlsxwriter",
    "tqdm",
    "colorama",
)
_LICENCE_FILE_PATTERN = re.compile(r"\.dist-info/.*(licen[cs]e|copying)", re.IGNORECASE)
_MAP_NOTICE = "Made with Natural Earth, whose map data are in the public domain."
_QT_NOTICE = (
    "Qt and PySide6 are copyright The Qt Company Ltd. and others, and are used unmodified under the GNU "
    "Lesser General Public License, version 3. They are shared libraries, which you may replace. Their "
    "source code is at download.qt.io. Qt itself contains other people's code, such as ICU, HarfBuzz and "
    "PCRE2; its documentation lists each, with its licence, under 'Third-Party Code Used in Qt'."
)


def format_notice(title: str, text: str) -> str:
    """Return `text` under a ruled `title`, as plain text."""
    return f"{'=' * 78}\n{title}\n{'=' * 78}\n\n{text.strip()}\n\n"


def collect_notices() -> str:
    """Return all third-party licences as plain text. A packaged build reads them from PACKAGED_NOTICES_FILE."""
    packaged_path = get_bundled_path(PACKAGED_NOTICES_FILE)
    if packaged_path.exists():
        return packaged_path.read_text(encoding="utf-8")
    sections = [
        format_notice("Qt", _QT_NOTICE),
        format_notice("Coastlines and cities", _MAP_NOTICE),
        format_notice(f"Python {platform.python_version()}", _read_python_licence()),
    ]
    sections += [
        format_notice(path.stem, path.read_text(encoding="utf-8"))
        for path in get_bundled_path("resources/licences").iterdir()
    ]
    sections += [_format_library_notice(name) for name in _LIBRARIES]
    return "".join(sections)


def _read_python_licence() -> str:
    """Return the text of Python's licence, or its identifier if the file is missing."""
    # Locations on Linux and macOS, in python.org's Windows build, and in conda's Windows build.
    candidate_paths = (
        Path(sysconfig.get_path("stdlib"), "LICENSE.txt"),
        Path(sys.base_prefix, "LICENSE.txt"),
        Path(sys.base_prefix, "LICENSE_PYTHON.txt"),
    )
    return next((path.read_text(encoding="utf-8") for path in candidate_paths if path.exists()), "PSF-2.0")


def _format_library_notice(name: str) -> str:
    """Return the licence files of the installed library `name`, or else the licence named in its metadata."""
    library = metadata.distribution(name)
    files = [file for file in library.files or () if _LICENCE_FILE_PATTERN.search(str(file))]
    text = "\n\n".join(file.read_binary().decode(errors="replace") for file in files)
    if not text:
        # Both fields are optional, and to index a missing one is an error from Python 3.15.
        licence_names = [*library.metadata.get_all("License-Expression", []), *library.metadata.get_all("License", [])]
        text = "\n".join(licence_names) or "Its package states no licence."
    return format_notice(f"{name} {library.version}", text)
