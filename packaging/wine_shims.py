"""Gives Wine 8 four system libraries that Windows has, and that NumPy, Qt or a Rust library needs.

They go into Wine's system directory. None may reach the packaged program, and tests/installed checks that none does.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pefile

# Wine prefers its own copies of the first two, unless it is told otherwise. WMI is disabled, since Python's `platform`
# would read its results through a function that Wine 8 lacks.
OVERRIDES = "ucrtbase,mscms=n,b;wbemprox="

_BINUTILS = "x86_64-w64-mingw32"
_RETURN_ZERO = "return_zero"
_ASSEMBLY = f"""
.globl {_RETURN_ZERO}
{_RETURN_ZERO}:
    xorl %eax, %eax
    ret
"""


def install_shims(system: Path, *, runtime: Path, icu_directory: Path, qt_directory: Path) -> None:
    """Write the libraries into `system`, from Microsoft's C `runtime`, a build of ICU, and the names that Qt uses."""
    # Wine's C runtime lacks the complex functions that NumPy calls.
    (system / runtime.name).unlink(missing_ok=True)
    shutil.copy(runtime, system)

    # Rust takes its random numbers from here.
    _write_library(system / "bcryptprimitives.dll", {"ProcessPrng": "advapi32.SystemFunction036"})

    # Qt asks for the screen's colour profile, and does without when the call fails.
    colour_functions = _list_imported_names(qt_directory / "plugins/platforms/qwindows.dll", "mscms.dll")
    _write_library(system / "mscms.dll", dict.fromkeys(colour_functions, _RETURN_ZERO))

    # Windows' ICU has plain names, where every other build adds its version to them.
    (icu,) = icu_directory.glob("icuuc[0-9]*.dll")
    version = icu.stem.removeprefix("icuuc")
    shutil.copy(icu, system)
    shutil.copy(icu_directory / f"icudt{version}.dll", system)
    text_functions = _list_imported_names(qt_directory / "Qt6Core.dll", "icuuc.dll")
    _write_library(system / "icuuc.dll", {name: f"{icu.stem}.{name}_{version}" for name in text_functions})


def _list_imported_names(importer: Path, library: str) -> list[str]:
    with pefile.PE(importer, fast_load=True) as image:
        image.parse_data_directories([pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]])
        entries = [entry for entry in image.DIRECTORY_ENTRY_IMPORT if entry.dll.decode().lower() == library]
        return [symbol.name.decode() for entry in entries for symbol in entry.imports]


def _write_library(path: Path, exports: dict[str, str]) -> None:
    """Link a DLL whose every export forwards to `library.function`, or to a function that returns 0."""
    lines = [f"LIBRARY {path.name}", "EXPORTS", *(f"{name} = {target}" for name, target in exports.items())]
    path.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as directory:
        definitions = Path(directory, "exports.def")
        definitions.write_text("\n".join(lines) + "\n", encoding="ascii")
        code = Path(directory, "code.o")
        subprocess.run([f"{_BINUTILS}-as", "-o", code], input=_ASSEMBLY, text=True, check=True)
        subprocess.run([f"{_BINUTILS}-ld", "--shared", "--entry=0", "-o", path, code, definitions], check=True)
