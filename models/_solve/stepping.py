"""The token game of a Petri net, played one chosen transition at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..._base.errors import InputError, did_you_mean
from .._core.model import Model
from .._nets.block import NetBlock
from .._nets.game import TokenGame
from .._nets.net import Marking


@dataclass(frozen=True)
class Enabled:
    """A transition that can fire: an immediate one with its ``probability``, a timed one with its ``mean_h``.

    The mean of an exponential transition counts all its busy servers.
    """

    name: str
    probability: float | None = None
    mean_h: float | None = None


@dataclass(frozen=True)
class Step:
    """The marking after a firing. ``up`` is None if no time passes in it, or the net has no `up`."""

    fired: str | None
    marking: Mapping[str, int]
    up: bool | None
    enabled: tuple[Enabled, ...]


def step(model: Model, transitions: Iterable[str] = (), *, submodel: str | None = None) -> list[Step]:
    """Fire ``transitions`` in turn, and give the initial marking and the one after each.

    Immediate transitions are fired by hand too. ``submodel`` names the net, if there are several.
    """
    game = TokenGame(_choose(model, submodel).net, model.scope)
    marking = game.initial
    steps = [_describe(game, None, marking)]
    for name in transitions:
        if name not in game.labels:
            raise InputError(f"there is no transition {name!r}{did_you_mean(name, game.labels)}")
        enabled = [each.name for each in steps[-1].enabled]
        if name not in enabled:
            choice = f"enabled: {', '.join(enabled)}" if enabled else "nothing is: the net is deadlocked"
            raise InputError(
                f"step {len(steps)}: {name} is not enabled in {game.net.describe(marking)}; {choice}"
            )
        marking = game.fire(marking, game.labels.index(name))
        steps.append(_describe(game, name, marking))
    return steps


def _choose(model: Model, name: str | None) -> NetBlock:
    nets = {key: block for key, block in model.blueprint.blocks.items() if isinstance(block, NetBlock)}
    if name in nets:
        return nets[name]
    if name is None and len(nets) == 1:
        return next(iter(nets.values()))
    cause = (
        f"name one of its nets with --submodel: {', '.join(nets)}" if nets else "it has no Petri net (`spn`)"
    )
    raise InputError(cause, model.document.file)


def _describe(game: TokenGame, fired: str | None, marking: Marking) -> Step:
    vanishing, strengths, clocks = game.moves(marking)
    if vanishing:
        total = sum(strengths.values())
        enabled = [Enabled(game.labels[at], probability=weight / total) for at, weight in strengths.items()]
    else:
        means = {at: 1 / rate for at, rate in strengths.items()} | {
            at: law.mean for at, (law, _) in clocks.items()
        }
        enabled = [Enabled(game.labels[at], mean_h=means[at]) for at in sorted(means)]
    up = None if vanishing or game.net.up is None else game.is_up(marking)
    return Step(fired, dict(zip(game.net.places, marking, strict=True)), up, tuple(enabled))
