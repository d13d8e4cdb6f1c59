"""Parameters of the relay chain and of Monte Carlo."""

from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.scenario import units as u
from oisl_core.scenario.definitions.optics import DIVERGENCE_BOUNDS_RAD, LASER_BAND_HZ
from oisl_core.scenario.parameter_types import Choice, Number, Switch, define_with_alias

_IF_OFFSET_JITTER = {"pointing.law": ("offset",)}
_IF_OPTIMIZING_FREQUENCY = {"relay.optimize": ("frequency",)}
_IF_OPTIMIZING_DIVERGENCE = {"relay.optimize": ("divergence",)}

# fmt: off
RELAY = (
    Number(
        key="relay.distance", label="End-to-end distance", symbol="L", default=3e6,
        quantity=u.LENGTH, units=("km", "m"), bounds=(1e3, 2e9),
        help="Straight line from source to destination: at most the orbit's diameter.",
    ),
    *define_with_alias(
        Number(
            key="relay.orbit_radius", label="Orbit radius", symbol="L_S", default=6.9e6,
            quantity=u.LENGTH, units=("km", "m"), bounds=(EARTH_RADIUS_M, 1e9),
            help="Distance of every satellite of the chain from the Earth's centre.",
        ),
        lambda altitude: altitude + EARTH_RADIUS_M, lambda radius: radius - EARTH_RADIUS_M,
        key="relay.altitude", label="Altitude", symbol="",
        help="Height of the orbit above a spherical Earth of radius 6378.137 km.",
    ),
    Number(
        key="relay.data_size", label="Data size", symbol="D", default=100e9,
        quantity=u.DATA, units=("Gbit", "Mbit", "Tbit", "GB"), bounds=(1.0, 1e20),
        help="The data to deliver from source to destination.",
    ),
    Number(
        key="relay.deadline", label="Deadline", symbol="T_th", default=2.0,
        quantity=u.TIME, units=("s", "ms", "min", "h"), bounds=(1e-9, 1e9),
        help="The maximum acceptable transfer time. The paper gives no value.",
    ),
    Choice(
        key="relay.optimize", label="Optimize", default="frequency",
        options={"frequency": "Frequency", "divergence": "Divergence"},
        help="The variable of each chain. A real laser's wavelength is fixed, but its divergence can be chosen.",
    ),
    Choice(
        key="relay.forwarding", label="Forwarding", default="store",
        options={"store": "Store and forward", "pipelined": "Pipelined"},
        help="In the paper each relay receives all the data before it sends any. Pipelined, all hops run "
        "at once, at the slowest one's rate.",
    ),
    Switch(
        key="relay.propagation", label="Include propagation delay", default=True, advanced=True,
        help="Add each hop's propagation delay to the transfer time.",
    ),
    Number(
        key="relay.processing_delay", label="Processing delay", default=0.0, advanced=True,
        quantity=u.TIME, units=("ms", "µs", "s"), bounds=(0.0, 1e9),
        help="Counted once at each relay.",
    ),
    Choice(
        key="relay.acquisition", label="Acquisition", default="automatic", advanced=True,
        options={"automatic": "Automatic", "typed": "A typed time", "scan": "From the spiral scan"},
        help="With the scan, it is the mean time until all hops have acquired independently. "
        "Automatic uses the typed time, but a pair's contact windows use the scan while that time is 0.",
    ),
    Number(
        key="relay.acquisition_time", label="Acquisition time", default=0.0, advanced=True,
        applies_when={"relay.acquisition": ("automatic", "typed")},
        quantity=u.TIME, units=("s", "ms", "min"), bounds=(0.0, 1e9),
        help="Counted once for the whole chain, whose terminals all acquire together.",
    ),
    Number(
        key="relay.max_hops", label="Maximum hops", default=20, bounds=(1, 1000), is_integer=True, advanced=True,
        help="The table runs from one hop to this many. A chain of N hops has N − 1 relays.",
    ),
    Number(
        key="relay.frequency_min", label="Minimum frequency", default=50e12, advanced=True,
        quantity=u.FREQUENCY, units=("THz", "GHz"), bounds=LASER_BAND_HZ, applies_when=_IF_OPTIMIZING_FREQUENCY,
        help="Lower edge of the band that is searched for each chain's best frequency.",
    ),
    Number(
        key="relay.frequency_max", label="Maximum frequency", default=400e12, advanced=True,
        quantity=u.FREQUENCY, units=("THz", "GHz"), bounds=LASER_BAND_HZ, applies_when=_IF_OPTIMIZING_FREQUENCY,
        help="Upper edge of the band that is searched for each chain's best frequency.",
    ),
    Number(
        key="relay.divergence_min", label="Minimum divergence", default=1e-6, advanced=True,
        quantity=u.ANGLE, units=("µrad", "mrad"), bounds=DIVERGENCE_BOUNDS_RAD, applies_when=_IF_OPTIMIZING_DIVERGENCE,
        help="Lower bound of the search for each chain's best 1/e² half-angle.",
    ),
    Number(
        key="relay.divergence_max", label="Maximum divergence", default=2e-4, advanced=True,
        quantity=u.ANGLE, units=("µrad", "mrad"), bounds=DIVERGENCE_BOUNDS_RAD, applies_when=_IF_OPTIMIZING_DIVERGENCE,
        help="Upper bound of the search for each chain's best 1/e² half-angle.",
    ),
    Number(
        key="relay.jitter_growth", label="Jitter growth", symbol="k_0", default=0.1,
        bounds=(0.0, 100.0), advanced=True, applies_when=_IF_OFFSET_JITTER,
        help="A hop of length δ has the jitter σ·exp(k_0·δ/d_0). With 0, every hop has σ.",
    ),
    Number(
        key="relay.growth_distance", label="Growth distance", symbol="d_0", default=1e5, advanced=True,
        quantity=u.LENGTH, units=("km", "m"), bounds=(1.0, 1e12), applies_when=_IF_OFFSET_JITTER,
        help="The length over which a hop's jitter grows by the factor exp(k_0).",
    ),
    Number(
        key="relay.grazing_height", label="Grazing height", default=8e4, advanced=True,
        quantity=u.LENGTH, units=("km", "m"), bounds=(0.0, 1e8),
        help="A hop is blocked when it passes closer than this to the Earth's surface.",
    ),
)

MONTE_CARLO = (
    Number(
        key="monte_carlo.samples", label="Samples", default=100_000, bounds=(100, 10**10), is_integer=True,
        help="Random pointing errors drawn for each simulated point.",
    ),
    Number(
        key="monte_carlo.seed", label="Seed", default=1, bounds=(0, 2**32 - 1), is_integer=True,
        help="The same seed gives the same samples.",
    ),
)
# fmt: on
