"""Parameters of the platform vibration, the tracking loop and acquisition."""

import numpy as np

from oisl_core.errors import InputError
from oisl_core.physics.jitter.spectra import fit_fft_grid
from oisl_core.scenario import units as u
from oisl_core.scenario.definitions.optics import DIVERGENCE_BOUNDS_RAD
from oisl_core.scenario.parameter_types import Choice, Number
from oisl_core.scenario.table_parameter import ImportPrompt, Rows, TableParameter

_IF_SPECTRUM = {"pointing.law": ("spectrum",)}
_IF_CLOSED_LOOP = {**_IF_SPECTRUM, "tracking.loop": ("first", "second")}
_IF_SENSOR_APPLIES = {"pointing.law": ("angle", "spectrum"), "tracking.loop": ("second", "first")}
_IF_QUADRANT = {**_IF_SENSOR_APPLIES, "tracking.sensor": ("quadrant",)}
# The loop filters a quadrant detector's noise, so it has an effect with an angular jitter too.
_ANGLE_WAIVER = {"pointing.law": {"pointing.law": ("angle",), "tracking.sensor": ("quadrant",)}}
_PSD_UNITS = ("µrad²/Hz", "nrad²/Hz", "rad²/Hz", "arcsec²/Hz", "µrad/√Hz", "nrad/√Hz")
# Below this, the loop's gain overflows a float.
_MIN_FREQUENCY_HZ = 1e-100


def _normalize_spectrum(rows: Rows) -> Rows:
    """Sort `rows` by frequency and remove exact duplicates. Raise InputError for an invalid spectrum."""
    order = np.argsort(rows.columns["frequency"], kind="stable")
    frequency, density = rows.columns["frequency"][order], rows.columns["psd"][order]
    is_too_small = (frequency > 0) & (frequency < _MIN_FREQUENCY_HZ)
    if is_too_small.any():
        row = order[is_too_small.argmax()] + 1
        raise InputError(f"Row {row} of the spectrum has a frequency that is too small to integrate. Make it 0 Hz.")
    is_duplicate = np.diff(frequency) == 0
    is_conflict = is_duplicate & (np.diff(density) != 0)
    if is_conflict.any():
        index = is_conflict.argmax()
        raise InputError(
            f"Rows {order[index] + 1} and {order[index + 1] + 1} of the spectrum are both at "
            f"{u.FREQUENCY.format_value(frequency[index], 7)}, and differ. Keep one; for a step, move one a little."
        )
    is_kept = np.append(True, ~is_duplicate)
    if is_kept.sum() < 2:
        raise InputError("A spectrum needs at least two rows, at different frequencies.")
    notes = list(rows.notes)
    was_unsorted = (np.diff(order) < 0).any()
    if was_unsorted or is_duplicate.any():
        notes.append("The spectrum's rows were sorted, and duplicates removed.")
    has_zeros = ((density == 0) & (frequency > 0)).any()
    if has_zeros and fit_fft_grid(frequency[is_kept]) is None:
        notes.append(
            "A density of 0 makes the spectrum 0 right up to the rows on each side, if they are interpolated by lines."
        )
    return Rows({"frequency": frequency[is_kept], "psd": density[is_kept]}, tuple(notes))


# fmt: off
PLATFORM = (
    Number(
        key="platform.level", label="Vibration level", default=160e-12,
        applies_when=_IF_SPECTRUM, replaced_by="platform.spectrum",
        quantity=u.ANGLE_SPECTRUM, units=_PSD_UNITS, bounds=(0.0, 1e-3), span=(1e-12, 1e-9),
        help="S(f) = level/(1 + (f/corner)²), one-sided and per axis. The default is reported for ESA's OLYMPUS; "
        "tools that read it as radial have 80 here.",
    ),
    Number(
        key="platform.corner", label="Corner frequency", default=1.0,
        applies_when=_IF_SPECTRUM, replaced_by="platform.spectrum",
        quantity=u.FREQUENCY, units=("Hz", "kHz"), bounds=(1e-4, 1e5), span=(0.1, 30.0),
        help="Above it, the vibration falls as 1/f².",
    ),
    TableParameter(
        key="platform.spectrum", label="Spectrum table", noun="row", max_rows=500_000, applies_when=_IF_SPECTRUM,
        columns=(
            Number(
                key="frequency", label="Frequency", quantity=u.FREQUENCY, units=("Hz", "kHz"), bounds=(0.0, 1e8),
                help="With lines, a row at 0 Hz makes the spectrum flat below the next row.",
            ),
            Number(
                key="psd", label="Density", quantity=u.ANGLE_SPECTRUM, units=_PSD_UNITS, bounds=(0.0, 1.0),
                help="One-sided, and per axis: one column stands for both. An amplitude in µrad/√Hz is squared.",
            ),
        ),
        required=("frequency", "psd"), normalize=_normalize_spectrum,
        group_headings=("jitter", "vibration", "platform"),
        column_aliases={"f": "frequency", "freq": "frequency", "frequenz": "frequency"}
        | dict.fromkeys(("asd", "amplitude", "spectrum", "level", "spectral density", "power spectral density"), "psd"),
        import_prompt=ImportPrompt(
            "Was this spectrum measured before tracking or after it? One from after must not pass through the "
            "loop again.",
            "Before tracking", "After tracking", {"tracking.loop": "off"},
        ),
        help="Replaces the formula. It is interpolated by lines or bins, and is zero outside its frequency range.",
    ),
    Choice(
        key="platform.join", label="PSD interpolation", default="automatic", applies_when=_IF_SPECTRUM,
        requires_table="platform.spectrum", options={"automatic": "Automatic", "lines": "Lines", "bins": "Bins"},
        help="Lines are straight on log–log axes, and suit points on a curve. Bins are flat, and keep the power of "
        "an FFT's narrow peaks. Automatic is bins for 16 or more evenly spaced rows, and otherwise lines.",
    ),
    Number(
        key="platform.max_frequency", label="Maximum frequency", is_nullable=True, none_text="automatic",
        applies_when=_IF_SPECTRUM, quantity=u.FREQUENCY, units=("Hz", "kHz"), bounds=(1e-2, 1e5), span=(200.0, 5e3),
        help="A typed limit ends every integral. With automatic the jitter has the whole spectrum, and the fade rate "
        "stops at the maximum of 1 kHz, the table's end and three times the loop's crossover.",
    ),
)

TRACKING = (
    Choice(
        key="tracking.sensor", label="Tracking sensor", default="ideal",
        applies_when=_IF_SENSOR_APPLIES, activates_choice="tracking.loop",
        options={"ideal": "Ideal", "quadrant": "Quadrant detector"},
        help="A quadrant detector takes a fraction of the received light. Its noise grows as that power falls, "
        "until lock is lost. An ideal sensor needs no light.",
    ),
    Choice(
        key="tracking.loop", label="Loop", default="second", applies_when=_IF_SPECTRUM, waived_when=_ANGLE_WAIVER,
        options={"off": "None", "first": "First order", "second": "Second order"},
        help="First order: L = ω/s. Second order: L = (2ζωs + ω²)/s². Choose none for a spectrum that was measured "
        "after tracking.",
    ),
    Number(
        key="tracking.bandwidth", label="Loop bandwidth", default=100.0,
        applies_when=_IF_CLOSED_LOOP, waived_when=_ANGLE_WAIVER,
        quantity=u.FREQUENCY, units=("Hz", "kHz"), bounds=(1e-2, 1e5), span=(5.0, 500.0),
        help="ω/2π. For a second-order loop that is the natural frequency, and the crossover is higher.",
    ),
    Number(
        key="tracking.damping", label="Damping", symbol="ζ", default=0.707, bounds=(0.02, 20.0), span=(0.3, 2.0),
        applies_when={**_IF_SPECTRUM, "tracking.loop": ("second",)}, waived_when=_ANGLE_WAIVER,
        help="Damping ratio of the second-order loop, without its delay.",
    ),
    Number(
        key="tracking.delay", label="Loop delay", symbol="τ", default=0.0,
        applies_when=_IF_CLOSED_LOOP, waived_when=_ANGLE_WAIVER,
        quantity=u.TIME, units=("ms", "µs", "s"), bounds=(0.0, 0.1), span=(0.0, 1e-3),
        help="From the sensor to the mirror. It reduces the phase margin.",
    ),
    Number(
        key="tracking.noise", label="Sensor noise", default=1e-8, applies_when=_IF_CLOSED_LOOP,
        quantity=u.ANGLE_NOISE, units=("nrad/√Hz", "µrad/√Hz"), bounds=(0.0, 1e-3), span=(1e-9, 2e-7),
        help="White angle noise of the tracking sensor: one-sided, and per axis. A quadrant detector's noise adds "
        "to it.",
    ),
    Number(
        key="tracking.tap", label="Tracking tap", default=0.05, applies_when=_IF_QUADRANT,
        quantity=u.FRACTION, units=("", "%"), bounds=(1e-6, 0.99), span=(0.005, 0.5),
        help="Fraction of the collected light that goes to the tracking sensor. The data path gets the remainder.",
    ),
    Number(
        key="tracking.nep", label="Noise-equivalent power", symbol="NEP", default=0.5e-12, applies_when=_IF_QUADRANT,
        quantity=u.POWER_NOISE, units=("pW/√Hz", "fW/√Hz"), bounds=(0.0, 1e-6), span=(1e-14, 5e-12),
        help="The noise-equivalent power of one quadrant. With 0, only shot noise remains.",
    ),
    Number(
        key="tracking.quantum_efficiency", label="Sensor quantum efficiency", default=0.8, advanced=True,
        quantity=u.FRACTION, units=("", "%"), bounds=(1e-4, 1.0), span=(0.2, 1.0), applies_when=_IF_QUADRANT,
        help="Electrons per photon that reaches the tracking sensor. It sets the shot noise.",
    ),
    Number(
        key="tracking.lock_threshold", label="Lock threshold", default=0.15, advanced=True,
        bounds=(1e-3, 1.0), span=(0.05, 0.3), applies_when=_IF_QUADRANT,
        help="The maximum sensor noise with which the loop holds lock: per axis, in units of λ/D, where D is the "
        "receive diameter.",
    ),
)

ACQUISITION = (
    Number(
        key="acquisition.uncertainty", label="Field of uncertainty", symbol="σ_u", default=500e-6,
        quantity=u.ANGLE, units=("µrad", "mrad", "deg"), bounds=(1e-7, 0.2), span=(1e-4, 3e-3),
        help="Standard deviation of the partner terminal's direction, per axis.",
    ),
    Number(
        key="acquisition.coverage", label="Cone coverage", default=0.99,
        quantity=u.FRACTION, units=("", "%"), bounds=(0.01, 0.999999), span=(0.9, 0.9999),
        help="The probability that the scanned cone contains the partner terminal.",
    ),
    Number(
        key="acquisition.divergence", label="Beacon half-angle", is_nullable=True,
        quantity=u.ANGLE, units=("µrad", "mrad"), bounds=DIVERGENCE_BOUNDS_RAD, span=(1e-5, 1e-3),
        help="A beacon's 1/e² half-angle, at the laser's power. When off, the data beam scans.",
    ),
    Number(
        key="acquisition.sensitivity", label="Sensor sensitivity", default=10**-9.5,
        quantity=u.POWER, units=("dBm", "nW", "pW"), bounds=(1e-21, 10.0), span=(1e-12, 1e-8),
        help="The power that the acquisition sensor needs, after the receive efficiency. Its field is wide, so it "
        "has no pointing loss.",
    ),
    Number(
        key="acquisition.overlap", label="Scan overlap", default=0.3,
        quantity=u.FRACTION, units=("", "%"), bounds=(0.0, 0.95), span=(0.0, 0.8),
        help="Overlap of adjacent tracks, as a fraction of the beam's detection width.",
    ),
    Number(
        key="acquisition.speed", label="Scan speed", default=0.05,
        quantity=u.ANGULAR_RATE, units=("mrad/s", "deg/s", "rad/s"), bounds=(1e-6, 100.0), span=(5e-3, 0.2),
        help="Angular speed of the beam along its track.",
    ),
    Number(
        key="acquisition.jitter", label="Scan jitter", default=5e-6,
        quantity=u.ANGLE, units=("µrad", "mrad"), bounds=(0.0, 0.1), span=(0.0, 5e-5),
        help="Standard deviation across the track, independent on each pass. The tracking loop is not yet closed.",
    ),
    Number(
        key="acquisition.handover", label="Handover time", default=10.0,
        quantity=u.TIME, units=("s", "min"), bounds=(0.0, 1e6), span=(0.0, 30.0),
        help="Time from first detection to an operational link.",
    ),
)
# fmt: on
