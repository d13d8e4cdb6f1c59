"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "studies/network/envelope/worst_cases.py": [
        ("the worst case has the least margin", "_find_worst_index(rates, margins)", "int(margins.argmin())"),
        (
            "the margin breaks no tie of rates",
            "min_rate_indices[margins_db[min_rate_indices].argmin()]",
            "min_rate_indices[0]",
        ),
    ],
    "studies/network/envelope/study.py": [
        ("the ends change places", "zip(pairs[0], accumulator.ends,", "zip(pairs[0], accumulator.ends[::-1],"),
    ],
    "studies/network/envelope/accumulator.py": [
        ("extremes of lost links too", "intervals_m[causes == Cause.NONE]", "intervals_m"),
        ("the needed extremes stop at the limits", "is_clear & ~is_up, floor", "is_up, floor"),
        ("the needed extremes count time behind the Earth", "is_clear & ~is_up, floor", "~is_up, floor"),
        ("the Sun makes a link never up", " + weights[:, Cause.SUN] == 0", " == 0"),
    ],
    "studies/network/envelope/azimuth.py": [
        ("a swing is not unwrapped", "angles_rad - 2 * np.pi * turns", "angles_rad"),
        ("a contact ends with its track", "first_rad + self._above_rad[track.batch]", "first_rad"),
    ],
    "orbits/link_tracks.py": [
        ("close approaches are not subdivided", "_MAX_RELATIVE_CHANGE = 0.25", "_MAX_RELATIVE_CHANGE = 1e9"),
    ],
    "orbits/refinement.py": [
        ("events between two samples are missed", "crosses = heights > 0", "crosses = heights > np.inf"),
    ],
    "studies/network/satellite_pair/integrals.py": [
        ("the quadrature is not adaptive", "_CHORD_TOLERANCE = 1e-3", "_CHORD_TOLERANCE = 1e9"),
    ],
    "studies/network/satellite_pair/timeline.py": [
        ("time without positions counted as covered", "seconds[-1] - sum(", "seconds[-1] - 0 * sum("),
    ],
    "diagnostics/envelope.py": [
        ("a needed limit is rounded inwards", "step) if self.is_maximum else", "step) if not self.is_maximum else"),
    ],
    "studies/network/envelope/diagnosis.py": [
        ("the Sun warns despite an exclusion", ' and not scenario["orbit.sun_exclusion"]', ""),
    ],
    "studies/network/relay/fastest_setting.py": [
        (
            "ties broken for the least margin",
            "ties, chains.compute_max_margin_db(",
            "ties, -chains.compute_max_margin_db(",
        ),
        (
            "speed bought with the margin",
            "has_margin = meets_margin(scenario, optimum.margin_db)",
            "has_margin = optimum.margin_db >= np.inf",
        ),
        ("the scan left out of the search", 'not chains.scenario.is_applicable("relay.acquisition_time")', "False"),
    ],
    "studies/network/route/graph.py": [
        ("ground legs cost the search nothing", "self._latency_model.per_metre_s * ranges_m +", "0 * ranges_m +"),
        ("hops that never acquire are used", "costs.limit_hop_length(self.acquisition_times.max_length_m)", "costs"),
    ],
    "studies/network/hops.py": [
        ("N relays for N − 1", "(hops - 1) * scenario", "hops * scenario"),
    ],
    "studies/network/satellite_pair/study.py": [
        ("sign of the Doppler shift", '-scenario.get_array("tx.frequency")', 'scenario.get_array("tx.frequency")'),
        ("velocities added", "velocities[1] - states", "velocities[1] + states"),
        ("a day from one orbit", "MIN_ORBITS_FOR_DAILY_DATA = 3", "MIN_ORBITS_FOR_DAILY_DATA = 1"),
    ],
    "studies/network/satellite_pair/windows.py": [
        ("the start of a scan is not refined", "if searched.size:", "if False:"),
        ("outages left in a window's availability", "min(float(means[availability_row]), 1.0)", "1.0"),
        ("acquisition counted as available", "acquired / duration_s", "(acquiring + acquired) / duration_s"),
    ],
    "studies/network/relay/study.py": [
        ("sign of the grazing height", "EARTH_RADIUS_M + scenario", "EARTH_RADIUS_M - scenario"),
        ("a blocked chain closes", "~blocked & meets_margin(", "meets_margin("),
        ("N − 1 hops in the outage", "np.expm1(hops * np.log1p", "np.expm1(np.maximum(hops - 1, 1) * np.log1p"),
    ],
    "studies/network/relay/plan.py": [
        ("a chain closes without its margin", "for chain in chains if chain.closes]", "for chain in chains]"),
    ],
    "studies/network/route/study.py": [
        ("pipeline paced by its fastest hop", "transfers.max()", "transfers.min()"),
        ("satellites counted for hops", "lengths_m.size + len(ground.lengths_m)", "len(satellites) + 1"),
        ("worst hop's outage for the route's", "np.log1p(-links.outage).sum()", "np.log1p(-links.outage).min()"),
    ],
    "studies/network/route/history.py": [
        ("every link of a new route counted as new", " - set(list_route_links(self.paths[step - 1]))", ""),
    ],
    "studies/network/route/search.py": [
        ("routes compared without acquisition", "self.cost_s + self.acquisition_s", "self.cost_s"),
        ("no search for shorter hops", "self._search_shorter_hops(candidate)", "pass"),
    ],
    "studies/network/route/link_acquisition.py": [
        (
            "planned links start unacquired",
            "_ready_s = np.full(len(pairs), -np.inf)",
            "_ready_s = np.full(len(pairs), np.inf)",
        ),
        ("no timer is checked", "zip(list_route_links(route.path), timers, starts_s.tolist(), strict=True)", "[]"),
    ],
    "studies/network/relay/tuning.py": [
        ("a telescope past its bounds", "Transmitter(hop).compute_divergence_bounds()", "(0.0, 1.0)"),
    ],
}
