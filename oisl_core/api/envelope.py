"""The public envelope study: the operating extremes of a terminal in a constellation."""

from dataclasses import asdict, dataclass

from oisl_core.api.record import Record, StudyResult
from oisl_core.api.unused_data import add_unused_data_diagnostics
from oisl_core.printing import Columns, format_columns, format_result_text, rows_to_columns
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.envelope.results import (
    EndEnvelope,
    KindEnvelope,
    TerminalEnvelope,
    Topic,
    get_envelope_fields,
    group_results_by_column,
)
from oisl_core.studies.network.envelope.study import Envelope, find_envelopes
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.network.envelope_summary import format_envelope_summary


@dataclass(frozen=True)
class LinkKindRecord(KindEnvelope, Record):
    """The extremes of one kind of link."""


@dataclass(frozen=True)
class LinkEndRecord(EndEnvelope, Record):
    """The envelope of the terminal at one end of a single link."""


@dataclass(frozen=True)
class TerminalEndRecord(TerminalEnvelope, LinkEndRecord):
    """The envelope of the local or the partner terminal, including its received signal."""


@dataclass(frozen=True, repr=False)
class EnvelopeResult(StudyResult):
    """The extremes of each kind of link. The table has a row for each kind.

    A single link also has its two `ends`, which the table gives in columns that start with `from_` and `to_`.
    For a pair with a partner, the kind describes `link.direction`, and each end is a TerminalEnd.
    """

    kinds: list[LinkKindRecord]
    ends: list[LinkEndRecord]

    def __repr__(self) -> str:
        results = group_results_by_column(self.kinds, self.ends)
        result_fields = get_envelope_fields(self.ends)
        # A single table would exceed the row limit and be truncated.
        leading_names = [name for name, field in result_fields.items() if field.topic <= Topic.NEEDED]
        other_names = [name for name in result_fields if name not in leading_names]
        tables = []
        for names in (leading_names, other_names):
            columns: Columns = {"": names}
            for heading, values in results.items():
                columns[heading] = [values[name] for name in names]
            tables.append(format_columns(columns))
        return format_result_text(self.summary, "\n\n".join(tables), self.warnings)


def _build_result(scenario: Scenario, envelope: Envelope) -> EnvelopeResult:
    """Convert `envelope` to the result for Python, JSON and CSV."""
    rows = [asdict(kind) for kind in envelope.kinds]
    for side, end in zip(("from", "to"), envelope.ends, strict=False):
        rows[0] |= {f"{side}_{name}": value for name, value in asdict(end).items()}
    end_class = TerminalEndRecord if envelope.by_direction else LinkEndRecord
    return EnvelopeResult(
        summary=format_envelope_summary(scenario, envelope),
        diagnostics=envelope.diagnostics,
        table=rows_to_columns(rows, rows[0]),
        kinds=[LinkKindRecord(**asdict(kind)) for kind in envelope.kinds],
        ends=[end_class(**asdict(end)) for end in envelope.ends],
    )


def find_envelope(scenario: Scenario, *, progress: Progress = ignore_progress) -> EnvelopeResult:
    """Return the operating extremes over `orbit.duration`, for each kind of planned link or for the selected pair."""
    _, result = run_envelope_study(scenario, progress)
    return result


def run_envelope_study(scenario: Scenario, progress: Progress) -> tuple[Envelope, EnvelopeResult]:
    """Return the internal Envelope, which `oisl envelope` tabulates, and the result of `find_envelope`."""
    envelope = find_envelopes(scenario, progress)
    return envelope, add_unused_data_diagnostics(scenario, _build_result(scenario, envelope))
