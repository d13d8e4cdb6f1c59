"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "scenario/partner.py": [
        (
            "the partner sends on the way out",
            '{"out": frozenset(RECEIVER_KEYS), "back": frozenset(SENDER_KEYS)}',
            '{"out": frozenset(SENDER_KEYS), "back": frozenset(RECEIVER_KEYS)}',
        ),
        (
            "the jitter always yours",
            "if local_key in partner_side_keys}",
            'if local_key in partner_side_keys and local_key != "pointing.jitter"}',
        ),
        ("the way back is the way out", '{"out": "back", "back": "out"}', '{"out": "out", "back": "back"}'),
        ("a swap copies the partner", "= design[key], design[local_key]", "= design[key], design[key]"),
        ("a change made at the wrong end", "PARTNER_KEYS[key] if is_partner_side else key", "key"),
    ],
    "scenario/roles.py": [
        (
            "the acquisition sensor at the sender",
            '(*_get_group_keys("rx"), "acquisition.sensitivity")',
            '_get_group_keys("rx")',
        ),
    ],
    "scenario/scenario.py": [
        ("an unset key follows the default", "self._values[definition.local_key]", "_DEFAULTS[definition.local_key]"),
    ],
    "studies/link/analysis.py": [
        ("the better margin for the two-way", "np.minimum(self.margin_db, self", "np.maximum(self.margin_db, self"),
        ("the better rate for the two-way", "np.minimum(self.average_rate_bps,", "np.maximum(self.average_rate_bps,"),
        (
            "the better 3σ margin for the two-way",
            "np.minimum(forward_db, return_db)",
            "np.maximum(forward_db, return_db)",
        ),
    ],
    "studies/review/finding.py": [
        ("the better direction judged", "worse, better = sorted", "better, worse = sorted"),
        ("a ceiling judged on the lesser value", "value if relation == AT_LEAST else -value", "value"),
        ("one direction's caveats dropped", "_merge_diagnostics(findings),", "findings[worse].diagnostics,"),
    ],
    "studies/review/constraints.py": [
        (
            "only the way out probed",
            'directed["link.direction"] in self.directions',
            'directed["link.direction"] == "out"',
        ),
        ("the partner on planned links", "if self.is_planned or not design.has_partner", "if not design.has_partner"),
    ],
    "studies/review/corrective_actions/design_variables.py": [
        (
            "a corrective action drops an inherited tolerance",
            "in get_toleranced_keys(design) else key",
            "in () else key",
        ),
    ],
}
