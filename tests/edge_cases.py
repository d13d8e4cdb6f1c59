"""Valid scenarios at the limits of the model, which every view must handle."""

import numpy as np

from tests.helpers import REAL_TERMINAL_SETTINGS, build_scenario, sample_heavy_tailed_angles

EDGE_CASES = {
    "default": build_scenario(),
    "no jitter": build_scenario(pointing_sigma=0),
    "tiny jitter": build_scenario(pointing_sigma=1e-9),
    "huge jitter": build_scenario(pointing_sigma=1e7),
    "below sensitivity": build_scenario(tx_power="-60 dBm"),
    "near field": build_scenario(link_range="1 m", rx_radius="50 m"),
    "far": build_scenario(link_range=1e12, rx_threshold=1e-21, rx_noise_variance=1e3),
    "blocked": build_scenario(relay_distance="13800 km", relay_max_hops=1),
    "short chain": build_scenario(relay_distance="1 km", relay_jitter_growth=100, relay_growth_distance=1),
    "real": build_scenario(
        **REAL_TERMINAL_SETTINGS, rx_model="apd-ook", relay_optimize="divergence", relay_forwarding="pipelined"
    ),
    "textbook": build_scenario(
        link_optics="textbook", tx_beam="telescope", rx_model="datasheet", rx_overload="-40 dBm"
    ),
    "record": build_scenario(
        pointing_law="record", pointing_record=sample_heavy_tailed_angles(3000), rx_model="counting-ppm"
    ),
    "still record": build_scenario(pointing_law="record", pointing_record=np.zeros((10, 2))),
    "bias only": build_scenario(pointing_sigma=0, pointing_bias_x=2e-6, link_optics="exact", rx_model="preamp-ook"),
    "both ends": build_scenario(
        **REAL_TERMINAL_SETTINGS, rx_jitter=3e-6, rx_model="preamp-dpsk", rx_rate_control="per-link"
    ),
    "receiver only": build_scenario(pointing_sigma=0, rx_jitter=2e-6, rx_pointing_error=3e-6),
    "per fade": build_scenario(rx_model="datasheet", rx_rate_control="per-fade", link_losses=[{"loss": 3}]),
    "spectrum": build_scenario(
        **REAL_TERMINAL_SETTINGS | {"pointing_law": "spectrum"}, rx_model="datasheet", tracking_delay=2e-4
    ),
    "unstable": build_scenario(pointing_law="spectrum", tracking_delay=0.01),
    "still spectrum": build_scenario(
        pointing_law="spectrum", platform_level=0, tracking_noise=0, relay_acquisition="scan"
    ),
    "timed record": build_scenario(
        pointing_law="record", pointing_record=sample_heavy_tailed_angles(3000), pointing_sample_rate=500
    ),
    "quadrant": build_scenario(
        **REAL_TERMINAL_SETTINGS,
        tracking_sensor="quadrant",
        pointing_point_ahead_error=0.05,
        link_transverse_speed=5e3,
        rx_model="datasheet",
    ),
    "lock lost": build_scenario(
        pointing_law="spectrum", tracking_sensor="quadrant", tracking_tap=1e-6, tracking_nep=1e-9
    ),
    "blind": build_scenario(acquisition_sensitivity=1.0, relay_acquisition="scan"),
    "missed": build_scenario(pointing_bias_y=0.1, rx_pointing_error=0.1, rx_model="coherent-qpsk"),
}
