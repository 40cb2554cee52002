"""A component whose parameters have all been evaluated, and its repair crews."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from .._distributions.distributions import Law
from .._expressions.quantity import single
from .causes import CommonCause

Retiming: TypeAlias = Callable[[str, str, Law], Law | None]

# The kind of each clock, the field of `Component` that holds its distribution, and its parameter name.
CLOCKS = {
    "fail": ("failure", "mttf"),
    "repair": ("repair", "mttr"),
    "fail_idle": ("idle_failure", "standby.idle_mttf"),
    "switch": ("switch", "standby.switch"),
    "detect": ("detection", "detection.delay"),
    "repair_escalated": ("escalated_repair", "escalation.mttr"),
    "visit_due": ("visit_interval", "maintenance.interval"),
    "visit": ("visit_duration", "maintenance.duration"),
    "visit_offset": ("visit_offset", "maintenance.offset"),
    "fail_common": ("common_failure", "common_cause"),
}


@dataclass(frozen=True)
class Crew:
    """A repair crew of ``size`` people, who take waiting components in this ``order``."""

    name: str
    size: int
    order: Literal["fifo", "priority", "preemptive"]


@dataclass(frozen=True, slots=True)
class Component:
    """One part. Distributions are in hours, and a distribution of None never fires. A ``switch`` of mean 0 is
    immediate.

    ``availability`` and ``unavailability`` are set only for a part with fixed chances in place of times.
    ``lasting`` may then hold its reliability and unreliability, if those differ.
    ``family`` is the entry under ``components``: for the copies ``fan[1]``, ``fan[2]`` of a `count`, ``fan``.
    ``failover`` and ``rejoin`` are the system's transients. They are not clocks, and are never retimed.

    In a member of a ``common_cause``, ``failure`` and ``unavailability`` are its own alone, and
    ``common_failure`` is the time between the group's common failures. ``calendar`` says that visits fall due
    even while its host is down, counted from ``visit_offset``. One that is ``broken`` is down for good.
    """

    name: str
    family: str
    failure: Law | None = None
    repair: Law | None = None
    availability: float | None = None
    unavailability: float | None = None
    cost: float = 0.0
    runs_on: str | None = None
    standby_for: tuple[str, ...] = ()
    standby_mode: Literal["hot", "warm", "cold"] | None = None
    idle_failure: Law | None = None
    switch: Law | None = None
    coverage: float = 1.0
    detection: Law | None = None
    crew: Crew | None = None
    escalated_share: float = 0.0
    escalated_crew: Crew | None = None
    escalated_repair: Law | None = None
    visit_interval: Law | None = None
    visit_duration: Law | None = None
    visit_online: bool = False
    visit_crews: tuple[tuple[Crew, int], ...] = ()
    failover: Law | None = None
    rejoin: Law | None = None
    calendar: bool = False
    visit_offset: Law | None = None
    start_failure: float = 0.0
    common_cause: CommonCause | None = None
    common_failure: Law | None = None
    broken: bool = False
    lasting: tuple[float, float] | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it only fails and is repaired, and at most runs on another."""
        tied = self.crew or self.standby_mode or self.escalated_crew or self.visit_interval
        certain = (self.coverage == 1) & (self.escalated_share == 0)
        return not (tied or self.common_failure or self.broken) and (certain is True or bool(single(certain)))

    def law(self, kind: str) -> Law | None:
        """The distribution of the clock of this kind."""
        law: Law | None = getattr(self, CLOCKS[kind][0])
        return law

    def laws(self) -> Iterator[tuple[str, Law]]:
        """Each kind of clock that can fire, with its distribution."""
        return ((kind, law) for kind, (field, _) in CLOCKS.items() if (law := getattr(self, field)))

    def retimed(self, change: Retiming) -> "Component":
        changed = {CLOCKS[kind][0]: change(self.name, kind, law) for kind, law in self.laws()}
        return replace(self, **changed)  # type: ignore[arg-type]


def for_reliability(part: Component) -> Component:
    """The part as it counts in the time to the first outage."""
    if part.lasting is None:
        return part
    return replace(part, availability=part.lasting[0], unavailability=part.lasting[1], lasting=None)


def common_events(parts: Iterable[Component]) -> Iterator[tuple[Component, tuple[str, ...]]]:
    """Each common failure of these parts, as a component with no repair, and those that it strikes."""
    groups: dict[CommonCause, list[Component]] = {}
    for part in parts:
        if part.common_cause and part.common_failure:
            groups.setdefault(part.common_cause, []).append(part)
    for cause, members in groups.items():
        law = members[0].common_failure
        for struck, chance in cause.sets([member.name for member in members]):
            if struck and law:
                yield Component(cause.event_name(struck), cause.name, law.scaled(1 / chance)), struck
