from functools import partial

import numpy as np

from oisl_core import Scenario, analyze_link
from oisl_core.files.batches.cases_file import parse_cases
from oisl_core.files.exports.csv_writer import iter_csv_chunks
from oisl_core.files.tables.source import TextSource
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.sweep import Span, sweep_link
from oisl_core.studies.trade.batch import run_batch
from oisl_core.views.trade.batch import build_batch_table
from tests.helpers import build_scenario
from tools.benchmarks.measure import BenchmarkResult, compare_wall_time, measure_scaling

_SPANS = Span("tx.frequency", 50e12, 400e12), Span("link.range", 1e5, 5e6)


def compute_rate_map(x_count, y_count):
    return sweep_link(Scenario(), list(zip(_SPANS, (x_count, y_count), strict=True)), ["average_rate_bps"], rules=())


def benchmark_maps():
    def run_baseline():
        case = build_scenario(tx_frequency=_SPANS[0].build_values(500)[:, None], link_range=_SPANS[1].build_values(500))
        return analyze_link(case).average_rate_bps

    elapsed_s, baseline_s = compare_wall_time(partial(compute_rate_map, 500, 500), run_baseline, repeats=9)
    measured = (
        f"{elapsed_s / baseline_s:.2f}× the bare array call ({elapsed_s * 1e3:.0f} ms, {baseline_s * 1e3:.0f} ms)"
    )
    yield BenchmarkResult("A 500×500 map of the rate", measured, "at most 2×", elapsed_s <= 2 * baseline_s)
    yield measure_scaling(
        "A map ten times that", partial(compute_rate_map, 500, 500), partial(compute_rate_map, 5000, 500)
    )


def benchmark_batch():
    rows = np.random.default_rng(0).uniform([100, 0.1, 0.1], [5000, 5, 20], (10**6, 3)).round(3).tolist()
    lines = ["name,link.range [km],tx.power [W],pointing.sigma [m]"] + [f"a,{z},{p},{s}" for z, p, s in rows]

    def run_subject(row_count):
        cases = parse_cases(TextSource("", "\n".join(lines[: row_count + 1])))
        return sum(map(len, iter_csv_chunks(build_batch_table(cases, run_batch(Scenario(), cases)))))

    def run_baseline():
        for z, power, sigma in rows[:1000]:
            link = analyze_link(Scenario().replace({"link.range": z * 1e3, "tx.power": power, "pointing.sigma": sigma}))
            [getattr(link, name) for name in LINK_FIELDS]

    elapsed_s, baseline_s = compare_wall_time(partial(run_subject, 10**5), run_baseline, repeats=2)
    measured = (
        f"{100 * baseline_s / elapsed_s:.0f}× faster a row than single calls ({elapsed_s:.1f} s, from text to text)"
    )
    yield BenchmarkResult("A batch of 10⁵ rows", measured, "20×", 100 * baseline_s / elapsed_s >= 20)
    yield measure_scaling("A batch ten times that", partial(run_subject, 10**5), partial(run_subject, 10**6))


BENCHMARKS = [benchmark_maps, benchmark_batch]
