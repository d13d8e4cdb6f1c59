"""Parameter types other than numbers and choices: measured data, satellites and times."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.orbits.catalogue import MAX_SATELLITES, Catalogue
from oisl_core.orbits.times import format_iso_time, parse_time
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.scenario.parameter_types import Parameter, Switch
from oisl_core.scenario.parsing import MAX_VALUE_LENGTH
from oisl_core.text_formatting import format_count

MAX_DURATION_S = 366 * 86_400.0


@dataclass(frozen=True, kw_only=True)
class RecordParameter(Parameter):
    """Measured pointing errors, or None."""

    is_data = True
    min_samples = 10
    max_samples = 2_000_000
    max_angle_rad = 0.1

    @property
    def allowed_text(self) -> str:
        return f"{self.min_samples} to {self.max_samples} pairs of angles, none past {self.max_angle_rad} rad"

    def format_value(self, value: Any) -> str:
        return "none" if value is None else f"{value.name or 'a record'}, {len(value)} samples"

    def parse(self, raw_value: Any) -> JitterRecord | None:
        if raw_value is None:
            return None
        try:
            record = raw_value if isinstance(raw_value, JitterRecord) else JitterRecord(raw_value)
        except ValueError, TypeError, OverflowError:
            raise self.build_error(raw_value, "this is not a record; read_jitter() reads one from a file") from None
        angles, record_name = record.angles_rad, record.name or "array"
        if angles.ndim != 2 or angles.shape[1] != 2:
            raise self.build_error(record_name, f"its shape is {angles.shape}, not (samples, 2)")
        if not self.min_samples <= len(angles) <= self.max_samples:
            raise self.build_error(record_name, f"it has {len(angles)} samples")
        max_angle_rad = np.abs(angles).max()
        if np.isnan(max_angle_rad) or max_angle_rad > self.max_angle_rad:
            raise self.build_error(
                record_name, f"it holds {max_angle_rad:.3g} rad, too large for a pointing error; check its unit"
            )
        return record


@dataclass(frozen=True, kw_only=True)
class CatalogueParameter(Parameter):
    """A catalogue, or None."""

    is_data = True

    @property
    def allowed_text(self) -> str:
        return f"a file of up to {MAX_SATELLITES} element sets"

    def format_value(self, value: Any) -> str:
        return "none" if value is None else f"{value.name}, {len(value)} sets"

    def parse(self, raw_value: Any) -> Catalogue | None:
        if raw_value is None or isinstance(raw_value, Catalogue):
            return raw_value
        raise self.build_error(raw_value, "this is neither a file nor a list of files")


@dataclass(frozen=True, kw_only=True)
class EphemeridesParameter(CatalogueParameter):
    """A catalogue whose satellites have ephemerides, or None."""

    max_files = 1000

    @property
    def allowed_text(self) -> str:
        return f"up to {self.max_files} CCSDS OEM or STK .e files"

    def format_value(self, value: Any) -> str:
        return "none" if value is None else format_count(len(value), "satellite")

    def parse(self, raw_value: Any) -> Catalogue | None:
        catalogue = super().parse(raw_value)
        if catalogue and not catalogue.ephemerides:
            raise self.build_error(catalogue.name, t"these are elements, which belong in {Key('orbit.catalogue')}")
        return catalogue

    def get_implied_changes(self, value: Any) -> dict[str, Any]:
        """Set the duration to the common time span of the files."""
        if value is None:
            return {}
        start, stop = value.common_span
        return {"orbit.duration": min(max((stop - start).total_seconds(), 0.0), MAX_DURATION_S)}


@dataclass(frozen=True, kw_only=True)
class TextParameter(Parameter):
    """One line of text. An empty value selects the automatic default."""

    @property
    def allowed_text(self) -> str:
        return "one line of text"

    def format_value(self, value: Any) -> str:
        return value or "automatic"

    def parse(self, raw_value: Any) -> str:
        raw_value = int(raw_value) if isinstance(raw_value, np.integer) else raw_value
        if type(raw_value) not in (str, int) or len(str(raw_value)) > MAX_VALUE_LENGTH:
            raise self.build_error(raw_value, f"this is not text of at most {MAX_VALUE_LENGTH} characters")
        return "".join(filter(str.isprintable, " ".join(str(raw_value).split())))


class BooleanColumn(Switch):
    """A Boolean table column. A true cell holds 'yes', and a false one is empty."""

    @property
    def allowed_text(self) -> str:
        return "yes or no"

    def parse(self, raw_value: Any) -> Any:
        text = str(raw_value).strip().lower()
        if text in ("y", "x", "1.0", "✓", "✔"):
            return "yes"
        if text in ("n", "0.0", "-", "–"):
            return ""
        try:
            return "yes" if super().parse(raw_value) else ""
        except InputError:
            raise self.build_error(raw_value, "this is neither yes nor no") from None


class SatelliteParameter(TextParameter):
    """A satellite's number or name, which is resolved only when it is used."""

    @property
    def allowed_text(self) -> str:
        return "a satellite's number or name"

    def parse(self, raw_value: Any) -> str:
        # Spreadsheets and pandas write a whole number as 25544.0.
        return re.sub(
            r"^([0-9]+)\.0+$", r"\1", super().parse(str(raw_value) if isinstance(raw_value, float) else raw_value)
        )


class EndpointParameter(SatelliteParameter):
    """An endpoint of a pair or a route: a satellite or a ground station."""

    @property
    def allowed_text(self) -> str:
        return "a satellite's number or name, a city, or a ground station such as 14.6N 121.0E"


class TimeParameter(TextParameter):
    """A time, stored as ISO 8601 in UTC."""

    @property
    def allowed_text(self) -> str:
        return "a date and time in UTC, or now"

    def parse(self, raw_value: Any) -> str:
        text = super().parse(str(raw_value) if isinstance(raw_value, datetime) else raw_value)
        if not text:
            return ""
        if text.lower() == "now":
            return format_iso_time(datetime.now(UTC).replace(microsecond=0))
        try:
            return format_iso_time(parse_time(text))
        except InputError as cause:
            raise self.build_error(raw_value, cause) from None
