"""Measure a timeline's availability, mean times and outage rate, with confidence intervals."""

import math
from dataclasses import dataclass, field
from functools import cached_property, reduce

from .._data.timeline import Timeline
from .cycles import Cycles
from .intervals import Estimate, Interval, bootstrap, keesee, markov, mean_time, ratio


@dataclass(frozen=True)
class Measurement:
    """The figures of the service, or of one target. With nothing observed the availability is NaN."""

    uptime_s: float
    downtime_s: float
    unobserved_s: float
    cycles: int
    keesee: Interval
    bootstrap: Interval
    block: int
    """How many cycles the bootstrap kept together: over 1 when they depend on each other."""
    confidence: float
    _cycles: Cycles = field(repr=False, compare=False)

    @cached_property
    def mean_uptime_s(self) -> Estimate:
        return mean_time(self._cycles.up_s, self.uptime_s, self.confidence, self.block)

    @cached_property
    def mean_downtime_s(self) -> Estimate | None:
        """None with no outage."""
        return (
            mean_time(self._cycles.down_s, self.downtime_s, self.confidence, self.block)
            if self.cycles
            else None
        )

    @cached_property
    def outages_per_h(self) -> Estimate:
        cycle = mean_time(
            self._cycles.up_s + self._cycles.down_s, self.observed_s, self.confidence, self.block
        )
        return Estimate(3600 / cycle.value, ratio(3600, cycle.high), ratio(3600, cycle.low))

    @property
    def observed_s(self) -> float:
        return self.uptime_s + self.downtime_s

    @property
    def availability(self) -> float:
        return self.uptime_s / self.observed_s if self.observed_s else math.nan

    @property
    def unavailability(self) -> float:
        return self.downtime_s / self.observed_s if self.observed_s else math.nan

    @property
    def unobserved_share(self) -> float:
        return self.unobserved_s / (self.observed_s + self.unobserved_s) if self.observed_s else 1.0

    def to_dict(self) -> dict[str, dict[str, object]]:
        means = {
            "mean_uptime_s": self.mean_uptime_s,
            "mean_downtime_s": self.mean_downtime_s,
            "outages_per_h": self.outages_per_h,
        }
        return {
            "measured": {
                "availability": finite(self.availability),
                "unavailability": finite(self.unavailability),
                "uptime_s": self.uptime_s,
                "downtime_s": self.downtime_s,
                "unobserved_s": self.unobserved_s,
                "cycles": self.cycles,
                **{name: mean and finite(mean.value) for name, mean in means.items()},
            },
            "intervals": {
                "keesee": list(self.keesee.availability),
                "bootstrap": list(self.bootstrap.availability),
            },
            "mean_intervals": {name: mean and [mean.low, finite(mean.high)] for name, mean in means.items()},
        }


def finite(value: float) -> float | None:
    """The value, or None if it is not finite: JSON has no infinity."""
    return value if math.isfinite(value) else None


def measure(
    timeline: Timeline,
    confidence: float = 0.95,
    *,
    cycles: Cycles | None = None,
    mean_downtime_s: float | None = None,
) -> Measurement:
    """Measure a timeline. ``cycles`` saves cutting it again.

    With no outage, the mean uptime is at least uptime / -log(1 - confidence). That bounds the availability
    only if the length of an outage is known from elsewhere: ``mean_downtime_s``.
    """
    cycles = Cycles.of(timeline) if cycles is None else cycles
    uptime, downtime = timeline.uptime_s, timeline.downtime_s
    up, down, block = cycles.up_s, cycles.down_s, cycles.block

    exponential = keesee(uptime, downtime, len(cycles), confidence)
    if not cycles and mean_downtime_s:
        exponential = Interval(0.0, ratio(mean_downtime_s, mean_time(up, uptime, confidence).low))
    resampled = markov(uptime, downtime, confidence)
    if len(cycles) > 1:
        single, *blocks = (bootstrap(down, up, confidence, size) for size in sorted({1, block}))
        resampled = reduce(Interval.hull, blocks, single).within(resampled)

    return Measurement(
        uptime_s=uptime,
        downtime_s=downtime,
        unobserved_s=timeline.unobserved_s,
        cycles=len(cycles),
        keesee=exponential,
        bootstrap=resampled,
        block=block,
        confidence=confidence,
        _cycles=cycles,
    )
