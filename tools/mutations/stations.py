"""Faults in ground stations, failed satellites and the latitude limit: a description, the original and mutated text."""

FAULTS = {
    "orbits/visibility.py": [
        (
            "a link is off only if both ends are above the latitude limit",
            "np.minimum(limit.compute_slack(origin)",
            "np.maximum(limit.compute_slack(origin)",
        ),
    ],
    "orbits/ground_stations.py": [
        ("a failed satellite serves a ground station", "heights[list(self.failed)] = np.nan", "pass"),
    ],
    "orbits/topology.py": [
        ("a link needs two failed ends to be removed", "satellites).any(axis=1)", "satellites).all(axis=1)"),
    ],
    "studies/network/stations.py": [
        ("station weights are added, not multiplied", "np.outer(stations.weights", "np.add.outer(stations.weights"),
    ],
}
