"""A model's results by simulation alone: a check of `solve`, and its fallback."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.errors import InputError
from ..._base.parallel import parallel_map
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.instant import checked_times
from .._exact.steady import SteadyState
from .._simulation.experiments import Experiment
from .._simulation.intervals import Simulated
from .result import Interval, Moment, Solution, has_up, repair_wording, uncounted

MAX_REPLICATIONS = 100_000_000
"""A judgement: above any run that would finish, so it refuses only a typing slip."""


def simulate(
    model: Model,
    at_h: float | Sequence[float] | None = None,
    *,
    mttf: bool = False,
    repair: bool | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    replications: int | None = None,
    horizon_h: float | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Solution:
    """Simulate the long run; or instead the state and reliability at ``at_h``, and with ``mttf`` the MTTF.

    ``repair`` is as for `solve`. ``horizon_h`` is the length of one replication of the long run; like
    ``replications`` it is by default chosen so that the whole takes a few seconds. The replications run on
    all local cores, or on the Dask cluster at ``scheduler``, and one seed gives one result either way.
    """
    times = checked_times(at_h)
    if replications is not None and not 2 <= replications <= MAX_REPLICATIONS:
        raise InputError(f"an interval takes from 2 to {MAX_REPLICATIONS:,} replications")
    if horizon_h is not None and (not 0 < horizon_h < math.inf or mttf or len(times)):
        raise InputError("a horizon is a time above 0, and is only for the long run")
    if not 0 < confidence < 1 or seed < 0:
        raise InputError("the confidence level must be between 0 and 1, and the seed not negative")
    mapper = partial(parallel_map, scheduler=scheduler, progress=progress)
    experiment = Experiment(model, seed, confidence, replications, mapper)

    figures: dict[str, Simulated | None] = {}
    measures: dict[str, Simulated] = {}
    moments: list[Moment] = []
    if mttf:
        if not has_up(model) or any(parts[0].availability is not None for parts in model.groups):
            raise InputError(
                "an MTTF needs an up-condition, and an `mttf` on every part", model.document.file
            )
        figures["mttf_h"] = experiment.mean_time_to_failure(repair)
    if len(times):
        moments = simulated_moments(experiment, times)
        moments = with_reliability(experiment, moments, repair) if has_up(model) else moments
    elif not mttf:
        figures, measures = experiment.long_run(horizon_h)
    known = {name: figure for name, figure in figures.items() if figure and has_up(model)}
    solution = Solution(
        model.name,
        repair_wording(model, repair),
        at=tuple(moments),
        measures={name: measure.value for name, measure in measures.items()},
        intervals={name: figure.interval for name, figure in known.items()} | _intervals(measures),
        simulation={"seed": seed, "confidence": confidence, **experiment.played},
        notes=(*experiment.notes, *uncounted(model)),
    )
    return replace(solution, **{name: figure.value for name, figure in known.items()})  # type: ignore[arg-type]


def simulated_steady_state(model: Model, seed: int, reason: str, events: int | None = None) -> SteadyState:
    """The last resort of `steady_state`, in which the whole model is played for about ``events``."""
    experiment = Experiment(model, seed)
    figures, measures = experiment.long_run(events=events)
    up, down, uptime, downtime = figures.values()
    assert up and down
    return SteadyState(
        availability=up.value,
        unavailability=down.value,
        mean_uptime_h=uptime.value if uptime else None,
        mean_downtime_h=downtime.value if downtime else None,
        method="simulation",
        unavailability_interval=down.interval,
        measures={name: measure.value for name, measure in measures.items()},
        measure_intervals={name: measure.interval for name, measure in measures.items()},
        notes=(f"simulated, because {reason}", *experiment.notes),
    )


def simulated_moments(experiment: Experiment, times_h: Floats) -> list[Moment]:
    """The availability and the measures at each time; no reliability yet."""
    moments = []
    for time, up, measures in zip(times_h.tolist(), *experiment.at(times_h), strict=True):
        values = {name: measure.value for name, measure in measures.items()}
        moment = Moment(time, None, None, None, None, values, _intervals(measures))
        if has_up(experiment.model):
            intervals = {"availability": up.interval, **moment.intervals}
            moment = replace(moment, availability=up.value, unavailability=1 - up.value, intervals=intervals)
        moments.append(moment)
    return moments


def with_reliability(experiment: Experiment, moments: Sequence[Moment], repair: bool | None) -> list[Moment]:
    estimates = experiment.reliability(np.array([moment.time_h for moment in moments]), repair)
    return [
        replace(
            moment,
            reliability=alive.value,
            unreliability=1 - alive.value,
            intervals={**moment.intervals, "reliability": alive.interval},
        )
        for moment, alive in zip(moments, estimates, strict=True)
    ]


def _intervals(measures: dict[str, Simulated]) -> dict[str, Interval]:
    return {f"measures.{name}": measure.interval for name, measure in measures.items()}
