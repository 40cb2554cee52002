"""Measures at many points of the parameters: in batches where the model allows it, else one by one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._base.errors import InputError, SolverError
from ..._base.parallel import Progress, parallel_map
from .._core.model import Model
from .._distributions.distributions import Floats
from .measures import MeasureSet, MeasureValues

AT = "--at"
"""The column that holds the time in hours. No parameter can be read under this name."""
_BATCH = 500


@dataclass(frozen=True)
class Case:
    """A model, and columns of equal length that set its parameters. ``label`` names it in an error."""

    model: Model
    columns: Mapping[str, Floats]
    size: int
    label: str = ""


def read_points(
    cases: Sequence[Case], measures: MeasureSet, scheduler: str | None, progress: Progress | None
) -> list[list[MeasureValues]]:
    """A reading for each point of each case. All have one seed, which makes simulated ones comparable."""
    spans = [
        (index, range(start, min(start + _BATCH, case.size)))
        for index, case in enumerate(cases)
        for start in range(0, case.size, _BATCH)
    ]
    spread = partial(parallel_map, scheduler=scheduler, progress=progress)
    batches = spread(partial(_batch, cases, measures), spans)
    left = [
        (index, row) for (index, rows), batch in zip(spans, batches, strict=True) if not batch for row in rows
    ]
    singles = iter(spread(partial(_single, cases, measures), left) if left else ())
    readings: list[list[MeasureValues]] = [[] for _ in cases]
    for (index, rows), batch in zip(spans, batches, strict=True):
        readings[index] += batch or [next(singles) for _ in rows]
    return readings


def _batch(
    cases: Sequence[Case], measures: MeasureSet, span: tuple[int, range]
) -> list[MeasureValues] | None:
    case, rows = cases[span[0]], span[1]
    points = {name: column[rows.start : rows.stop] for name, column in case.columns.items() if name != AT}
    try:
        found = measures.read_batch(case.model, points) if points and len(rows) > 1 else None
    except (InputError, SolverError):
        return None  # read one by one, the error names its point
    if found is None:
        return None
    table = np.array(list(found.values())).T.tolist()
    return [MeasureValues(dict(zip(found, row, strict=True)), {}, False) for row in table]


def _single(cases: Sequence[Case], measures: MeasureSet, point: tuple[int, int]) -> MeasureValues:
    case = cases[point[0]]
    values = {name: float(column[point[1]]) for name, column in case.columns.items()}
    at_h = values.pop(AT, None)
    try:
        return measures.read(case.model.with_values(values), at_h)
    except (InputError, SolverError) as error:
        where = ", ".join(
            filter(None, [case.label, *(f"{name} = {value:g}" for name, value in values.items())])
        )
        if not where:
            raise
        if isinstance(error, InputError):
            raise InputError(f"{error.cause} (with {where})", error.file, error.line) from None
        raise SolverError(f"{error} (with {where})") from None
