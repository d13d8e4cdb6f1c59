"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "studies/link/analysis.py": [
        ("dBW for dBm", "np.log(self.peak_gain)) + 30", "np.log(self.peak_gain))"),
        (
            "sign of the required margin",
            '+ self.scenario.get_array("link.required_margin")',
            '- self.scenario.get_array("link.required_margin")',
        ),
    ],
    "studies/link/budget.py": [
        ("2π for 4π in the free-space loss", "(4 * math.pi * scenario", "(2 * math.pi * scenario"),
        (
            "radius for diameter in the receive gain",
            '(2 * math.pi * scenario["rx.radius"]',
            '(math.pi * scenario["rx.radius"]',
        ),
    ],
    "studies/link/rules/limits.py": [
        ("a clean link needs a code", " & (capacity < _UNCODED_CAPACITY)", ""),
    ],
    "studies/link/simulation/importance_sampling.py": [
        ("the bias not widened", "self._sampler.means * variance_factor", "self._sampler.means"),
        ("variance for σ in the weight", "np.log(self._variance_factors) / 2", "np.log(self._variance_factors)"),
    ],
    "studies/link/simulation/sampling.py": [
        ("textbook beam too wide", "falloff = 8 if", "falloff = 4 if"),
        (
            "variance ratio for σ ratio",
            'sigma_m * scenario["pointing.axis_ratio"]',
            'sigma_m * scenario["pointing.axis_ratio"] ** 2',
        ),
        ("the receiver drawn on one axis", "(receiver_x**2 + receiver_y**2)", "(receiver_x**2)"),
    ],
    "studies/terminal/losses.py": [
        (
            "other losses in the receiver",
            '"link.other_losses": (LossLocation.PATH',
            '"link.other_losses": (LossLocation.RECEIVER',
        ),
        ("wavefront error without 2", '2 * np.pi * si("tx.wavefront_error"', 'np.pi * si("tx.wavefront_error"'),
        ("a named loss as a gain", 'asarray(-row["loss"]', 'asarray(row["loss"]'),
    ],
    "studies/terminal/modes.py": [
        ("thirds for halvings", "/ 2.0 ** np.arange", "/ 3.0 ** np.arange"),
        (
            "a datasheet not scaled",
            '"rx.sensitivity": scaled_sensitivity_w',
            '"rx.sensitivity": scaled_sensitivity_w * 0 + scenario.get_array("rx.sensitivity")',
        ),
        (
            "a beaten mode lowers the rate",
            "np.maximum.accumulate(np.take_along_axis(self.rates_bps, order, axis=0), axis=0)",
            "np.take_along_axis(self.rates_bps, order, axis=0)",
        ),
    ],
    "studies/terminal/per_fade.py": [
        (
            "modes counted by time",
            "error_bps + rx.bit_rate_bps * partial_ber",
            "error_bps + mode_table.rates_bps.max() * partial_ber",
        ),
        (
            "no bits below the last threshold",
            "cumulative_probabilities = [np.asarray(0.0),",
            "cumulative_probabilities = [channel.cdf(edges[1]),",
        ),
    ],
    "studies/terminal/pointing.py": [
        ("axis ratio inverted", "sigma * ratio", "sigma / ratio"),
    ],
    "studies/terminal/receiver.py": [
        ("noise figure for n_sp", '"rx.noise_figure") / 10) / 2', '"rx.noise_figure") / 10)'),
        ("noise bandwidth of the whole bit rate", "** 2 / (2 * bit_rate)", "** 2 / bit_rate"),
        ("code rate inverted", "* self.code_rate", "/ self.code_rate"),
    ],
    "studies/terminal/scan.py": [
        ("a handover to an unstable loop", "is_unstable, np.inf,", "is_unstable, 10.0,"),
    ],
    "studies/terminal/terminals.py": [
        (
            "a mode chosen with no margin",
            "meets_margin(self._scenario, self.compliant_mode_margins_db)",
            "self.compliant_mode_margins_db >= 0",
        ),
    ],
    "studies/terminal/transmitter.py": [
        (
            "a divergence past the optics' bounds",
            "np.clip(np.minimum(*limits_rad), *allowed_bounds)",
            "np.asarray(allowed_bounds[0])",
        ),
    ],
}
