"""Builds dist/oisl-workbench, which holds oisl-gui and oisl, and an archive of it, for the running system."""

import json
import platform
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.config import CONF

ROOT, WORK, DIST = Path(CONF["specpath"]), Path(CONF["workpath"]), Path(CONF["distpath"])
sys.path[:0] = [str(ROOT), str(ROOT / "packaging")]

from excluded_modules import EXCLUDED_MODULES  # noqa: E402

from oisl_core.about import NAME, __version__  # noqa: E402
from oisl_core.files.filesystem.user_directories import APP_ID  # noqa: E402
from oisl_gui.help import desktop_entry, notices  # noqa: E402

ICON = ROOT / desktop_entry.ICON_PATH
# Qt's translations and plug-ins, and pyqtgraph's icons and colour maps, that nothing here uses.
UNUSED_FILES = re.compile(
    r"Qt/translations|PySide6/translations|plugins/(tls|networkinformation|generic|egldeviceintegrations)/"
    r"|qgtk3|q(eglfs|linuxfb|minimal|minimalegl|vkkhrdisplay|vnc|pdf|webp|tiff|tga|wbmp)\.|virtualkeyboard"
    r"|qjpeg\.|glintegrations/|wayland-graphics-integration|Qt6Test"
    r"|pyqtgraph/(icons/.*\.(png|svg)|colors/maps/(?!viridis|plasma))"
    r"|Qt6(Network|Qml|Quick|Pdf|EglF)|opengl32sw|qdirect2d|plugins/styles/"
)
# Windows has these. A copy from the build machine, or one that stands in for them under Wine, must not hide its own.
WINDOWS_LIBRARIES = re.compile(r"(api-ms-win-.*|ucrtbase|bcryptprimitives|mscms|icu.*)\.dll", re.IGNORECASE)
# On Linux the desktop's own copies must be used: they go with its graphics drivers, fonts and settings.
DESKTOP_LIBRARIES = re.compile(
    r"lib(stdc\+\+|gcc_s|fontconfig|freetype|expat|png16|brotli\w+|X11|Xau|Xdmcp|bsd|md|glib-2\.0|gthread-2\.0"
    r"|pcre2-8|dbus-1|systemd|cap|gcrypt|gpg-error|lz4)\.so"
)
# An interpreter that has its own libexpat needs it: pyexpat calls functions that the desktop's older copy may lack.
INTERPRETER_EXPAT = Path(sys.base_prefix, "lib", "libexpat.so.1")


def select_binaries(binaries):
    """Return `binaries` without Qt's unused plug-ins, and on Linux without the libraries that only those need."""
    kept = [binary for binary in binaries if not UNUSED_FILES.search(Path(binary[0]).as_posix())]
    if sys.platform == "win32":
        return [binary for binary in kept if not WINDOWS_LIBRARIES.fullmatch(Path(binary[0]).name)]
    if sys.platform != "linux":
        return kept
    kept = [binary for binary in kept if not DESKTOP_LIBRARIES.match(binary[0])]
    if INTERPRETER_EXPAT.exists():
        kept.append((INTERPRETER_EXPAT.name, str(INTERPRETER_EXPAT), "BINARY"))
    optional = {name: source for name, source, _ in kept if re.fullmatch(r"lib(?!python)[^/]*", name)}
    pending = [source for name, source, _ in kept if name not in optional]
    required = set()
    while pending:
        listing = subprocess.run(["objdump", "-p", *pending], capture_output=True, text=True).stdout
        new = (set(re.findall(r"NEEDED\s+(\S+)", listing)) & set(optional)) - required
        required |= new
        pending = [optional[name] for name in new]
    return [binary for binary in kept if binary[0] not in optional or binary[0] in required]


def list_segments(library):
    """Return the loadable segments of a Linux library, as objdump lists them."""
    listing = subprocess.run(["objdump", "-p", library], capture_output=True, text=True).stdout
    return re.findall(r"LOAD .*\n.*", listing)


def strip_binary(entry):
    """Return `entry` without debugging data, or unchanged if `strip` would move its segments and so break it."""
    name, source, kind = entry
    if kind == "SYMLINK":
        return entry
    copy = WORK / "stripped" / name
    copy.parent.mkdir(parents=True, exist_ok=True)
    failed = subprocess.run(["strip", "--strip-unneeded", "-o", copy, source], capture_output=True).returncode
    if failed or list_segments(copy) != list_segments(source):
        return entry
    return name, str(copy), kind


def link_duplicate_libraries(directory):
    """Replace SciPy's copies of NumPy's Fortran libraries with links."""
    for library in (directory / "scipy.libs").glob("*"):
        original = directory / "numpy.libs" / library.name
        if original.is_file() and original.read_bytes() == library.read_bytes():
            library.unlink()
            library.symlink_to(Path("..", "numpy.libs", library.name))


def collect_debian_notices(sources):
    """Return the licences of the Debian packages that `sources` come from."""
    system = [source for source in sources if source.startswith(("/lib/", "/usr/lib/"))]
    if not system or not shutil.which("dpkg"):
        return ""
    patterns = [f"*/{Path(source).name}" for source in system]
    owners = subprocess.run(["dpkg", "-S", *patterns], capture_output=True, text=True).stdout
    text = ""
    for package in sorted(set(re.findall(r"^([\w.+-]+):", owners, re.MULTILINE))):
        terms = Path("/usr/share/doc", package, "copyright")
        if terms.exists():
            text += notices.format_notice(package, terms.read_text(encoding="utf-8"))
    return text


def collect_conda_notices(sources):
    """Return the licences of the conda packages that `sources` come from, except Python's, which is already listed."""
    packed = {Path(source) for source in sources}
    text = ""
    for record in sorted(Path(sys.base_prefix, "conda-meta").glob("*.json")):
        package = json.loads(record.read_text(encoding="utf-8"))
        if package["name"] == "python" or packed.isdisjoint(Path(sys.base_prefix, name) for name in package["files"]):
            continue
        files = sorted(Path(package["extracted_package_dir"], "info/licenses").rglob("*"))
        # Microsoft's comes in three formats.
        plain = [file for file in files if file.is_file() and file.suffix.lower() not in (".rtf", ".docx")]
        texts = [file.read_text(encoding="utf-8") for file in plain]
        text += notices.format_notice(
            f"{package['name']} {package['version']}", "\n\n".join([package["license"], *texts])
        )
    return text


def write_notices(binaries):
    """Write the licences of everything that is packaged into one file, and return its path."""
    bootloader = metadata.distribution("pyinstaller")
    licence = next(file for file in bootloader.files if file.name == "COPYING.txt")
    text = notices.collect_notices() + notices.format_notice(
        "PyInstaller's bootloader", licence.read_text(encoding="utf-8")
    )
    sources = [source for _, source, _ in binaries]
    text += collect_debian_notices(sources) + collect_conda_notices(sources)
    path = WORK / notices.PACKAGED_NOTICES_FILE
    path.write_text(text, encoding="utf-8")
    return path


def build_version_resource(name, console):
    """Return the version resource that Windows shows in Properties, in the Task Manager and under Open with."""
    from PyInstaller.utils.win32 import versioninfo

    numbers = (*(int(part) for part in __version__.split(".")), 0)
    strings = {
        "ProductName": NAME,
        "ProductVersion": __version__,
        "FileDescription": f"{NAME} command" if console else NAME,
        "FileVersion": __version__,
        "OriginalFilename": f"{name}.exe",
        "LegalCopyright": "MIT licence",
    }
    english, unicode = 0x0409, 1200
    table = versioninfo.StringTable(
        f"{english:04X}{unicode:04X}", [versioninfo.StringStruct(*item) for item in strings.items()]
    )
    return versioninfo.VSVersionInfo(
        ffi=versioninfo.FixedFileInfo(filevers=numbers, prodvers=numbers),
        kids=[
            versioninfo.StringFileInfo([table]),
            versioninfo.VarFileInfo([versioninfo.VarStruct("Translation", [english, unicode])]),
        ],
    )


def build_program(script, name, console):
    """Return PyInstaller's analysis of `script`, and the executable that runs it."""
    analysis = Analysis(
        [str(ROOT / script)],
        pathex=[str(ROOT)],
        datas=[(str(ROOT / directory), f"oisl_core/_bundled/{directory}") for directory in ("resources", "docs")],
        excludes=EXCLUDED_MODULES,
    )
    executable = EXE(
        PYZ(analysis.pure),
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=console,
        icon=None if sys.platform == "linux" else str(ICON),
        version=build_version_resource(name, console) if sys.platform == "win32" else None,
    )
    return analysis, executable


# On Linux one program answers to both names. Elsewhere a console program is of another kind.
if sys.platform == "linux":
    programs = [build_program("packaging/linux_entry.py", "oisl-gui", console=False)]
else:
    # The window goes last: a bundle takes after the last program in it, and must not be a console one.
    programs = [
        build_program("packaging/oisl_command.py", "oisl", console=True),
        build_program("main.py", "oisl-gui", console=False),
    ]

binaries = select_binaries({entry for analysis, _ in programs for entry in analysis.binaries})
targets = {name for name, _, _ in binaries}
data = [
    (name, source, kind)
    for name, source, kind in {entry for analysis, _ in programs for entry in analysis.datas}
    if not UNUSED_FILES.search(Path(name).as_posix())
    and (kind != "SYMLINK" or sys.platform != "linux" or source in targets)
]
notice_file = write_notices(binaries)
data.append((f"oisl_core/_bundled/{notice_file.name}", str(notice_file), "DATA"))
if sys.platform == "linux":
    binaries = [strip_binary(entry) for entry in binaries]
collected = COLLECT(*(executable for _, executable in programs), binaries, data, name=APP_ID)

directory = DIST / APP_ID
for extra in (ROOT / "LICENSE", notice_file, ICON):
    shutil.copy(extra, directory)
archive = DIST / f"{APP_ID}-{__version__}-{platform.system()}-{platform.machine()}".lower()

if sys.platform == "darwin":
    session_type = {
        "CFBundleTypeName": "OISL session",
        "CFBundleTypeExtensions": ["oisl"],
        "CFBundleTypeRole": "Editor",
    }
    BUNDLE(
        collected,
        name=f"{NAME}.app",
        icon=str(ICON),
        bundle_identifier=f"local.{APP_ID}",
        version=__version__,
        info_plist={
            "CFBundleExecutable": "oisl-gui",
            "CFBundleDocumentTypes": [session_type],
            "LSBackgroundOnly": False,
            "LSMinimumSystemVersion": "14.4",
            "NSHighResolutionCapable": True,
        },
    )
    # The licences go beside the bundle, since a file added to it would break its signature.
    staged = WORK / "archive"
    shutil.rmtree(staged, ignore_errors=True)
    # ditto keeps the links and signatures that a plain copy, or zip, would lose.
    subprocess.run(["ditto", DIST / f"{NAME}.app", staged / f"{NAME}.app"], check=True)
    for extra in (ROOT / "LICENSE", notice_file):
        shutil.copy(extra, staged)
    subprocess.run(["ditto", "-c", "-k", staged, f"{archive}.zip"], check=True)
elif sys.platform == "win32":
    shutil.make_archive(str(archive), "zip", DIST, APP_ID)
else:
    (directory / "oisl").symlink_to("oisl-gui")
    link_duplicate_libraries(directory / "_internal")
    # %k is the desktop entry's own path, so that it works wherever the directory is moved.
    entry = directory / f"{APP_ID}.desktop"
    start_beside = ["sh", "-c", 'exec "$(dirname "${0#file://}")/oisl-gui"']
    entry.write_text(desktop_entry.format_desktop_entry(start_beside, "%k", "applications-science"), encoding="utf-8")
    entry.chmod(0o755)
    shutil.make_archive(str(archive), "gztar", DIST, APP_ID)
