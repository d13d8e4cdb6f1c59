"""Faults in the search for a constellation's size: a description, the original text and the mutated text."""

FAULTS = {
    "studies/sizing/candidates.py": [
        ("more planes win a tie", "satellite_count, candidate.planes)", "satellite_count, -candidate.planes)"),
        ("the phasing is dropped", 'design["orbit.phasing"] % plane_count', "0"),
    ],
    "studies/sizing/symmetry.py": [
        ("the screening rejects a margin that is just met", "return excess > tolerance", "return excess > -tolerance"),
        ("the screening ignores the latitude limit", "is_off & (causes != Cause.EARTH)", "False"),
    ],
}
