"""Auditing a model's structure: failing chosen sets of components, without waiting for chance."""

import asyncio
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path

from ...analysis._internal import DOWN, UP, Audit, Auditor, Trial
from .._campaign.campaign import Bench, make_ready, rehearsed
from .._clock import now
from .._errors import RunError
from .._session.opening import Opening, refuse_unasked
from .._study.study import Study, require_lab
from .._trials.fault_sets import Stage
from .._trials.rehearsal import Rehearsed

_SHORTEST_HOLD_S = 0.3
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
    refuse_unasked(study, yes)
    Opening(study, Path(out), "audit", progress=progress).conduct(
        lambda bench: perform(bench, auditor, hold_s)
    )
    return auditor.result()


async def perform(bench: Bench, auditor: Auditor, hold_s: float | None = None) -> None:
    if bench.journal.meta.get("audit_begun"):
        raise RunError("the harness was stalled during the audit")
    await make_ready(bench)
    results = await rehearsed(bench, 1)
    bench.journal.phase = "audit"
    bench.journal.set(audit_begun=True)
    bench.journal.set_status("auditing")
    bench.say(f"Auditing: {len(auditor.planned)} trials.")
    async with bench.staging() as stage:
        for trial in auditor:
            up = await _is_up(stage, trial, hold_s or _hold_s(stage, trial, results))
            surprise = "as the model says" if up == trial.expect_up else "AGAINST the model"
            bench.say(f"  without {', '.join(sorted(trial.down))}: {'up' if up else 'down'}, {surprise}")
            auditor.observe(up)
            await stage.release()
    bench.journal.set(audit=auditor.result().to_dict())


def _hold_s(stage: Stage, trial: Trial, results: Mapping[str, Rehearsed]) -> float:
    slowest_s = max(results[name].latency.fail_s for name in trial.down)
    return _SHORTEST_HOLD_S + 2 * max(0.0, slowest_s) + 3 * _own_switch_over_s(stage)


def _own_switch_over_s(stage: Stage) -> float:
    """The longest mean time of a switch-over that the testbed performs by itself."""
    laws = (part.switch for name, part in stage.model.components.items() if name not in stage.rig.activators)
    return 3600 * max((law.mean for law in laws if law), default=0.0)


async def _is_up(stage: Stage, trial: Trial, hold_s: float) -> bool:
    """The state in which the service settles. Only a state that was observed counts."""
    await stage.hold(trial.down)
    await asyncio.sleep(hold_s)
    expected, other = (UP, DOWN) if trial.expect_up else (DOWN, UP)
    if await stage.service.sees(expected, _SECOND_CHANCE * hold_s):
        return trial.expect_up
    deadline_s = now() + stage.patience_s(sorted(trial.down))
    while not await stage.service.sees(other, 0):
        if await stage.service.sees(expected, 0):
            return trial.expect_up
        if now() > deadline_s:
            raise RunError(f"the service cannot be observed ({stage.service.collector.edge.cause})")
    return not trial.expect_up
