"""The model of a campaign as it is run, in wall-clock hours."""

from ..._base.errors import InputError
from ..._base.graphs import topological_order
from ...models._internal import Component, Dependency, Law, Model, steady_state
from .._data.record import Conditions

FAILURE_CLOCKS = ("fail", "fail_idle", "fail_common")
"""The kinds of clock that acceleration divides."""


def campaign_model(model: Model, conditions: Conditions, *, latencies: bool) -> Model:
    """The model accelerated and scaled, in which what is not injected never fails.

    Without ``latencies`` it is what the agents draw from. With them, it is what the service goes through.
    """

    def change(name: str, kind: str, distribution: Law) -> Law | None:
        part = model.components[name]
        if name not in conditions.injected and (
            kind in FAILURE_CLOCKS or (kind == "visit_due" and not part.visit_online)
        ):
            return None
        if kind in FAILURE_CLOCKS:
            distribution = distribution.scaled(1 / conditions.acceleration)
        if kind != "switch" or name in conditions.activated:
            distribution = distribution.scaled(1 / conditions.time_scale)
        return distribution.shifted(delay_h(part, kind, conditions)) if latencies else distribution

    return _without_fixed_chances(model, conditions).retimed(change)


def delay_h(part: Component, kind: str, conditions: Conditions) -> float:
    """What the real testbed adds to each drawn time of one clock."""
    latency = conditions.latencies.get(part.name)
    if latency is None:
        return 0.0
    if kind in FAILURE_CLOCKS:
        return latency.added_up_s / 3600
    if kind in ("repair", "repair_escalated") or (kind == "visit" and not part.visit_online):
        return latency.added_down_s / 3600
    return latency.added_switch_s / 3600 if kind == "switch" else 0.0


def _without_fixed_chances(model: Model, conditions: Conditions) -> Model:
    """A part with an availability and no times cannot be injected, nor can a spare with no driver fail to
    start."""
    perfect = {}
    for name, spec in model.blueprint.components.items():
        if spec.availability is not None:
            perfect[f"{name}.availability"] = 1.0
        elif spec.unavailability is not None:
            perfect[f"{name}.unavailability"] = 0.0
        elif spec.standby and spec.standby.fails_to_start is not None and name not in conditions.injected:
            perfect[f"{name}.standby.fails_to_start"] = 0.0
    return model.with_values(perfect) if perfect else model


def uninjected(model: Model, conditions: Conditions) -> list[str]:
    """The components that can take the model down, and that the campaign never fails."""
    read = {name.rpartition(".")[0] for block in model.blocks for name in _reads(model, block)}
    bearing = {part.name for group in model.groups for part in group}
    return [
        name
        for name, part in model.components.items()
        if (name in bearing or part.family in read)
        and name not in conditions.injected
        and (part.failure or part.common_failure or part.unavailability)
    ]


def require_following(model: Model, conditions: Conditions) -> None:
    """Refuse a hand-written chain or net whose times would stay as they are while the campaign's change."""
    if not model.blocks:
        return
    untouched = campaign_model(model, Conditions(), latencies=False)
    example = min(conditions.injected, default="apache")
    for block in model.blocks:
        read = _reads(model, block)
        for name in sorted(conditions.injected):
            if f"{name}.mttf" in read and f"{name}.mttr" not in read:
                raise _refusal(model, block, f"reads {name}.mttf but not {name}.mttr", name)
        if steady_state(untouched.submodel(block)).unavailability > 0:
            raise _refusal(model, block, "goes down even if no component ever fails", example)


def _reads(model: Model, block: str) -> set[str]:
    """What a block reads, through parameters and sub-models, but not through a component's own times."""
    blueprint = model.blueprint

    def needs(name: Dependency) -> list[Dependency]:
        own_time = (
            isinstance(name, str)
            and name in blueprint.definitions
            and name.rpartition(".")[0] in blueprint.components
        )
        return [] if own_time else list(blueprint.needs(name, {}))

    starts: list[Dependency] = [*blueprint.block_reads[block]]
    return {name for name in topological_order(starts, needs) if isinstance(name, str)}


def _refusal(model: Model, block: str, fault: str, example: str) -> InputError:
    return model.document.error(
        ("models", block),
        f"{block} {fault}, so its prediction would not follow the campaign. Write its failure and repair "
        f"times as those of the injected components, such as {example}.mttf and {example}.mttr",
    )
