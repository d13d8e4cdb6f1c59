"""Runs Python's cyclic garbage collector on the main thread only. On a worker it could free Qt objects, and crash."""

import gc
from functools import cache

from PySide6.QtCore import QTimer

_INTERVAL_MS = 1000


@cache
def start_collection_timer() -> QTimer:
    """Replace automatic collection with a timer on the calling thread, and return it. Later calls have no effect.

    pyqtgraph has an equivalent, but importing any of its modules loads all of them, which the start page does not need.
    """
    gc.disable()
    timer = QTimer(interval=_INTERVAL_MS)
    timer.timeout.connect(_collect_generations)
    timer.start()
    return timer


def _collect_generations() -> None:
    """Collect the generations from the youngest, up to the first whose count is within its threshold."""
    for generation, (count, threshold) in enumerate(zip(gc.get_count(), gc.get_threshold(), strict=True)):
        if count <= threshold:
            return
        gc.collect(generation)
