"""Progress reporting and cancellation for long computations."""

from collections.abc import Callable

# Called with the completed fraction, from 0 to 1. It cancels the computation by raising an exception.
Progress = Callable[[float], None]


def ignore_progress(fraction: float) -> None:
    """Do nothing. This is the default `Progress` callback."""


def scale_progress(progress: Progress, index: int, step_count: int) -> Progress:
    """Return the `Progress` callback for the zero-based step `index` of `step_count` equal steps."""
    return lambda fraction: progress((index + fraction) / step_count)
