"""The public relay study: the paper's chain of evenly spaced relays."""

from dataclasses import dataclass

from oisl_core.diagnostic import format_warnings
from oisl_core.printing import Columns, format_columns, format_result_text, rows_to_columns
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.relay.plan import RelayPlan
from oisl_core.studies.network.relay.study import build_relay_plan
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.network.relay_summary import format_plan_summary


@dataclass(frozen=True)
class RelayResult(RelayPlan):
    """A relay plan, with its answer as text and the message of each diagnostic."""

    summary: str
    warnings: list[str]

    @property
    def table(self) -> Columns:
        """The plan's rows, as columns by name."""
        return rows_to_columns(map(vars, self.rows), vars(self.rows[0]))

    def __str__(self) -> str:
        leading_columns = ["hops", "hop_range_m", "margin_db"]
        if self.rows[0].mode:
            leading_columns.append("mode")
        leading_columns += ["average_rate_bps", "latency_s", "optimized_latency_s"]
        return format_result_text(self.summary, format_columns(self.table, leading_columns), self.warnings)


def plan_relays(scenario: Scenario, *, progress: Progress = ignore_progress) -> RelayResult:
    """Return the hop table and its answers, as set and with each chain's best frequency or divergence.

    Every satellite carries the local terminal.
    """
    plan = build_relay_plan(scenario, progress)
    summary = format_plan_summary(scenario, plan)
    return RelayResult(**vars(plan), summary=summary, warnings=format_warnings(plan.diagnostics))
