"""The rehearsal: prove that every fault and repair works, and measure how long each takes to show."""

import asyncio
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import fmean, stdev

from scipy.special import stdtrit

from ..._base.format import format_duration
from ...analysis._internal import DOWN, UP, Action, Latency
from .._clock import now
from .._errors import RunError
from .._testbed.context import RunContext
from .runner import ProbeWatcher, TrialRunner, running_trials, watching
from .visibility import make_visible

_FEWEST, _MOST = 3, 10
_BUDGET_S = 1.5


@dataclass(frozen=True)
class Rehearsed:
    """What the rehearsal measured of one component."""

    latency: Latency
    settle_fail_s: float
    settle_repair_s: float
    """How long an agent waits after an action is confirmed, so that the action has shown before the next."""


@dataclass(frozen=True)
class _Trial:
    """One fault and its repair. Each time counts from when its action was sent."""

    fail_confirmed_s: float
    fail_shown_s: float
    repair_confirmed_s: float
    repair_shown_s: float
    hang: bool
    fault: Action
    repair: Action


async def rehearse(context: RunContext, repeats: int | None) -> dict[str, Rehearsed]:
    """Fail and repair each component ``repeats`` times, or by default as often as is quick."""
    if repeats == 0:
        return {}
    context.journal.phase = "rehearsal"
    context.journal.set_status("rehearsing")
    context.say("Rehearsing: each component is failed and repaired, to prove that it works and to time it.")
    async with running_trials(context) as runner:
        return await _rehearse_each(runner, repeats, context.say)


async def _rehearse_each(
    runner: TrialRunner, repeats: int | None, say: Callable[[str], None]
) -> dict[str, Rehearsed]:
    results = {}
    for name, target in runner.testbed.targets.items():
        context = await make_visible(runner, name)
        if context is not None:
            result = await _repeat(runner, name, context, runner.service, repeats)
        elif target.prober:
            async with watching([target.prober], runner.service.probe_interval_s) as own:
                result = await _repeat(runner, name, frozenset(), own, repeats)
        else:
            result = await _repeat(runner, name, frozenset(), None, repeats)
        await runner.release()
        results[name] = result
        runner.operator.journal.note_lag(name, result.latency.fail_s)
        fail, repair = (format_duration(max(0, s)) for s in (result.latency.fail_s, result.latency.repair_s))
        say(f"  {name}: a fault shows after {fail}, a repair after {repair}")
    for spare in sorted(
        runner.testbed.activators.keys() & results.keys() - runner.testbed.spec.first_serving
    ):
        if primary := next((name for name in results if spare in runner.serving_without({name})), None):
            times_s = [await _switch_over(runner, primary, spare) for _ in range(repeats or _FEWEST)]
            added_s = max(0.0, fmean(times_s) + results[primary].settle_fail_s)
            results[spare] = replace(
                results[spare], latency=replace(results[spare].latency, added_switch_s=added_s)
            )
            say(f"  {spare}: a switch-over takes {format_duration(added_s)} longer than its draw")
    return results


async def _switch_over(runner: TrialRunner, primary: str, spare: str) -> float:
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
    await runner.release()
    return confirmed_s - down.time_s + up.time_s - sent_s if down and up else done_s - sent_s


async def _repeat(
    runner: TrialRunner,
    name: str,
    context: frozenset[str],
    watcher: ProbeWatcher | None,
    repeats: int | None,
) -> Rehearsed:
    began_s, phases = now(), random.Random(name)
    trials: list[_Trial] = []
    while len(trials) < (repeats or (_MOST if now() - began_s < _BUDGET_S else _FEWEST)):
        trials.append(await _try(runner, name, context, watcher, phases))
    blur_s = watcher.interval_s / math.sqrt(6) if watcher else 0.0  # two edges, each within half an interval
    unseen_s = (
        watcher.timeout_s + watcher.probe_interval_s if watcher and any(t.hang for t in trials) else 0.0
    )
    return _summarise(trials, runner.testbed.targets[name].driver.dwell_s, blur_s, unseen_s)


async def _try(
    runner: TrialRunner,
    name: str,
    context: frozenset[str],
    watcher: ProbeWatcher | None,
    phases: random.Random,
) -> _Trial:
    async def act(kind: str, down: frozenset[str], state: int) -> tuple[float, float, bool]:
        await asyncio.sleep(phases.random() * runner.service.interval_s)  # anywhere between two probes
        await runner.hold(down)
        action = runner.operator.last[name, kind]
        sent_s = action.planned_s if action.sent_s is None else action.sent_s
        confirmed_s = now() - sent_s
        if watcher is None:
            return confirmed_s, confirmed_s, False
        if not (edge := await watcher.sees(state, runner.recovery_timeout_s([name]))):
            describe = runner.testbed.targets[name].driver.describe
            raise RunError(
                f"the fault of {name} worked at first, and then had no effect. It was: {describe('fail')}"
                if kind == "fail"
                else f"{name} was repaired, but {watcher.collector.edge.cause}"
            )
        # An edge from well before the action is not its doing, as when a spare took over meanwhile.
        its_own = edge.time_s > sent_s - watcher.timeout_s / 4 - watcher.interval_s
        return confirmed_s, edge.time_s - sent_s if its_own else confirmed_s, edge.hang

    fail_confirmed_s, fail_shown_s, hang = await act("fail", context | {name}, DOWN)
    repair_confirmed_s, repair_shown_s, _ = await act("repair", context, UP)
    actions = (runner.operator.last[name, kind] for kind in ("fail", "repair"))
    return _Trial(fail_confirmed_s, fail_shown_s, repair_confirmed_s, repair_shown_s, hang, *actions)


def _summarise(trials: list[_Trial], dwell_s: float, blur_s: float, unseen_s: float) -> Rehearsed:
    """A down period lasts from the fault showing to the repair showing. Beside its draw, that holds the rest
    of the fault's confirmation, the settling, and the repair's latency. An up period is the converse.

    A hang is not seen until a probe's deadline has passed, so such a fault is held for at least that long.
    """
    fail_s, repair_s = fmean(t.fail_shown_s for t in trials), fmean(t.repair_shown_s for t in trials)
    fail_lag_s = fail_s - fmean(t.fail_confirmed_s for t in trials)
    repair_lag_s = repair_s - fmean(t.repair_confirmed_s for t in trials)
    settle_fail_s = max(dwell_s, fail_lag_s + unseen_s)
    settle_repair_s = max(dwell_s, *(t.repair_shown_s - t.repair_confirmed_s for t in trials))
    downs_s = [t.fail_confirmed_s - t.fail_shown_s + t.repair_shown_s for t in trials]
    error_s = blur_s
    if len(trials) > 1:  # widened as Student's t is, since a few trials say little of their own spread
        error_s = max(blur_s, stdev(downs_s) * float(stdtrit(len(trials) - 1, 0.975)) / 1.96)
    latency = Latency(
        added_up_s=max(0.0, settle_repair_s - repair_lag_s + fail_s),
        added_down_s=max(0.0, settle_fail_s - fail_lag_s + repair_s),
        error_s=error_s / math.sqrt(len(trials)),
        fail_s=fail_s,
        repair_s=repair_s,
        hangs=unseen_s > 0,
        fail_confirmed_s=fmean((t.fault.confirmed_s or 0) - (t.fault.sent_s or 0) for t in trials),
        repair_confirmed_s=fmean((t.repair.confirmed_s or 0) - (t.repair.sent_s or 0) for t in trials),
    )
    return Rehearsed(latency, settle_fail_s, settle_repair_s)
