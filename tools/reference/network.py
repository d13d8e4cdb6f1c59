"""A Walker delta whose satellites have four terminals: each kind of link's envelope, and the route at each step.

The sgp4 package propagates the satellites, and the route is a plain Dijkstra search on propagation delay: the transfer
time of the cases' single bit is neglected. The slew rate is a central difference of the line of sight in the
satellite's frame, so it includes the rotation of the orbital plane. An envelope covers only the instants at which a
link is within the limits, and is sampled every 2 s regardless of the case's step.
"""

import heapq
from collections import defaultdict
from itertools import product
from math import inf, pi, radians, sqrt

import numpy as np
from sgp4.api import WGS72, Satrec, SatrecArray, jday
from sgp4.earth_gravity import wgs72

from tools.reference.inputs import EARTH_RADIUS, HOP, LIGHT_SPEED, merge_parameters, require_choices

DEFAULTS = HOP | {
    "pointing.law": "offset",
    "relay.propagation": False,
    "orbit.altitude": 550e3,
    "orbit.inclination": radians(53),
    "orbit.planes": 24,
    "orbit.per_plane": 22,
    "orbit.phasing": 1,
    "orbit.topology": "any",
    "orbit.grid_shift": 0,
    "orbit.from": "1",
    "orbit.to": None,
    "orbit.duration": 6000.0,
    "orbit.step": 10.0,
    "orbit.min_look": -inf,
    "orbit.max_look": inf,
    "orbit.max_slew": inf,
}
# Within a plane the line of sight barely rotates, so its finite difference keeps few digits.
TOLERANCES = {"*": 1e-9, "max_slew_rad_s": 1e-7}
QUICK_CASES = (1,)

DIFFERENCE_STEP_S = 0.05
SCAN_STEP_S = 2.0
EPOCH, SGP4_DAY_ZERO = jday(2026, 1, 1, 0, 0, 0)[0], jday(1949, 12, 31, 0, 0, 0)[0]


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    require_choices(
        params, {"orbit.topology": "grid", "pointing.law": "angle", "relay.propagation": True, "relay.data_size": 1}
    )
    times = params["orbit.step"] * np.arange(params["orbit.duration"] // params["orbit.step"] + 1)
    satellites = build_satellites(params)
    kinds, graphs = {}, [defaultdict(dict) for _ in times]
    for kind, links in build_grid(params).items():
        kinds[kind] = scan_envelope(params, satellites, links)
        geometry = observe_links(satellites, links, times)
        usable = is_within_limits(params, geometry)
        for link, step in zip(*np.nonzero(usable), strict=True):
            first, second = links[link]
            graphs[step][first][second] = graphs[step][second][first] = geometry["range"][0, link, step] / LIGHT_SPEED
    source, target = int(params["orbit.from"]) - 1, int(params["orbit.to"]) - 1
    return {"kinds": kinds, "latency_s": [find_min_latency(graph, source, target) for graph in graphs]}


def build_satellites(params):
    planes, slots = params["orbit.planes"], params["orbit.per_plane"]
    per_minute = 60 * sqrt(1e9 * wgs72.mu / (EARTH_RADIUS + params["orbit.altitude"]) ** 3)
    satellites = []
    for plane, slot in product(range(planes), range(slots)):
        anomaly = 2 * pi * (slot + params["orbit.phasing"] * plane / planes) / slots
        elements = params["orbit.inclination"], anomaly % (2 * pi), per_minute, 2 * pi * plane / planes
        satellites.append(Satrec())
        satellites[-1].sgp4init(WGS72, "i", 0, EPOCH - SGP4_DAY_ZERO, 0, 0, 0, 0, 0, *elements)
    return satellites


def propagate_states(satellites, times):
    """Return positions and velocities in SI, shaped (2, satellites, times, 3)."""
    _, positions, velocities = SatrecArray(satellites).sgp4(np.full(len(times), EPOCH), times / 86_400)
    return 1e3 * np.array([positions, velocities])


def observe_links(satellites, links, times):
    """Return the results of `compute_geometry` and the slew rate, each shaped (2 ends, links, times)."""
    indices, ends = np.unique(np.transpose(links), return_inverse=True)
    linked = [satellites[index] for index in indices]
    now, before, after = (
        propagate_states(linked, times + shift) for shift in (0, -DIFFERENCE_STEP_S, DIFFERENCE_STEP_S)
    )
    direction_change = compute_local_direction(*after[:, ends]) - compute_local_direction(*before[:, ends])
    return compute_geometry(*now[:, ends]) | {
        "slew": np.linalg.norm(direction_change, axis=-1) / (2 * DIFFERENCE_STEP_S)
    }


def scan_envelope(params, satellites, links):
    times = SCAN_STEP_S * np.arange(params["orbit.duration"] / SCAN_STEP_S + 1)
    geometry = observe_links(satellites, links, times)
    return compute_envelope(geometry, is_within_limits(params, geometry))


def build_grid(params):
    planes, slots = params["orbit.planes"], params["orbit.per_plane"]

    def get_index(plane, slot):
        return plane * slots + slot % slots if plane < planes else get_index(0, slot + params["orbit.phasing"])

    cells = list(product(range(planes), range(slots)))
    return {
        kind: [(get_index(plane, slot), get_index(plane + across, slot + along)) for plane, slot in cells]
        for kind, across, along in (("in-plane", 0, 1), ("cross-plane", 1, params["orbit.grid_shift"]))
    }


def compute_geometry(positions, velocities):
    """Return the range, range rate, elevation and grazing height, each shaped (2 ends, links, times)."""
    line, relative_velocity = positions[::-1] - positions, velocities[::-1] - velocities
    distance, line_of_sight = np.linalg.norm(line, axis=-1), normalize(line)
    closest_fraction = np.clip(-(positions * line_of_sight).sum(axis=-1) / distance, 0, 1)
    return {
        "range": distance,
        "range_rate": (relative_velocity * line_of_sight).sum(axis=-1),
        "elevation": np.arcsin(compute_local_direction(positions, velocities)[..., 2]),
        "height": np.linalg.norm(positions + closest_fraction[..., None] * line, axis=-1) - EARTH_RADIUS,
    }


def compute_local_direction(positions, velocities):
    """Return the direction of the other end, as forward, left and up components."""
    up, left, line_of_sight = (
        normalize(positions),
        normalize(np.cross(positions, velocities)),
        normalize(positions[::-1] - positions),
    )
    return np.stack([(line_of_sight * axis).sum(axis=-1) for axis in (np.cross(left, up), left, up)], axis=-1)


def normalize(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def is_within_limits(params, geometry):
    return (
        (geometry["height"] >= params["relay.grazing_height"])
        & (geometry["elevation"] >= params["orbit.min_look"])
        & (geometry["elevation"] <= params["orbit.max_look"])
        & (geometry["slew"] <= params["orbit.max_slew"])
    ).all(axis=0)


def compute_envelope(geometry, usable):
    usable_values = {name: values[:, usable] for name, values in geometry.items()}
    return {
        "links": len(usable),
        "min_range_m": float(usable_values["range"].min()),
        "max_range_m": float(usable_values["range"].max()),
        "max_range_rate_m_s": float(abs(usable_values["range_rate"]).max()),
        "max_slew_rad_s": float(usable_values["slew"].max()),
        "min_elevation_rad": float(usable_values["elevation"].min()),
        "max_elevation_rad": float(usable_values["elevation"].max()),
        "visible_share": float(usable.mean()),
    }


def find_min_latency(graph, source, target):
    queue, visited = [(0.0, source)], set()
    while queue:
        latency, nearest = heapq.heappop(queue)
        if nearest == target:
            return float(latency)
        if nearest not in visited:
            visited.add(nearest)
            for neighbour, delay in graph[nearest].items():
                heapq.heappush(queue, (latency + delay, neighbour))
    return None
