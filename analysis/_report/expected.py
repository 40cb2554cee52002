"""Simulate the distributions of the service's up and down times, to draw beside the measured ones.

Only the means are known in closed form. Even with exponential parts, the outages of a system are a mixture.
"""

from collections.abc import Callable

import numpy as np

from ...models._internal import GroupSimulator, Model, events_per_h
from .._data.timeline import Timeline
from .._logs.service import combine

_EVENTS = 60_000
_MOST_WORK = 3_000_000
"""Events times the size of the formula."""

_Play = Callable[[float], tuple[int, dict[str, Timeline]]]


def simulated_service(model: Model) -> Timeline | None:
    """One long sample path of the model, in seconds, with a fixed seed. None if nothing ever happens."""
    rng = np.random.default_rng(0)
    named = set(model.formula.variables)

    def group(player: GroupSimulator) -> _Play:
        def play(end_h: float) -> tuple[int, dict[str, Timeline]]:
            life = player.play(rng, end_h)
            serving = zip(player.names, player.serving(life.patterns).T, strict=True)
            return life.events, {
                name: Timeline.from_changes(life.times_h * 3600, up, end_h * 3600)
                for name, up in serving
                if name in named
            }

        return play

    def block(name: str) -> _Play:
        def play(end_h: float) -> tuple[int, dict[str, Timeline]]:
            path = model.blocks[name].trajectory(model.scope, rng, 0, end_h)
            up = (np.arange(len(path.changes_h) + 1) + path.starts_up) % 2
            return path.events, {
                name: Timeline.from_changes(np.append(0, path.changes_h) * 3600, up, end_h * 3600)
            }

        return play

    if any(part.unavailability for parts in model.groups for part in parts):
        return None  # A fixed chance has no times.
    plays = [*(group(GroupSimulator(parts)) for parts in model.groups), *map(block, model.blocks)]
    pace = events_per_h(lambda end_h: sum(play(end_h)[0] for play in plays))
    if not pace:
        return None
    end_h = min(_EVENTS, _MOST_WORK / len(model.formula.rows)) / pace
    return combine(
        {name: own for play in plays for name, own in play(end_h)[1].items()}, model.formula.evaluate
    )
