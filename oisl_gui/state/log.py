"""The log file. Imports no Qt, so that it can record why Qt did not start."""

import faulthandler
import logging
import sys
from contextlib import suppress
from functools import cache

from oisl_core.about import NAME, __version__
from oisl_core.errors import InputError
from oisl_core.files.filesystem.user_directories import get_log_path
from oisl_core.views.components.labels import render_for_window

_MAX_LOG_BYTES = 10**6


def format_exception_message(error: BaseException) -> str:
    """Return the user's message for `error`: an InputError's own, or else a notice of an internal error."""
    if isinstance(error, InputError):
        return render_for_window(error)
    return (
        f"This is an internal error, not an error in your input ({type(error).__name__}: {error}). "
        f"The details are in {get_log_path()}"
    )


@cache
def start_log() -> None:
    """Send logging, warnings and crashes to the log file, if it can be written."""
    path = get_log_path()
    with suppress(OSError):
        if path.stat().st_size > _MAX_LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
    # A read-only home directory must not stop the program.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(path, encoding="utf-8", errors="replace")
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s", handlers=[handler])
        if handler.stream:
            faulthandler.enable(handler.stream)
    logging.captureWarnings(True)
    logging.info("%s %s started on %s, Python %s", NAME, __version__, sys.platform, sys.version.split()[0])
