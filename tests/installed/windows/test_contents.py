"""The contents of the Windows build. Wine has libraries that Windows lacks, so running there is not enough."""

import re
import zipfile
from pathlib import PurePosixPath

import pefile
import pytest
from PySide6.QtGui import QImage

from oisl_core import __version__
from tests.helpers import ROOT
from tests.installed.packaged import find_archive

pytestmark = pytest.mark.installed

# Each of these is part of Windows 10, version 1809.
SYSTEM_LIBRARIES = re.compile(
    r"(api-ms-win-.*|advapi32|authz|bcrypt|bcryptprimitives|comctl32|comdlg32|crypt32|d3d9|d3d11|d3d12|dwmapi|dwrite|dxgi"
    r"|gdi32|icuuc|imm32|iphlpapi|kernel32|mpr|mscms|msvcrt|netapi32|ntdll|ole32|oleaut32|propsys|rpcrt4|setupapi|shell32"
    r"|shlwapi|ucrtbase|uiautomationcore|user32|userenv|uxtheme|version|winmm|ws2_32|wtsapi32)\.dll"
)


@pytest.fixture(scope="module")
def binaries():
    with zipfile.ZipFile(find_archive()) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith((".exe", ".dll", ".pyd"))]
        return {PurePosixPath(name): archive.read(name) for name in names}


def parse_image(content, directory_name):
    image = pefile.PE(data=content, fast_load=True)
    image.parse_data_directories([pefile.DIRECTORY_ENTRY[f"IMAGE_DIRECTORY_ENTRY_{directory_name}"]])
    return image


def test_every_imported_library_is_packaged_or_in_windows(binaries):
    needed = {
        entry.dll.decode().lower()
        for content in binaries.values()
        for entry in getattr(parse_image(content, "IMPORT"), "DIRECTORY_ENTRY_IMPORT", [])
    }
    missing = needed - {path.name.lower() for path in binaries}
    assert "kernel32.dll" in missing
    assert {name for name in missing if not SYSTEM_LIBRARIES.fullmatch(name)} == set()


def test_no_wine_or_system_library_is_packaged(binaries):
    assert [path for path, content in binaries.items() if b"Wine builtin DLL" in content[:128]] == []
    names = [path.name.lower() for path in binaries]
    assert [name for name in names if SYSTEM_LIBRARIES.fullmatch(name) or name.startswith("icu")] == []


@pytest.mark.parametrize("name", ["oisl.exe", "oisl-gui.exe", "installer"])
def test_executable_has_icon_and_version_and_needs_no_elevation(binaries, name):
    if name == "installer":
        content = (ROOT / f"dist/oisl-workbench-{__version__}-setup.exe").read_bytes()
    else:
        content = binaries[PurePosixPath("oisl-workbench", name)]
    image = parse_image(content, "RESOURCE")
    (strings,) = (entry.StringTable[0].entries for entry in image.FileInfo[0] if entry.Key == b"StringFileInfo")
    assert strings[b"ProductName"] == b"OISL Workbench"
    assert strings[b"FileVersion"] == __version__.encode()

    def read_resources(kind):
        (of_kind,) = (
            entry for entry in image.DIRECTORY_ENTRY_RESOURCE.entries if entry.id == pefile.RESOURCE_TYPE[kind]
        )
        locations = (entry.directory.entries[0].data.struct for entry in of_kind.directory.entries)
        return [image.get_data(location.OffsetToData, location.Size) for location in locations]

    expected_icon = QImage(ROOT / "resources/icons/oisl-workbench.png")
    assert expected_icon in [QImage.fromData(icon) for icon in read_resources("RT_ICON")]
    assert b'level="asInvoker"' in read_resources("RT_MANIFEST")[0]
