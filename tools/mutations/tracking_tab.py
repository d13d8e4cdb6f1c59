"""Faults in the display of tracking results: a description, the original text and the mutated text."""

FAULTS = {
    "views/summary.py": [
        ("a margin shown without lock", '"Lock lost" if LOCK_LOST.applies(link) else', '"Lock lost" if False else'),
    ],
    "views/pointing/tracking.py": [
        ("the jitter of the wrong terminal", 'design["link.direction"] == "back"', 'design["link.direction"] == "out"'),
        ("the paper's exponential not scaled to the link's range", "ranges_m - range_m)", "ranges_m)"),
    ],
}
