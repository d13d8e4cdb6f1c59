"""Exit codes, error handling and stream setup for `oisl` and `oisl-gui`."""

import errno
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import format_os_error

EXIT_NON_COMPLIANT = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
EXIT_PIPE_CLOSED = 141


def run_with_error_handling(program: str, command: Callable[[], int | None]) -> int:
    """Run `command` and return its exit code. Invalid input, Ctrl-C and I/O errors give a code, not a traceback."""
    try:
        try:
            return command() or 0
        finally:
            # Flush here: a failure at interpreter exit could not be handled.
            if sys.stdout:
                sys.stdout.flush()
    except InputError as error:
        _print_error(f"{program}: {error}")
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        _print_error(f"{program}: stopped.")
        return EXIT_INTERRUPTED
    except OSError as error:
        if error.filename:
            _print_error(f"{program}: Cannot use {error.filename}: {format_os_error(error)}.")
            return EXIT_BAD_INPUT
        _redirect_to_null(sys.stdout)
        # Windows reports a closed pipe as an invalid argument.
        if isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL):
            return EXIT_PIPE_CLOSED
        _print_error(f"{program}: Cannot write the output: {format_os_error(error)}.")
        return EXIT_BAD_INPUT


def _print_error(text: str) -> None:
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        _redirect_to_null(sys.stderr)


def _redirect_to_null(stream: TextIO | None) -> None:
    """Redirect a broken `stream` to the null device, since Python flushes it again at exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as null_device:  # noqa: PTH123
        if stream:
            os.dup2(null_device.fileno(), stream.fileno())


def use_utf8_output() -> None:
    """Set stdout and stderr to UTF-8. A pipe on Windows defaults to a code page that has no σ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
