"""The walks from all up, and back, that the rehearsal and the forecast are made of."""

from collections import Counter

from ...analysis._internal import Transition
from .runner import TrialRunner

_LONGER_EVERY = 4


async def try_lone_fault(runner: TrialRunner, name: str, number: int, least_s: float = 0.0) -> Transition:
    """Fail one redundant component after a rest, and repair it. ``number`` counts these trials from 0.

    The first is held long, and every fourth rests and holds longer than seems needed, to see whether it is.
    """
    settling, longer = runner.settling, number % _LONGER_EVERY == _LONGER_EVERY - 1
    await runner.rest(longer)
    least_s = max(least_s, settling.hold_s(longer) if number else settling.noticed_s)
    fault = await runner.move({name}, purpose="sample", least_s=least_s)
    await runner.release("sample")
    settling.check_rest(fault, longer)
    runner.note_least_rest()
    return fault


async def try_state(runner: TrialRunner, down: frozenset[str], least_s: float = 0.0) -> None:
    """Fail these components one by one in a random order, and repair them one by one.

    The first repair ends an outage, so it goes to a component whose recovery has been seen least often.
    """
    failing, repairing = (runner.random.sample(sorted(down), len(down)) for _ in range(2))
    recovered = Counter(each.component for each in runner.transitions if each.recovery_s is not None)
    repairing.sort(key=recovered.__getitem__)
    await runner.rest()
    for count in range(1, len(down)):
        await runner.move(set(failing[:count]), least_s=least_s)
    # What stands in front of redundant components must notice a fault for there to be a rejoin.
    may_rejoin = len(down) > 1 and (runner.settling.has_recoveries or not recovered[repairing[0]])
    noticed_s = runner.settling.noticed_s if may_rejoin else runner.settling.hold_s(longer=True)
    await runner.move(down, least_s=max(least_s, noticed_s) + runner.jitter_s())
    for count in range(1, len(down)):
        await runner.move(set(repairing[count:]))
    await runner.release()


async def try_swap(runner: TrialRunner, cut: frozenset[str]) -> None:
    """Repair one member of a cut set, and fail its partner at once.

    If the service goes down, the first had not rejoined. If it stays up, the delay after an outage is the
    load's own start. Either way, this shows how long a rest must be.
    """
    name, partner, *others = runner.random.sample(sorted(cut), len(cut))
    await runner.rest()
    await runner.move({name, *others}, expect_up=True, least_s=runner.settling.noticed_s)
    await runner.hold(set(others))
    await runner.move({partner, *others}, expect_up=True, purpose="swap")
    await runner.release()
