import json
import os
from pathlib import Path

import numpy as np
import pytest

from oisl_core import Scenario, load_preset, load_session
from oisl_core.files.sessions.examples import list_example_paths, load_example

ROOT = Path(__file__).parent.parent
SAMPLE_TERMINALS = ROOT / "tests/core/files/sessions/samples/terminals"
PAPER_SETTINGS = {"link.optics": "paper", "relay.propagation": False}
PAPER = Scenario().replace(PAPER_SETTINGS)
FORMAT_3_DEFAULTS = PAPER_SETTINGS | {
    "relay.acquisition": "typed",
    "platform.max_frequency": 1e3,
    "orbit.sun_exclusion": None,
}


def get_terminal_path(name):
    """Return the session file of a sample terminal. These are simpler than the presets, and have no tolerances."""
    return SAMPLE_TERMINALS / f"{name}.oisl"


def load_examples():
    """Load every example session, keyed and sorted by file stem."""
    return {path.stem: load_example(path.stem) for path in list_example_paths()}


def load_terminal(name):
    """Load the sample terminal called `name` or, if there is none, the preset."""
    path = get_terminal_path(name)
    return load_session(path) if path.exists() else load_preset(name)


def build_scenario(**changes):
    """Return the default scenario with `changes`, where `link_range` stands for the key link.range."""
    keys = {name: name.replace("_", ".", 1).replace("monte.carlo_", "monte_carlo.") for name in changes}
    return Scenario().replace({keys[name]: value for name, value in changes.items()})


def approx_relative(expected, rel):
    """Return pytest.approx without its absolute tolerance, under which every small gain would pass."""
    return pytest.approx(expected, rel=rel, abs=0)


def sample_log_uniform(generator, low, high, size=None):
    return np.exp(generator.uniform(np.log(low), np.log(high), size))


def sample_links(seed, size=None):
    generator = np.random.default_rng(seed)
    ranges = {
        "link.range": (5e4, 8e7),
        "tx.frequency": (50e12, 600e12),
        "tx.waist": (0.005, 0.2),
        "tx.power": (0.01, 20),
        "pointing.sigma": (0.02, 300),
        "rx.radius": (0.01, 0.2),
        "rx.noise_variance": (1e-14, 1e-2),
        "rx.threshold": (1e-13, 1e-5),
    }
    return PAPER.replace({key: sample_log_uniform(generator, *ends, size) for key, ends in ranges.items()})


def load_reference(name):
    """Load a reference file's cases. All but capacity's, diffraction's and tracking's use format 3's defaults."""
    cases = json.loads((ROOT / "tests/validation/data" / f"{name}.json").read_text(encoding="utf-8"))
    defaults = {} if name in ("capacity", "diffraction", "tracking") else FORMAT_3_DEFAULTS
    return [case | {"set": defaults | case.get("set", {})} for case in cases]


REAL_TERMINAL_SETTINGS = {
    "link_optics": "exact",
    "tx_beam": "divergence",
    "pointing_law": "angle",
    "pointing_axis_ratio": 0.6,
    "pointing_bias_x": 2e-6,
    "pointing_bias_y": -1e-6,
    "rx_radius": 0.04,
}


def sample_heavy_tailed_angles(count, seed=0):
    return np.random.default_rng(seed).standard_t(6, (count, 2)) @ [[2e-6, 0.6e-6], [0, 1e-6]] + [1e-6, -0.5e-6]


def get_orbit_data_path(name):
    """Return the path of a real catalogue, or skip the test. Third-party data is kept outside the repository."""
    if not (directory := os.environ.get("OISL_ORBIT_DATA")):
        pytest.skip("set OISL_ORBIT_DATA to a directory of real catalogues")
    return Path(directory, name)
