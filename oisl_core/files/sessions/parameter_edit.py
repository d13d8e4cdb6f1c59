"""Applies a user's edit of parameters to a session: sources are kept, and a shared telescope stays shared."""

import math
from dataclasses import replace

from oisl_core.scenario.parameter_types import Choice, Number, Switch
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.telescope import has_default_receive_aperture, is_telescope_shared
from oisl_core.views.session import Session

# The rounding error of a conversion between units is below this.
_REL_TOLERANCE = 1e-12
# Marks a receive aperture that the user entered, and that equals the default.
_OWN_APERTURE_SOURCE = "Entered as the receiver's own aperture."


def apply_parameter_edit(before: Session, scenario: Scenario) -> Session:
    """Return `before` with the edited `scenario`, and with the changes that the edit implies.

    A value that equals its former value or its preset's has that value's source. The receive aperture follows the
    transmit telescope, unless the user has given it its own value.
    """
    session = _share_telescopes(before, before.with_scenario(scenario))
    for key in session.scenario.find_differing_keys(before.scenario):
        if isinstance(PARAMETERS[key], Number | Choice | Switch) and not session.scenario.is_inherited(key):
            session = _restore_source(before, session, key)
    return session


def _is_close(first: object, second: object) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_REL_TOLERANCE)
    return first == second


def _restore_source(before: Session, after: Session, key: str) -> Session:
    """Return `after` with the exact value and the source of the stored `key`, if it was only retyped."""
    value = after.scenario[key]
    sources = {name: text for name, text in before.sources.items() if PARAMETERS[name].stored_key == key}
    if sources and _is_close(value, before.scenario[key]):
        restored = after.with_scenario(after.scenario.replace_unchecked({key: before.scenario[key]}))
        return replace(restored, sources={**restored.sources, **sources})
    baseline = after.get_baseline(key)
    local_key = PARAMETERS[key].local_key or key
    has_source = any(PARAMETERS[name].stored_key == local_key for name in baseline.sources)
    if has_source and key not in after.sources and _is_close(value, baseline.scenario[local_key]):
        return after.with_reset(key)
    return after


def _share_telescopes(before: Session, after: Session) -> Session:
    """Return `after`, in which each terminal whose telescope was edited since `before` also receives through it."""
    for prefix in ("", "partner.") if after.scenario.has_partner else ("",):
        after = _share_telescope(before, after, prefix)
    return after


def _share_telescope(before: Session, after: Session, prefix: str) -> Session:
    """Apply `_share_telescopes` to the terminal whose keys start with `prefix`."""
    beam_key, aperture_key, radius_key = (f"{prefix}{key}" for key in ("tx.beam", "tx.aperture", "rx.radius"))
    old, new = before.scenario, after.scenario
    if new[beam_key] != "telescope" or is_telescope_shared(new, prefix):
        return after
    if new[radius_key] != old[radius_key]:
        is_ambiguous = has_default_receive_aperture(new, prefix) and not after.is_user_modified(radius_key)
        if is_ambiguous and not new.is_inherited(radius_key):
            return replace(after, sources={**after.sources, radius_key: _OWN_APERTURE_SOURCE})
        return after
    is_newly_selected = old[beam_key] != "telescope"
    if not is_newly_selected and new[aperture_key] == old[aperture_key]:
        return after
    is_user_aperture = before.is_user_modified(radius_key) or before.sources.get(radius_key) == _OWN_APERTURE_SOURCE
    if is_telescope_shared(old, prefix) or (has_default_receive_aperture(old, prefix) and not is_user_aperture):
        return after.with_scenario(new.replace({radius_key: new[aperture_key] / 2}))
    if is_newly_selected and not is_user_aperture and not after.is_user_modified(aperture_key):
        # A preset that is given by its divergence states only the receive aperture of its telescope.
        aperture = PARAMETERS[aperture_key]
        assert isinstance(aperture, Number)
        if aperture.bounds[0] <= 2 * new[radius_key] <= aperture.bounds[1]:
            return after.with_scenario(new.replace({aperture_key: 2 * new[radius_key]}))
    return after
