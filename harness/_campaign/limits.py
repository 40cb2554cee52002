"""Keeping a campaign to ``limits.longest_outage``."""

import asyncio
import math

from ...analysis._internal import DOWN
from .._clock import now
from .._observe.collector import Collector
from .._testbed.operator import Operator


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
