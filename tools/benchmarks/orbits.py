import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from sgp4.api import SatrecArray

from oisl_core import analyze_link, find_envelope, follow_route
from oisl_core.files.catalogue_file import read_catalogue
from oisl_core.orbits.decay import build_sgp4_record
from oisl_core.orbits.propagation import propagate
from oisl_core.studies.network.constellation import build_constellation, build_link_plan
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario
from oisl_core.studies.network.route.study import find_routes
from oisl_core.views.session import Session
from tests.helpers import ROOT, build_scenario
from tools.benchmarks.measure import (
    BenchmarkResult,
    compare_wall_time,
    measure_medians,
    measure_peak_megabytes,
    measure_seconds,
)
from tools.benchmarks.window import build_edit_timer, open_window


def route_over_all_pairs(case):
    network = build_constellation(case)
    positions = propagate(network.catalogue.elements, network.time, np.zeros(1))[0][:, 0]
    valid_indices = np.flatnonzero(~np.isnan(positions[:, 0]))
    max_range_m = network.visibility.compute_max_range_m(np.linalg.norm(positions[valid_indices], axis=1).max())
    pairs = valid_indices[KDTree(positions[valid_indices]).query_pairs(max_range_m, output_type="ndarray")]
    pairs = pairs[network.visibility.compute_causes(positions[pairs[:, 0]], positions[pairs[:, 1]], positions[0]) == 0]
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    costs = 1e11 / analyze_link(build_hop_scenario(case, HopGeometry(lengths))).average_rate_bps
    graph = csr_array((costs, pairs.T), shape=(len(positions),) * 2)
    return dijkstra(graph, directed=False, indices=network.ends[0])[network.ends[1]], len(pairs)


def benchmark_route():
    directory = os.environ.get("OISL_ORBIT_DATA")
    if directory:
        catalogue = read_catalogue(Path(directory, "starlink_2026-04-27.tle"))
        ends = {"orbit_from": 65042, "orbit_to": 66281, "orbit_start": "2026-04-27 20:00"}
        name, case = "Starlink", build_scenario(orbit_source="catalogue", orbit_catalogue=catalogue, **ends)
    else:
        name, case = "a Walker of 10 240", build_scenario(orbit_planes=128, orbit_per_plane=80, orbit_to=41)
    # The baseline has neither the Sun nor the propagation delay.
    case = case.replace({"orbit.sun_exclusion": None, "relay.propagation": False})
    elapsed_s, baseline_s = compare_wall_time(lambda: find_routes(case), lambda: route_over_all_pairs(case), repeats=2)
    memory, (latency, edge_count) = measure_peak_megabytes(lambda: find_routes(case)), route_over_all_pairs(case)
    is_same_latency = abs(find_routes(case).fastest.latency_s / latency - 1) < 1e-6
    yield BenchmarkResult(
        f"The fastest route through {name}",
        f"{baseline_s / elapsed_s:.0f}× faster than Dijkstra on all {edge_count / 1e6:.1f} million pairs "
        f"({elapsed_s:.2f} s), {memory:.0f} MB",
        "2×, the same latency, under 500 MB",
        baseline_s >= 2 * elapsed_s and is_same_latency and memory < 500,
    )
    large_case = build_scenario(orbit_planes=400, orbit_per_plane=250, orbit_to=126)
    large_s, memory = (
        measure_seconds(lambda: find_routes(large_case)),
        measure_peak_megabytes(lambda: find_routes(large_case)),
    )
    yield BenchmarkResult(
        "Half way round 10⁵ satellites", f"{large_s:.1f} s, {memory:.0f} MB", "under 2 GB", memory < 2000
    )


def benchmark_pipelined():
    directory = os.environ.get("OISL_ORBIT_DATA")
    if not directory:
        return
    base_command = [
        sys.executable,
        ROOT / "packaging/oisl_command.py",
        "route",
        Path(directory, "starlink_2026-04-27.tle"),
    ]
    base_command += ["--at", "2026-04-27 20:00", "--from", "50165", "--to", "65042"]
    for law in ("offset", "angle"):
        baseline_command = [*base_command, f"--set=pointing.law={law}"]
        commands = (
            [*baseline_command, "--set=relay.forwarding=pipelined", "--set=relay.propagation=on"],
            baseline_command,
        )
        elapsed_s, baseline_s = compare_wall_time(
            *(partial(subprocess.run, command, capture_output=True, check=True) for command in commands), repeats=2
        )
        yield BenchmarkResult(
            f"A pipelined Starlink route with propagation delay, jitter as an {law}",
            f"{elapsed_s / baseline_s:.1f}× the plain one, as whole commands ({elapsed_s:.1f} s)",
            "within 5×",
            elapsed_s <= 5 * baseline_s,
        )


SHELL = {"orbit_planes": 72, "orbit_phasing": 39, "orbit_topology": "grid", "pointing_law": "angle"}


def benchmark_route_over_time():
    case = build_scenario(
        **SHELL, orbit_to=800, orbit_duration=1999, orbit_step=1, relay_propagation=True, relay_data_size=1
    )
    # The baseline has no Sun.
    case = case.replace({"orbit.sun_exclusion": None})
    network = build_constellation(case)
    first, second = np.concatenate([*build_link_plan(case, network).values()]).T

    def run_baseline():
        satellites, latencies = SatrecArray([*map(build_sgp4_record, network.catalogue.elements.tolist())]), []
        for step in range(2000):
            positions = satellites.sgp4(np.array([2_461_041.5]), np.array([step / 86_400]))[1][:, 0]
            graph = csr_array(
                (np.linalg.norm(positions[first] - positions[second], axis=1), (first, second)), shape=(1584,) * 2
            )
            latencies.append(dijkstra(graph, directed=False, indices=0, return_predecessors=True)[0][799] / 299_792.458)
        return latencies

    elapsed_s, baseline_s = compare_wall_time(lambda: follow_route(case), run_baseline, repeats=2)
    memory = measure_peak_megabytes(lambda: follow_route(case.replace({"orbit.step": 0.1})))
    yield BenchmarkResult(
        "A route over 2000 steps, on a grid of 1584",
        f"{elapsed_s / baseline_s:.2f}× a bare loop of SGP4 and Dijkstra ({elapsed_s:.1f} s); "
        f"{memory:.0f} MB at ten times the steps",
        "within 1.5×, under 500 MB",
        elapsed_s <= 1.5 * baseline_s
        and memory < 500
        and np.allclose(follow_route(case).table["latency_s"], run_baseline(), 1e-6),
    )


def benchmark_envelope():
    case = build_scenario(**SHELL, orbit_duration=5740)
    satellites = SatrecArray([*map(build_sgp4_record, build_constellation(case).catalogue.elements.tolist())])
    times = np.full(575, 2_461_041.5), np.arange(575) / 8640
    elapsed_s, baseline_s = compare_wall_time(lambda: find_envelope(case), lambda: satellites.sgp4(*times), repeats=2)
    memory = measure_peak_megabytes(lambda: find_envelope(case.replace({"orbit.duration": 57_400})))
    yield BenchmarkResult(
        "The envelope of that grid, over one orbit",
        f"{elapsed_s / baseline_s:.1f}× its propagation at 10 s ({elapsed_s:.1f} s); {memory:.0f} MB over ten orbits",
        "within 10×, under 500 MB",
        elapsed_s <= 10 * baseline_s and memory < 500,
    )


def benchmark_day():
    with open_window(Session(build_scenario(orbit_duration="1 d", orbit_step=1), current_view="orbit")) as window:
        (first_plot_s,) = measure_medians(build_edit_timer(window), repeats=3)
    yield BenchmarkResult(
        "Edit to the first plot of a day at 1 s steps", f"{first_plot_s * 1e3:.0f} ms", "under 1 s", first_plot_s < 1
    )


BENCHMARKS = [benchmark_route, benchmark_pipelined, benchmark_route_over_time, benchmark_envelope, benchmark_day]
