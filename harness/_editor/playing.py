"""Trying a model by clicks: failing the parts of a diagram, and the token game of a chain or a net."""

from collections import Counter
from dataclasses import dataclass, field

from ..._base.errors import InputError
from ..._base.format import first_few, format_duration
from ...models._internal import ChainBlock, Model, NetBlock, has_up, step, variable
from .gates import gate_parts, occurred
from .results import block_formulas, with_hosts
from .study.edited import TOP, EditedStudy
from .views.controls import Button, Panel, Section
from .views.net import tokens_text

_VERDICTS = {True: "up", False: "down"}
_HOW_TO_FIRE = "Click a transition that is lit, in the drawing or here."


@dataclass(frozen=True)
class Position:
    """Where the clicks have led. ``marks`` are the items' styles and ``texts`` their tokens, by key."""

    verdict: str
    is_up: bool | None
    panel: Panel
    marks: dict[str, str]
    texts: dict[str, str] = field(default_factory=dict)


def play(study: EditedStudy, view: list[str], clicks: list[str]) -> Position:
    """``clicks`` are the keys of the items, in order. One that is not allowed is an InputError."""
    model, names = study.model(view[0]), [key.partition(":")[2] for key in clicks]
    block = model.blueprint.blocks.get(view[0])
    if block and not all(key.startswith("transition:") for key in clicks):
        raise InputError("click a transition that is lit")
    if isinstance(block, NetBlock):
        return _fire(model, view[0], names)
    if isinstance(block, ChainBlock):
        return _jump(model, block, [int(name) for name in names])
    if clicks and clicks[-1].startswith("event:"):
        raise InputError("click a basic event")
    if clicks and (clicks[-1].startswith("gate:") or names[-1] in model.blueprint.structures):
        raise InputError(f"open {names[-1]} with a double click to fail its parts")
    return _fail(study, view[0], model, names)


def _fail(study: EditedStudy, view: str, model: Model, clicks: list[str]) -> Position:
    """Each click on a part with a `count` fails one more copy, and the last repairs them all."""
    blocks, failed = block_formulas(model), set[str]()
    for name, times in Counter(clicks).items():
        copies = blocks[name].variables if name in blocks and name not in model.blueprint.structures else ()
        failed.update(copies[: times % (len(copies) + 1)])
    idle = model._idle_spares(failed)
    out = failed | idle
    marks, down = {}, {}
    for name, formula in blocks.items():
        pieces = map(variable, formula.variables) if name in model.blueprint.counted else (formula,)
        down[name] = [not with_hosts(model, each).evaluate(out) for each in pieces]
        if not failed.isdisjoint(with_hosts(model, formula).variables):
            marks[f"part:{name}"] = "failed" if all(down[name]) else "degraded"
    marks |= {
        gate: "degraded" for gate, parts in gate_parts(study, view).items() if not parts.isdisjoint(marks)
    }
    marks |= dict.fromkeys(occurred(study, model, view, down), "failed")

    system, is_up = model if model.is_whole else study.model(TOP), model.is_up(out) if has_up(model) else None
    verdict = f"The system is {_VERDICTS[system.is_up(out)]}" if has_up(system) else "The system has no `up`"
    if not model.is_whole and is_up is not None:
        verdict = f"{model.name} is {_VERDICTS[is_up]}. {verdict}"
    history = f"Failed: {first_few(sorted(failed), 30)}" * bool(failed)
    how = "Click a part to fail it, and again to repair it."
    how += f" Idle spares do not count: {first_few(sorted(idle))}." * bool(idle)
    return Position(verdict, is_up, _panel("Fail parts", how, history, []), marks)


def _fire(model: Model, name: str, fired: list[str]) -> Position:
    last = step(model, fired, submodel=name)[-1]
    moves = [
        (
            f"transition:{each.name}",
            each.name,
            _mean(each.mean_h) if each.mean_h else f"chance {each.probability:.3g}",
        )
        for each in last.enabled
    ]
    if last.up is not None:
        verdict = f"The net is {_VERDICTS[last.up]}" + ", and nothing can fire" * (not moves)
    elif any(each.probability for each in last.enabled):
        verdict = "No time passes: an immediate transition is enabled"
    else:
        verdict = "Click a transition that is lit" if moves else "Nothing can fire"
    texts = {f"place:{place}": tokens_text(tokens) for place, tokens in last.marking.items()}
    history = f"Fired: {', '.join(fired)}" * bool(fired)
    panel = _panel("Token game", _HOW_TO_FIRE, history, moves)
    return Position(verdict, last.up, panel, {key: "enabled" for key, _, _ in moves}, texts)


def _jump(model: Model, chain: ChainBlock, taken: list[int]) -> Position:
    chances = chain.initial(model.scope)
    states, path = list(chain.states), [int(chances.argmax())]
    for number in (*taken, None):
        means_h = chain.means_h(model.scope, path[-1])
        if number is None:
            break
        if number not in means_h:
            raise InputError(f"that transition does not leave {states[path[-1]]}")
        path.append(int(chain.targets[number]))
    moves = [
        (f"transition:{at}", f"to {states[chain.targets[at]]}", _mean(mean_h))
        for at, mean_h in means_h.items()
    ]
    is_up, state = bool(chain.up[path[-1]]) if chain.has_up else None, states[path[-1]]
    marks = {key: "enabled" for key, _, _ in moves} | {f"state:{state}": "current"}
    verdict = f"In {state}" + (f", the chain is {_VERDICTS[is_up]}" if is_up is not None else "")
    history = " → ".join(states[at] for at in path) * bool(taken)
    how = _HOW_TO_FIRE + " The game starts in the likeliest initial state." * bool(chances.max() < 1)
    return Position(verdict, is_up, _panel("Token game", how, history, moves), marks)


def _panel(title: str, how: str, history: str, moves: list[tuple[str, str, str]]) -> Panel:
    """Each of the ``moves`` is the key of what can be clicked next, a label and a detail."""
    buttons = [Button(label, {"do": "click", "key": key}, detail=detail) for key, label, detail in moves]
    back = [
        Button(label, {"do": do} if history else None)
        for label, do in (("Step back", "back"), ("Reset", "reset"))
    ]
    return Panel(
        title, "", (), [Section(note=how), Section(buttons=buttons), Section(buttons=back, note=history)]
    )


def _mean(mean_h: float) -> str:
    return f"mean {format_duration(mean_h * 3600)}"
