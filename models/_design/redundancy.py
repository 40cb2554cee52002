"""The spares that may be added to a model, and what they cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from ..._base.errors import InputError, did_you_mean
from ..._base.validators import one_or_list
from .._core.component import Component
from .._core.model import Model
from .._expressions.quantity import Amount, Label, Spec
from .._file.parsed import ModelNode
from .costs import prices, spare_share
from .dependency_graph import DependencyGraph
from .sections import StudySection

Mode = Literal["hot", "warm", "cold"]


def _by_mode(value: object) -> object:
    return value if isinstance(value, dict) else {"warm": value, "cold": value}


class _SwitchSpec(Spec):
    """A switch that brings a spare into service, and can itself fail."""

    mttf: Amount
    mttr: Amount
    cost: Amount = 0


class _OptionSpec(Spec):
    """One entry of `redundancy.options`: the spares that some parts may be given."""

    parts: Annotated[list[Label], BeforeValidator(one_or_list), Field(alias="for", min_length=1)]
    modes: Annotated[list[Mode], BeforeValidator(one_or_list), Field(min_length=1)] = Field(
        default_factory=lambda: list[Mode](["hot"])
    )
    most: Annotated[int, Field(ge=1, le=20)] = 1
    cost: Amount | None = None
    switch: Label | None = None
    switch_time: Annotated[dict[Mode, Amount], BeforeValidator(_by_mode)] = Field(default_factory=dict)
    idle_mttf: Amount | None = None


class _RedundancySpec(Spec):
    """The `redundancy` key of a study file."""

    switches: dict[str, _SwitchSpec] = Field(default_factory=dict)
    options: list[_OptionSpec] = Field(default_factory=list)


@dataclass(frozen=True)
class Addition:
    """One purchase of redundancy.

    ``spares`` more of ``parts``, which take over together, with the ``switch`` that they need.
    """

    parts: tuple[str, ...]
    mode: Mode
    spares: int
    switch: str | None
    cost: float

    def __str__(self) -> str:
        through = f" with {self.switch}" if self.switch else ""
        return f"{self.spares} {self.mode} {'+'.join(self.parts)}{through}"


class Option(NamedTuple):
    """One place where redundancy may be added.

    ``copied`` are its parts and their guests. Two options whose ``covers`` meet exclude each other.
    """

    spec: _OptionSpec
    copied: tuple[str, ...]
    covers: frozenset[str]
    additions: tuple[Addition, ...]


Design = tuple[tuple[int, int], ...]
"""For each option that is taken, in order: its position, and that of one of its additions."""


class Catalogue:
    """The redundancy options of the file; without any, one hot spare for each component that has a cost."""

    def __init__(self, model: Model) -> None:
        self.model, self._parsed = model, model.blueprint
        section = StudySection(model, "redundancy")
        spec = section.validate(_RedundancySpec)
        self.switches = spec.switches
        self.named = {name for structure in self._parsed.structures.values() for name in structure.members}
        self.graph = DependencyGraph(model)
        written = spec.options or [_OptionSpec.model_validate({"for": name}) for name in self._priced()]
        self.options = [self._option(option, section.at("options", at)) for at, option in enumerate(written)]
        if not self.options:
            raise InputError(
                "no part that can fail has a `cost`, and there is no `redundancy`", model.document.file
            )

    def _priced(self) -> list[str]:
        parts = self.graph.parts
        pooled = {name for part in parts if part.standby_for for name in (part.name, *part.standby_for)}
        return list(
            dict.fromkeys(
                part.family
                for part in parts
                if part.cost and (part.failure or part.unavailability) and part.name not in pooled
                if not self.named.isdisjoint(self._with_guests([part.family]))
            )
        )

    def _with_guests(self, names: Sequence[str]) -> tuple[str, ...]:
        found = list(names)
        for host in found:
            found += [
                name
                for name, part in self._parsed.components.items()
                if part.runs_on == host and name not in found
            ]
        return tuple(found)

    def _option(self, spec: _OptionSpec, section: StudySection) -> Option:
        blueprint, model = self._parsed, self.model
        known = [*blueprint.components, *blueprint.structures, *blueprint.blocks]
        if unknown := next((name for name in spec.parts if not name or name not in known), None):
            raise section.error(
                f"{unknown!r} is not a component or a sub-model{did_you_mean(unknown, known)}", "for"
            )
        copied = self._with_guests(list(dict.fromkeys(spec.parts)))
        if self.named.isdisjoint(copied):
            raise section.error("no up-condition names this, so a spare would change nothing", "for")
        causes = (blueprint.cause_of[name] for name in copied if name in blueprint.cause_of)
        if sized := next((name for name in causes if blueprint.causes[name].kind != "beta"), None):
            raise section.error(f"the factors of {sized!r} hold for its present size only; use `beta`", "for")
        counted = any(name in blueprint.counted for name in copied)
        if counted and (len(copied) > 1 or spec.switch):
            raise section.error("a component with a `count` gets more copies only by itself, with no switch")
        if spec.switch is not None and spec.switch not in self.switches:
            raise section.error(f"not under `switches`{did_you_mean(spec.switch, self.switches)}", "switch")
        for mode in spec.modes:
            if mode != "hot" or mode in spec.switch_time:
                if counted or len(spec.parts) > 1 or spec.parts[0] not in blueprint.components:
                    raise section.error(
                        "only a single component can have a spare that waits or switches over"
                    )
                if mode not in spec.switch_time:
                    raise section.error(f"a {mode} spare needs a `switch_time`")
                section.number(spec.switch_time[mode], "switch_time", kind="time")
        if "warm" in spec.modes:
            if spec.idle_mttf is None:
                raise section.error("a warm spare needs an `idle_mttf`")
            section.positive(spec.idle_mttf, "idle_mttf", kind="time")

        inner = self.graph.nodes_below(ModelNode(name) for name in copied if name not in blueprint.components)
        covers = {*copied, *(node.name for node in inner)}
        price = sum(map(self.price, copied)) if spec.cost is None else section.amount(spec.cost, "cost")
        if not price:
            raise section.error("such a spare would be free; give it a `cost`")
        switch = 0.0
        if spec.switch:
            switch = StudySection(model, "redundancy").amount(
                self.switches[spec.switch].cost, "switches", spec.switch, "cost"
            )
        additions = (
            Addition(tuple(spec.parts), mode, spares, spec.switch, spares * price + switch)
            for mode in dict.fromkeys(spec.modes)
            for spares in range(1, spec.most + 1)
        )
        if counted and spec.cost is not None:
            raise section.error("another copy costs what the others do", "cost")
        return Option(spec, copied, frozenset(covers), tuple(additions))

    def _inside(self, name: str) -> list[Component]:
        if name in self._parsed.components:
            return [part for part in self.model.components.values() if part.family == name][:1]
        return DependencyGraph(self.model.submodel(name)).parts

    def price(self, name: str) -> float:
        share = 1 if name in self._parsed.counted else spare_share(self.model)
        return share * math.fsum(prices(self.model, self._inside(name)).values())

    def additions(self, design: Design) -> tuple[Addition, ...]:
        return tuple(self.options[option].additions[choice] for option, choice in design)

    def cost(self, design: Design) -> float:
        return math.fsum(addition.cost for addition in self.additions(design))

    def changed(self, design: Design, option: int, choice: int | None) -> Design:
        """The design with one option taken or dropped, and without those that it then excludes."""
        covers = self.options[option].covers
        kept = [taken for taken in design if self.options[taken[0]].covers.isdisjoint(covers)]
        return tuple(sorted(kept if choice is None else [*kept, (option, choice)]))
