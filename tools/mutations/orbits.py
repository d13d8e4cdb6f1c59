"""The faults of each module of oisl_core: a description, the original text and the mutated text."""

FAULTS = {
    "orbits/catalogue.py": [
        ("a star over a whole turn", "np.pi if is_star else", "2 * np.pi if is_star else"),
        ("sign of the Walker phasing", "slot + phasing", "slot - phasing"),
    ],
    "orbits/ground_stations.py": [
        ("a round Earth", "_FLATTENING = 1 / 298.257223563", "_FLATTENING = 0.0"),
    ],
    "orbits/propagation.py": [
        ("velocity left in km/s", "velocity_km_s * to_metres", "velocity_km_s * to_metres / 1e3"),
        ("sign of the Sun's equation of centre", "+ 1.915 *", "- 1.915 *"),
    ],
    "orbits/visibility.py": [
        (
            "slew against the stars",
            "line_rate - self._angular_velocities[first], line_rate - self._angular_velocities[second]",
            "line_rate, line_rate",
        ),
        ("field of regard at one end", "np.minimum(*elevations) <", "elevations[0] <"),
        (
            "one-way point-ahead angle",
            "2 * np.sqrt(_dot(transverse_velocity, transverse_velocity))",
            "np.sqrt(_dot(transverse_velocity, transverse_velocity))",
        ),
        ("Sun kept from one end only", "np.abs(_dot(line, sun))", "_dot(line, sun)"),
        ("half the reach", "min(2 * math.sqrt(", "min(math.sqrt("),
    ],
    "orbits/topology.py": [
        ("no phasing at the seam", "shift + np.where(at_seam, phasing, 0)", "shift"),
    ],
}
