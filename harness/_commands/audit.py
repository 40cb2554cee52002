"""Auditing a model's structure: failing chosen sets of components, without waiting for chance."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ..._base.format import format_duration
from ...analysis._internal import Audit, Auditor, Trial
from .._errors import RunError
from .._safety.consent import require_consent
from .._session.lifecycle import run_and_restore
from .._session.settings import RunSettings
from .._study.study import Study, require_lab
from .._testbed.context import RunContext
from .._testbed.ready import make_ready
from .._trials.latencies import Rehearsed
from .._trials.rehearsal import rehearse
from .._trials.runner import PATIENCE_S, TrialRunner, running_trials

_SHORTEST_HOLD_S = 0.3
"""Three samples at the default probe interval."""
_SECOND_CHANCE = 5
"""A trial that goes against the model is held at least this many times as long before it is believed."""


def auditor_for(study: Study, budget: int) -> Auditor:
    spec = study._testbed
    return Auditor(
        require_lab(study),
        spec.injectors,
        budget=budget,
        most_down=study._campaign.most_down,
        activated=spec.activators.keys(),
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
    journal = context.journal
    if journal.meta.audit_begun:
        raise RunError("the harness was stalled during the audit")
    await make_ready(context)
    results, rehearsed = await rehearse(context, 1, failovers=False)
    journal.phase = "audit"
    journal.meta = replace(journal.meta, audit_begun=True)
    journal.set_status("auditing")
    context.say(f"Auditing: {len(auditor.planned)} trials.")
    async with running_trials(context, _SECOND_CHANCE * hold_s if hold_s else PATIENCE_S) as runner:
        runner.recall(rehearsed)
        for trial in auditor:
            await runner.rest()
            least_s = hold_s or _hold_s(runner, trial, results)
            limit_s = max(_SECOND_CHANCE * least_s, runner.settling.limit_s(trial.down))
            seen = await runner.move(trial.down, expect_up=trial.expect_up, least_s=least_s, limit_s=limit_s)
            if seen.share is None:
                cause = (
                    runner.service.edge.cause or "limits.longest_outage is shorter than it takes to settle"
                )
                raise RunError(f"the service cannot be observed ({cause})")
            up = seen.share == 0 if trial.expect_up else seen.share < 1
            interrupted_s = seen.downtime_s() if up and trial.expect_up else 0.0
            remark = "as the model says" if up == trial.expect_up else "AGAINST the model"
            remark += f", after an interruption of {format_duration(interrupted_s)}" * (interrupted_s > 0)
            context.say(f"  without {', '.join(sorted(trial.down))}: {'up' if up else 'down'}, {remark}")
            auditor.observe(up, interrupted_s)
            await runner.release()
    journal.meta = replace(journal.meta, audit=auditor.result().to_dict())


def _hold_s(runner: TrialRunner, trial: Trial, results: Mapping[str, Rehearsed]) -> float:
    slowest_s = max(results[name].latency.fail_s for name in trial.down)
    switches = [spare.switch.mean for spare in runner.declared.spare_of.values() if spare.switch]
    return _SHORTEST_HOLD_S + 2 * max(0.0, slowest_s) + 3 * 3600 * max(switches, default=0.0)
