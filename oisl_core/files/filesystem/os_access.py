"""Portable file access, including Windows' reserved names, path length limit and file locking."""

import ctypes
import ntpath
import os
import re
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from oisl_core.errors import InputError, quote_input

_FORBIDDEN_CHARACTER = re.compile(r'[<>:"|?*\x00-\x1f]')
_MAX_NAME_LENGTH = 255
# Windows' limit is 248 for a directory and 260 for a file. The margin allows for a temporary file name.
_MAX_PLAIN_PATH_LENGTH = 200
_EXTENDED_PREFIX = "\\\\?\\"
_DEVICE_PREFIX = "\\\\.\\"
# A virus scanner, OneDrive or another instance of this program locks a file only briefly.
_RETRY_DELAYS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4)

# Win32 constants.
_ACCESS_DENIED = 5
_SHARING_VIOLATIONS = (32, 33)
_GENERIC_READ = 0x80000000
_SHARE_NOTHING, _SHARE_ALL = 0, 7
_OPEN_EXISTING = 3


class FileLockedError(InputError):
    """Another program has the file open. The same call may succeed once the user has closed it."""

    default_code = "file_locked"


def format_os_error(error: OSError) -> str:
    """Return the message of `error` in lower case, for use within a sentence."""
    return (error.strerror or str(error)).lower()


@contextmanager
def translate_os_errors(path: Path) -> Iterator[Path]:
    """Yield the system form of `path`, and convert any OSError to an InputError that omits the path."""
    message = find_path_error(path)
    if message:
        raise InputError(message)
    try:
        yield to_system_path(path)
    except OSError as error:
        code = getattr(error, "winerror", None)
        # Replacing an open file gives "access denied", the same code as a missing permission.
        if code in _SHARING_VIOLATIONS or (code == _ACCESS_DENIED and _is_open_elsewhere(to_system_path(path))):
            raise FileLockedError("it is open in another program. Close it there, and try again") from None
        raise InputError(format_os_error(error)) from None


def to_system_path(path: Path) -> Path:
    """Return `path`, or its extended-length form if it is a long Windows path. The result is not for display."""
    if sys.platform == "win32":
        absolute = os.path.abspath(path)  # noqa: PTH100 - Path.resolve would follow links
        if to_extended_path(absolute) != absolute:
            return Path(to_extended_path(absolute))
    return path


def to_extended_path(absolute: str) -> str:
    """Return the Windows path `absolute`, in extended-length form if it is near the 260-character limit."""
    if _count_utf16_units(absolute) <= _MAX_PLAIN_PATH_LENGTH or absolute.startswith(
        (_EXTENDED_PREFIX, _DEVICE_PREFIX)
    ):
        return absolute
    if absolute.startswith("\\\\"):
        return f"{_EXTENDED_PREFIX}UNC{absolute[1:]}"
    return _EXTENDED_PREFIX + absolute


def path_exists(path: Path) -> bool:
    """Return whether `path` exists, at any length and without following links. Never raises."""
    return os.path.lexists(to_system_path(path))


def get_file_size(path: Path) -> int:
    """Return the size in bytes of a regular file, or 0 if `path` is anything else or is unreachable."""
    try:
        status = to_system_path(path).stat()
    except OSError, ValueError:
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else 0


def find_path_error(path: Path) -> str:
    """Return why `path` is invalid on this system, or ''. Windows' NUL is accepted, like /dev/null."""
    if sys.platform != "win32" or str(path).upper() == "NUL" or str(path).startswith(_DEVICE_PREFIX):
        return ""
    for part in (path, *path.parents):
        message = find_windows_name_error(part.name)
        # Windows 11 allows CON.csv, so there may be such a file already.
        if message and not (is_device_name(part.name) and _is_file_or_directory(to_system_path(part))):
            return f"{message}. Choose another name"
    return ""


def find_windows_name_error(name: str) -> str:
    """Return why Windows would reject or alter the file or directory `name`, or ''."""
    forbidden = _FORBIDDEN_CHARACTER.search(name)
    if forbidden:
        character = quote_input(forbidden[0]) if forbidden[0].isprintable() else "control character"
        return f"Windows allows no {character} in a name"
    if is_device_name(name):
        return f"Windows reserves the name {name.partition('.')[0].strip().upper()} for a device"
    if name.endswith((".", " ")) and name != "..":
        return "Windows allows no name to end in a dot or a space"
    if _count_utf16_units(name) > _MAX_NAME_LENGTH:
        return f"Windows allows at most {_MAX_NAME_LENGTH} characters in a name"
    return ""


def is_device_name(name: str) -> bool:
    """Return whether Windows reserves `name` for a device, such as CON or nul.txt."""
    stem = name.partition(".")[0].rstrip(" ")
    # `isreserved` is also true for forbidden characters, which no device name contains.
    return stem.removesuffix("$").isalnum() and ntpath.isreserved(stem)


def _is_file_or_directory(path: Path) -> bool:
    return os.path.isfile(path) or os.path.isdir(path)  # noqa: PTH112, PTH113 - these never raise


def _count_utf16_units(text: str) -> int:
    """Return the length of `text` in UTF-16 code units, as Windows counts it."""
    return len(text.encode("utf-16-le", errors="surrogatepass")) // 2


def retry_on_sharing_violation[T](action: Callable[[], T]) -> T:
    """Call `action` and return its result, retrying for about a second while Windows reports the file as locked."""
    for delay_s in _RETRY_DELAYS_S:
        try:
            return action()
        except PermissionError as error:
            if getattr(error, "winerror", None) not in (_ACCESS_DENIED, *_SHARING_VIOLATIONS):
                raise
        time.sleep(delay_s)
    return action()


def open_for_reading(path: Path) -> BinaryIO:
    """Open `path` for binary reading, even if Excel has it open with read sharing. Raises OSError."""
    return retry_on_sharing_violation(lambda: _open_with_share_mode(path, _SHARE_ALL))


def wait_until_closed(path: Path) -> None:
    """Wait briefly for other programs to close `path`, on Windows. Raises OSError on timeout."""
    if sys.platform == "win32" and _is_open_elsewhere(path):
        retry_on_sharing_violation(lambda: _open_with_share_mode(path, _SHARE_NOTHING)).close()


def _is_open_elsewhere(path: Path) -> bool:
    try:
        _open_with_share_mode(path, _SHARE_NOTHING).close()
    except OSError as error:
        return getattr(error, "winerror", None) in _SHARING_VIOLATIONS
    return False


def _open_with_share_mode(path: Path, share_mode: int) -> BinaryIO:
    """Open `path` for reading. On Windows, `open` cannot set `share_mode`, and discards the Win32 error code."""
    if sys.platform == "win32":
        import msvcrt
        from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

        create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        create_file.argtypes = (LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE)
        create_file.restype = HANDLE
        handle = create_file(str(path), _GENERIC_READ, share_mode, None, _OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT), "rb")
    return path.open("rb")
