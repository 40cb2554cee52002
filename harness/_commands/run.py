"""Running a campaign, and watching a service."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ...analysis._internal import Analysis, analyze, predict, require_following
from .._campaign.campaign import run_campaign
from .._observe.segment import next_segment
from .._safety.consent import require_consent
from .._session.lifecycle import run_and_restore
from .._session.settings import RunSettings
from .._store.reader import read_run
from .._study.campaign import Stop
from .._study.study import Study, conditions_of, require_lab, require_service
from .._testbed.context import RunContext

USUAL_STOP = Stop(cycles=200)


def stop_of(study: Study) -> Stop:
    return USUAL_STOP if study._campaign.stop == Stop() else study._campaign.stop


def run(
    study: Study,
    out: str | PathLike[str],
    *,
    yes: bool | Callable[[str], bool] = False,
    resume: bool = False,
    confidence: float = 0.95,
    metrics_port: int | None = None,
    metrics_host: str = "127.0.0.1",
    progress: bool = False,
) -> Analysis:
    """Rehearse, freeze the prediction, inject and measure until the study's ``stop``, and give the verdict.

    The run is kept in the folder ``out``. A study that reaches another machine needs ``yes``: True, or a
    function that is shown what would be failed and answers. ``progress`` shows the run on standard error.

    Raises InputError before anything is touched, RunError when the run failed or was interrupted and every
    target is restored, and RestoreError when one may still be failed.
    """
    require_following(require_lab(study), conditions_of(study))
    require_consent(study, yes)
    settings = RunSettings(
        study, Path(out), "run", stop_of(study), confidence, resume, progress, metrics_host, metrics_port
    )
    return analyze(run_campaign(settings), confidence=confidence)


def watch(
    study: Study,
    out: str | PathLike[str],
    *,
    duration_s: float | None = None,
    resume: bool = False,
    confidence: float = 0.95,
    metrics_port: int | None = None,
    metrics_host: str = "127.0.0.1",
    progress: bool = False,
) -> Analysis:
    """Record the service, and each component that has a probe, and fail nothing.

    It ends after ``duration_s``, or else at the study's ``stop``, or at a signal. The measurement is compared
    with the model as written, if the study has one. With ``resume``, ``duration_s`` is the new total.
    """
    require_service(study)
    stop = study._campaign.stop if duration_s is None else Stop(duration_s=duration_s)
    prediction = None if study.model is None else predict(study.model)
    settings = RunSettings(
        study, Path(out), "watch", stop, confidence, resume, progress, metrics_host, metrics_port, prediction
    )

    async def experiment(context: RunContext) -> None:
        if duration_s is not None:  # a watch that is resumed may be given another length
            context.journal.meta = replace(context.journal.meta, stop=stop, complete=False)
        segment, left_s = await next_segment(context, tuple(context.testbed.component_probers))
        if left_s <= 0:
            context.say("This watch has already lasted that long: give a longer --duration to go on.")
        await segment.measure(left_s, lambda: None)

    run_and_restore(settings, experiment)
    return analyze(read_run(out), confidence=confidence)
