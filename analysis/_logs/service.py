"""Get the service's timeline from several targets: pick one, or combine them by a rule or a model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..._base.errors import InputError
from ..._base.format import first_few
from .._data.record import Finding
from .._data.timeline import DOWN, UNOBSERVED, UP, Timeline

if TYPE_CHECKING:
    from ...models._internal import Model


def choose_service(
    targets: Mapping[str, Timeline], wanted: str | None, model: Model | None, file: str
) -> tuple[Timeline, list[Finding]]:
    """Without a name, a flag or a model to go by, the service is left empty: nothing is invented."""
    name = _find(targets, wanted or "service")
    if name is not None:
        return targets[name], []
    if wanted in ("all", "any"):
        needed = len(targets) if wanted == "all" else 1
        rule = "all of them are" if wanted == "all" else "any of them is"
        note = Finding(
            "derived", (), f"The service was not observed. It is derived from the targets: up when {rule}."
        )
        return combine(targets, lambda down: len(targets) - len(down) >= needed), [note]
    if wanted is not None:
        raise InputError(
            f"--service {wanted}: no target has that name; there are {first_few(list(targets))}", file
        )
    if len(targets) == 1:
        return next(iter(targets.values())), []
    if model is not None:
        return _by_model(targets, model, file)
    message = (
        f"None of the {len(targets)} targets is called service, so only their own figures are given. "
        "Pick one with --service NAME, join them with --service all or any, or give a --model."
    )
    return Timeline.from_changes([], [], 0.0), [Finding("no_service", (), message)]


def _find(targets: Mapping[str, Timeline], name: str) -> str | None:
    return name if name in targets else next((t for t in targets if t.casefold() == name.casefold()), None)


def _by_model(targets: Mapping[str, Timeline], model: Model, file: str) -> tuple[Timeline, list[Finding]]:
    advice = "pick the target that is the service with --service"
    if model.structure is None:
        raise InputError(
            f"the model has a chain or a net, so its state does not follow from the log: {advice}", file
        )
    found = {component: _find(targets, component) for component in model.components}
    needed = set(model.structure.variables)
    if missing := sorted(component for component in needed if found.get(component) is None):
        raise InputError(
            f"the model needs {first_few(missing)}, and the log has {first_few(list(targets))}: {advice}",
            file,
        )
    for component in list(needed):
        while (parent := model.components[component].runs_on) is not None:
            needed.add(component := parent)
    parts = {component: targets[name] for component, name in found.items() if name and component in needed}
    message = (
        "The service was not observed. It is derived from the targets by the model's own structure, "
        "so this tests the model's times and independence, but not its structure."
    )
    return combine(parts, model.is_up), [Finding("derived", tuple(parts), message)]


def combine(parts: Mapping[str, Timeline], is_up: Callable[[Set[str]], bool]) -> Timeline:
    """Apply a rule to the parts that are down, at every change.

    The result is unobserved whenever a part is. Counting the times at which the rest would settle the
    matter would keep, say, a series system's downtime and lose its uptime.
    """
    names = list(parts)
    times = np.concatenate([part.times_s for part in parts.values()])
    owners = np.repeat(np.arange(len(names)), [len(part.times_s) for part in parts.values()])
    states = np.concatenate([np.append(part.states, UNOBSERVED) for part in parts.values()])
    order = np.argsort(times, kind="stable")
    rule = lru_cache(maxsize=10_000)(is_up)
    members: dict[int, set[str]] = {UP: set(), DOWN: set(), UNOBSERVED: set(names)}
    result = []
    for owner, state in zip(owners[order].tolist(), states[order].tolist(), strict=True):
        for group in members.values():
            group.discard(names[owner])
        members[state].add(names[owner])
        result.append(UNOBSERVED if members[UNOBSERVED] else UP if rule(frozenset(members[DOWN])) else DOWN)
    return Timeline.from_changes(times[order], result, float(times.max()))
