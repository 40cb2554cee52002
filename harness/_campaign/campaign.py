"""A campaign from start to end."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from ..._base.threads import in_thread
from ...analysis._internal import UP, Record, Transition, campaign_model, predict
from .._observe.segment import next_segment
from .._session.lifecycle import run_and_restore
from .._session.session import Experiment
from .._session.settings import RunSettings
from .._store.reader import read_run
from .._study.study import conditions_of, require_lab
from .._testbed.context import RunContext
from .._testbed.ready import make_ready
from .._trials.latencies import Rehearsed
from .._trials.rehearsal import rehearse
from .agents import start_agents
from .limits import cut_outages_short, longest_run_s


def run_campaign(
    settings: RunSettings, run_and_restore: Callable[[RunSettings, Experiment], None] = run_and_restore
) -> Record:
    """The steps of a run, numbered as in docs/campaigns.md. The verdict is made from the record alone.

    Tests give their own ``run_and_restore``, which has a virtual clock.
    """

    async def experiment(context: RunContext) -> None:
        # 1. Make ready: start the run's own programs, and see that all is up.
        await make_ready(context)
        if context.journal.meta.prediction is None:  # a run that is resumed keeps its prediction
            # 2. Rehearse: prove that each fault and repair works, and measure latencies and transients.
            latencies, transitions = await rehearse(context, settings.study._campaign.rehearsals)
            # 3. Predict: solve the model as it will be run, and store the result.
            await _freeze_prediction(context, latencies, transitions)
        # 4. Measure: inject at drawn times and probe the service, until the study's stop.
        await _measure(context)

    # 5. Restore every target, however the experiment ends.
    run_and_restore(settings, experiment)
    return read_run(settings.folder)


async def _freeze_prediction(
    context: RunContext, rehearsed: Mapping[str, Rehearsed], transitions: Sequence[Transition]
) -> None:
    latencies = {name: each.latency for name, each in rehearsed.items()}
    conditions = replace(conditions_of(context.study), latencies=latencies)
    prediction = await in_thread(lambda: predict(require_lab(context.study), conditions, transitions))
    settle_s = {name: (each.settle_fail_s, each.settle_repair_s) for name, each in rehearsed.items()}
    journal = context.journal
    journal.meta = replace(journal.meta, conditions=conditions, settle_s=settle_s, prediction=prediction)


async def _measure(context: RunContext) -> None:
    study, meta = context.study, context.journal.meta
    model, seed = require_lab(study), meta.seed
    assert seed is not None
    drawn_from = await in_thread(lambda: campaign_model(model, conditions_of(study), latencies=False))
    segment, duration_s = await next_segment(context)
    async with context.operating() as (operator, tasks):
        for name, (fail_s, repair_s) in meta.settle_s.items():
            operator.settle_s |= {(name, "fail"): fail_s, (name, "repair"): repair_s}

        def begin() -> None:
            for name in model.components:
                operator.record_state(name, UP)
            start_agents(drawn_from, operator, tasks, seed)
            if longest_s := study._campaign.longest_outage_s:
                tasks.create_task(cut_outages_short(operator, segment.service, longest_s))

        await segment.measure(duration_s, begin, partial(longest_run_s, meta, drawn_from))
