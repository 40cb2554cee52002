"""Timing one component's faults and repairs: how long each takes to be confirmed, and to show."""

import asyncio
import math
from dataclasses import dataclass, replace
from statistics import fmean, stdev

from scipy.special import stdtrit

from ...analysis._internal import DOWN, UP, Action, Latency, Losses, Transition
from ...models._internal import switches_at_once
from .._clock import now
from .._errors import RunError
from .runner import TrialRunner
from .watcher import ProbeWatcher

FEWEST_REPEATS, _MOST_REPEATS = 3, 10
_BUDGET_S = 1.5


@dataclass(frozen=True)
class Rehearsed:
    """What the rehearsal measured of one component."""

    latency: Latency
    settle_fail_s: float
    settle_repair_s: float
    """How long an agent waits after an action is confirmed, so that the action has shown before the next."""


@dataclass(frozen=True)
class _Timed:
    """One action. When it was confirmed and when it showed count from when it was sent."""

    action: Action
    confirmed_s: float
    shown_s: float
    switching_s: float
    """How long the switch-overs took that an agent would wait for next."""
    hang: bool = False
    transition: Transition | None = None
    """If it was the service that showed it."""


@dataclass(frozen=True)
class Timings:
    """A component's faults and repairs, and the probes that showed them."""

    faults: list[_Timed]
    repairs: list[_Timed]
    watcher: ProbeWatcher | None


async def time_actions(
    runner: TrialRunner, name: str, context: frozenset[str], watcher: ProbeWatcher | None, repeats: int | None
) -> Timings | None:
    """Fail and repair it while ``context`` is failed. None if the service shows only some of its faults."""
    timings = Timings([], [], watcher)
    while len(timings.faults) < (repeats or _repeats_wanted(runner, timings)):
        # What stands in front of redundant components must notice a fault for there to be a rejoin.
        noticed = context and (not timings.faults or runner.settling.has_recoveries)
        least_s = runner.settling.noticed_s + runner.jitter_s() if noticed else 0
        fault = await _act(runner, name, context | {name}, watcher, least_s)
        if fault is None:
            target = runner.testbed.targets[name]
            if watcher is runner.service and target.verifiable:
                return None
            raise RunError(
                f"the fault of {name} worked at first, and then had no effect. It was: "
                f"{target.driver.describe('fail')}"
            )
        if (repair := await _act(runner, name, context, watcher, 0)) is None:
            assert watcher
            raise RunError(
                f"{name} was repaired, but {watcher.edge.cause or 'its probes go on failing at times'}"
            )
        timings.faults.append(fault)
        timings.repairs.append(repair)
    return timings


def _repeats_wanted(runner: TrialRunner, timings: Timings) -> int:
    """More for a quick component, since the replay's interval rests on the mean of its lags."""
    timed = (*timings.faults, *timings.repairs)
    spent_s = sum(max(each.confirmed_s + each.switching_s, each.shown_s) for each in timed)
    return _MOST_REPEATS if spent_s < _BUDGET_S and not runner.settling.has_recoveries else FEWEST_REPEATS


async def _act(
    runner: TrialRunner, name: str, down: frozenset[str], watcher: ProbeWatcher | None, least_s: float
) -> _Timed | None:
    await asyncio.sleep(runner.random.random() * runner.service.interval_s)  # anywhere between two probes
    failing, transition = name in down, None
    if watcher:
        quiet_s = None if down - {name} else 3 * watcher.interval_s
        limit_s = max(runner.recovery_timeout_s([name]), 2 * least_s)
        transition = await runner.move(
            down, expect_up=not failing, quiet_s=quiet_s, least_s=least_s, limit_s=limit_s, watcher=watcher
        )
    else:
        await runner.hold(down)
    action = runner.operator.last[name, "fail" if failing else "repair"]
    sent_s = action.planned_s if action.sent_s is None else action.sent_s
    confirmed_s = runner.acted_s - runner.switching_s - sent_s
    # In a campaign, a spare that takes time is switched in on a clock of its own.
    called = runner.serving_without(down) - runner.serving_without(down ^ {name})
    on_own_clock = failing and not any(switches_at_once(runner.model.components[each]) for each in called)
    switching_s = 0.0 if on_own_clock else runner.switching_s
    if not (watcher and transition):
        return _Timed(action, confirmed_s, confirmed_s, switching_s)
    if transition.share != failing:
        return None
    # An edge from well before the action is not its doing, as when a spare took over meanwhile.
    edge = watcher.edge
    its_own = edge.time_s > sent_s - watcher.timeout_s / 4 - watcher.interval_s
    shown_s = edge.time_s - sent_s if its_own else confirmed_s
    by_service = transition if watcher is runner.service else None
    return _Timed(action, confirmed_s, shown_s, switching_s, edge.hang, by_service)


def summarise(timings: Timings, dwell_s: float, losses: Losses) -> Rehearsed:
    """The lab's own part of each delay. The rest is a transient of the system's, and is no latency.

    A down period lasts from the fault showing to the repair showing. Beside its draw, that holds the rest of
    the fault's confirmation, the settling, any switch-over, and the repair's latency. An up period is the
    converse. A hang is not seen until a probe's deadline has passed, so such a fault is held for at least
    that long.
    """
    watcher, faults, startup_s = timings.watcher, timings.faults, losses.startup_s()

    def by_the_lab(repair: _Timed) -> _Timed:
        if not (repair.transition and (system_s := losses.recovery_s(repair.transition, startup_s))):
            return repair
        acted_s = repair.confirmed_s + repair.switching_s
        return replace(repair, shown_s=acted_s if repair.transition.timed else repair.shown_s - system_s)

    repairs = list(map(by_the_lab, timings.repairs))
    blur_s = watcher.interval_s / math.sqrt(6) if watcher else 0.0  # two edges, each within half an interval
    unseen_s = (
        watcher.timeout_s + watcher.probe_interval_s if watcher and any(each.hang for each in faults) else 0.0
    )
    fail_s, repair_s = (fmean(each.shown_s for each in timed) for timed in (faults, repairs))
    fail_lags_s, repair_lags_s = (
        [each.shown_s - each.confirmed_s for each in timed] for timed in (faults, repairs)
    )
    fail_lag_s, repair_lag_s = fmean(fail_lags_s), fmean(repair_lags_s)
    switch_over_s, switch_back_s = (fmean(each.switching_s for each in timed) for timed in (faults, repairs))
    settle_fail_s = max(dwell_s, fail_lag_s - switch_over_s + unseen_s)
    settle_repair_s = max(dwell_s, max(repair_lags_s) - switch_back_s)
    latency = Latency(
        added_up_s=max(0.0, settle_repair_s + switch_back_s - repair_lag_s + fail_s),
        added_down_s=max(0.0, settle_fail_s + switch_over_s - fail_lag_s + repair_s),
        error_s=_error_s(
            [each.shown_s - lag_s for each, lag_s in zip(repairs, fail_lags_s, strict=True)], blur_s
        ),
        fail_s=fail_s,
        repair_s=repair_s,
        hangs=unseen_s > 0,
        fail_confirmed_s=fmean(_took_s(each.action) for each in faults),
        repair_confirmed_s=fmean(_took_s(each.action) for each in repairs),
        fail_lag_s=fail_lag_s,
        repair_lag_s=repair_lag_s,
        lag_error_s=_error_s(
            [late - early for late, early in zip(repair_lags_s, fail_lags_s, strict=True)], blur_s
        ),
    )
    return Rehearsed(latency, settle_fail_s, settle_repair_s)


def _took_s(action: Action) -> float:
    return (action.confirmed_s or 0) - (action.sent_s or 0)


def _error_s(times_s: list[float], blur_s: float) -> float:
    """The standard error of their mean, widened as Student's t is: a few say little of their own spread."""
    count = len(times_s)
    spread_s = stdev(times_s) * float(stdtrit(count - 1, 0.975)) / 1.96 if count > 1 else 0.0
    return max(blur_s, spread_s) / math.sqrt(count)


async def time_switch_over(runner: TrialRunner, primary: str, spare: str) -> float:
    """The part of a switch-over's outage that lies before its clock starts and after it runs out."""
    await runner.fail_just({primary})
    confirmed_s = now()
    down = await runner.service.sees(DOWN, runner.service.timeout_s)
    sent_s = now()
    await runner.switch_over({primary})
    done_s = now()
    if down and not (up := await runner.service.sees(UP, runner.recovery_timeout_s([spare]))):
        message = f"the service did not come back when {spare} was switched in for {primary} in the rehearsal"
        runner.operator.journal.note("unconfirmed", message, spare)
        down = None
    await runner.release(quiet_s=0)
    return confirmed_s - down.time_s + up.time_s - sent_s if down and up else done_s - sent_s
