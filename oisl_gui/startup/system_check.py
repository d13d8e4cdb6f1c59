"""Detects why Qt cannot start, before Qt aborts with a misleading message. Imports no Qt."""

import ctypes
import os
import sys
from typing import NamedTuple


class Package(NamedTuple):
    """A system package, by its name on Debian and Ubuntu, and on Fedora."""

    debian: str
    fedora: str


# The libraries that Qt needs, each with the package that has it.
_COMMON_LIBRARIES = {
    "libEGL.so.1": Package("libegl1", "libglvnd-egl"),
    "libGL.so.1": Package("libgl1", "libglvnd-glx"),
    "libdbus-1.so.3": Package("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": Package("libfontconfig1", "fontconfig"),
    "libglib-2.0.so.0": Package("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": Package("libxkbcommon0", "libxkbcommon"),
}
_X11_LIBRARIES = {
    "libxkbcommon-x11.so.0": Package("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libX11-xcb.so.1": Package("libx11-xcb1", "libX11-xcb"),
    "libxcb-cursor.so.0": Package("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": Package("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": Package("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": Package("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": Package("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": Package("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": Package("libxcb-shape0", "libxcb"),
    "libxcb-sync.so.1": Package("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": Package("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": Package("libxcb-xkb1", "libxcb"),
}


def get_qt_platform() -> str:
    """Return the platform plug-in that Qt would use on Linux, such as "xcb" for X11."""
    default = "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    return os.environ.get("QT_QPA_PLATFORM") or default


def find_missing_packages(platform: str) -> list[Package]:
    """Return the packages of the libraries that this Linux lacks for a Qt platform plug-in."""
    required_libraries = dict(_COMMON_LIBRARIES)
    if platform == "xcb":
        required_libraries.update(_X11_LIBRARIES)
    return [package for library, package in required_libraries.items() if not _can_load_library(library)]


def has_display() -> bool:
    """Return whether there is a screen for a window."""
    return sys.platform != "linux" or get_qt_platform() != "xcb" or _can_connect_to_display()


def find_startup_error() -> str | None:
    """Return a message that says why no window can open on this machine and how to fix it, or None."""
    if sys.platform != "linux":
        return None
    missing = find_missing_packages(get_qt_platform())
    if missing:
        debian = " ".join(dict.fromkeys(package.debian for package in missing))
        fedora = " ".join(dict.fromkeys(package.fedora for package in missing))
        return (
            "Some system libraries that the window needs are missing. Install them with\n"
            f"  Debian, Ubuntu:  sudo apt install {debian}\n"
            f"  Fedora:          sudo dnf install {fedora}"
        )
    if not has_display():
        return "There is no display to open a window on. Start it from a desktop, or use the oisl command."
    return None


def _can_load_library(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _can_connect_to_display() -> bool:
    if not (os.environ.get("DISPLAY") and _can_load_library("libxcb.so.1")):
        return False
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    # The connection stays open: an X server resets when its last client disconnects, and would reject Qt.
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))
