"""The rehearsal: prove that every fault and repair works, and measure latencies and transients.

A latency is the lab's: a shell, an SSH call, the target's own start. A transient is the system's: a
fail-over, a rejoin, the start of a load. The campaign's prediction counts both, and the field only the
second.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from statistics import fmean, stdev

from ..._base.errors import InputError, SolverError
from ..._base.format import counted, format_duration
from ..._base.threads import in_thread
from ...analysis._internal import FaultSets, Losses, Transition, roots
from .._clock import now
from .._testbed.context import RunContext
from .latencies import FEWEST_REPEATS, Rehearsed, Timings, summarise, time_actions, time_switch_over
from .runner import TrialRunner, running_trials
from .visibility import make_visible
from .walks import try_lone_fault, try_state, try_swap
from .watcher import ProbeWatcher, watching

_FEWEST_FAULTS = 12
"""A loss at one fault in three, as of a leader among three, is then missed in under 1% of rehearsals."""
_MOST_FAULTS, _FAULTS_BUDGET_S, _FAULTS_ERROR = 40, 90.0, 0.08
"""Once a loss is seen, faults go on until its mean has this relative standard error, or within these
bounds."""
_SWAPS = 2
_MOST_OUTAGES, _LARGEST_CUT = 8, 4
"""A component with a probe is proved without an outage. So few of them, in cut sets so small, get one all
the same, since only an outage shows a rejoin."""


async def rehearse(
    context: RunContext, repeats: int | None, *, failovers: bool = True
) -> tuple[dict[str, Rehearsed], list[Transition]]:
    """Fail and repair each component ``repeats`` times, or by default as often as is quick."""
    if repeats == 0:
        return {}, []
    context.journal.phase = "rehearsal"
    context.journal.set_status("rehearsing")
    context.say("Rehearsing: each component is failed and repaired, to prove that it works and to time it.")
    async with running_trials(context) as runner:
        timings, cuts = await _time_each(runner, repeats, context.say)
        if cuts and runner.settling.has_recoveries:
            for cut in itertools.islice(itertools.cycle(cuts), _SWAPS):
                await try_swap(runner, cut)
        if failovers and runner.model.structure is not None:
            await _measure_failovers(runner, repeats, context.say)
            await _repeat_surprises(runner)
        losses = Losses(runner.model, runner.declared, runner.transitions)
        targets = runner.testbed.targets
        results = {
            name: summarise(each, targets[name].driver.dwell_s, losses) for name, each in timings.items()
        }
        await _time_switch_overs(runner, results, repeats, context.say)
        return results, runner.transitions


async def _time_each(
    runner: TrialRunner, repeats: int | None, say: Callable[[str], None]
) -> tuple[dict[str, Timings], list[frozenset[str]]]:
    """Also return the cut sets of redundant components that were seen to work."""
    timings, cuts, planned = {}, [], await _cuts_to_try(runner)
    for name, target in runner.testbed.targets.items():
        timed = None
        if (context := await make_visible(runner, name, planned.get(name))) is not None:
            timed = await time_actions(runner, name, context, runner.service, repeats)
            if timed and context and name not in runner.declared.switched_by_harness:
                cuts.append(context | {name})
        if timed is None:
            await runner.release()
            if target.prober:
                async with watching(ProbeWatcher([target.prober], runner.service.probe_interval_s)) as own:
                    timed = await time_actions(runner, name, frozenset(), own, repeats)
            else:
                timed = await time_actions(runner, name, frozenset(), None, repeats)
        assert timed
        await runner.release(quiet_s=0)
        timings[name] = timed
        fail_s, repair_s = (fmean(each.shown_s for each in kind) for kind in (timed.faults, timed.repairs))
        runner.operator.journal.note_lag(name, fail_s)
        fail, repair = format_duration(max(0, fail_s)), format_duration(max(0, repair_s))
        say(f"  {name}: a fault shows after {fail}, a repair after {repair}")
    return timings, cuts


async def _cuts_to_try(runner: TrialRunner) -> dict[str, frozenset[str]]:
    """For some redundant components that have a probe, the likeliest small cut set that holds each."""
    model, targets = runner.model, runner.testbed.targets
    wanted = {name for name, target in targets.items() if target.prober and model.is_up({name})}

    def find() -> dict[str, frozenset[str]]:
        found: dict[str, frozenset[str]] = {}
        with suppress(InputError, SolverError):
            most_down = min(runner.operator.most_down or _LARGEST_CUT, _LARGEST_CUT)
            for cut in itertools.islice(FaultSets(model, targets, None).cuts(), 100):
                if len(cut := roots(model, cut)) <= most_down:
                    found = dict.fromkeys(sorted(cut & wanted), cut) | found
        return dict(list(found.items())[-_MOST_OUTAGES:])

    return (
        await in_thread(find)
        if wanted - runner.declared.switched_by_harness and model.structure is not None
        else {}
    )


async def _measure_failovers(runner: TrialRunner, repeats: int | None, say: Callable[[str], None]) -> None:
    """Fail one redundant component at a time, drawn as the field would, so that a role that moves is hit
    as often as it is there."""
    parts, faults = runner.model.components, list[Transition]()
    rates = {
        name: 1 / failure.mean
        for name in runner.testbed.targets
        if (failure := parts[name].failure)
        and runner.model.is_up({name})
        and name not in runner.declared.switched_by_harness
    }
    wanted, began_s = len(rates) * repeats if repeats else max(_FEWEST_FAULTS, len(rates)), now()
    losses, added = Losses(runner.model, runner.declared), 0
    while True:
        for each in runner.transitions[added:]:
            losses.add(each)
            added += 1
        names = [name for name in rates if not losses.is_structural(frozenset({name}))]
        untried = [name for name in names if frozenset({name}) not in losses.states]
        seen_s = [each.downtime_s() for each in faults if each.share == 0]
        if not names:
            return
        if len(faults) < wanted or (any(seen_s) and _is_rough(seen_s) and now() - began_s < _FAULTS_BUDGET_S):
            (name,) = runner.random.choices(names, [rates[name] for name in names])
        elif untried and len(faults) < wanted + _MOST_FAULTS + len(rates):
            name = untried[0]
        else:
            break
        faults.append(await try_lone_fault(runner, name, len(faults)))
    lost = f"{format_duration(fmean(seen_s))} on average" if any(seen_s) else "nothing"
    say(f"  a fault that the model survives loses {lost}, in {counted(len(faults), 'trial')}")


def _is_rough(losses_s: list[float]) -> bool:
    count = len(losses_s)
    if count < _FEWEST_FAULTS:
        return True
    return count < _MOST_FAULTS and stdev(losses_s) / math.sqrt(count) > _FAULTS_ERROR * fmean(losses_s)


async def _repeat_surprises(runner: TrialRunner) -> None:
    """Try once more each state that went against the model in its only trial."""
    losses = Losses(runner.model, runner.declared, runner.transitions)
    for down, trials in losses.states.items():
        if len(trials) == 1 and losses.against_the_model(down):
            await try_state(runner, down)


async def _time_switch_overs(
    runner: TrialRunner, results: dict[str, Rehearsed], repeats: int | None, say: Callable[[str], None]
) -> None:
    for spare in sorted(
        runner.testbed.activators.keys() & results.keys() - runner.testbed.spec.first_serving
    ):
        if primary := next((name for name in results if spare in runner.serving_without({name})), None):
            times_s = [
                await time_switch_over(runner, primary, spare) for _ in range(repeats or FEWEST_REPEATS)
            ]
            added_s = max(0.0, fmean(times_s) + results[primary].settle_fail_s)
            results[spare] = replace(
                results[spare], latency=replace(results[spare].latency, added_switch_s=added_s)
            )
            say(f"  {spare}: a switch-over takes {format_duration(added_s)} longer than its draw")
