"""Running a campaign, and watching a service."""

from collections.abc import Callable
from dataclasses import asdict
from os import PathLike
from pathlib import Path

from ...analysis._internal import Analysis, analyze, predict, require_following
from .._campaign.campaign import run_campaign, watch_service
from .._observe.cycle_count import Stop
from .._session.opening import Opening, refuse_unasked
from .._store.reader import read_run
from .._study.study import Study, conditions_of, require_lab, require_service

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
    refuse_unasked(study, yes)
    opening = Opening(
        study, Path(out), "run", stop_of(study), confidence, resume, progress, metrics_host, metrics_port
    )
    opening.conduct(run_campaign)
    return analyze(read_run(out), confidence=confidence)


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
    with the model as written, if the study has one.
    """
    require_service(study)
    stop = study._campaign.stop if duration_s is None else Stop(duration_s=duration_s)
    meta = {}
    if study.model is not None:
        prediction = predict(study.model)
        meta["prediction"] = asdict(prediction)
    opening = Opening(
        study, Path(out), "watch", stop, confidence, resume, progress, metrics_host, metrics_port, meta
    )
    opening.conduct(watch_service)
    return analyze(read_run(out), confidence=confidence)
