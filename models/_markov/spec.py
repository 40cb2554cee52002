"""How a study file writes a chain: the `ctmc` key."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .._distributions.spec import Delay, exactly_one
from .._expressions.quantity import Amount, Label, Spec


class TimingSpec(Spec):
    """How long a transition takes."""

    mean: Amount | None = None
    """The mean of an exponential time."""
    rate: Amount | None = None
    """The inverse of the mean, per time unit."""
    time: Delay | None = None
    """A time of any distribution. Unless it is exponential, the model is simulated."""
    repair: bool | None = None
    """Whether this is left out of results without repair. By default, if its time names an `mttr`."""


class JumpSpec(TimingSpec):
    """A transition between two states."""

    source: Label = Field(alias="from")
    """The state that it leaves."""
    target: Label = Field(alias="to")
    """The state that it enters."""
    name: Label | None = None
    """A name for throughput(). Transitions may share one."""

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        exactly_one(self, "mean", "rate", "time")
        return self


class CtmcSpec(Spec):
    """A continuous-time Markov chain."""

    transitions: Annotated[list[JumpSpec], Field(min_length=1)]
    """The transitions."""
    initial: Label | dict[Label, Amount] | None = None
    """The state at time 0, or the chance of each. By default, the first state."""
    up: list[Label] | None = None
    """The states in which the model is up."""
    states: list[Label] | None = None
    """Every state. With this list, any other name is an error."""
    measures: dict[Label, Amount] = Field(default_factory=dict)
    """Named results, from P(), E(), throughput() and accumulated()."""
