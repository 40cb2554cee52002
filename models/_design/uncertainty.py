"""Uncertainty propagation by Monte Carlo: from intervals on parameters to an interval on a result.

Each parameter is drawn independently, with its value as the median and its interval as two quantiles. The
distribution is normal on each side of the median in the logarithm, or for a probability in the log-odds,
which is how the intervals of `fit` behave. The draws form a Latin hypercube.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, RootModel
from scipy.special import expit, logit, ndtri

from ..._base.errors import InputError
from ..._base.parallel import Progress
from .._core.model import Model
from .._distributions.distributions import Floats
from .._expressions.quantity import Amount, Spec
from .._solve.steady_state import steady_state
from .axes import MAX_POINTS
from .measures import SIMULATED, MeasureSet
from .points import AT, Case, read_points
from .sections import StudySection

MIN_SAMPLES = 100
"""With fewer, each tail of a 95% interval would rest on two samples or less."""


class _IntervalSpec(Spec):
    """A parameter's interval, and its confidence level."""

    interval: Annotated[list[Amount], Field(min_length=2, max_length=2)]
    confidence: Amount = 0.95


def _as_mapping(value: object) -> object:
    return value if isinstance(value, dict) else {"interval": value}


class _Intervals(RootModel[dict[str, Annotated[_IntervalSpec, BeforeValidator(_as_mapping)]]]):
    """The `uncertainty` key of a study file: an interval for each uncertain parameter."""


@dataclass(frozen=True)
class Uncertainty:
    """A measure's ``value`` as written, and its distribution over the parameters' uncertainty.

    ``correlations`` has each parameter's rank correlation with the measure, the strongest first: measuring
    that parameter better narrows the interval most.
    """

    measure: str
    value: float
    mean: float
    median: float
    interval: tuple[float, float]
    confidence: float
    samples: int
    correlations: Mapping[str, float]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return asdict(self)


def uncertainty(
    model: Model,
    measure: str | None = None,
    *,
    at_h: float | None = None,
    confidence: float = 0.95,
    samples: int = 2000,
    repair: bool | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Uncertainty:
    """Carry the file's `uncertainty` to a measure: by default availability, or with ``at_h`` reliability."""
    if not MIN_SAMPLES <= samples <= MAX_POINTS or not 0 < confidence < 1:
        raise InputError(f"give {MIN_SAMPLES} to {MAX_POINTS:,} samples, and a confidence between 0 and 1")
    if not (intervals := StudySection(model, "uncertainty").validate(_Intervals).root):
        cause = (
            "the file has no intervals such as `uncertainty: {vm.mttf: [2000h, 4000h]}`; see `ninelab fit`"
        )
        raise InputError(cause, model.document.file)
    wanted = [measure] if measure else ["reliability"] if at_h is not None else None
    name = MeasureSet.of(model, wanted, at_h is not None, repair, seed).names[0]
    measures = MeasureSet((name,), repair, seed)
    base = measures.read(model, at_h)

    columns = _samples(model, samples, seed, lambda variant: measures.read(variant, at_h))
    times = {} if at_h is None else {AT: np.full(samples, at_h)}
    (readings,) = read_points([Case(model, columns | times, samples)], measures, scheduler, progress)
    results = np.array([reading.values[name] for reading in readings])
    if not np.isfinite(results).all():
        raise InputError(f"this model has no finite {name}", model.document.file)

    low, median, high = np.quantile(results, [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]).tolist()
    ranks = {key: _rank_correlation(column, results) for key, column in columns.items()}
    ranked = dict(sorted(ranks.items(), key=lambda item: -abs(item[1])))
    notes = (f"{SIMULATED}; that error is not in the interval",) * base.simulated
    notes += tuple(
        f"{key} is set outside its interval, so it was drawn around the middle of that"
        for key, spec in intervals.items()
        for low_end, high_end in [map(model.evaluate, spec.interval)]
        if not low_end <= model.parameters.get(model.blueprint.respelt(key), 0.0) <= high_end
    )
    figures = base.values[name], float(results.mean()), median, (low, high)
    return Uncertainty(name, *figures, confidence, samples, ranked, notes)


def parameter_samples(model: Model, count: int, seed: int = 0) -> dict[str, Floats] | None:
    """``count`` joint draws of the parameters under `uncertainty`, as `Model.with_values` takes them.

    None if the file has no such intervals.
    """
    return _samples(model, count, seed, steady_state) or None


def _samples(model: Model, count: int, seed: int, use: Callable[[Model], object]) -> dict[str, Floats]:
    """``use`` refuses a value that is out of range, which tells a probability from other numbers."""
    section, rng = StudySection(model, "uncertainty"), np.random.default_rng(seed)
    columns = {}
    for given, spec in section.validate(_Intervals).root.items():
        normal = ndtri((rng.permutation(count) + rng.random(count)) / count)
        columns[given] = _draws(section.at(given), given, spec, normal, use)
    return columns


def _draws(
    section: StudySection, name: str, spec: _IntervalSpec, normal: Floats, use: Callable[[Model], object]
) -> Floats:
    model = section.model
    try:
        model.with_values({name: 1.0})
    except InputError as error:
        raise section.error(error.cause) from None
    value = model.parameters.get(model.blueprint.respelt(name), 0.0)
    low, high = (section.positive(end) for end in spec.interval)
    confidence = section.positive(spec.confidence, "confidence")
    if confidence >= 1:
        raise section.error("must be below 1, as in 0.95 or 95%", "confidence")
    if low > high:
        raise section.error("write the low end first")

    def accepts(tried: float) -> bool:
        try:
            use(model.with_values({name: tried}))
        except InputError:
            return False
        return True

    is_probability = high <= 1 and not accepts(1.5)
    if is_probability and high == 1:
        raise section.error("the interval of a probability must end below 1")
    forward, back = (logit, expit) if is_probability else (np.log, np.exp)
    below, above = forward([low, high])
    middle = forward(value) if low <= value <= high else (below + above) / 2
    widths = np.where(normal < 0, middle - below, above - middle) / ndtri((1 + confidence) / 2)
    draws: Floats = back(middle + widths * normal)
    return draws


def _rank_correlation(one: Floats, other: Floats) -> float:
    if not np.ptp(one) or np.ptp(other) <= 1e-14 * math.fabs(other[0]):
        return 0.0
    return float(np.corrcoef(one.argsort().argsort(), other.argsort().argsort())[0, 1])
