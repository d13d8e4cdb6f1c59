import numpy as np
import pytest
from scipy.stats import qmc

from oisl_core import analyze_link, load_preset
from oisl_core.physics.fading.saddlepoint import approximate_fade_depth
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.distributions import TOLERANCE_DISTRIBUTIONS
from oisl_core.studies.tolerances.perturbation import get_tolerances

PRESETS = ("sda-oct-class", "click-bc-class", "edrs-class", "coherent-100g-class")
SHAPES = ("uniform", "triangular", "normal")


def build_random_design(seed):
    """Return a preset with a fixed mode, random jitter, and wide tolerances. Every third seed is in the near field."""
    generator = np.random.default_rng(seed)
    design = load_preset(PRESETS[seed % len(PRESETS)])
    changes = {key: design[key] * generator.uniform(0.5, 2) for key in ("pointing.jitter", "rx.jitter")}
    changes["link.range"] = design["link.range"] if seed % 3 else 10 ** generator.uniform(3.5, 5)
    keys = ["pointing.jitter", "rx.jitter", "pointing.bias_x", "rx.diameter", "link.range", "tx.power"]
    changes["link.tolerances"] = [
        {
            "parameter": str(key),
            "low": f"-{generator.uniform(0, 40):.0f}%",
            "high": f"+{generator.uniform(5, 40):.0f}%",
            "shape": str(generator.choice(SHAPES)),
        }
        for key in generator.choice(keys, 1 + seed % 3, replace=False)
    ]
    return design.replace(
        {**changes, "rx.rate_control": "fixed", "link.outage_target": 10 ** generator.uniform(-7, -2)}
    )


def sample_exact_margins_db(design, trial_count):
    """Return the full model's margins at Sobol points, which are independent of the program's own trials."""
    tolerances = get_tolerances(design)
    values = {}
    for tolerance, probability in zip(tolerances, qmc.Sobol(len(tolerances), rng=1).random(trial_count).T, strict=True):
        change = TOLERANCE_DISTRIBUTIONS[tolerance.shape].quantile(tolerance.low, tolerance.high, probability)
        values[tolerance.name] = design[tolerance.name] * (1 + change)
    return analyze_link(design.replace({**values, "link.tolerances": None})).margin_db


# With seed 27, the margin peaks at a limit of the only tolerance, so the trials crowd there.
@pytest.mark.parametrize("seed", [*range(6), 27])
def test_closing_probability_matches_exact_trials(seed):
    design = build_random_design(seed)
    expected = np.array([0.02, 0.5, 0.9])
    required_db = np.quantile(sample_exact_margins_db(design, 2048), 1 - expected)
    link = analyze_link(design.replace_unchecked({"link.required_margin": required_db}))
    assert link.closing_probability == pytest.approx(expected, abs=0.01)


def test_rare_unstable_loop_is_counted():
    changes = {"pointing.law": "spectrum", "platform.level": 1e-20, "tracking.noise": 0.0, "tracking.delay": 1e-5}
    design = load_preset("paper").replace({**changes, "platform.max_frequency": 1.0, "link.required_margin": -30.0})
    delays_s = np.linspace(1e-5, 1e-2, 20_000)
    critical_s = delays_s[Terminals(design.replace({"tracking.delay": delays_s})).pointing.is_unstable.argmax()]
    row = {"parameter": "tracking.delay", "high": f"+{(critical_s - 1e-5) / 0.97} s", "shape": "uniform"}
    assert analyze_link(design.replace({"link.tolerances": [row]})).closing_probability == pytest.approx(0.97, abs=0.01)


def test_clipped_limits_give_each_point_its_own_distribution():
    row = {"parameter": "link.transmission", "low": "-0.2", "high": "+0.2", "shape": "triangular"}
    transmissions = np.array([0.5, 0.9, 1.0])
    design = load_preset("sda-oct-class").replace(
        {"rx.rate_control": "fixed", "link.tolerances": [row], "link.transmission": transmissions}
    )
    link = analyze_link(design.replace({"link.required_margin": analyze_link(design).margin_db}))
    assert link.closing_probability == pytest.approx([1 / 2, 1 / 3, 0], abs=0.005)


@pytest.mark.parametrize("name", PRESETS)
def test_saddlepoint_depth_is_close_to_exact_depth(name):
    outage_targets = np.array([1e-2, 1e-3, 1e-6])
    terminals = Terminals(load_preset(name).replace({"link.outage_target": outage_targets, "pointing.axis_ratio": 0.7}))
    profile = terminals.tx.profile
    depth, _ = approximate_fade_depth(profile, terminals.pointing.distribution, terminals.rx_pointing, outage_targets)
    assert depth == pytest.approx(np.log(profile.peak) - terminals.log_faded_gain, rel=0.03)
