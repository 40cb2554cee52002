"""Finding a state of the other components in which the service shows what happens to one of them."""

import asyncio
import random

from ...analysis._internal import DOWN, UP
from .._errors import RunError
from .runner import TrialRunner

_REACTION_S = 2.0
_MOST_OTHERS_TRIED = 8


async def make_visible(runner: TrialRunner, name: str) -> frozenset[str] | None:
    """Fail others so that the service goes down and up with ``name``, and return them. None if it does not.

    Redundancy is taken away only for a component that has no probe of its own. If nothing at all can show
    that a component's fault works, the run stops here.
    """
    target = runner.testbed.targets[name]
    context = _by_the_model(runner, name, alone=target.prober is not None)
    if context is not None and await _shows(runner, name, context):
        return context
    await runner.release()
    if target.verifiable:
        return None
    if context is None:
        message = f"{name} has no probe, and the rehearsal could not make the service show its faults"
        runner.operator.journal.note("unconfirmed", message, name)
        return None
    if (found := await _by_trying(runner, name)) is not None:
        return found
    # Any unverifiable partner that was held with it may be the one that did not fail.
    unverifiable = [name, *sorted(other for other in context if not runner.testbed.targets[other].verifiable)]
    faults = "".join(
        f"\n  {each}: {runner.testbed.targets[each].driver.describe('fail')}" for each in unverifiable
    )
    raise RunError(
        f"the fault of {' or of '.join(unverifiable)} has no effect that can be seen: the service stayed up."
        f"{faults}\nA `probe` of its own shows whether a component's fault works."
    )


def _others(runner: TrialRunner, name: str) -> list[str]:
    related = {name, *runner.testbed.ancestors(name), *runner.testbed.descendants(name)}
    return [other for other in runner.testbed.targets if other not in related]


def _fits(runner: TrialRunner, count: int) -> bool:
    return runner.operator.most_down is None or count <= runner.operator.most_down


def _by_the_model(runner: TrialRunner, name: str, alone: bool) -> frozenset[str] | None:
    """A small set that the model survives, but not together with ``name``."""
    model = runner.model
    if model.structure is None or not model.is_up({name}):
        return frozenset()
    others, shuffler = _others(runner, name), random.Random(name)
    for _ in range(0 if alone else 20):
        down: set[str] = set()
        for other in others:
            if model.is_up(down | {other}):
                down.add(other)
        if not model.is_up(down | {name}):
            for other in sorted(down):
                if not model.is_up(down - {other} | {name}):
                    down.remove(other)
            if _fits(runner, len(down) + 1):
                return frozenset(down)
        shuffler.shuffle(others)
    return None


async def _shows(runner: TrialRunner, name: str, context: frozenset[str]) -> bool:
    if context:
        await runner.hold(context)
        await asyncio.sleep(_REACTION_S / 8)
        if not await runner.service.sees(UP, _REACTION_S):
            return False
    await runner.hold(context | {name})
    if not await runner.service.sees(DOWN, max(_REACTION_S, runner.recovery_timeout_s([name]) / 5)):
        return False
    if not context:
        await runner.release()
        return True
    await runner.hold(context)
    return await runner.service.sees(UP, runner.recovery_timeout_s([name])) is not None


async def _by_trying(runner: TrialRunner, name: str) -> frozenset[str] | None:
    """The model is wrong about ``name``, or its fault does nothing. Take others away one by one to see."""
    if await _shows(runner, name, frozenset()):
        return frozenset()
    context: frozenset[str] = frozenset()
    for other in _others(runner, name)[:_MOST_OTHERS_TRIED]:
        await runner.release()
        if not _fits(runner, len(context) + 2):
            break
        if await _shows(runner, name, context | {other}):
            return context | {other}
        if await runner.service.sees(UP, 0):
            context |= {other}
    await runner.release()
    return None
