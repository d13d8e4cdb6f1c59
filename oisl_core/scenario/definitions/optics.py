"""Parameters of the path, the transmitter and its pointing."""

from oisl_core.messages import Key, Option
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.optics.beam import FWHM_PER_DIVERGENCE
from oisl_core.scenario import units as u
from oisl_core.scenario.data_parameters import BooleanColumn, RecordParameter, TextParameter
from oisl_core.scenario.parameter_types import Choice, ConfusableQuantity, Number, Switch, define_with_alias
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.tables.losses import LOSS_ALIASES, LOSS_CONVERSION, LOSS_FALLBACK_NAMES
from oisl_core.scenario.tables.totals import get_total_warnings

LASER_BAND_HZ = (1e12, 3e15)
DIVERGENCE_BOUNDS_RAD = (1e-9, 0.5)
# A single-mode fibre couples at most 0.8145 of a plane wave.
_FIBRE_LOSS = {"name": "Single-mode fibre coupling", "loss": 0.891, "location": "receiver"}
_IF_GAUSSIAN_JITTER = {"pointing.law": ("offset", "angle", "spectrum")}
_IF_TRUNCATED_BEAM = {"tx.beam": ("telescope",), "link.optics": ("paper", "exact")}
_BEAM_KEY = Key("tx.beam", "“Beam given by”")
_JITTER_KEY = Key("pointing.law", "“Jitter given as”")
_LOCATION_SYNONYMS = {
    "tx": "transmitter",
    "transmit": "transmitter",
    "channel": "path",
    "rx": "receiver",
    "receive": "receiver",
}


class _LossLocation(Choice):
    def parse(self, raw_value: object) -> str:
        return super().parse(_LOCATION_SYNONYMS.get(str(raw_value).strip().lower(), raw_value))


# fmt: off
LINK = (
    Number(
        key="link.range", label="Range", symbol="z", default=1e6,
        quantity=u.LENGTH, units=("km", "m"), bounds=(1.0, 1e12), span=(1e5, 2e7),
        help="Straight-line distance between the two terminals.",
    ),
    Choice(
        key="link.direction", label="Direction", default="out", needs_partner=True,
        options={"out": "Forward link", "back": "Return link"},
        help="The direction of all link results. The forward link is from the local to the partner terminal.",
    ),
    Number(
        key="link.transmission", label="Path transmission", symbol="h_PL", default=0.9,
        quantity=u.FRACTION, units=("", "%", "dB"), bounds=(1e-12, 1.0), span=(0.1, 1.0),
        help="Fixed fraction of the power that the path transmits, excluding geometric loss. "
        "In dB a loss is negative.",
    ),
    Choice(
        key="link.optics", label="Optics", default="exact",
        options={"paper": "Paper: point detector", "exact": "Exact Gaussian", "textbook": "Textbook gains"},
        help="Paper: a far-field beam on a small detector. Exact: the aperture integral, right at any range. "
        "Textbook: the usual gain budget, whose pointing loss in dB is four times a Gaussian beam's.",
    ),
    Number(
        key="link.outage_target", label="Outage target", default=1e-3,
        quantity=u.FRACTION, units=("", "%"), bounds=(1e-30, 0.9), span=(1e-9, 0.1),
        help="The margin is evaluated at the fade depth that is exceeded with this probability.",
    ),
    Number(
        key="link.required_margin", label="Required margin", default=3.0, advanced=True,
        quantity=u.DECIBELS, units=("dB",), bounds=(-100.0, 100.0), span=(0.0, 10.0),
        help="The required power is the one that gives this margin.",
    ),
    Number(
        key="link.transverse_speed", label="Transverse speed", symbol="v", default=0.0, advanced=True,
        quantity=u.SPEED, units=("km/s", "m/s"), bounds=(0.0, 1e6), span=(0.0, 15e3), applies_when=_IF_GAUSSIAN_JITTER,
        waived_when={"pointing.law": {"partner.pointing.law": _IF_GAUSSIAN_JITTER["pointing.law"]}},
        help="Relative speed across the line of sight. The point-ahead angle is 2v/c, and matters only with a "
        "point-ahead error. Chains and orbits use their own speed.",
    ),
    Number(
        key="link.other_losses", label="Other losses", default=0.0, is_loss=True, advanced=True,
        quantity=u.DECIBELS, units=("dB",), bounds=(0.0, 200.0), span=(0.0, 10.0),
        help="Anything else, such as polarisation or ageing. It lowers the irradiance too. A loss is positive.",
    ),
    TableParameter(
        key="link.losses", label="Named losses", noun="line", advanced=True, max_rows=40,
        columns=(
            TextParameter(key="name", label="Name", help="Its line in the budget."),
            Number(
                key="loss", label="Loss", quantity=u.DECIBELS, units=("dB",), bounds=(0.0, 200.0), is_loss=True,
                confusable_with=ConfusableQuantity(u.FRACTION, "give −10 log₁₀ of the transmitted fraction, in dB"),
                help="A loss is positive.",
            ),
            BooleanColumn(key="ageing", label="Ageing", help="Yes for a loss that is absent at beginning of life."),
            _LossLocation(
                key="location", label="Location",
                options={"transmitter": "Transmitter", "path": "Path", "receiver": "Receiver"},
                help="The default is the path. A loss in the receiver does not reduce the irradiance.",
            ),
        ),
        required=("loss",), column_aliases=LOSS_ALIASES, fallback_names=LOSS_FALLBACK_NAMES,
        conversion=LOSS_CONVERSION, get_warnings=get_total_warnings,
        row_templates={"Add a single-mode fibre": _FIBRE_LOSS},
        help="Each is a line of the budget.",
    ),
)

TRANSMITTER = (
    Number(
        key="tx.power", label="Power", symbol="P_T", default=0.5,
        quantity=u.POWER, units=("W", "mW", "dBm", "dBW"), bounds=(1e-9, 1e5), span=(0.01, 10.0),
        help="Average optical power of the laser.",
    ),
    *define_with_alias(
        Number(
            key="tx.frequency", label="Frequency", symbol="f", default=200e12,
            quantity=u.FREQUENCY, units=("THz", "GHz"), bounds=LASER_BAND_HZ, span=(50e12, 400e12),
            help="Optical frequency of the laser. The wavelength follows it.",
        ),
        lambda wavelength: LIGHT_SPEED_M_S / wavelength, lambda frequency: LIGHT_SPEED_M_S / frequency,
        key="tx.wavelength", label="Wavelength", symbol="λ", quantity=u.LENGTH, units=("nm", "µm"),
        span=(750e-9, 6e-6), help="Vacuum wavelength of the laser. The frequency follows it.",
    ),
    Choice(
        key="tx.beam", label="Beam given by", default="waist",
        options={"waist": "Waist", "divergence": "Divergence", "telescope": "Telescope"},
        help="The quantity that defines the beam. It is held fixed when the frequency is swept.",
    ),
    Number(
        key="tx.waist", label="Waist radius", symbol="w_0", default=0.1,
        quantity=u.LENGTH, units=("m", "cm", "mm"), bounds=(1e-4, 10.0), span=(0.01, 0.3),
        applies_when={"tx.beam": ("waist",)},
        confusable_with=ConfusableQuantity(u.ANGLE, t"set {_BEAM_KEY} to {Option('tx.beam', 'divergence')}"),
        help="Radius (not diameter) of the beam at the transmitter, where the intensity has fallen to 1/e².",
    ),
    *define_with_alias(
        Number(
            key="tx.divergence", label="1/e² half-angle", symbol="θ", default=1e-5,
            quantity=u.ANGLE, units=("µrad", "mrad", "arcsec"), bounds=DIVERGENCE_BOUNDS_RAD, span=(2e-6, 6e-5),
            applies_when={"tx.beam": ("divergence",)},
            help="Divergence, from the axis to where the intensity has fallen to 1/e²: half the full angle. "
            "For a budget whose gain is 16/Θ², enter Θ/√2.",
        ),
        lambda fwhm: fwhm / FWHM_PER_DIVERGENCE, lambda half_angle: half_angle * FWHM_PER_DIVERGENCE,
        key="tx.divergence_fwhm", label="FWHM full angle", symbol="",
        help="Divergence, as the full width at half the peak intensity: 1.177 θ.",
    ),
    Number(
        key="tx.aperture", label="Telescope diameter", symbol="D_T", default=0.08,
        quantity=u.LENGTH, units=("mm", "cm", "m"), bounds=(1e-3, 20.0), span=(0.02, 0.3),
        applies_when={"tx.beam": ("telescope",)},
        help="Diameter (not radius) of the transmitting aperture. Its side lobes carry no data.",
    ),
    Number(
        key="tx.truncation", label="Truncation", symbol="α", default=1.12,
        bounds=(0.1, 5.0), span=(0.5, 3.0), applies_when=_IF_TRUNCATED_BEAM,
        help="The aperture's radius over the 1/e² radius of the beam that fills it. With no obscuration, "
        "1.12 gives the maximum gain.",
    ),
    Number(
        key="tx.obscuration", label="Obscuration", symbol="ε", default=0.0,
        quantity=u.FRACTION, units=("", "%"), bounds=(0.0, 0.9), span=(0.0, 0.5), applies_when=_IF_TRUNCATED_BEAM,
        help="Diameter (not area) of the central obstruction, over that of the aperture.",
    ),
    Number(
        key="tx.m_squared", label="Beam quality", symbol="M²", default=1.0, advanced=True,
        bounds=(1.0, 100.0), span=(1.0, 3.0), applies_when={"tx.beam": ("waist", "divergence")},
        help="θ·w_0 = M²·λ/π. With the divergence given, it changes only the waist, and so the near field.",
    ),
    Number(
        key="tx.efficiency", label="Transmit efficiency", default=1.0, advanced=True,
        quantity=u.FRACTION, units=("", "%", "dB"), bounds=(1e-12, 1.0), span=(0.1, 1.0),
        help="Fraction of the laser's power that the optics pass. A 1.5 dB loss is typed -1.5 dB.",
    ),
    Number(
        key="tx.wavefront_error", label="Wavefront error", default=0.0, advanced=True,
        quantity=u.WAVES, units=("waves",), bounds=(0.0, 1.0), span=(0.0, 0.2),
        help="RMS (not peak to valley), in wavelengths. The loss is the Strehl ratio exp(−(2π·error)²).",
    ),
)

POINTING = (
    Choice(
        key="pointing.law", label="Jitter given as", default="offset",
        options={"offset": "Offset in metres", "angle": "Angle", "record": "Measured record",
                 "spectrum": "Vibration spectrum"},
        help="The paper fixes the jitter in metres at the receiver. A real terminal's is an angle, "
        "so its offset grows with range. A spectrum gives that angle from the platform and its loop.",
    ),
    Number(
        key="pointing.sigma", label="Offset jitter", symbol="σ", default=2.0,
        quantity=u.LENGTH, units=("m", "cm", "mm"), bounds=(0.0, 1e7), span=(0.5, 10.0),
        applies_when={"pointing.law": ("offset",)},
        confusable_with=ConfusableQuantity(
            u.ANGLE, t"set {_JITTER_KEY} to {Option('pointing.law', 'angle')}", rejects_shared_symbols=True
        ),
        help="Standard deviation of the beam's centre at the receiver, per axis (not radial). "
        "In a relay chain it grows with the length of a hop.",
    ),
    Number(
        key="pointing.jitter", label="Angular jitter", default=2e-6,
        quantity=u.ANGLE, units=("µrad", "nrad", "arcsec"), bounds=(0.0, 0.1), span=(2e-7, 1e-5),
        applies_when={"pointing.law": ("angle",)},
        confusable_with=ConfusableQuantity(u.LENGTH, t"set {_JITTER_KEY} to {Option('pointing.law', 'offset')}"),
        help="Standard deviation of the pointing error on the x axis. With equal axes, a radial RMS is "
        "1.414 times this.",
    ),
    Number(
        key="pointing.axis_ratio", label="Axis ratio y/x", default=1.0, advanced=True,
        bounds=(0.01, 100.0), span=(0.2, 3.0), applies_when=_IF_GAUSSIAN_JITTER,
        help="The jitter on the y axis, over that on the x axis.",
    ),
    *(
        Number(
            key=f"pointing.bias_{axis}", label=f"Bias on {axis}", default=0.0, advanced=True,
            quantity=u.ANGLE, units=("µrad", "nrad", "arcsec"), bounds=(-0.2, 0.2), span=(0.0, 1e-5),
            applies_when=_IF_GAUSSIAN_JITTER,
            help=f"Static pointing error of the transmitter on the {axis} axis. The offset is range × bias.",
        )
        for axis in "xy"
    ),
    Number(
        key="pointing.point_ahead_error", label="Point-ahead error", default=0.0, advanced=True,
        quantity=u.FRACTION, units=("", "%"), bounds=(0.0, 1.0), span=(0.0, 1.0), applies_when=_IF_GAUSSIAN_JITTER,
        help="The uncorrected fraction of the point-ahead angle 2v/c: 1 with no point-ahead mechanism. It adds to "
        "the magnitude of the bias.",
    ),
    Switch(
        key="pointing.grows", label="Scale jitter with range", advanced=True,
        applies_when={"pointing.law": ("offset",)},
        help="Gives this link the jitter of a relay hop of its length. The paper's single link has none of that.",
    ),
    RecordParameter(
        key="pointing.record", label="Measured jitter", prompts_for_file=True,
        applies_when={"pointing.law": ("record",)},
        help="Pointing errors on two axes, from CSV or a workbook. The session keeps the data, not the file's path.",
    ),
    Number(
        key="pointing.sample_rate", label="Sample rate", is_nullable=True, applies_when={"pointing.law": ("record",)},
        quantity=u.FREQUENCY, units=("Hz", "kHz"), bounds=(1e-6, 1e9),
        help="The record's sample rate, for fade statistics. When off, it is derived from the record's times.",
    ),
)
# fmt: on
