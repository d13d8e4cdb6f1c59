"""Simulated file system faults: locks of other programs, permissions, and Windows' path length limit."""

import ctypes
import errno
import io
import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

requires_file_locks = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks a file that is open")

_READ, _WRITE, _DELETE = 0x80000000, 0x40000000, 0x10000
_SHARE_NOTHING, _SHARE_READ, _SHARE_ALL = 0, 1, 7
# The access mode and the share mode with which a program opens a file.
EXCEL = (_READ | _WRITE, _SHARE_READ)
# Python's `open` cannot read a file that is locked this way.
EXCEL_THAT_MAY_DELETE = (_READ | _WRITE | _DELETE, _SHARE_READ)
EXCLUSIVE = (_READ | _WRITE, _SHARE_NOTHING)
SCANNER = (_READ, _SHARE_ALL)


def lock_file(path, access_and_sharing=EXCEL):
    """Open `path` as another program does, and return a context manager that closes it."""
    from ctypes.wintypes import HANDLE

    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateFileW.restype = HANDLE
    open_existing = 3
    handle = HANDLE(
        kernel.CreateFileW(str(path), *map(ctypes.c_uint32, access_and_sharing), None, open_existing, 0, None)
    )
    assert handle.value != HANDLE(-1).value, ctypes.WinError(ctypes.get_last_error())
    exit_stack = ExitStack()
    exit_stack.callback(kernel.CloseHandle, handle)
    return exit_stack


@contextmanager
def deny_writes(directory):
    """Deny the creation of files in `directory`. It is simulated, since root ignores permissions."""
    real_open = io.open

    def wrapper(file, mode="r", *args, **kwargs):
        if set(mode) & set("wxa") and isinstance(file, Path) and file.is_relative_to(directory):
            raise PermissionError(errno.EACCES, "Permission denied", str(file))
        return real_open(file, mode, *args, **kwargs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(io, "open", wrapper)
        yield


@contextmanager
def enforce_max_path():
    """On Windows, reject a plain path of 260 characters or more, as it does by default. Wine has no such limit."""

    def limit_path_length(function):
        def wrapper(*arguments, **kwargs):
            for argument in arguments[:2]:
                if (
                    isinstance(argument, str | Path)
                    and len(str(argument)) >= 260
                    and not str(argument).startswith("\\\\?\\")
                ):
                    raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(argument))
            return function(*arguments, **kwargs)

        return wrapper

    with pytest.MonkeyPatch.context() as patch:
        if sys.platform == "win32":
            patch.setattr(io, "open", limit_path_length(io.open))
            for name in ("stat", "lstat", "mkdir", "replace", "rename", "unlink", "listdir", "scandir", "chmod"):
                patch.setattr(os, name, limit_path_length(getattr(os, name)))
        yield


def read_directory(directory):
    """Return the bytes of each file in `directory`, by file name."""
    return {path.name: path.read_bytes() for path in directory.iterdir()}
