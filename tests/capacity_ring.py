"""An equatorial ring between two antipodal stations, whose capacity has a closed form.

Each direction has two disjoint paths, so the capacity is 4 × RING_RATE_BPS. Each cut path removes half of that.
"""

RING_RATE_BPS = 10e9
RING_SETTINGS = {
    "link.optics": "exact",
    "tx.beam": "divergence",
    "tx.divergence": 2e-5,
    "tx.power": 1.0,
    "pointing.law": "angle",
    "pointing.jitter": 0.0,
    "rx.radius": 0.04,
    "rx.model": "datasheet",
    "rx.bit_rate": RING_RATE_BPS,
    "rx.sensitivity": 2e-7,
    "rx.rate_control": "per-link",
    "orbit.topology": "grid",
    "orbit.altitude": 1e6,
    "orbit.inclination": 0.0,
    "orbit.planes": 1,
    "orbit.per_plane": 24,
    "orbit.phasing": 0,
    "orbit.sun_exclusion": None,
    "network.samples": 1,
    "network.stations": [
        {"name": "East", "latitude": 0.0, "longitude": "90 deg"},
        {"name": "West", "latitude": 0.0, "longitude": "-90 deg"},
    ],
}
