"""Parameters of the receiver."""

from dataclasses import replace

from oisl_core.scenario import units as u
from oisl_core.scenario.data_parameters import TextParameter
from oisl_core.scenario.parameter_types import Choice, Number, define_with_alias
from oisl_core.scenario.table_parameter import Conversion, TableParameter

_IF_PAPER_MODEL = {"rx.model": ("paper",)}
_IF_APD = {"rx.model": ("apd-ook",)}
_BER_MODELS = ("apd-ook", "preamp-ook", "preamp-dpsk", "homodyne-bpsk", "coherent-qpsk", "counting-ppm")
_IF_BER_MODEL = {"rx.model": _BER_MODELS}
_IF_HAS_BIT_RATE = {"rx.model": ("datasheet", *_BER_MODELS)}

# fmt: off
_BASE_PARAMETERS = (
    *define_with_alias(
        Number(
            key="rx.radius", label="Aperture radius", symbol="w_d", default=0.1,
            quantity=u.LENGTH, units=("m", "cm", "mm"), bounds=(1e-5, 50.0), span=(0.01, 0.5),
            help="Radius of the circle that collects the light; the paper calls it the detector.",
        ),
        lambda diameter: diameter / 2, lambda radius: radius * 2,
        key="rx.diameter", label="Aperture diameter", symbol="", units=("mm", "cm", "m"),
        help="Diameter of the circle that collects the light: twice its radius.",
    ),
    Choice(
        key="rx.model", label="Receiver model", default="paper",
        options={
            "paper": "Paper: Shannon rate", "datasheet": "Datasheet sensitivity", "apd-ook": "APD or PIN, OOK",
            "preamp-ook": "Preamplified OOK", "preamp-dpsk": "Preamplified DPSK",
            "homodyne-bpsk": "Homodyne BPSK", "coherent-qpsk": "Coherent QPSK",
            "counting-ppm": "Photon-counting PPM",
        },
        help="The paper's receiver adapts its rate to every fade. The others have a bit rate, or a few, "
        "and fail below their sensitivity.",
    ),
    Number(
        key="rx.responsivity", label="Responsivity", symbol="η", default=0.5,
        quantity=u.RESPONSIVITY, units=("A/W",), bounds=(1e-6, 1e4), span=(0.1, 1.2), applies_when=_IF_PAPER_MODEL,
        help="Detector current per watt of received light.",
    ),
    Number(
        key="rx.noise_variance", label="Noise variance", symbol="σ_n²", default=1e-12,
        bounds=(1e-30, 1e3), span=(1e-14, 1e-4), applies_when=_IF_PAPER_MODEL,
        help="A plain number, as in the paper: the signal-to-noise ratio is η × received power / σ_n².",
    ),
    Number(
        key="rx.bandwidth", label="Bandwidth", symbol="B", default=10e9,
        quantity=u.FREQUENCY, units=("GHz", "MHz", "kHz"), bounds=(1.0, 1e14), span=(1e9, 50e9),
        applies_when=_IF_PAPER_MODEL,
        help="The B of the rate B·log2(1 + SNR·h). The noise does not grow with it.",
    ),
    Number(
        key="rx.threshold", label="Threshold", symbol="p_th", default=1e-6,
        quantity=u.POWER, units=("µW", "nW", "pW", "W", "dBm"), bounds=(1e-21, 10.0), span=(1e-9, 1e-4),
        applies_when=_IF_PAPER_MODEL,
        help="The link is in outage while η × received power is below this. For a sensitivity from a datasheet, "
        "change the receiver model instead.",
    ),
    Number(
        key="rx.bit_rate", label="Bit rate", default=10e9, applies_when=_IF_HAS_BIT_RATE,
        quantity=u.DATA_RATE, units=("Gbit/s", "Mbit/s", "kbit/s"), bounds=(1.0, 1e14), span=(1e8, 1e11),
        help="On the channel, before the code's overhead is taken off. A datasheet's sensitivity does not "
        "follow it.",
    ),
    Number(
        key="rx.sensitivity", label="Sensitivity", symbol="P_s", default=10**-6.55,
        quantity=u.POWER, units=("dBm", "µW", "nW", "W"), bounds=(1e-21, 10.0), span=(1e-9, 1e-5),
        applies_when={"rx.model": ("datasheet",)},
        help="The minimum average optical power that the receiver needs, after the receive efficiency.",
    ),
    Number(
        key="rx.target_ber", label="Target BER", default=1e-9, applies_when=_IF_BER_MODEL,
        bounds=(1e-20, 0.3), span=(1e-12, 1e-2),
        help="The bit error ratio that defines the sensitivity. With coding, the maximum that the code accepts.",
    ),
    Number(
        key="rx.quantum_efficiency", label="Quantum efficiency", symbol="q", default=0.8,
        quantity=u.FRACTION, units=("", "%"), bounds=(1e-4, 1.0), span=(0.2, 1.0),
        applies_when={"rx.model": ("apd-ook", "homodyne-bpsk", "coherent-qpsk", "counting-ppm")},
        help="Electrons, or counts, per photon that reaches the detector.",
    ),
    Number(
        key="rx.noise_figure", label="Noise figure", default=5.0,
        quantity=u.DECIBELS, units=("dB",), bounds=(3.0, 40.0), span=(3.0, 10.0),
        applies_when={"rx.model": ("preamp-ook", "preamp-dpsk")},
        help="The optical preamplifier's noise figure. 3 dB is the quantum limit.",
    ),
    Number(
        key="rx.ppm_order", label="PPM order", symbol="M", default=16, is_integer=True,
        bounds=(2, 65_536), span=(2, 256), applies_when={"rx.model": ("counting-ppm",)},
        help="Slots in a symbol, which carries log2 M bits. There is no background light.",
    ),
    Number(
        key="rx.apd_gain", label="APD gain", symbol="G", default=10.0,
        bounds=(1.0, 1e4), span=(1.0, 50.0), applies_when=_IF_APD,
        help="Mean avalanche gain. 1 is a PIN diode.",
    ),
    Number(
        key="rx.amplifier_noise", label="Amplifier noise", default=1e-11, applies_when=_IF_APD,
        quantity=u.CURRENT_NOISE, units=("pA/√Hz", "fA/√Hz"), bounds=(0.0, 1e-6), span=(1e-12, 3e-11),
        help="Input noise current density, over a bandwidth of half the bit rate.",
    ),
    Number(
        key="rx.ionization_ratio", label="Ionization ratio", symbol="k", default=0.45, advanced=True,
        bounds=(0.0, 1.0), applies_when=_IF_APD,
        help="The excess noise factor is kG + (1 − k)(2 − 1/G).",
    ),
    Number(
        key="rx.dark_current", label="Dark current", default=1e-8, advanced=True, applies_when=_IF_APD,
        quantity=u.CURRENT, units=("nA", "pA", "µA"), bounds=(0.0, 0.1), span=(1e-10, 1e-6),
        help="Before the avalanche gain.",
    ),
    Number(
        key="rx.background_power", label="Background light", default=0.0, advanced=True, applies_when=_IF_APD,
        quantity=u.POWER, units=("nW", "pW", "µW", "W"), bounds=(0.0, 1.0), span=(0.0, 1e-6),
        help="Optical power of stray light on the detector.",
    ),
    Number(
        key="rx.code_rate", label="Code rate", default=1.0, advanced=True, applies_when=_IF_HAS_BIT_RATE,
        quantity=u.FRACTION, units=("", "%"), bounds=(1e-3, 1.0), span=(0.3, 1.0),
        help="Fraction of the channel's bits that are data. Enter the code's gain through the target BER or "
        "the sensitivity.",
    ),
    Number(
        key="rx.implementation_loss", label="Implementation loss", default=0.0, is_loss=True, advanced=True,
        quantity=u.DECIBELS, units=("dB",), bounds=(0.0, 100.0), span=(0.0, 10.0), applies_when=_IF_BER_MODEL,
        help="How much more power the real receiver needs than the ideal one. A loss is positive.",
    ),
    Number(
        key="rx.efficiency", label="Receive efficiency", default=1.0, advanced=True,
        quantity=u.FRACTION, units=("", "%", "dB"), bounds=(1e-12, 1.0), span=(0.1, 1.0),
        help="Fraction of the collected light that reaches the detector. A 1.5 dB loss is typed -1.5 dB.",
    ),
    Number(
        key="rx.pointing_error", label="Receiver pointing", default=0.0, advanced=True,
        quantity=u.ANGLE, units=("µrad", "nrad", "arcsec"), bounds=(0.0, 0.1), span=(0.0, 5e-6),
        help="Static, radial error of a diffraction-limited receiver. Leave it 0 for a wide field of view.",
    ),
    Number(
        key="rx.jitter", label="Receiver jitter", default=0.0, advanced=True,
        quantity=u.ANGLE, units=("µrad", "nrad", "arcsec"), bounds=(0.0, 0.1), span=(0.0, 5e-6),
        help="Standard deviation of the receiver's pointing error, per axis, about its static error. It is "
        "independent of the transmitter's. Leave it 0 for a wide field of view.",
    ),
    Number(
        key="rx.overload", label="Overload power", is_nullable=True, advanced=True,
        quantity=u.POWER, units=("dBm", "mW", "µW", "W"), bounds=(1e-21, 1e5),
        help="The maximum peak received power. It adds an implicit requirement.",
    ),
)
_BY_NAME = {definition.key.removeprefix("rx."): definition for definition in _BASE_PARAMETERS}
# The receiver parameters that a mode may override.
MODE_OVERRIDE_NAMES = ("bit_rate", "code_rate", "target_ber", "ppm_order")
_MODE_COLUMNS = ("bit_rate", "code_rate", "sensitivity", "target_ber", "ppm_order")

RECEIVER = (
    *_BASE_PARAMETERS,
    Choice(
        key="rx.rate_control", label="Rate control", default="fixed", applies_when=_IF_HAS_BIT_RATE,
        options={"fixed": "Fixed rate", "per-link": "Adaptive rate", "per-fade": "Adaptive rate per fade"},
        help="Adaptive rate selects the fastest mode that has the required margin. Per fade, it selects the fastest "
        "usable mode at each instant, which is an upper bound.",
    ),
    TableParameter(
        key="rx.modes", label="Modes", noun="mode", max_rows=64,
        applies_when={**_IF_HAS_BIT_RATE, "rx.rate_control": ("per-link", "per-fade")},
        activates_choice="rx.rate_control",
        columns=(
            TextParameter(key="name", label="Name", help="What to call the mode."),
            *(replace(_BY_NAME[name], key=name) for name in _MODE_COLUMNS),
        ),
        required=("bit_rate",), group_headings=("receiver", "rx", "modem"),
        column_aliases={"mode": "name", "mode name": "name", "ber": "target_ber", "bitrate": "bit_rate"}
        | dict.fromkeys(("rx sensitivity", "receiver sensitivity"), "sensitivity"),
        conversion=Conversion(related_headings=r"\b(?:rate|fec|coding|overhead|sens|ppm|penalty|loss|gain)\b"),
        help="The rates that the terminal can switch between. An empty cell takes the receiver's own value; a typed "
        "sensitivity is final. With none, the modes are the bit rate and five halvings of it.",
    ),
)
# fmt: on
