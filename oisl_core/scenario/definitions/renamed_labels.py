"""Labels of sessions up to format 3, each mapped to its current label.

A stored session is migrated with these tables. In any other input, an old label is an error that names the new one.
"""

# Labels of parameters and of table columns.
RENAMED_LABELS: dict[str, str] = {
    "Count light time": "Include propagation delay",
    "Greatest divergence": "Maximum divergence",
    "Ground elevation": "Elevation mask",
    "Grow it with range, as in a hop": "Scale jitter with range",
    "Highest frequency": "Maximum frequency",
    "Highest look": "Maximum elevation",
    "Least divergence": "Minimum divergence",
    "Lowest frequency": "Minimum frequency",
    "Lowest look": "Minimum elevation",
    "Most hops": "Maximum hops",
    "Rows joined as": "PSD interpolation",
    "Satellites a plane": "Satellites per plane",
    "Track overlap": "Scan overlap",
    "Uncertainty": "Field of uncertainty",
}

# Labels of options, by the key of their choice.
RENAMED_OPTION_LABELS: dict[str, dict[str, str]] = {
    "link.direction": {"You to partner": "Forward link", "Partner to you": "Return link"},
    "rx.rate_control": {"A mode per link": "Adaptive rate", "A mode per fade": "Adaptive rate per fade"},
}

# Labels and aliases by which a requirement names a result.
RENAMED_RESULT_LABELS: dict[str, str] = {
    "Acquisition reach": "Detection half-angle",
    "Least margin of the links": "Minimum margin of the links",
    "Lowest rate of the links": "Minimum rate of the links",
    "Margin at the start of life": "Margin at beginning of life (BOL)",
    "Margin less 3σ": "3σ margin",
    "Margin, mean less 3σ": "3σ margin",
    "Mean less 3σ": "3σ margin",
    "Mean margin less 3σ": "3σ margin",
    "Time that the links are up": "Link availability",
    "Two-way margin, mean less 3σ": "Two-way 3σ margin",
    "Two-way mean less 3σ": "Two-way 3σ margin",
    "Worst latency of the route": "Worst transfer time of the route",
}
