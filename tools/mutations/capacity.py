"""Faults in the capacity study's views: a description, the original text and the mutated text."""

FAULTS = {
    "views/components/globe.py": [
        ("a click ignores the occluded points", "click(int(indices[index]))", "click(index)"),
    ],
    "views/constellation/capacity_tables.py": [
        ("demand weights are not normalised", "demands.weights / demands.weights.sum()", "demands.weights"),
    ],
    "views/constellation/capacity_charts.py": [
        (
            "links have other links' loads",
            "snapshot.pairs[is_loaded], utilization[is_loaded]",
            "snapshot.pairs[is_loaded], np.roll(utilization[is_loaded], 1)",
        ),
    ],
}
