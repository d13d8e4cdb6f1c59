"""Faults in the capacity solver: a description, the original text and the mutated text."""

FAULTS = {
    "studies/network/capacity/network.py": [
        ("both directions of a link share one rate", "order // 2, 2 * rates_bps", "order // 2, rates_bps"),
    ],
    "studies/network/capacity/curves.py": [
        ("a link fails only with both terminals", "< probability).any(axis=1)", "< probability).all(axis=1)"),
    ],
    "studies/network/capacity/search.py": [
        ("the best instant is reported", "return min(self._candidates,", "return max(self._candidates,"),
    ],
    "studies/network/capacity/least_delay.py": [
        (
            "the loads do not minimise the delay",
            "best, objective = (master.paths, flows_bps), delay",
            "objective = delay",
        ),
    ],
}
