"""Builds the Windows installer of a packaged directory, with NSIS: python packaging/installer.py DIRECTORY DIST"""

import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath

from PIL import Image

from oisl_core.about import NAME, __version__
from oisl_core.files.filesystem.user_directories import APP_ID

_SCRIPT = Path(__file__).with_name("installer.nsi")


def _format_install_path(path: Path, directory: Path) -> str:
    """Return the NSIS expression for the installed location of `path`, which is under `directory`."""
    relative = PureWindowsPath(*path.relative_to(directory).parts)
    return "$INSTDIR\\" + str(relative).replace("$", "$$")


def format_file_macros(directory: Path) -> str:
    """Return the NSIS macros InstallFiles and RemoveFiles. Each file is named, so that no other is ever removed."""
    paths = sorted(directory.rglob("*"))
    files = [path for path in paths if path.is_file()]
    directories = [path for path in paths if path.is_dir()]
    lines = [
        "!macro InstallFiles",
        *(f'CreateDirectory "{_format_install_path(path, directory)}"' for path in directories),
        *(f'File "/oname={_format_install_path(path, directory)}" "{path}"' for path in files),
        "!macroend",
        "!macro RemoveFiles",
        *(f'Delete "{_format_install_path(path, directory)}"' for path in files),
        # The deepest directories are removed first. One that is not empty stays.
        *(f'RMDir "{_format_install_path(path, directory)}"' for path in reversed(directories)),
        "!macroend",
    ]
    return "\n".join(lines) + "\n"


def _draw_side_image(icon: Image.Image) -> Image.Image:
    """Return the image beside the installer's first and last pages, at twice its size on a screen at 100%."""
    side = Image.new("RGB", (328, 628), "#dfe8f0")
    side.paste(icon, ((side.width - icon.width) // 2, 72), mask=icon)
    return side


def build_installer(directory: Path, installer: Path) -> None:
    """Write the installer of everything in `directory`."""
    installer.parent.mkdir(parents=True, exist_ok=True)
    size = sum(path.stat().st_size for path in directory.rglob("*") if path.is_file())
    with tempfile.TemporaryDirectory() as work:
        macros = Path(work, "files.nsh")
        macros.write_text(format_file_macros(directory), encoding="utf-8-sig")
        icon = Path(work, "icon.ico")
        side = Path(work, "side.bmp")
        with Image.open(directory / f"{APP_ID}.png") as image:
            image.save(icon)
            _draw_side_image(image.convert("RGBA")).save(side)
        values = {
            "NAME": NAME,
            "APP_ID": APP_ID,
            "VERSION": __version__,
            "SIZE_KIB": size // 1024,
            "ICON": icon,
            "SIDE_PICTURE": side,
            "FILE_MACROS": macros,
            "INSTALLER": installer,
        }
        defines = [f"-D{name}={value}" for name, value in values.items()]
        subprocess.run(["makensis", "-V2", "-WX", *defines, _SCRIPT], check=True)


if __name__ == "__main__":
    packaged = Path(sys.argv[1]).resolve()
    build_installer(packaged, Path(sys.argv[2]).resolve() / f"{APP_ID}-{__version__}-setup.exe")
