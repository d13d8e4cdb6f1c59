"""Faults in lock and point-ahead on orbits, by module: a description, the original text and the mutated text."""

FAULTS = {
    "studies/network/hops.py": [
        ("a chain's hops at the orbital speed", "range_m / radius_m * np.sqrt(", "np.sqrt("),
    ],
    "studies/network/hop_outline.py": [
        ("an outline of the lowest speeds alone", "[upper, points]), 1.0)", "[upper, points]), -1.0)"),
    ],
    "studies/network/route/graph.py": [
        ("a route search at one orbital speed", "2 * float(np.nanmax(", "float(np.nanmax("),
    ],
    "studies/network/relay/study.py": [
        ("a chain that closes without lock", "links.compliant_margin_db", "links.margin_db"),
    ],
}
