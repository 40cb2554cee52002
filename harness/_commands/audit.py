"""Auditing a model's structure: failing chosen sets of components, without waiting for chance."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ...analysis._internal import DOWN, UP, Audit, Auditor, Trial
from .._clock import now
from .._errors import RunError
from .._safety.consent import require_consent
from .._session.lifecycle import run_and_restore
from .._session.settings import RunSettings
from .._study.study import Study, require_lab
from .._testbed.context import RunContext
from .._testbed.ready import make_ready
from .._trials.rehearsal import Rehearsed, rehearse
from .._trials.runner import TrialRunner, running_trials

_SHORTEST_HOLD_S = 0.3
"""Three samples at the default probe interval."""
_SECOND_CHANCE = 4
"""A trial that goes against the model is held this many times longer before it is believed."""


def auditor_for(study: Study, budget: int) -> Auditor:
    return Auditor(
        require_lab(study), study._testbed.injectors, budget=budget, most_down=study._campaign.most_down
    )


def audit(
    study: Study,
    out: str | PathLike[str],
    *,
    budget: int = 100,
    hold_s: float | None = None,
    yes: bool | Callable[[str], bool] = False,
    progress: bool = False,
) -> Audit:
    """Fail each minimal cut set, and each largest set that should be survived, likeliest first.

    ``budget`` is the number of trials. Each set is held failed for ``hold_s`` before the service is judged:
    by default long enough for the rehearsed latencies and the declared switch-overs. The folder ``out`` gets
    a store, so an audit is restored as a run is, and it raises what ``run`` raises.
    """
    auditor = auditor_for(study, budget)
    require_consent(study, yes)
    settings = RunSettings(study, Path(out), "audit", progress=progress)
    run_and_restore(settings, lambda context: perform(context, auditor, hold_s))
    return auditor.result()


async def perform(context: RunContext, auditor: Auditor, hold_s: float | None = None) -> None:
    if context.journal.meta.audit_begun:
        raise RunError("the harness was stalled during the audit")
    await make_ready(context)
    results = await rehearse(context, 1)
    context.journal.phase = "audit"
    context.journal.meta = replace(context.journal.meta, audit_begun=True)
    context.journal.set_status("auditing")
    context.say(f"Auditing: {len(auditor.planned)} trials.")
    async with running_trials(context) as runner:
        for trial in auditor:
            up = await _is_up(runner, trial, hold_s or _hold_s(runner, trial, results))
            surprise = "as the model says" if up == trial.expect_up else "AGAINST the model"
            context.say(f"  without {', '.join(sorted(trial.down))}: {'up' if up else 'down'}, {surprise}")
            auditor.observe(up)
            await runner.release()
    context.journal.meta = replace(context.journal.meta, audit=auditor.result().to_dict())


def _hold_s(runner: TrialRunner, trial: Trial, results: Mapping[str, Rehearsed]) -> float:
    slowest_s = max(results[name].latency.fail_s for name in trial.down)
    return _SHORTEST_HOLD_S + 2 * max(0.0, slowest_s) + 3 * _own_switch_over_s(runner)


def _own_switch_over_s(runner: TrialRunner) -> float:
    """The longest mean time of a switch-over that the testbed performs by itself."""
    distributions = (
        part.switch for name, part in runner.model.components.items() if name not in runner.testbed.activators
    )
    return 3600 * max((distribution.mean for distribution in distributions if distribution), default=0.0)


async def _is_up(runner: TrialRunner, trial: Trial, hold_s: float) -> bool:
    """The state in which the service settles. Only a state that was observed counts."""
    await runner.hold(trial.down)
    await asyncio.sleep(hold_s)
    expected, other = (UP, DOWN) if trial.expect_up else (DOWN, UP)
    if await runner.service.sees(expected, _SECOND_CHANCE * hold_s):
        return trial.expect_up
    deadline_s = now() + runner.recovery_timeout_s(sorted(trial.down))
    while not await runner.service.sees(other, 0):
        if await runner.service.sees(expected, 0):
            return trial.expect_up
        if now() > deadline_s:
            raise RunError(f"the service cannot be observed ({runner.service.collector.edge.cause})")
    return not trial.expect_up
