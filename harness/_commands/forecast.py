"""Forecasting the field availability from a few minutes of trials."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from ..._base.errors import InputError
from ..._base.format import counted, format_duration
from ..._base.threads import in_thread
from ...analysis._internal import (
    Analysis,
    Conditions,
    ForecastPlanner,
    Prediction,
    Transition,
    a_year,
    analyze,
    predict,
)
from .._clock import now
from .._safety.consent import require_consent
from .._session.lifecycle import run_and_restore
from .._session.settings import RunSettings
from .._store import database
from .._store.history import History
from .._store.reader import read_run
from .._store.transitions import read_transitions
from .._study.campaign import Stop
from .._study.study import Study, conditions_of, require_lab
from .._study.writing import check_writable, write_measured
from .._testbed.context import RunContext
from .._testbed.ready import make_ready
from .._trials.forecast import run_forecast
from .._trials.runner import running_trials

_PATIENCE_S = 5.0, 30.0
"""The least and the most that a state is held before it is called down. Between them it is a quarter of the
time allowed. A judgement: a cluster manager's fail-over takes up to half a minute."""
_HOLDS_WHEN_SLOW = 5
_LOG_EVERY_S = 10.0


def planner_for(
    study: Study, precision: float = 0.1, confidence: float = 0.95
) -> tuple[ForecastPlanner, Prediction]:
    """Raises InputError for a study that a forecast cannot handle."""
    model = require_lab(study)
    if model.structure is None:
        raise model.document.error(
            ("models", next(iter(model.blocks))),
            "a forecast needs an up-condition over components, and a chain or a net does not say which "
            "components are down in each state",
        )
    prediction, most_down = predict(model), study._campaign.most_down
    planner = ForecastPlanner(
        model,
        _in_real_time(study),
        prediction,
        precision=precision,
        confidence=confidence,
        most_down=most_down,
    )
    return planner, prediction


def forecast(
    study: Study,
    out: str | PathLike[str],
    *,
    precision: float = 0.1,
    within_s: float = 600.0,
    hold_s: float | None = None,
    write: str | PathLike[str] | None = None,
    yes: bool | Callable[[str], bool] = False,
    resume: bool = False,
    confidence: float = 0.95,
    progress: bool = False,
) -> Analysis:
    """Measure what each fault and repair costs, in real time, and weigh that by how often the field sees it.

    It ends when the downtime a year is known to ``precision``, or after ``within_s``. Each state is held for
    at least ``hold_s``: by default for as long as the testbed is seen to need. ``write`` names a file for the
    study with the measured transients. The answer is the result's ``field``. It raises what ``run`` raises.
    """
    for name, value in (("time allowed", within_s), ("hold", hold_s)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"the {name} must be above 0, not {value:g}")
    planner, prediction = planner_for(study, precision, confidence)
    text = "" if write is None else check_writable(study, Path(write))
    require_consent(study, yes)
    stop = Stop(duration_s=within_s, precision=precision)
    settings = RunSettings(
        study, Path(out), "forecast", stop, confidence, resume, progress, prediction=prediction
    )
    run_and_restore(
        settings, partial(perform, planner=planner, within_s=within_s, hold_s=hold_s, progress=progress)
    )
    record = read_run(out)
    if write is not None:
        write_measured(study, text, record, Path(write), confidence)
    return analyze(record, confidence=confidence)


async def perform(
    context: RunContext,
    planner: ForecastPlanner,
    within_s: float,
    hold_s: float | None = None,
    progress: bool = False,
) -> None:
    journal = context.journal
    await make_ready(context)
    journal.meta = replace(journal.meta, conditions=_in_real_time(context.study))
    await journal.durable()

    def earlier() -> tuple[list[Transition], float]:
        with database.reading(journal.folder) as stored:
            return read_transitions(stored, journal.meta.least_rest_s), History().catch_up(stored).measured_s

    transitions, spent_s = await in_thread(earlier) if journal.segment else ([], 0.0)
    journal.phase = "forecast"
    journal.set_status("forecasting")
    context.say("Forecasting: each fault is held until the service has settled, and then repaired.")
    least_s, most_s = _PATIENCE_S
    patience_s = max(min(max(least_s, within_s / 4), most_s), _HOLDS_WHEN_SLOW * (hold_s or 0))
    display = _Display(planner, progress)
    try:
        async with running_trials(context, patience_s, math.inf) as runner:
            runner.recall(transitions)
            if not await run_forecast(runner, planner, within_s - spent_s, hold_s or 0.0, display.show):
                journal.note(
                    "out_of_time",
                    "The time allowed ran out before the forecast had all the trials that it wanted",
                )
    finally:
        display.close()


def _in_real_time(study: Study) -> Conditions:
    return replace(conditions_of(study), acceleration=1.0, time_scale=1.0)


class _Display:
    """The estimate so far and the time left: one line on a terminal, and a line now and then in a log."""

    def __init__(self, planner: ForecastPlanner, wanted: bool) -> None:
        self._planner, self._wanted, self._terminal = planner, wanted, wanted and sys.stderr.isatty()
        self._began_s = self._due_s = now()

    def show(self, trials: int, allowed_s: float) -> None:
        if not self._wanted or (now() < self._due_s and not self._terminal):
            return
        self._due_s, field = now() + _LOG_EVERY_S, self._planner.estimate
        left_s = max(0.0, min(allowed_s, self._planner.trials_left() * (now() - self._began_s) / trials))
        low, high = map(a_year, field.interval)
        line = (
            f"  {counted(trials, 'trial')}: down {a_year(field.unavailability)} a year ({low} to {high}); "
            f"about {format_duration(round(left_s))} left"
        )
        self._write(f"\r{line}\x1b[K" if self._terminal else f"{line}\n")

    def close(self) -> None:
        if self._terminal:
            self._write("\r\x1b[K")

    @staticmethod
    def _write(text: str) -> None:
        with suppress(OSError):  # a closed terminal must not stop the restoring
            print(text, end="", file=sys.stderr, flush=True)
