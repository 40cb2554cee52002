"""How a study file writes a net: the `spn` key."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .._distributions.spec import exactly_one
from .._expressions.quantity import Amount, Label, Spec
from .._markov.spec import TimingSpec

MAX_MARKINGS = 5_000_000
"""The default of `max_markings`. A judgement: larger exact solutions against time and memory."""


class TransitionSpec(TimingSpec):
    """A transition. With no `mean`, `rate` or `time` it is immediate."""

    inputs: dict[Label, Amount] = Field(alias="in", default_factory=dict)
    """The tokens that it needs and takes, by place."""
    outputs: dict[Label, Amount] = Field(alias="out", default_factory=dict)
    """The tokens that it gives, by place."""
    inhibit: dict[Label, Amount] = Field(default_factory=dict)
    """By place, the number of tokens from which on it cannot fire."""
    guard: Amount | bool | None = None
    """A condition on the places that must hold for it to fire."""
    servers: Amount | None = None
    """How many firings can be under way at once: a number, or `infinite`. By default 1."""
    weight: Amount | None = None
    """An immediate transition's chance, relative to the others that can fire. By default 1."""
    priority: Amount | None = None
    """Among immediate transitions, those of the highest priority fire first. By default 1."""

    @property
    def immediate(self) -> bool:
        return self.mean is None and self.rate is None and self.time is None

    @model_validator(mode="after")
    def _timed_or_immediate(self) -> Self:
        for key in ("mean", "rate", "time"):
            if key in self.model_fields_set and getattr(self, key) is None:
                raise ValueError(f"`{key}` has no value; leave it out for an immediate transition")
        if self.immediate:
            if self.servers is not None:
                raise ValueError("`servers` needs a `mean`, a `rate` or a `time`")
        else:
            exactly_one(self, "mean", "rate", "time")
            if self.weight is not None or self.priority is not None:
                raise ValueError("only an immediate transition, with no time, has a `weight` or a `priority`")
        return self


class SpnSpec(Spec):
    """A generalized stochastic Petri net."""

    places: Annotated[dict[Label, Amount], Field(min_length=1)]
    """Each place, with its tokens at time 0."""
    transitions: Annotated[dict[Label, TransitionSpec], Field(min_length=1)]
    """Each transition, by name."""
    up: Amount | None = None
    """The condition on the places under which the model is up. `deadlock` holds where nothing can fire."""
    measures: dict[Label, Amount] = Field(default_factory=dict)
    """Named results, from P(), E(), throughput() and accumulated()."""
    max_markings: Annotated[int, Field(ge=1, le=10**9)] = MAX_MARKINGS
    """The number of markings beyond which an exact solution is refused."""
