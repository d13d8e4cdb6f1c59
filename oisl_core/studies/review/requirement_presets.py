"""Preset requirements from standards. The values are second-hand, so meeting them is no claim of compliance."""

from dataclasses import dataclass

from oisl_core.studies.review.requirement import Requirement, parse_requirement

AS_REPORTED = "as reported"


@dataclass(frozen=True)
class RequirementPreset:
    """A set of requirements. Each of the `entries` is a requirement's text, and its range in m or None."""

    source: str
    title: str
    entries: tuple[tuple[str, float | None], ...]

    @property
    def requirements(self) -> list[Requirement]:
        """The parsed requirements, each named after `source`."""
        return [parse_requirement(text, f"{self.source}, {AS_REPORTED}", range_m) for text, range_m in self.entries]


_SDA = (
    ("mean_irradiance >= 25 uW/m2", 5.5e6),
    ("mean_irradiance <= 10 mW/m2", None),
    ("divergence_fwhm >= 15 urad", None),
    ("mean_acquisition <= 100 s", None),
)
_ESTOL_ACQUISITION = ("mean_acquisition <= 60 s", None)

REQUIREMENT_PRESETS = (
    RequirementPreset("SDA OCT 3.2", "SDA OCT standard 3.2", _SDA),
    RequirementPreset(
        "SDA OCT 4.0", "SDA OCT standard 4.0, with burst modes", (*_SDA, ("mean_irradiance >= 6 uW/m2", 2e7))
    ),
    *(
        RequirementPreset("ESTOL 3.1", f"ESA ESTOL 3.1 at {rate}", ((f"mode_rate >= {rate}", None), _ESTOL_ACQUISITION))
        for rate in ("2.221 Gbit/s", "10 Gbit/s", "99.5328 Gbit/s")
    ),
    RequirementPreset(
        "ESTOL 3.1 goal", "ESA ESTOL 3.1, its goal for acquisition", (("mean_acquisition <= 30 s", None),)
    ),
)
