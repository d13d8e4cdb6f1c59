"""Two satellites of a real catalogue at one instant: their geometry, and the fastest route between them.

The sgp4 package reads the TLE file and propagates it. The route is a plain Dijkstra search in which every pair that
clears the Earth is a hop, and each hop's rate is a quadrature of its own.
"""

from datetime import UTC, datetime

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.conveniences import jday_datetime

from tools.reference.hops import compute_hop_rate
from tools.reference.inputs import EARTH_RADIUS, HOP, LIGHT_SPEED, get_catalogue_path, merge_parameters

TOLERANCES = {"*": 1e-9}
QUICK_CASES = (0, 3)


def compute_expected(case):
    params = merge_parameters(case, HOP)
    numbers, positions, velocities = propagate_states(
        get_catalogue_path(case["file"]), datetime.fromisoformat(case["at"])
    )
    source, target = numbers.index(case["from"]), numbers.index(case["to"])
    line, relative_velocity = positions[target] - positions[source], velocities[target] - velocities[source]
    distance = np.linalg.norm(line)
    range_rate = float(relative_velocity @ line / distance)
    return {
        "link": {
            "range_m": float(distance),
            "range_rate_m_s": range_rate,
            "doppler_hz": -params["tx.frequency"] * range_rate / LIGHT_SPEED,
            "point_ahead_rad": float(2 * np.linalg.norm(np.cross(relative_velocity, line / distance)) / LIGHT_SPEED),
            "visible": bool(is_in_view(params, positions[source], positions[[target]])[0]),
        },
        "fastest": find_fastest_route(params, positions, source, target),
    }


def propagate_states(path, time):
    """Return the numbers, positions and velocities, in SI, of the satellites that SGP4 can propagate."""
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if line.startswith(("1 ", "2 "))]
    states = []
    for first, second in zip(lines[::2], lines[1::2], strict=True):
        satellite = Satrec.twoline2rv(first, second, WGS72)
        error, position, velocity = satellite.sgp4(*jday_datetime(time.astimezone(UTC)))
        if not error:
            states.append((satellite.satnum, position, velocity))
    numbers, positions, velocities = zip(*states, strict=True)
    return numbers, 1e3 * np.array(positions), 1e3 * np.array(velocities)


def is_in_view(params, start, ends):
    lines = ends - start
    closest_fraction = np.clip(-(lines @ start) / (lines**2).sum(axis=1), 0, 1)
    min_radius = np.linalg.norm(start + closest_fraction[:, None] * lines, axis=1)
    return min_radius >= EARTH_RADIUS + params["relay.grazing_height"]


def find_fastest_route(params, positions, source, target):
    latency, hops = np.full(len(positions), np.inf), np.zeros(len(positions), int)
    latency[source] = 0
    unvisited = np.arange(len(positions))
    while (nearest := unvisited[latency[unvisited].argmin()]) != target and latency[nearest] < np.inf:
        unvisited = unvisited[unvisited != nearest]
        visible = unvisited[is_in_view(params, positions[nearest], positions[unvisited])]
        if visible.size:
            rates = compute_hop_rate(
                params, np.linalg.norm(positions[visible] - positions[nearest], axis=1), params["tx.frequency"]
            )
            with np.errstate(divide="ignore"):
                candidate_latency = latency[nearest] + params["relay.data_size"] / rates
            is_shorter = candidate_latency < latency[visible]
            latency[visible[is_shorter]], hops[visible[is_shorter]] = candidate_latency[is_shorter], hops[nearest] + 1
    return {"hops": int(hops[target]), "latency_s": float(latency[target])} if latency[target] < np.inf else None
