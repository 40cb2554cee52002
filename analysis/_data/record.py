"""Everything that the analysis knows of a run or a log. Times are wall-clock seconds on one axis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from ...models._internal import Model
    from .timeline import Timeline
    from .transition import Transition

Outcome = Literal["pending", "confirmed", "failed", "superseded"]


@dataclass(frozen=True, slots=True)
class Action:
    """One fault, repair or switch-over of the measured campaign.

    It is ``superseded`` when its parent's failure, or the end of the run, overtook it. ``drawn_s`` is None
    when no clock of its own called for it: a child brought back with its parent, or the final restoring.
    """

    component: str
    kind: Literal["fail", "repair", "activate"]
    drawn_s: float | None
    planned_s: float
    sent_s: float | None
    confirmed_s: float | None
    outcome: Outcome
    attempts: int
    detail: str


@dataclass(frozen=True)
class Latency:
    """How long one component's faults and repairs took to show and to be confirmed in the rehearsal."""

    added_up_s: float
    """By how much a real up period is longer than its draw, on average."""
    added_down_s: float
    """By how much a real down period is longer than its draw, on average."""
    error_s: float
    """The standard error of either."""
    fail_s: float
    """From sending a fault until it shows, on average."""
    repair_s: float
    """From sending a repair until it shows, on average."""
    hangs: bool = False
    """The fault shows as probes that run out their deadline, so an outage shorter than that is unseen."""
    fail_confirmed_s: float | None = None
    repair_confirmed_s: float | None = None
    """From sending each action until it is confirmed, on average. The campaign's actions show it too."""
    added_switch_s: float = 0.0
    """For a standby, by how much the outage of a switch-over to it is longer than its draw, on average."""
    fail_lag_s: float | None = None
    repair_lag_s: float | None = None
    """From each action's confirmation until it shows, on average. Negative if it shows first."""
    lag_error_s: float | None = None
    """The standard error of the difference of the two."""


NO_LATENCY = Latency(0, 0, 0, 0, 0, fail_confirmed_s=0, repair_confirmed_s=0)
"""What the prediction of a campaign with no rehearsal assumes."""


@dataclass(frozen=True)
class Prediction:
    """What the model says of the campaign as it is run: accelerated, with what the rehearsal measured."""

    availability: float
    unavailability: float
    as_written: float | None = None
    """The availability without the latencies and the transients that the rehearsal measured."""
    field_availability: float | None = None
    """The availability without acceleration: what the model says of the real system."""
    unavailability_range: tuple[float, float] | None = None
    """The prediction's own 95% error, from simulation and from the rehearsal; None when it is exact."""
    mean_uptime_s: float | None = None
    mean_downtime_s: float | None = None
    method: str = "given"
    field_unavailability_range: tuple[float, float] | None = None
    """What the model says of the field, with all its digits. The two differ if it had to be simulated."""

    @property
    def outages_per_h(self) -> float | None:
        if self.mean_uptime_s is None or self.mean_downtime_s is None:
            return None
        return 3600 / (self.mean_uptime_s + self.mean_downtime_s)


@dataclass(frozen=True)
class Finding:
    """A warning or a diagnosis that goes with a result: its kind, the components concerned and a message."""

    kind: str
    components: tuple[str, ...]
    message: str
    downtime_s: float | None = None
    """The downtime that it accounts for: for unknown redundancy, that which was predicted and never came."""

    def to_dict(self) -> dict[str, object]:
        return asdict(self) | {"components": list(self.components)}


@dataclass(frozen=True)
class Conditions:
    """How a campaign was run."""

    acceleration: float = 1.0
    time_scale: float = 1.0
    probe_interval_s: float = 0.0
    probe_timeout_s: float = 0.0
    injected: frozenset[str] = frozenset()
    """The components that have an injector. The others never fail in the campaign."""
    activated: frozenset[str] = frozenset()
    """The standby units that the harness switches in after a drawn time. The testbed switches the others
    in by itself, so their switch-over time does not shrink with ``time_scale``."""
    latencies: Mapping[str, Latency] = field(default_factory=dict)


@dataclass(frozen=True)
class Record:
    """The observations of one run or log. A log gives little more than ``service``; a campaign fills every
    field.
    """

    name: str
    service: Timeline
    """From the service's probes alone."""
    targets: Mapping[str, Timeline] = field(default_factory=dict)
    """In a campaign, each component's confirmed state: it changes when an action is confirmed, and a
    child is down while its parent is. In a log, each target's own rows."""
    probes: Mapping[str, Timeline] = field(default_factory=dict)
    """Each of the service's probes on its own."""
    actions: Sequence[Action] = ()
    model: Model | None = None
    """As written, before acceleration."""
    conditions: Conditions | None = None
    prediction: Prediction | None = None
    notes: Sequence[Finding] = ()
    """What the harness or the log reader has to say: a limit that was hit, rows that were merged."""
    started: datetime | None = None
    """The date of time zero, as a label."""
    provenance: Mapping[str, str] = field(default_factory=dict)
    """What is needed to repeat the run: ``study`` (its text, without secrets), ``seed``, ``command``,
    ``versions``, ``status``."""
    transitions: Sequence[Transition] = ()
    """What the service did in each trial of a rehearsal, an audit or a forecast."""
    is_forecast: bool = False
    """A forecast has transitions, and no timeline: its faults do not come as the model would draw them."""
    withheld: Mapping[str, int] = field(default_factory=dict)
    """For each component, the number of faults that a safety limit cut short or skipped."""
    drawn_from: Model | None = None
    """The model that the campaign's times were drawn from, where ``model`` is another."""
    probe_interval_s: float | None = None
    """Of a watch. A campaign's is in its ``conditions``."""
