"""Faults in the study of Sun outages: a description, the original text and the mutated text."""

FAULTS = {
    "studies/network/sun/shell.py": [
        ("the nodes do not precess", "record.nodedot / 60", "0.0"),
        ("occulted time counts as a Sun outage", "track.causes[:-1] == Cause.NONE", "track.causes[:-1] >= Cause.NONE"),
    ],
    "studies/network/sun/screening.py": [
        ("the screening ignores a day's drift", "(rotation_rad + _MAX_CHORD_ERROR) + displacement_m", "0"),
    ],
    "studies/network/sun/intervals.py": [
        ("outages are not split at midnight", "np.minimum(stop_s, midnight_s) - start_s", "stop_s - start_s"),
    ],
}
