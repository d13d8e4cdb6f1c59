"""Constants, the defaults of docs/reference.md in SI, and the real catalogues."""

import os
from pathlib import Path

LIGHT_SPEED = 299_792_458.0
EARTH_RADIUS = 6_378_137.0

LINK = {
    "link.transmission": 0.9,
    "tx.power": 0.5,
    "tx.frequency": 200e12,
    "rx.radius": 0.1,
    "rx.responsivity": 0.5,
    "rx.noise_variance": 1e-12,
    "rx.bandwidth": 10e9,
    "rx.threshold": 1e-6,
}
PAPER_LINK = LINK | {"tx.waist": 0.1, "pointing.sigma": 2.0}
HOP = PAPER_LINK | {
    "relay.data_size": 100e9,
    "relay.jitter_growth": 0.1,
    "relay.growth_distance": 100e3,
    "relay.grazing_height": 80e3,
}


class MissingDataError(Exception):
    pass


def merge_parameters(case, defaults):
    """Return `defaults` updated from `case`. Raise ValueError for an unmodelled key, which would be ignored."""
    changes = case.get("set", {})
    if unknown_keys := changes.keys() - defaults.keys():
        raise ValueError(f"this generator does not model {', '.join(sorted(unknown_keys))}")
    return defaults | changes


def require_choices(params, choices):
    for key, choice in choices.items():
        if params[key] != choice:
            raise ValueError(f"this generator models only {key} = {choice}")


def get_catalogue_path(name):
    if not (directory := os.environ.get("OISL_ORBIT_DATA")):
        raise MissingDataError("set OISL_ORBIT_DATA to a directory of real catalogues")
    return Path(directory, name)
