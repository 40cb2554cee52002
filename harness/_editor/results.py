"""The results that follow each edit, sent as each is ready. Every figure comes from the library."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

from ..._base.errors import InputError, SolverError
from ..._base.format import format_availability, format_duration, format_figure
from ..._base.progress import report
from ...models._internal import (
    Formula,
    Model,
    NetBlock,
    Solution,
    all_of,
    common_events,
    cuts,
    has_lives,
    has_up,
    importance,
    solution_rows,
    solve,
    steady_state,
    variable,
)
from .gates import Gates, gate_parts
from .study.edited import EditedStudy
from .sweeps import sweep_choices
from .views.net import tokens_text

Send: TypeAlias = Callable[[dict[str, Any]], None]

INDICES = {
    "fussell_vesely": ("Fussell-Vesely", "The share of downtime that would go if this part never failed."),
    "availability": ("Birnbaum", "How much the system's availability rises with this part's."),
    "criticality": ("Criticality", "The chance that this part is down and decisive, given an outage."),
    "risk_achievement": ("Risk achievement", "How many times the downtime is while this part is down."),
    "reliability": ("Reliability", "How much the system's reliability at that time rises with this part's."),
}
_SHADES = (0.02, 0.15, 0.4, 0.75)
"""The shares of the largest index from which a block is one shade darker."""
_MOST_ROWS = 50
_NO_FIGURES = {"headline": [], "rows": [], "notes": ["Results appear once a part can fail."]}


def results(study: EditedStudy, send: Send, view: list[str], repair: bool | None = None) -> None:
    """The long run comes first, since the MTTF and the importance can take far longer."""
    if not study.data:
        send({"choices": {"parameters": [], "measures": []}, "figures": _NO_FIGURES})
        return
    model = study.model(view[0])
    at_h = _time_h(model, study.at)
    send({"choices": sweep_choices(model, study.at), "texts": _initial_tokens(model, view[0])})
    has_parts = study.kind(view[0]) not in ("ctmc", "spn")
    if has_parts and has_up(model) and not model.formula.variables:
        send({"figures": _NO_FIGURES})
        return
    report("solving")
    is_early = at_h is None and not has_lives(model)
    if is_early:
        solution = Solution(model.name, "")._with_steady(steady_state(model), has_up(model))
    else:
        solution = solve(model, at_h, repair=repair)
    send({"figures": _figures(solution)})
    if is_early and has_up(model):
        report("finding the MTTF")
        send({"figures": _figures(solve(model, repair=repair))})
    if has_parts and has_up(model):
        blocks, gates = block_formulas(model), gate_parts(study, view[0])
        with _stage(send, "cuts", "finding the cut sets"):
            send({"cuts": _cut_sets(model, blocks, gates, at_h)})
        with _stage(send, "importance", "ranking the parts"):
            parts = {name: formula for name, formula in blocks.items() if name != view[0]}
            send({"importance": _importance(model, parts, gates, at_h, repair)})


@contextmanager
def _stage(send: Send, key: str, status: str) -> Iterator[None]:
    """One result that is out of reach does not keep back the others."""
    report(status)
    try:
        yield
    except (InputError, SolverError) as error:
        send({key: {"notes": [getattr(error, "cause", str(error))]}})


def _time_h(model: Model, at: str | None) -> float | None:
    try:
        return model.time_h(at) if at else None
    except InputError as error:
        raise InputError(f"at time: {error.cause}") from None


def _initial_tokens(model: Model, name: str) -> dict[str, str]:
    if not isinstance(block := model.blueprint.blocks.get(name), NetBlock):
        return {}
    marking = zip(block.net.places, block.net.initial(model.scope), strict=True)
    return {f"place:{place}": tokens_text(tokens) for place, tokens in marking}


def _figures(solution: Solution) -> dict[str, Any]:
    """A headline figure that is not exact has its interval beneath."""
    headline, rows = [], list(solution_rows(solution))
    if solution.unavailability is not None:
        ends = solution.intervals.get("unavailability")

        def figure(label: str, text: Callable[[Solution], str], order: int) -> tuple[str, str, str]:
            bounds = [
                replace(solution, availability=1 - end, unavailability=end) for end in (ends or ())[::order]
            ]
            return label, text(solution), " to ".join(map(text, bounds))

        places = 2 if ends else 5
        headline = [
            figure(
                "availability",
                lambda each: format_availability(each.availability or 0, each.unavailability),
                -1,
            ),
            figure("nines", lambda each: f"{each.nines:.{places}f}".replace("inf", "∞"), -1),
            figure(
                "downtime a year", lambda each: format_duration((each.downtime_h_per_year or 0) * 3600), 1
            ),
        ]
        rows = [row for row in rows if row[0] not in ("availability", "nines", "downtime a year")]
    kind = (
        "Simulated, with 95% intervals." if solution.simulation else "With bounds." * bool(solution.intervals)
    )
    return {"headline": headline, "rows": rows, "notes": [*filter(None, [kind]), *solution.notes]}


def block_formulas(model: Model) -> dict[str, Formula]:
    """For each name that a block can have, the condition that all of it is up."""
    blueprint, copies = model.blueprint, dict[str, list[Formula]]()
    for part in model.components.values():
        copies.setdefault(part.family, []).append(variable(part.name))
    submodels = (name for name in (*blueprint.structures, *blueprint.blocks) if name)
    return {name: all_of(own) for name, own in copies.items()} | {
        name: model.submodel(name).formula for name in submodels
    }


def with_hosts(model: Model, formula: Formula) -> Formula:
    """The condition in which each guest also needs its hosts."""

    def serving(name: str) -> Formula:
        host = model.components[name].runs_on if name in model.components else None
        return all_of([variable(name), serving(host)]) if host else variable(name)

    return formula.substitute({name: serving(name) for name in formula.variables})


def _cut_sets(
    model: Model, blocks: Mapping[str, Formula], gates: Gates, at_h: float | None
) -> dict[str, Any]:
    """A set lights each block that holds one of its members, runs on one, or is struck by one."""
    found = cuts(model, most=_MOST_ROWS, paths=False, at_h=at_h)
    assert found.cut_sets
    struck = {event.name: members for event, members in common_events(model.components.values())}
    needs = {name: set(with_hosts(model, formula).variables) for name, formula in blocks.items()}
    sets = []
    for each in found.cut_sets.listed:
        down = {part for member in each.members for part in struck.get(member, (member,))}
        keys = [f"part:{name}" for name, needed in needs.items() if not needed.isdisjoint(down)]
        sets.append(
            {
                "members": ", ".join(each.members) or "none: it is never up",
                "probability": format_figure(each.probability, 3),
                "keys": keys + [gate for gate, beneath in gates.items() if not beneath.isdisjoint(keys)],
            }
        )
    more = [f"the {len(sets)} likeliest of {found.cut_sets.count:,}"] * (found.cut_sets.count > len(sets))
    spares = ["a spare counts as up here unless it has failed"] * any(
        part.standby_mode for part in model.parts.values()
    )
    chance = (
        "its chance"
        if at_h is None
        else "its chance at that time" + ", with no repair" * (not has_lives(model))
    )
    heading = f"Parts whose failure together is an outage, and {chance}."
    return {"heading": heading, "sets": sets, "notes": [*more, *spares, *found.notes]}


def _importance(
    model: Model, blocks: Mapping[str, Formula], gates: Gates, at_h: float | None, repair: bool | None
) -> dict[str, Any]:
    """A block of several parts has the shade of the most important."""
    found = importance(
        model,
        at_h,
        repair=repair,
        progress=lambda done, total: report(f"ranking the parts: {done} of {total}"),
    )
    indices = []
    for key, (label, meaning) in INDICES.items():
        if at_h is None if key == "reliability" else found.unavailability == 1:
            continue
        shares = {
            name: abs(share)
            for name, share in found.normalised(key).items()
            if share is not None and share == share
        }
        shades = {
            f"part:{name}": sum(
                max((shares.get(each, 0) for each in formula.variables), default=0) >= least
                for least in _SHADES
            )
            for name, formula in blocks.items()
        }
        shades |= {
            gate: max((shades.get(part, 0) for part in beneath), default=0) for gate, beneath in gates.items()
        }
        rows = [
            (name, format_figure(getattr(found.components[name], key), 4), shares[name])
            for name in sorted(shares, key=shares.__getitem__, reverse=True)[:_MOST_ROWS]
        ]
        indices.append({"label": label, "meaning": meaning, "rows": rows, "shades": shades})
    return {"indices": indices, "notes": found.notes}
