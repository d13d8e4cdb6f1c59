"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "physics/acquisition.py": [
        (
            "reach for width",
            "2 * self.detection_half_angle_rad * (1 - self.overlap)",
            "self.detection_half_angle_rad * (1 - self.overlap)",
        ),
        (
            "misses cost no scan",
            "single_scan_mean + self.depth * self.miss_probability / (1 - self.miss_probability)",
            "single_scan_mean",
        ),
        ("one hop's wait for all", "counts[:, None, indices] * np.log(detection_cdf)", "np.log(detection_cdf)"),
    ],
    "physics/optics/aperture.py": [
        ("diameter for radius", "return 2 * self.detector_radius_m /", "return 4 * self.detector_radius_m /"),
    ],
    "physics/optics/beam.py": [
        ("full angle for half", "m_squared * wavelength_m / np.pi", "2 * m_squared * wavelength_m / np.pi"),
        ("half width for FWHM", "math.sqrt(2 * math.log(2))", "math.sqrt(math.log(2) / 2)"),
        ("1/e radius for 1/e²", "- 2 * (offset_m / self.radius_m) ** 2", "- (offset_m / self.radius_m) ** 2"),
        (
            "radii added, not squares",
            "np.sqrt(waist_m**2 + (divergence_rad * range_m) ** 2)",
            "waist_m + divergence_rad * range_m",
        ),
    ],
    "physics/fading/joint_channel.py": [
        (
            "the transmitter's own fades lost",
            "np.minimum(tx_exceedance + joint_exceedance, 1.0)",
            "np.minimum(joint_exceedance, 1.0)",
        ),
        (
            "the errors in the deepest fades lost",
            "np.where(low > 0, 0.0, self._compute_tx_exceedance(saturation_depth) / 2)",
            "0.0",
        ),
        (
            "the receiver left out of the mean",
            " * self.rx_pointing.build_channel(np.asarray(1.0)).compute_ungated_mean()",
            "",
        ),
    ],
    "physics/fading/receiver_statistics.py": [
        (
            "a mode's errors above its band",
            "self.min_photons, self.max_photons)",
            "self.min_photons, np.asarray(np.inf))",
        ),
    ],
    "physics/fading/tabulated_channel.py": [
        ("the nearest node's value for every range", "fraction = fractions[indices]", "fraction = 0.0"),
    ],
    "physics/optics/lobes.py": [
        ("intensity for amplitude in the lobe", "-np.expm1(-inside_depth / 2)", "-np.expm1(-inside_depth)"),
        ("data on a side lobe", "np.maximum(depth, CUTOFF_DEPTH) + 2 * excess", "depth + 2 * excess"),
    ],
    "physics/optics/lobe_profiles.py": [
        ("the Gaussian's loss counted beside the lobe's", "(2 * squared_angle - self.lobe", "(-self.lobe"),
    ],
    "physics/fading/fade_depth.py": [
        ("the far field at any range", "_FAR_FIELD_TOLERANCE = 1e-7", "_FAR_FIELD_TOLERANCE = 1e7"),
    ],
    "physics/relay_chain.py": [
        ("N + 1 hops for N", "(2 * orbit_radius_m)) / hop_count", "(2 * orbit_radius_m)) / (hop_count + 1)"),
        ("full angle in the clearance", "np.cos(compute_hop_half_angle(", "np.cos(2 * compute_hop_half_angle("),
        ("jitter shrinks with range", "np.exp(growth *", "np.exp(-growth *"),
    ],
    "physics/fading/channel.py": [
        ("radial σ for one axis's", "(2 * self.distribution.sigma_m)", "(2**0.5 * self.distribution.sigma_m)"),
        ("γ for γ + 1", "-(self.gamma + 1) * depth", "-self.gamma * depth"),
    ],
    "physics/constants.py": [
        ("20 log for 10 log", "10 / math.log(10)", "20 / math.log(10)"),
        ("mean Earth radius for equatorial", "6_378_137.0", "6_371_000.0"),
    ],
    "physics/jitter/beckmann.py": [
        (
            "σ for σ² on the narrow axis",
            "np.ones(sigma_narrow.shape), sigma_narrow**2]",
            "np.ones(sigma_narrow.shape), sigma_narrow]",
        ),
        ("the density of r² for that of r", "2 * radius * magnitude", "magnitude"),
        (
            "bias swapped between axes",
            "r * selected_mean_wide, r * selected_scaled_mean,",
            "r * selected_scaled_mean, r * selected_mean_wide,",
        ),
    ],
    "physics/jitter/distributions.py": [
        ("2 lost in the Rayleigh quantile", "-2 * np.log(probability)", "-np.log(probability)"),
    ],
    "physics/numerics/quadrature.py": [
        ("a halved panel's second half lost", "[start, start + width]", "[start, start]"),
        ("no panel is ever refined", "_TOLERANCE = 3e-6", "_TOLERANCE = 3e6"),
    ],
    "physics/fading/spectral_efficiency.py": [
        ("nats for bits", "block_size=32_768) / math.log(2)", "block_size=32_768)"),
    ],
    "physics/receivers.py": [
        (
            "mean photons for a one's",
            "mark_electrons = 2 * self.quantum_efficiency",
            "mark_electrons = self.quantum_efficiency",
        ),
        ("sign in the excess noise", "(2 - 1 / gain)", "(2 + 1 / gain)"),
        ("nats in the capacity", "np.log1p(-ber)) / np.log(2)", "np.log1p(-ber))"),
    ],
    "physics/jitter/record.py": [
        ("full angle of the principal axes", "xx - yy) / 2\n", "xx - yy)\n"),
        ("Welch's sum for the variance", "density * (variance / (welch_variance or 1.0))", "density"),
    ],
    "physics/jitter/spectra.py": [
        ("a table's ends carried on", "left=-np.inf, right=-np.inf", "left=-np.inf"),
        ("half the power at 0 Hz", "density * np.diff(edges_hz)\n", "density * np.diff(edges_hz.clip(0))\n"),
        ("end bins of half the width", 'mode="reflect", reflect_type="odd"', 'mode="edge"'),
        ("rounded frequencies as edges", "frequency_hz if grid_hz is None else grid_hz", "frequency_hz"),
        ("15 rows as an FFT's", "size < _MIN_FFT_ROWS", "size < _MIN_FFT_ROWS - 1"),
        ("a fifth of a step off the grid", "_MAX_GRID_DEVIATION = 0.1", "_MAX_GRID_DEVIATION = 0.2"),
        ("the cut-off's cell taken whole", "np.append(edges[: last + 1], max_frequency_hz)", "edges[: last + 2]"),
        ("a resonance's cells counted twice", "is_undivided[start : stop + 1] = False", "pass"),
        ("peaks averaged in a plot", "*first_indices, *peak_indices, *(peak_indices + 1),", "*first_indices,"),
    ],
    "studies/link/rules/pointing.py": [
        ("5% of the variance for the joins", "_MAX_INTERPOLATION_RATIO = 1.05", "_MAX_INTERPOLATION_RATIO = 1.025"),
    ],
    "physics/optics/telescope.py": [
        (
            "obscured diameter for area",
            "np.exp(-squared_truncation * obscuration**2)",
            "np.exp(-squared_truncation * obscuration)",
        ),
        ("radius for the least diameter", "/ (np.pi * divergence_rad)", "/ (2 * np.pi * divergence_rad)"),
    ],
    "physics/jitter/tracking.py": [
        ("damping without its 2", "-2 * self.damping * ratio", "-self.damping * ratio"),
        ("delay as a lead", "real * np.cos(delay_phase_rad) + imaginary", "real * np.cos(delay_phase_rad) - imaginary"),
        ("noise not filtered", "noise=squared_gain * error_gain", "noise=error_gain"),
        ("natural frequency for crossover", "np.sqrt(damping_term + np.hypot(damping_term, 1))", "1"),
    ],
}
