"""Keeping a campaign to ``limits.longest_outage``, and ending one whose outages do not come."""

import asyncio
import math

from ...analysis._internal import DOWN
from ...models._internal import Model
from .._clock import now
from .._observe.collector import Collector
from .._store.meta import RunMeta
from .._testbed.operator import Operator

_HUNG_ACTIONS_S = 300.0
"""Three faults of three attempts each, at the usual deadline of 30 s. After those the run ends anyway."""


async def cut_outages_short(operator: Operator, service: Collector, longest_s: float) -> None:
    """Repair a fault that has lasted ``longest_s``, and every fault when the service's outage has.

    The model's clocks go on as drawn, so each cut changes the experiment and is noted.
    """
    cut: dict[str, float] = {}
    while True:
        await asyncio.sleep(min(longest_s / 20, 0.25))
        outage_s = service.edge.time_s if service.edge.state == DOWN else math.inf
        for name, sent_s in operator.failed.items():
            if now() - min(sent_s, outage_s) >= longest_s and cut.get(name) != sent_s:
                cut[name] = sent_s
                message = f"a fault of {name} was cut short to keep to limits.longest_outage"
                operator.journal.note("limit", message, name)
                operator.repair(name)


def longest_run_s(meta: RunMeta, drawn_from: Model, cycles: int, faults: int) -> float:
    """How long a run with no ``duration`` waits for ``cycles`` outages.

    That is twice the time in which the model expects four standard deviations more of them, of those that
    the probes can see. If it expects none, as many faults are waited for. While fewer faults than
    ``cycles`` have been sent, an action may be hanging until its deadline, and that is waited for too.
    """
    prediction, conditions = meta.prediction, meta.conditions
    if meta.stop.duration_s or not (prediction and conditions):
        return math.inf
    grace_s = _HUNG_ACTIONS_S if faults < cycles else 0.0
    count = 2 * (cycles + 4 * math.sqrt(cycles) + 4)
    if prediction.mean_uptime_s and prediction.mean_downtime_s:
        hangs = any(latency.hangs for latency in conditions.latencies.values())
        unseen_s = conditions.probe_interval_s + hangs * conditions.probe_timeout_s
        times_s = prediction.mean_uptime_s, prediction.mean_downtime_s
        return grace_s + count * sum(times_s) * (1 + unseen_s / min(times_s))
    parts = drawn_from.components.values()
    per_h = sum(
        1 / (part.failure.mean + (part.repair.mean if part.repair else 0)) for part in parts if part.failure
    )
    return grace_s + count * 3600 / per_h if per_h else count * conditions.probe_interval_s
