"""Seeded properties over random mixtures of every model choice."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cubature

from oisl_core import Scenario, analyze_link
from oisl_core.cli.main import main
from oisl_core.files.sessions.session_format import load_session
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.units import DATA_RATE
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.views.components.options import list_sweepable_parameters
from tests.helpers import approx_relative, sample_heavy_tailed_angles


def make_random_design(seed, pointing_laws=("offset", "angle", "record")):
    generator = np.random.default_rng(seed)
    choices = {key: list(PARAMETERS[key].options) for key in ("link.optics", "tx.beam", "rx.model")} | {
        "pointing.law": pointing_laws
    }
    changes = {
        key: options[(seed + seed // 3 * index) % len(options)] for index, (key, options) in enumerate(choices.items())
    }
    for parameter in (candidate for candidate in list_sweepable_parameters() if not candidate.local_key):
        if parameter.span and not parameter.alias and generator.random() < 0.4:
            value = generator.uniform(*parameter.span)
            changes[parameter.key] = round(value) if parameter.is_integer else value
    # At an orbital speed the point-ahead error can be many beam widths, where the gain underflows to 0.
    changes["link.transverse_speed"] = changes.get("link.transverse_speed", 0.0) / 10
    return Scenario().replace(changes | {"pointing.record": sample_heavy_tailed_angles(500, seed), "link.range": 2e6})


@pytest.mark.parametrize("seed", range(18))
def test_pdf_integrates_to_cdf(seed):
    link = analyze_link(make_random_design(seed, ("offset", "angle")))
    low, high = link.terminals.channel.compute_log_quantile(np.array([[0.1], [0.9]]))
    # Adaptive, since the density has a step where a telescope's main lobe ends.
    integral = cubature(lambda log_gains: link.pdf(np.exp(log_gains)) * np.exp(log_gains), low, high, rtol=1e-6)
    assert integral.estimate[0] == approx_relative(0.8, 1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_results_are_monotonic_in_tx_power(seed):
    link = analyze_link(make_random_design(seed).replace({"tx.power": np.geomspace(1e-4, 1e3, 30)}))
    assert (np.diff(link.margin_db) > 0).all()
    assert (np.diff(link.outage) <= 0).all()
    assert (np.diff(link.average_rate_bps) >= -1e-6 * link.average_rate_bps[1:]).all()
    assert link.average_ber is None or (np.diff(link.average_ber) <= 1e-6 * link.average_ber[1:]).all()


@pytest.mark.parametrize("seed", range(8))
def test_window_csv_json_and_python_agree(user, seed, tmp_path, capsys):
    design = make_random_design(seed)
    user.window.document.edit_scenario(design, "design")
    _, gains, powers = (column.values for column in user.open_tab("budget").page.tables[0].columns)
    path = user.save_as("A")
    assert load_session(path).scenario == design
    assert main(["link", "--session", str(path), "--json", "-o", str(tmp_path / "a.csv")]) == 0
    json_result, link = json.loads(capsys.readouterr().out), analyze_link(design)
    csv_result = pd.read_csv(io.BytesIO((tmp_path / "a.csv").read_bytes()), dtype=str, keep_default_na=False)
    for name in LINK_FIELDS:
        # JSON and CSV write an infinite result, such as the time of a scan that detects nothing, as none.
        expected = None if getattr(link, name) == np.inf else getattr(link, name)
        assert json_result[name] == (float(csv_result[name][0]) if csv_result[name][0] else None) == expected, name
    assert [powers[0], *gains[1:-3], -powers[-2]] == [budget_row["value_db"] for budget_row in json_result["budget"]]
    assert gains[-1] == link.margin_db == pytest.approx(powers[-3] - powers[-2], rel=1e-12, abs=1e-9)
    assert user.window.summary_bar.values["average_rate_bps"].plain_text == DATA_RATE.format_value(
        link.average_rate_bps
    )
