"""Diagnostic rules for two terminals that may be incompatible."""

import numpy as np

from oisl_core.diagnostics.link import ReceiverMismatch, WavelengthMismatch
from oisl_core.studies.link.rules.base import AnyLink, Condition, DiagnosticRule

_MAX_WAVELENGTH_RATIO = 1.05


def _has_wavelength_mismatch(link: AnyLink) -> Condition:
    if not link.design.has_partner:
        return False
    ratio = link.design.get_array("tx.frequency") / link.design.get_array("partner.tx.frequency")
    return np.maximum(ratio, 1 / ratio) > _MAX_WAVELENGTH_RATIO


WAVELENGTHS_DIFFER = DiagnosticRule(
    WavelengthMismatch,
    _has_wavelength_mismatch,
    lambda link: WavelengthMismatch(
        local_wavelength_m=link.design["tx.wavelength"], partner_wavelength_m=link.design["partner.tx.wavelength"]
    ),
)
RECEIVERS_DIFFER = DiagnosticRule(
    ReceiverMismatch,
    lambda link: link.design["rx.model"] != link.design["partner.rx.model"],
    lambda link: ReceiverMismatch(
        local_model=link.design.format_value("rx.model"), partner_model=link.design.format_value("partner.rx.model")
    ),
)
PARTNER_RULES = (WAVELENGTHS_DIFFER, RECEIVERS_DIFFER)
