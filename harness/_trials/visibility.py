"""Finding a state of the other components in which the service shows what happens to one of them."""

import asyncio
import random

from ...analysis._internal import DOWN, UP
from .._errors import RunError
from .fault_sets import Stage

_REACTION_S = 2.0
_MOST_OTHERS_TRIED = 8


async def make_visible(stage: Stage, name: str) -> frozenset[str] | None:
    """Fail others so that the service goes down and up with ``name``, and return them. None if it does not.

    Redundancy is taken away only for a component that has no probe of its own. If nothing at all can show
    that a component's fault works, the run stops here.
    """
    target = stage.rig.targets[name]
    context = _by_the_model(stage, name, alone=target.prober is not None)
    if context is not None and await _shows(stage, name, context):
        return context
    await stage.release()
    if target.verifiable:
        return None
    if context is None:
        message = f"{name} has no probe, and the rehearsal could not make the service show its faults"
        stage.operator.journal.note("unconfirmed", message, name)
        return None
    if (found := await _by_trying(stage, name)) is not None:
        return found
    # Any blind partner that was held with it may be the one that did not fail.
    blind = [name, *sorted(other for other in context if not stage.rig.targets[other].verifiable)]
    faults = "".join(f"\n  {each}: {stage.rig.targets[each].driver.describe('fail')}" for each in blind)
    raise RunError(
        f"the fault of {' or of '.join(blind)} has no effect that can be seen: the service stayed up."
        f"{faults}\nA `probe` of its own shows whether a component's fault works."
    )


def _others(stage: Stage, name: str) -> list[str]:
    related = {name, *stage.rig.ancestors(name), *stage.rig.descendants(name)}
    return [other for other in stage.rig.targets if other not in related]


def _fits(stage: Stage, count: int) -> bool:
    return stage.operator.most_down is None or count <= stage.operator.most_down


def _by_the_model(stage: Stage, name: str, alone: bool) -> frozenset[str] | None:
    """A small set that the model survives, but not together with ``name``."""
    model = stage.model
    if model.structure is None or not model.is_up({name}):
        return frozenset()
    others, shuffler = _others(stage, name), random.Random(name)
    for _ in range(0 if alone else 20):
        down: set[str] = set()
        for other in others:
            if model.is_up(down | {other}):
                down.add(other)
        if not model.is_up(down | {name}):
            for other in sorted(down):
                if not model.is_up(down - {other} | {name}):
                    down.remove(other)
            if _fits(stage, len(down) + 1):
                return frozenset(down)
        shuffler.shuffle(others)
    return None


async def _shows(stage: Stage, name: str, context: frozenset[str]) -> bool:
    if context:
        await stage.hold(context)
        await asyncio.sleep(_REACTION_S / 8)
        if not await stage.service.sees(UP, _REACTION_S):
            return False
    await stage.hold(context | {name})
    if not await stage.service.sees(DOWN, max(_REACTION_S, stage.patience_s([name]) / 5)):
        return False
    if not context:
        await stage.release()
        return True
    await stage.hold(context)
    return await stage.service.sees(UP, stage.patience_s([name])) is not None


async def _by_trying(stage: Stage, name: str) -> frozenset[str] | None:
    """The model is wrong about ``name``, or its fault does nothing. Take others away one by one to see."""
    if await _shows(stage, name, frozenset()):
        return frozenset()
    context: frozenset[str] = frozenset()
    for other in _others(stage, name)[:_MOST_OTHERS_TRIED]:
        await stage.release()
        if not _fits(stage, len(context) + 2):
            break
        if await _shows(stage, name, context | {other}):
            return context | {other}
        if await stage.service.sees(UP, 0):
            context |= {other}
    await stage.release()
    return None
