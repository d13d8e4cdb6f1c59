"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "studies/tolerances/distributions.py": [
        (
            "a uniform row's mean is a triangle's",
            '"uniform": ToleranceDistribution(\n        mean=lambda low, high: (low + high) / 2',
            '"uniform": ToleranceDistribution(\n        mean=lambda low, high: (low + high) / 3',
        ),
        ("a uniform row's variance doubled", "** 2 / 12", "** 2 / 6"),
        ("a triangle's mean in its middle", "(low + high) / 3", "(low + high) / 2"),
        ("the sign of a triangle's cross term", "- low * high) / 18", "+ low * high) / 18"),
        (
            "a normal row's mean at nominal",
            '"normal": ToleranceDistribution(\n        mean=lambda low, high: (low + high) / 2',
            '"normal": ToleranceDistribution(\n        mean=lambda low, high: 0 * low',
        ),
        ("a normal row's whole width is 3σ", "/ (2 * _NORMAL_LIMIT_SIGMAS) ** 2", "/ _NORMAL_LIMIT_SIGMAS**2"),
        ("a triangle drawn with its peak mirrored", "probability * width < -low", "probability * width < high"),
        (
            "a normal row drawn past its ends",
            "tail_probability = ndtr(-_NORMAL_LIMIT_SIGMAS)",
            "tail_probability = 0.0",
        ),
    ],
    "studies/tolerances/control_table.py": [
        ("the mode not held", "self.nominal.mode_index if self.nominal.rate_control.has_modes else None", "None"),
        ("2σ for 3σ", "- 3 * np.sqrt(", "- 2 * np.sqrt("),
        ("the RSS of the favourable ends", "effect.adverse_db**2", "effect.favourable_db**2"),
    ],
    "studies/tolerances/perturbation.py": [
        (
            "typed sensitivities not scaled",
            'perturbed.get_array("rx.sensitivity") / scenario.get_array("rx.sensitivity")',
            "1.0",
        ),
        ("a named loss counted twice", "extra_loss_db + value - nominal", "extra_loss_db + value"),
    ],
    "studies/tolerances/trials.py": [
        ("no draw may change its mode", "held_db + perturbed.other_modes_db", "held_db"),
    ],
    "studies/link/analysis.py": [
        ("ageing counted twice", "margin_db + sum(losses", "margin_db - sum(losses"),
        ("every named loss is ageing", '["ageing" in row for row', "[True for row"),
    ],
    "scenario/partner_tolerances.py": [
        (
            "the partner never follows a tolerance",
            "design.is_inherited(partner_key) and partner_key",
            "False and partner_key",
        ),
        (
            "a partner's set value follows a tolerance",
            "design.is_inherited(partner_key) and partner_key",
            "partner_key",
        ),
        ("the partner's own row adds to yours", " and partner_key not in keys_with_tolerance", ""),
    ],
    "studies/review/study_cache.py": [
        ("a drawn probability taken as exact", "< SAMPLED_ACCURACY:", "< 0:"),
    ],
}
