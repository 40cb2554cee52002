"""A forecast's trials: walk the testbed through the states that the planner asks for."""

import math
from collections.abc import Callable

from ...analysis._internal import ForecastPlanner
from .._clock import now
from .runner import TrialRunner
from .visibility import make_visible
from .walks import try_lone_fault, try_state, try_swap

_SWAPS = 2
"""One shows how long a rest must be. A second is made if recoveries take time, to tell their cause."""


async def run_forecast(
    runner: TrialRunner,
    planner: ForecastPlanner,
    within_s: float,
    hold_s: float = 0.0,
    show: Callable[[int, float], None] = lambda trials, left_s: None,
) -> bool:
    """Whether the planner was satisfied in time. ``show`` is given the trials done and the time left."""
    began_s, trials, lone, swaps = now(), 0, 0, 0
    unproved = {name for name, target in runner.testbed.targets.items() if not target.verifiable}
    planner.observe(runner.transitions)
    while (state := planner.next_trial(runner.random)) is not None:
        if now() + (now() - began_s) / max(trials, 1) > began_s + within_s:
            return False
        for name in sorted(state & unproved):  # a fault that does nothing would pass for a perfect fail-over
            await make_visible(runner, name)
            await runner.release()
        unproved -= state
        if len(state) == 1 and runner.model.is_up(state):
            await try_lone_fault(runner, min(state), lone, hold_s)
            lone += 1
            if swaps < (_SWAPS if runner.settling.has_recoveries else 1) and (
                cut := planner.cut_with(min(state))
            ):
                swaps += 1
                fits = len(cut) - 1 <= (runner.operator.most_down or math.inf)
                if fits and runner.declared.switched_by_harness.isdisjoint(cut):
                    await try_swap(runner, cut)
        else:
            await try_state(runner, state, hold_s)
        trials += 1
        planner.observe(runner.transitions)
        show(trials, began_s + within_s - now())
    return True
