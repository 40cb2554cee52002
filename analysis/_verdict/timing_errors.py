"""How far a campaign's actions strayed from their planned times and from their rehearsed latencies.

That is the harness's or the testbed's doing, not the model's. It never changes the frozen prediction.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._base.format import format_duration
from .._data.record import NO_LATENCY, Finding, Latency, Record
from .._prediction.predict import downtime_factors

_FEWEST_ACTIONS = 5
"""A mean of fewer actions is ignored. A judgement: one slow action should not pass for a systematic error."""
_LEAST_SHARE = 0.05
"""A timing error below this share of the drawn time gets no finding. A judgement: it is well under the error
in downtime that a run of a few hundred outages can detect."""
_NOUNS = {"fail": "faults", "repair": "repairs", "activate": "switch-overs"}


@dataclass(frozen=True)
class TimingError:
    """How late and how slow one kind of action on one component was: means, but for ``latest_s``."""

    drawn_s: float
    late_s: float
    latest_s: float
    took_s: float
    rehearsed_s: float

    @property
    def slower_s(self) -> float:
        return self.took_s - self.rehearsed_s

    @property
    def total_s(self) -> float:
        return self.late_s + self.slower_s


TimingErrors = dict[tuple[str, str], TimingError]


def timing_errors_of(record: Record) -> TimingErrors:
    times: dict[tuple[str, str], list[tuple[float, float, float]]] = {}
    for action in record.actions:
        if action.drawn_s is not None and action.sent_s is not None and action.confirmed_s is not None:
            row = (action.drawn_s, action.sent_s - action.planned_s, action.confirmed_s - action.sent_s)
            times.setdefault((action.component, action.kind), []).append(row)
    timing_errors = {}
    for (name, kind), rows in times.items():
        drawn, late, took = np.array(rows).T
        latency = record.conditions.latencies.get(name, NO_LATENCY) if record.conditions else NO_LATENCY
        rehearsed_s = {"fail": latency.fail_confirmed_s, "repair": latency.repair_confirmed_s}.get(kind)
        if len(rows) >= _FEWEST_ACTIONS:
            took_s = float(took.mean())
            timing_errors[name, kind] = TimingError(
                drawn_s=float(drawn.mean()),
                late_s=float(late.mean()),
                latest_s=float(late.max()),
                took_s=took_s,
                rehearsed_s=took_s if rehearsed_s is None else rehearsed_s,
            )
    return timing_errors


def timing_findings(record: Record, timing_errors: TimingErrors) -> Iterator[Finding]:
    latencies = record.conditions.latencies if record.conditions else {}
    for (name, kind), error in sorted(timing_errors.items()):
        if error.late_s > _LEAST_SHARE * error.drawn_s > 0:
            yield Finding(
                "late_actions",
                (name,),
                f"The {_NOUNS[kind]} of {name} missed their planned times by {format_duration(error.late_s)} "
                f"on average and {format_duration(error.latest_s)} at worst, which adds "
                f"{error.late_s / error.drawn_s:.0%} to the drawn times. Lower time_scale, or free the "
                "machine that runs the harness.",
            )
        # Whichever action is slow, the component may be down meanwhile.
        latency, repairs = latencies.get(name, NO_LATENCY), timing_errors.get((name, "repair"), error)
        down_s = repairs.drawn_s + latency.added_down_s
        if abs(error.slower_s) > _LEAST_SHARE * down_s + 2 * latency.error_s:
            yield Finding(
                "latency_drift",
                (name,),
                f"The {_NOUNS[kind]} of {name} took {format_duration(error.took_s)} to be confirmed, where "
                f"the prediction allows for {format_duration(error.rehearsed_s)}. That is not the model's "
                "fault: rehearse under the campaign's load, or lower time_scale so that latencies matter "
                "less.",
            )


def timing_bias(record: Record, timing_errors: TimingErrors) -> tuple[float, float]:
    """The least and the greatest factor by which timing errors may have multiplied downtime / uptime.

    It is not known whether a fault that was slow to be confirmed was also slow to take effect, so both are
    tried.
    """
    conditions = record.conditions
    if not (record.model and conditions and timing_errors):
        return 1.0, 1.0

    def as_performed(name: str, down_meanwhile: bool) -> Latency:
        latency = conditions.latencies.get(name, NO_LATENCY)
        fail, repair, switch = (
            timing_errors.get((name, kind), TimingError(0, 0, 0, 0, 0)) for kind in _NOUNS
        )
        up_s, down_s = (0, fail.slower_s) if down_meanwhile else (fail.slower_s, 0)
        return replace(
            latency,
            added_up_s=max(0.0, latency.added_up_s + fail.late_s + up_s),
            added_down_s=max(0.0, latency.added_down_s + repair.total_s + down_s),
            added_switch_s=latency.added_switch_s + switch.late_s,
        )

    variants = [{name: as_performed(name, down) for name in conditions.injected} for down in (False, True)]
    return downtime_factors(record.model, conditions, variants)
