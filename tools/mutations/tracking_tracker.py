"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "studies/terminal/losses.py": [
        ("the sender's tap on the data path", 'get_array("partner.tracking.tap")', 'get_array("tracking.tap")'),
    ],
    "physics/fading/sensor_noise.py": [
        ("a sensor dimmed by its own terminal's noise", "previous_rad[-1 - row]", "previous_rad[row]"),
    ],
    "studies/terminal/pointing.py": [
        ("a point-ahead angle of v/c", 'error * 2 * self._si("link.trans', 'error * self._si("link.trans'),
    ],
    "studies/terminal/terminals.py": [
        (
            "a finite outage without lock",
            "self.require_lock(self.channel.cdf(self.threshold_gain), 1.0)",
            "self.channel.cdf(self.threshold_gain)",
        ),
    ],
}
