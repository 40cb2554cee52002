"""The keys of a study file that describe the model."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, field_validator, model_validator

from ..._base.units import parse_unit
from ..._base.validators import one_or_list
from .._distributions.spec import LawSpec, Time, exactly_one
from .._expressions.quantity import Amount, Label, Spec
from .._formats.spec import TableSource
from .._markov.spec import CtmcSpec
from .._nets.spec import SpnSpec
from .structures import FaultTreeSpec, NetworkSpec

VERSION = 1
# These may hold secrets, so a `Model` does not keep them.
LAB_KEYS = ("hosts", "inventory", "service", "campaign")
COMPONENT_LAB_KEYS = ("inject", "probe", "activate")
TRANSIENTS = ("failover", "rejoin")


def _at_most_one(spec: Spec, *keys: str) -> None:
    if any(getattr(spec, key) is not None for key in keys):
        exactly_one(spec, *keys)


class StandbySpec(Spec):
    """Makes the component a spare. It counts as up only while it stands in for a failed component."""

    covers: Annotated[
        list[Label],
        Field(alias="for", min_length=1),
        BeforeValidator(one_or_list, json_schema_input_type=list[Label] | Label),
    ]
    """The component, or components, that it stands in for. Spares for the same ones form a pool."""
    mode: Literal["hot", "warm", "cold"] | None = None
    """While idle, a hot spare fails as if in use, a warm one after `idle_mttf`, and a cold one never."""
    idle_mttf: Time | None = None
    """A warm spare's time to failure while it is idle or switching over."""
    switch: Time = 0
    """How long it takes to switch over."""
    fails_to_start: Amount | None = None
    """The chance that it fails when it should begin to serve. It then needs a repair."""

    @model_validator(mode="after")
    def _mode_agrees(self) -> Self:
        if self.mode is None and self.idle_mttf is None:
            raise ValueError("give `mode: hot`, `mode: cold`, or `mode: warm` with `idle_mttf`")
        if self.mode is not None and (self.mode == "warm") != (self.idle_mttf is not None):
            raise ValueError("a warm spare, and only a warm one, has an `idle_mttf`")
        return self


class DetectionSpec(Spec):
    """Some failures go unnoticed. Until one is found, no repair starts and no spare takes over."""

    coverage: Amount
    """The share of failures that are noticed at once."""
    delay: Time | None = None
    """The time until any other is noticed. Without it, only a preventive visit finds it."""


class EscalationSpec(Spec):
    """Some repairs need a second-level crew beside the component's own."""

    share: Amount
    """The share of failures that do."""
    crew: Label | None = None
    """The second-level crew, from `crews`."""
    mttr: Time | None = None
    """The time of such a repair. By default it is that of any other."""


class MaintenanceSpec(Spec):
    """Preventive visits, which leave the component as new.

    They help only if its failure distribution ages.
    """

    interval: Time
    """The time from one visit falling due to the next."""
    duration: Time
    """How long a visit takes."""
    online: bool = False
    """Whether the component keeps serving during a visit."""
    crews: dict[str, Amount] = Field(default_factory=dict)
    """How many of each crew a visit takes."""
    offset: Amount | None = None
    """Puts every visit of a calendar this much later."""
    stagger: Amount | None = None
    """Puts the visits of each copy of a `count` this much after those of the copy before it."""

    @property
    def is_calendar(self) -> bool:
        return isinstance(self.interval, LawSpec) and self.interval.deterministic is not None

    @model_validator(mode="after")
    def _only_calendars_shift(self) -> Self:
        if not self.is_calendar and (self.offset is not None or self.stagger is not None):
            raise ValueError("`offset` and `stagger` need a calendar, as in `interval: {deterministic: 90d}`")
        return self


class CommonCauseSpec(Spec):
    """Components that can fail together. Give one of `beta`, `alpha` and `mgl`."""

    members: Annotated[
        list[Label],
        Field(min_length=1),
        BeforeValidator(one_or_list, json_schema_input_type=list[Label] | Label),
    ]
    """The components. One with a `count` stands for all its copies."""
    beta: Amount | None = None
    """The share of a member's failures in which all members fail."""
    alpha: Annotated[list[Amount], Field(min_length=2)] | None = None
    """The shares of all failure events in which one member fails, two do, and so on."""
    mgl: Annotated[list[Amount], Field(min_length=1)] | None = None
    """Beta, gamma, delta, ...: the chance that a failure takes a second member, then a third, and so on."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        exactly_one(self, "beta", "alpha", "mgl")
        return self

    @property
    def kind(self) -> str:
        return "alpha" if self.alpha else "mgl" if self.mgl else "beta"

    @property
    def factors(self) -> dict[str, float | str]:
        """By the names under which they are set: ``beta``; ``alpha1``, ``alpha2``; ``mgl2``, ``mgl3``."""
        if self.beta is not None:
            return {"beta": self.beta}
        numbered = enumerate(self.alpha or self.mgl or (), 1 if self.alpha else 2)
        return {f"{self.kind}{number}": factor for number, factor in numbered}


class CrewSpec(Spec):
    """People who repair one component each at a time."""

    size: Amount
    """How many there are."""
    order: Literal["fifo", "priority", "preemptive"] = "fifo"
    """Who is next: the first to fail, the first under `components`, or that one even during a repair."""


class ComponentSpec(Spec):
    """A part that fails and is repaired."""

    mttf: Amount | None = None
    """Mean time to failure, of an exponential distribution."""
    mttr: Amount | None = None
    """Mean time to repair, of an exponential distribution.

    Without it or `repair`, the part is never repaired.
    """
    failure: Time | None = None
    """The distribution of the time to failure, in place of `mttf`."""
    repair: Time | None = None
    """The distribution of the time to repair, in place of `mttr`."""
    availability: Amount | None = None
    """A fixed chance of being up, in place of times."""
    unavailability: Amount | None = None
    """A fixed chance of being down, in place of times. It keeps the digits of a very small chance."""
    reliability: Amount | None = None
    """Beside a fixed availability: the chance of lasting the mission, which the system's reliability uses."""
    cost: Amount = 0
    """What one such part costs to buy."""
    count: Amount | None = None
    """Makes this many identical parts, to be named together as in `atleast(2, name)`."""
    runs_on: Label | None = None
    """The component whose failure takes this one down, and whose repair brings it back as new."""
    standby: StandbySpec | None = None
    """Makes this component a spare for others."""
    detection: DetectionSpec | None = None
    """Lets some failures go unnoticed for a while."""
    crew: Label | None = None
    """The crew, from `crews`, that a repair must wait for."""
    escalation: EscalationSpec | None = None
    """Lets some repairs need a second-level crew."""
    maintenance: MaintenanceSpec | None = None
    """Preventive visits."""
    failover: Time | None = None
    """The service time lost when it fails and the condition still holds. Its repair cuts that short."""
    rejoin: Time | None = None
    """The time after its repair until it counts in the condition again."""
    inject: Any = None
    """How a campaign fails and repairs the real part."""
    probe: Any = None
    """How a campaign confirms that a fault or a repair took effect."""
    activate: Any = None
    """How a campaign puts this spare into service."""

    @property
    def is_timed(self) -> bool:
        """Whether it has a time to failure, and not a fixed availability."""
        return self.mttf is not None or self.failure is not None

    @property
    def crews(self) -> dict[str, tuple[str, ...]]:
        """Every crew that it names, with the keys at which it does."""
        named: dict[str, tuple[str, ...]] = {}
        for crew in self.maintenance.crews if self.maintenance else ():
            named[crew] = ("maintenance", "crews", crew)
        if self.escalation and self.escalation.crew is not None:
            named[self.escalation.crew] = ("escalation", "crew")
        return named if self.crew is None else {**named, self.crew: ("crew",)}

    @field_validator("mttf", "mttr", mode="before")
    @classmethod
    def _is_a_mean(cls, value: object) -> object:
        if isinstance(value, dict):
            raise ValueError("this is a mean time; a named law goes under `failure:` or `repair:`")
        if value is None:
            raise ValueError("the value is missing")
        return value

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        exactly_one(self, "mttf", "failure", "availability", "unavailability")
        _at_most_one(self, "mttr", "repair")
        if not self.is_timed:
            timed = ("mttr", "repair", "runs_on", "standby", "detection", "crew", "escalation", "maintenance")
            if key := next((key for key in (*timed, *TRANSIENTS) if getattr(self, key) is not None), None):
                raise ValueError(f"`{key}` needs an `mttf`, not a fixed availability")
        elif self.reliability is not None:
            raise ValueError("`reliability` goes with a fixed `availability`; here it follows from the times")
        if (self.crew or self.escalation) and self.mttr is None and self.repair is None:
            raise ValueError("a crew needs an `mttr`")
        if self.detection and self.detection.delay is None and not self.maintenance:
            raise ValueError("an unnoticed failure would never be found; give `detection` a `delay`")
        if self.maintenance and self.maintenance.stagger is not None and self.count is None:
            raise ValueError("`stagger` is for the copies of a `count`; give a single part an `offset`")
        if self.count is not None and self.inject is not None:
            raise ValueError("each injected part needs an entry of its own, not a `count`")
        return self


class SubmodelSpec(Spec):
    """A model that is a block of others. Give one of these keys."""

    rbd: Amount | None = None
    """A block diagram: the condition under which it is up, as in `model`."""
    network: NetworkSpec | None = None
    """A graph that is up while its source reaches its target."""
    fault_tree: FaultTreeSpec | None = None
    """The condition under which it is down. In it, a name means that the part has failed."""
    ctmc: CtmcSpec | None = None
    """A continuous-time Markov chain."""
    spn: SpnSpec | None = None
    """A stochastic Petri net."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        exactly_one(self, *type(self).model_fields)
        return self


def _sized(value: object) -> object:
    return value if isinstance(value, dict) else {"size": value}


class ModelFile(Spec):
    """A study file. Without `inject`, `service` and `campaign` it is simply a model."""

    version: Annotated[int, Field(ge=1)] = VERSION
    """The version of this file format."""
    name: Label | None = None
    """What the study is called. By default, the name of the file."""
    description: str | None = None
    """Free text about the study."""
    time_unit: Annotated[str, AfterValidator(parse_unit)] = "h"
    """The unit of bare times and rates: ms, s, min, h, d or y (8760 h)."""
    parameters: dict[str, Amount | None] = Field(default_factory=dict)
    """Named numbers, usable wherever a number is.

    `--set` overrides them, and must give one that is left empty.
    """
    components: dict[str, ComponentSpec] = Field(default_factory=dict)
    """The parts, by name."""
    components_from: TableSource | str | None = None
    """A spreadsheet of parts, with their MTTF, MTTR and cost. `components` adds to its rows."""
    crews: dict[
        str, Annotated[CrewSpec, BeforeValidator(_sized, json_schema_input_type=CrewSpec | Amount)]
    ] = Field(default_factory=dict)
    """Repair crews, by name. A number is a crew's size."""
    common_causes: dict[str, CommonCauseSpec] = Field(default_factory=dict)
    """Groups of components that can fail together, by name."""
    models: dict[str, SubmodelSpec] = Field(default_factory=dict)
    """Sub-models, by name."""
    model: Amount
    """When the system is up: and, or, not, atleast(k, ...) over components and sub-models."""
    startup: Time | None = None
    """The time after the condition holds again until the service is back."""
    hosts: Any = None
    """The machines of the testbed."""
    inventory: Any = None
    """An Ansible inventory to take hosts from."""
    service: Any = None
    """How the service is watched from outside."""
    campaign: Any = None
    """How the experiment is run."""
    uncertainty: Any = None
    """Intervals on parameters."""
    scenarios: Any = None
    """Named sets of parameter values, to be compared."""
    costs: Any = None
    """Prices of energy, maintenance and downtime."""
    energy: Any = None
    """Efficiencies and capacities of a power or cooling network."""
    redundancy: Any = None
    """The redundancy that `improve` may add."""
    positions: dict[str, dict[str, tuple[FiniteFloat, FiniteFloat]]] = Field(default_factory=dict)
    """Where `edit` draws the nodes of a network, a chain or a net: x and y, by sub-model and node."""

    @field_validator(
        "parameters", "components", "crews", "common_causes", "models", "positions", mode="before"
    )
    @classmethod
    def _may_be_empty(cls, value: object) -> object:
        return {} if value is None else value

    @model_validator(mode="before")
    @classmethod
    def _is_not_newer(cls, data: object) -> object:
        """Checked first, since a newer file may have keys that are unknown here."""
        version = str(data.get("version", "")) if isinstance(data, dict) else ""
        if version.isdecimal() and int(version) > VERSION:
            raise ValueError(f"this file is of version {version}, and needs a newer ninelab")
        return data
