"""A model's results by simulation alone: a check of `solve`, and its fallback."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.errors import InputError
from ..._base.parallel import parallel_map
from .._core.model import Model
from .._distributions.distributions import Floats
from .._exact.instant import checked_times
from .._exact.spaces import NoExactMethod
from .._simulation.experiments import Experiment
from .._simulation.intervals import NO_OUTAGE, Simulated
from .result import Interval, Moment, Solution, has_up, repair_wording, uncounted, without_unseen
from .steady_state import sampled_steady_state

MAX_REPLICATIONS = 100_000_000
"""A judgement: above any run that would finish, so it refuses only a typing slip."""
_MOST_GROWTH = 300
"""How many times the first replications may be played to reach a precision: some ten minutes of one core."""
_RARE_GROWTH = 10
"""If the long run would take more than this many times the default, importance sampling is tried first."""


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
    precision: float | None = None,
) -> Solution:
    """Simulate the long run; or instead the state and reliability at ``at_h``, and with ``mttf`` the MTTF.

    ``repair`` is as for `solve`. ``horizon_h`` is the length of one replication of the long run; like
    ``replications`` it is by default chosen so that the whole takes a few seconds. The replications run on
    all local cores, or on the Dask cluster at ``scheduler``, and one seed gives one result either way.

    With a ``precision``, replications are added until each interval's half width is within that share of its
    figure, or of the figure's complement if that is smaller. Rare outages are then sampled by importance.
    """
    times = checked_times(at_h)
    if replications is not None and not 2 <= replications <= MAX_REPLICATIONS:
        raise InputError(f"an interval takes from 2 to {MAX_REPLICATIONS:,} replications")
    if horizon_h is not None and (not 0 < horizon_h < math.inf or mttf or len(times)):
        raise InputError("a horizon is a time above 0, and is only for the long run")
    if not 0 < confidence < 1 or seed < 0:
        raise InputError("the confidence level must be between 0 and 1, and the seed not negative")
    mapper = partial(parallel_map, scheduler=scheduler, progress=progress)
    if precision is not None and not 0 < precision < 1:
        raise InputError("a precision is a share between 0 and 100%, such as 5%")

    def play(count: int | None) -> Solution:
        return _play(Experiment(model, seed, confidence, count, mapper), times, mttf, repair, horizon_h)

    solution = play(replications)
    if precision is None:
        return solution
    assert solution.simulation
    first = count = int(solution.simulation["replications"])
    growth = (_precision(solution, mttf) / precision) ** 2
    is_rare = growth > (_MOST_GROWTH if horizon_h or replications else _RARE_GROWTH)
    if is_rare and not (mttf or len(times)) and has_up(model):
        with suppress(NoExactMethod):
            steady = sampled_steady_state(model, seed, precision, confidence)
            sampled = Solution(
                model.name, solution.repair, simulation={"seed": seed, "confidence": confidence}
            )._with_steady(steady)
            solution = min(solution, sampled, key=partial(_precision, mttf=False))
    most = min(_MOST_GROWTH * first, MAX_REPLICATIONS)
    while (reached := _precision(solution, mttf)) > precision and count * min(growth, 1e9) < most:
        solution = play(count := min(math.ceil(1.2 * count * growth), most))
        growth = (_precision(solution, mttf) / precision) ** 2
    if reached <= precision:
        return solution
    note = f"a precision of {precision * 100:g}% is out of reach: it would take over {most:,} replications"
    return replace(solution, notes=(*solution.notes, note))


def _play(
    experiment: Experiment, times: Floats, mttf: bool, repair: bool | None, horizon_h: float | None
) -> Solution:
    model = experiment.model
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
        at=tuple(map(without_unseen, moments)),
        measures={name: measure.value for name, measure in measures.items()},
        intervals={name: figure.interval for name, figure in known.items()} | _intervals(measures),
        simulation={"seed": experiment.seed, "confidence": experiment.confidence, **experiment.played},
        notes=(*experiment.notes, *uncounted(model)),
    )
    if NO_OUTAGE in experiment.notes:
        return solution
    return replace(solution, **{name: figure.value for name, figure in known.items()})  # type: ignore[arg-type]


def _precision(solution: Solution, mttf: bool) -> float:
    """The worst relative half width. For a probability it is over the smaller of it and its complement."""
    pairs: list[tuple[float | None, Interval | None]] = []
    for each in solution.at or ([] if mttf else [solution]):
        for name in ("availability", "reliability") if solution.at else ("unavailability",):
            if ends := each.intervals.get(name):
                value = getattr(each, name) or 0.0
                pairs.append((min(value, 1 - value), ends))
        pairs += [(value, each.intervals[f"measures.{name}"]) for name, value in each.measures.items()]
    pairs.append((solution.mttf_h, solution.intervals.get("mttf_h")))
    return max((Simulated(value or 0.0, *ends).precision for value, ends in pairs if ends), default=0.0)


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
