"""Laser links between satellites. The names in `__all__` are stable; everything else is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

from oisl_core.about import __version__
from oisl_core.errors import InputError

# Name -> module. These are imported on first access, since importing any module of the package runs this file.
_LAZY_EXPORTS = {
    "Scenario": "api.scenario",
    "analyze_link": "studies.link.analysis",
    "check_design": "api.review",
    "find_envelope": "api.envelope",
    "plan_relays": "api.relay",
    "read_jitter": "files.jitter.jitter_file",
    "simulate_link": "studies.link.simulation.monte_carlo",
    "compute_sun_outages": "api.sun",
    "size_constellation": "api.sizing",
    "compute_capacity": "api.capacity",
    "with_partner": "scenario.partner",
    **dict.fromkeys(("find_route", "follow_pair", "follow_route"), "api.network"),
    **dict.fromkeys(("load_preset", "load_session", "save_session"), "api.sessions"),
    **dict.fromkeys(("solve", "sweep"), "api.trade"),
}
if TYPE_CHECKING:
    from oisl_core.api.capacity import compute_capacity
    from oisl_core.api.envelope import find_envelope
    from oisl_core.api.network import find_route, follow_pair, follow_route
    from oisl_core.api.relay import plan_relays
    from oisl_core.api.review import check_design
    from oisl_core.api.scenario import Scenario
    from oisl_core.api.sessions import load_preset, load_session, save_session
    from oisl_core.api.sizing import size_constellation
    from oisl_core.api.sun import compute_sun_outages
    from oisl_core.api.trade import solve, sweep
    from oisl_core.files.jitter.jitter_file import read_jitter
    from oisl_core.scenario.partner import with_partner
    from oisl_core.studies.link.analysis import analyze_link
    from oisl_core.studies.link.simulation.monte_carlo import simulate_link
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY_EXPORTS:
            raise AttributeError(f"module 'oisl_core' has no attribute {name!r}")
        return getattr(import_module(f"oisl_core.{_LAZY_EXPORTS[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "InputError",
    "Scenario",
    "__version__",
    "analyze_link",
    "check_design",
    "compute_capacity",
    "compute_sun_outages",
    "find_envelope",
    "find_route",
    "follow_pair",
    "follow_route",
    "load_preset",
    "load_session",
    "plan_relays",
    "read_jitter",
    "save_session",
    "simulate_link",
    "size_constellation",
    "solve",
    "sweep",
    "with_partner",
]
