"""Redundancy allocation: which spares to buy, for a budget or for an availability target."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.parallel import Progress, parallel_map
from .._core.model import Model
from .._load.importing import study_text
from .._solve.result import has_up
from .costs import acquisition_cost
from .importance import importance
from .measures import SIMULATED, is_rough
from .pareto import Search
from .redesign import redesigned
from .redundancy import Addition, Catalogue, Design

MOST_SHOWN = 200


@dataclass(frozen=True)
class Candidate:
    """A design. ``cost`` is that of the whole system, and ``added_cost`` that of its ``additions``."""

    additions: tuple[Addition, ...]
    added_cost: float
    cost: float
    availability: float
    unavailability: float


@dataclass(frozen=True)
class Improvement:
    """The Pareto ``front`` of cost and availability, and the ``guided`` steps that follow the importance
    index.

    ``chosen`` is None if neither a budget nor a target was given, or if no design meets the target; otherwise
    ``study`` is the text of its study file. ``optimal`` says that no better design can have been missed.
    """

    front: tuple[Candidate, ...]
    guided: tuple[Candidate, ...]
    chosen: Candidate | None
    study: str | None
    optimal: bool
    designs_solved: int
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return asdict(self)


def improve(
    model: Model,
    *,
    budget: float | None = None,
    target: float | None = None,
    at_h: float | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Improvement:
    """Search the file's `redundancy`. ``budget`` is what may be spent beyond the system as it is.

    With a ``target`` availability the cheapest design that reaches it is chosen, else the best within the
    budget. The guided steps each give a spare to the part with the highest cost-weighted importance: for
    availability, or with ``at_h`` for reliability.
    """
    if not (budget is None or budget >= 0) or not (target is None or 0 < target < 1):
        raise InputError(
            "a budget is 0 or more, and a target is an availability between 0 and 1, such as 99.99%"
        )
    if not has_up(model):
        raise InputError("this model has no `up`, so it has no availability to improve", model.document.file)
    catalogue = Catalogue(model)
    limit = math.inf if budget is None else budget * (1 + 1e-12)
    search = Search(catalogue, limit, seed, partial(parallel_map, scheduler=scheduler, progress=progress))
    if not search.solved[()].availability:
        raise InputError(
            "this system stays down in the long run; give its parts an `mttr`", model.document.file
        )

    def reaches(design: Design) -> bool:
        return target is not None and search.hazard(design) <= -math.log(target)

    designs, hazards = search.pareto_front()
    shown = set(np.linspace(0, len(designs) - 1, min(len(designs), MOST_SHOWN)).round().astype(int).tolist())
    if target is not None:  # and those on either side of the target
        first = int(np.sum(hazards > -math.log(target)))
        shown |= set(range(max(first - 1, 0), min(first + 2, len(designs))))
    steps = []
    for design in _guided(catalogue, search, at_h, seed):
        steps.append(design)
        if reaches(design):
            break
    search.solve(found := [designs[at] for at in sorted(shown)])
    front = search.best_of(found + steps)
    chosen = (
        next(filter(reaches, front), None) if target is not None else None if budget is None else front[-1]
    )

    base = acquisition_cost(model)

    def candidate(design: Design) -> Candidate:
        steady, added = search.solved[design], catalogue.cost(design)
        return Candidate(
            catalogue.additions(design), added, base + added, steady.availability, steady.unavailability
        )

    simulated = any(map(is_rough, search.solved.values()))
    notes = [
        *[f"{SIMULATED}, so close designs may be in the wrong order"] * simulated,
        *["there are too many designs to try all, so a better one may have been missed"]
        * (not search.complete),
        *[f"the front has {len(designs):,} designs, of which some are shown"] * (len(designs) > len(shown)),
    ]
    return Improvement(
        front=tuple(map(candidate, front)),
        guided=tuple(map(candidate, steps)),
        chosen=None if chosen is None else candidate(chosen),
        study=None if chosen is None else _study(catalogue, chosen),
        optimal=search.complete and not simulated,
        designs_solved=len(search.solved),
        notes=tuple(notes),
    )


def _guided(catalogue: Catalogue, search: Search, at_h: float | None, seed: int) -> Iterator[Design]:
    """Each step covers one more part. It may take a longer run of parts that shares one switch."""
    design: Design = ()
    while True:
        yield design
        covered = {name for option, _ in design for name in catalogue.options[option].covers}
        model = redesigned(catalogue, design)
        ranking = importance(model, at_h, seed=seed).components
        index = "availability" if at_h is None else "reliability"

        weights = {
            name: getattr(own, f"{index}_cost") or getattr(own, index) for name, own in ranking.items()
        }
        for name in sorted(weights, key=weights.__getitem__, reverse=True):
            family = model.components[name].family if name in model.components else name
            fitting = [
                (len(option.covers - covered), changed)
                for at, option in enumerate(catalogue.options)
                if family in option.covers - covered
                and search.affords(changed := catalogue.changed(design, at, 0))
                if covered <= {kept for taken, _ in changed for kept in catalogue.options[taken].covers}
            ]
            if fitting:
                smallest = [changed for size, changed in fitting if size == min(fitting)[0]]
                search.solve(smallest)
                design = min(smallest, key=search.hazard)
                break
        else:
            return


def _study(catalogue: Catalogue, design: Design) -> str:
    added = "; ".join(map(str, catalogue.additions(design))) or "nothing"
    comments = [f"The model of {catalogue.model.name}, with these spares: {added}."]
    data = redesigned(catalogue, design).document.data
    if "energy" in data and design:
        comments.append("The paths under `energy` are those of the original; add the spares to them.")
    return study_text(data, comments)
