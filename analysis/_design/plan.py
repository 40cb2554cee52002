"""How long a campaign must run, and how far it may be sped up."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from statistics import NormalDist

import numpy as np

from ..._base.errors import InputError
from ..._base.format import format_duration
from ...models._internal import Model, System
from .._data.record import Conditions, Finding
from .._data.timeline import Timeline
from .._prediction.campaign_model import FAILURE_CLOCKS, campaign_model, delay_h, require_following
from .._prediction.predict import quick_solution
from .._statistics.cycles import Cycles
from .._statistics.intervals import ENOUGH_CYCLES, tail
from .._transients.declared import Declared
from .._verdict.decision import USUAL_TOLERANCE

POWER = 0.9
"""The probability with which an error is to be detected. 0.9 is a conventional power for sizing a test."""

_PROBES_A_DRAW = 10
"""A suggested campaign keeps each mean time this many probe intervals long. A judgement: about a tenth of
exponential times are then shorter than one interval. More would lengthen the campaign in proportion."""
_LATENCIES_A_DRAW = 5
"""It also keeps each mean time this many latencies long. A judgement: with fewer the campaign is shorter, but
measures the testbed's delays more than the model's times."""
_MOST_UNAVAILABILITY = 0.5
"""Acceleration stops here. A judgement: a service that is mostly down is too unlike the one in the field."""
_FEWEST_REPLAYED = 50
"""A verdict needs 30 outages. The rest is room for a draw that leaves some states out, and for bursts."""
_LATENCY_JITTER = 0.25
"""The spread of an action's latency, as a share of it. A judgement, for a plan that cannot measure it."""
_PILOT_CYCLES = 20_000
_PILOT_EVENTS = 150_000
_ROUND_NUMBERS = [digit * 10.0**power for power in range(10) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Schedule:
    """One way to run the campaign. The figures are the model's, with exponential times of the same means."""

    acceleration: float
    time_scale: float
    availability: float
    outages: int
    wall_time_s: float
    precision: float
    """The relative half-width of the interval on the downtime."""
    detects: float
    """The relative excess of downtime that is refuted nine times in ten."""


@dataclass(frozen=True)
class Plan:
    """The length and speed of a campaign: as the study has it, as the goal needs, and as suggested."""

    as_written: Schedule | None
    """The study's own settings and ``stop``, if it has one."""
    needed: Schedule
    """The study's own settings, for as long as the goal takes."""
    suggested: Schedule
    """The fastest time scale that probes and targets can follow, and the least acceleration that meets the
    goal in the time allowed: more would make the campaign less like the field."""
    findings: tuple[Finding, ...]

    def to_dict(self) -> dict[str, object]:
        """What ``--json`` prints."""
        return asdict(self) | {"findings": [finding.to_dict() for finding in self.findings]}


def plan_campaign(
    model: Model,
    conditions: Conditions,
    *,
    precision: float | None = None,
    detect: float | None = None,
    within_s: float = 3600.0,
    confidence: float = 0.95,
    stop_cycles: int | None = None,
    stop_s: float | None = None,
) -> Plan:
    """Size a campaign to know downtime within ``precision``, or to ``detect`` a relative error in it.

    With neither, the precision is 20%. The suggestion aims to end ``within_s`` seconds. The relative error in
    downtime has the variance v / n after n outages, and a part that no number of outages lessens.

    Where the condition can be replayed, both come from the errors of the edges, and few outages are enough.
    With a chain or a net, v is 2 for exponential times, or what a short simulation shows if that is more.
    """
    for name, value in (("precision", precision), ("error to detect", detect), ("time allowed", within_s)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"the {name} must be above 0, not {value:g}")
    require_following(model, conditions)
    score = NormalDist().inv_cdf(1 - tail(confidence))
    goal = _Goal(score, precision or (None if detect else 0.2), detect)
    own = _CycleModel.of(model, conditions)
    findings = list(_too_quick(model, conditions))
    if own.variance is None:
        message = "Outages are too rare to simulate, so the counts assume exponential up and down times."
        findings.append(Finding("rough_plan", (), message))
    as_written = None
    if stop_cycles or stop_s:
        count = min(stop_cycles or math.inf, (stop_s or math.inf) / own.cycle_s)
        as_written = replace(own.schedule(int(count), score), wall_time_s=count * own.cycle_s)
        if count < ENOUGH_CYCLES:
            message = f"The study stops after about {count:.2g} outages, and a verdict needs {ENOUGH_CYCLES}."
            findings.append(Finding("too_short", (), message))

    best = own
    for _ in range(2):  # acceleration changes the mix of outages, and with it the number needed
        quicker = _suggested(model, conditions, goal, within_s / goal.outages(best))
        best = best if quicker == best.conditions else _CycleModel.of(model, quicker)
    needed, suggested = (pace.schedule(goal.outages(pace), score) for pace in (own, best))
    if own.replayed and not goal.is_within_reach(own.floor):
        message = (
            f"With the study's own settings, edges are known to no better than {own.floor:.0%} of an outage, "
            "however long it runs. Probe more often, or lower time_scale."
        )
        findings.append(Finding("too_coarse", (), message))
    if suggested.wall_time_s > within_s:
        message = (
            f"Even the suggestion takes over {format_duration(within_s)}: it is held back by the probe "
            "interval, the latencies, or the service being down half of the time. Ask for less, or use "
            "`ninelab audit`, which tests the structure without waiting for outages."
        )
        findings.append(Finding("too_long", (), message))
    return Plan(as_written, needed, suggested, tuple(findings))


@dataclass(frozen=True)
class _CycleModel:
    """What a model predicts of one up-and-down cycle under some conditions, from which a run is sized."""

    conditions: Conditions
    availability: float
    cycle_s: float
    variance: float | None
    floor: float = 0.0
    """The relative error in downtime that no number of outages lessens."""
    replayed: bool = False

    @classmethod
    def of(cls, model: Model, conditions: Conditions) -> "_CycleModel":
        solved = quick_solution(model, conditions)
        if not (solved.mean_uptime_h and solved.mean_downtime_h):
            cause = (
                "the service would never go down" if solved.availability else "the service would stay down"
            )
            raise InputError(f"there is no campaign to plan: by this model, {cause}", model.document.file)
        cycle_h = solved.mean_uptime_h + solved.mean_downtime_h
        if model.structure is not None:
            variance, floor = _edge_errors(conditions, 3600 * solved.mean_downtime_h)
            return cls(conditions, solved.availability, 3600 * cycle_h, variance, floor, replayed=True)
        system = System(campaign_model(model, conditions, latencies=True))
        cost_per_h = system.cost_per_h(np.random.default_rng(0))
        end_h = min(_PILOT_CYCLES * cycle_h, _PILOT_EVENTS / cost_per_h)
        initial, _, times_h, states = system.play([0], 1, 0, end_h).signal
        timeline = Timeline.from_changes(np.append(0, times_h), np.append(initial, states), end_h)
        cycles = Cycles.of(timeline)
        if len(cycles) < 100:
            return cls(conditions, solved.availability, 3600 * cycle_h, None)
        # Blocks of ten see dependence.
        blocks = cycles.influence[: len(cycles) // 10 * 10].reshape(-1, 10).sum(axis=1)
        variance = float(blocks.var() / 10 if cycles.correlation else cycles.influence.var())
        beyond_noise = variance > 2 * (1 + 3 * math.sqrt(5 / len(cycles)))
        return cls(conditions, solved.availability, 3600 * cycle_h, variance if beyond_noise else 2.0)

    def schedule(self, outages: int, score: float) -> Schedule:
        error = math.sqrt((self.variance or 2) / outages) if outages else math.inf
        precision, detects = score * error, (score + NormalDist().inv_cdf(POWER)) * error
        return Schedule(
            acceleration=self.conditions.acceleration,
            time_scale=self.conditions.time_scale,
            availability=self.availability,
            outages=outages,
            wall_time_s=outages * self.cycle_s,
            precision=precision + self.floor if self.replayed else math.expm1(precision),
            detects=detects + self.floor + USUAL_TOLERANCE if self.replayed else math.expm1(detects),
        )


@dataclass(frozen=True)
class _Goal:
    """What a campaign is to achieve. ``score`` is the normal score of the confidence."""

    score: float
    precision: float | None
    detect: float | None

    def _widths(self, replayed: bool) -> list[tuple[float, float]]:
        """Each goal as a number of standard errors, and the relative error that they must fit in."""
        detect = self.detect
        if replayed and detect and detect > USUAL_TOLERANCE:  # a smaller one takes a --tolerance
            detect -= USUAL_TOLERANCE
        goals = [(self.score, self.precision), (self.score + NormalDist().inv_cdf(POWER), detect)]
        return [(score, width if replayed else math.log1p(width)) for score, width in goals if width]

    def is_within_reach(self, floor: float) -> bool:
        return all(floor <= 0.75 * width for _, width in self._widths(replayed=True))

    def outages(self, pace: _CycleModel) -> int:
        counts = (
            (pace.variance or 2) * (score / max(width - pace.floor, width / 4)) ** 2
            for score, width in self._widths(pace.replayed)
        )
        return max(_FEWEST_REPLAYED if pace.replayed else ENOUGH_CYCLES, math.ceil(max(counts)))


def _edge_errors(conditions: Conditions, outage_s: float) -> tuple[float, float]:
    """The variance of one outage's replayed length, and the error that all share, both relative to it.

    The second is a quarter of a probe interval, and the error of the mean of three rehearsed lags.
    """
    latency_s = max((each.added_down_s for each in conditions.latencies.values()), default=0.0)
    interval_s = conditions.probe_interval_s
    variance = interval_s**2 / 6 + (_LATENCY_JITTER * latency_s) ** 2
    return max(variance / outage_s**2, 1e-6), (interval_s / 4 + 1.96 * math.sqrt(variance / 3)) / outage_s


def _clocks(model: Model, conditions: Conditions) -> Iterator[tuple[str, str, float, float]]:
    """The component, kind, mean and latency, in seconds, of each time that the harness draws and acts on."""
    for name, part in campaign_model(model, conditions, latencies=False).components.items():
        for kind, distribution in part.laws() if name in conditions.injected else ():
            if kind in (*FAILURE_CLOCKS, "repair", "repair_escalated"):
                yield name, kind, 3600 * distribution.mean, 3600 * delay_h(part, kind, conditions)


def _most_speed_up(conditions: Conditions, mean_s: float, latency_s: float) -> float:
    """By how much a mean time may be divided before probes or target cannot follow it."""
    return mean_s / max(_PROBES_A_DRAW * conditions.probe_interval_s, _LATENCIES_A_DRAW * latency_s, 1e-3)


def _suggested(model: Model, conditions: Conditions, goal: _Goal, cycle_s: float) -> Conditions:
    """Transients do not shrink with the time scale, so they hold it back as latencies do."""
    unscaled, declared = (
        replace(conditions, acceleration=1, time_scale=1),
        Declared(model, conditions.activated),
    )

    def transient_s(name: str) -> float:
        failover_s = 0.0 if declared.may_stick(name) else declared.failover_s(name)
        return max(failover_s, declared.rejoin_s(name) + declared.startup_s)

    rooms = [
        (kind, _most_speed_up(conditions, mean_s, latency_s + transient_s(name)))
        for name, kind, mean_s, latency_s in _clocks(model, unscaled)
    ]
    most = min(room for _, room in rooms)
    best = unscaled
    for time_scale in reversed([number for number in _ROUND_NUMBERS if number <= max(most, 1)]):
        best = replace(unscaled, time_scale=time_scale)
        life_room = min(room for kind, room in rooms if kind in FAILURE_CLOCKS) / time_scale
        outage_s = math.inf
        for acceleration in _ROUND_NUMBERS:
            candidate = replace(best, acceleration=acceleration)
            solved = quick_solution(model, candidate)
            if acceleration > 1 and (
                acceleration > life_room or solved.unavailability > _MOST_UNAVAILABILITY
            ):
                break
            best, outage_s = candidate, 3600 * (solved.mean_downtime_h or math.inf)
            if 3600 * (solved.mean_uptime_h or math.inf) + outage_s <= cycle_s:
                break
        if model.structure is None or goal.is_within_reach(_edge_errors(conditions, outage_s)[1]):
            break
    return best


def _too_quick(model: Model, conditions: Conditions) -> Iterator[Finding]:
    drawn = campaign_model(model, conditions, latencies=False).components
    for name, kind, mean_s, latency_s in _clocks(model, conditions):
        distribution = drawn[name].law(kind)
        what = f"{'times to failure' if kind in FAILURE_CLOCKS else 'repairs'} of {name}"
        cure = "time_scale or acceleration" if kind in FAILURE_CLOCKS else "time_scale"
        unseen = (
            float(distribution.cdf((conditions.probe_interval_s - latency_s) / 3600)) if distribution else 0.0
        )
        if unseen > 0.2:
            message = (
                f"{unseen:.0%} of the {what} (mean {format_duration(mean_s)}) would be shorter than the "
                f"probe interval ({format_duration(conditions.probe_interval_s)}), so many would go unseen. "
                f"Probe more often, or lower {cure}."
            )
            yield Finding("quicker_than_probes", (name,), message)
        if latency_s > mean_s / 2:
            message = (
                f"The {what} (mean {format_duration(mean_s)}) are short beside the "
                f"{format_duration(latency_s)} that the target takes to follow, so the campaign would "
                f"measure the testbed more than the model. Lower {cure}."
            )
            yield Finding("quicker_than_target", (name,), message)
