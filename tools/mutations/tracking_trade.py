"""Faults in how tolerances, Solve and requirements treat tracking lock, in the format of the other tables."""

FAULTS = {
    "studies/tolerances/trials.py": [
        (
            "a trial closes without lock",
            "is_met[:MODE_CRITERION_COUNT] & is_met[-1]",
            "is_met[:MODE_CRITERION_COUNT]",
        ),
    ],
    "studies/tolerances/perturbation.py": [
        ("a receiver's loss dims the sensor", '== "receiver")', '== "transmitter")'),
    ],
    "studies/trade/goals.py": [
        ("Solve ignores lock", 'self.result in MARGIN_RESULTS and self.relation != "min"', "False"),
    ],
    "studies/review/verdict.py": [
        ("the required margin is met without lock", " and not self.lacks_lock", ""),
    ],
}
