"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "studies/review/study_cache.py": [
        ("a latency without propagation", '{"relay.propagation": True}', "{}"),
        ("fades of a link that never closes", "link.outage > MAX_CLOSING_OUTAGE", "False"),
        ("an unresolved margin is judged", "if is_unresolved(link.design, field.name):", "if False:"),
        ("a requirement's own range ignored", "self.get_link(requirement.range_m)", "self.get_link()"),
        ("the best latency for the worst", "latency_s.max()", "latency_s.min()"),
        ("the capacity for the carried traffic", "if subject is subjects.CAPACITY else self.carried", ""),
    ],
    "studies/review/screening.py": [
        ("screening by the wrong flow", "meets_capacity if requirement.field is subjects.CAPACITY else ", ""),
    ],
    "studies/review/corrective_actions/traffic.py": [
        ("the ground rate is not scaled", "factor * ground_rate_bps", "ground_rate_bps"),
    ],
    "studies/review/envelope_findings.py": [
        ("a link that is never up keeps its margin", "name in _NEVER_UP_VALUES and any(", "False and any("),
        ("the best planned link for the worst", "(min if is_lower_bound else max)", "(max if is_lower_bound else min)"),
    ],
    "studies/review/implicit.py": [
        ("tolerances in the nominal mode", '{"link.required_margin": 1e6}', "{}"),
    ],
    "studies/review/subjects.py": [
        ("the mean link for the worst", 'VISIBLE_FRACTION: "worst_link_share"', 'VISIBLE_FRACTION: "visible_share"'),
    ],
    "studies/review/corrective_actions/verification.py": [
        ("an action may break a row that is met", "row == index or result.is_met", "row == index"),
    ],
    "studies/review/requirement.py": [
        (
            "planned links judged at the static range",
            "WORST_MARGIN if has_planned_links(scenario) else LINK_FIELDS",
            "LINK_FIELDS",
        ),
    ],
    "studies/review/verdict.py": [
        ("what cannot be judged is met", "is not None and bool(", "is None or bool("),
        (
            "reservations dropped",
            "ComplianceStatus.MET_WITH_CAVEATS if self.caveats else ComplianceStatus.MET",
            "ComplianceStatus.MET",
        ),
    ],
}
