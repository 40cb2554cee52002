"""Finding a state of the other components in which the service shows what happens to one of them."""

import random

from ...analysis._internal import UP
from .._errors import RunError
from .runner import TrialRunner

_REACTION_S = 2.0
_STAYS_DOWN_S = 3.0
"""With no condition to say what should happen, an outage must last this long not to be a mere fail-over."""
_MOST_OTHERS_TRIED = 8


async def make_visible(
    runner: TrialRunner, name: str, cut: frozenset[str] | None = None
) -> frozenset[str] | None:
    """Fail others so that the service goes down and up with ``name``, and return them. None if it does not.

    Redundancy is taken away for a component that has no probe of its own, or that is given a ``cut`` set. If
    nothing at all can show that a component's fault works, the run stops here.
    """
    target = runner.testbed.targets[name]
    if target.prober and runner.model.structure is None:
        return None  # a chain or a net has its own account of how the service follows its components
    context = cut - {name} if cut else _by_the_model(runner, name, alone=target.prober is not None)
    if context is not None and await _shows(runner, name, context, modelled=True):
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


async def _shows(runner: TrialRunner, name: str, context: frozenset[str], modelled: bool = False) -> bool:
    """A state that the model's condition speaks of is waited for in full, and kept as evidence."""
    keep = modelled and runner.model.structure is not None
    reaction_s = max(_REACTION_S, runner.recovery_timeout_s([name]) / 5)
    if context:
        await runner.rest()
        if (
            await runner.move(context, expect_up=True, limit_s=None if keep else _REACTION_S, keep=keep)
        ).share != 0:
            return False
    down, quiet_s = context | {name}, None if context else 3 * runner.service.interval_s
    limit_s = max(reaction_s, runner.settling.limit_s(down) if keep else 0)
    if runner.model.structure is None:
        quiet_s, limit_s = _STAYS_DOWN_S, limit_s + _STAYS_DOWN_S
    if (await runner.move(down, expect_up=False, quiet_s=quiet_s, limit_s=limit_s, keep=keep)).share != 1:
        return False
    if not context:
        await runner.release(quiet_s=0)
        return True
    # So short an outage may not have been noticed, so its recovery is no sample.
    return (await runner.move(context, expect_up=True, keep=False)).share == 0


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
