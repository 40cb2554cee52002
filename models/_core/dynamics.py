"""The state machine of failure, standby, detection, repair and maintenance in a group of components.

It is a generalized semi-Markov process without the timing: it says which clocks run in a state, and which
states may follow when one fires. The generated Markov chains, the simulator and the live fault injection all
use it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from ..._base.graphs import topological_order
from .._distributions.distributions import Law
from .._expressions.quantity import single
from .component import Component

_CACHED_STATES = 200_000


class Clock(NamedTuple):
    """The timer of one kind of event of one component. The kinds are the keys of ``component.CLOCKS``.

    A solver's state machine also has the kind ``rejoin``.
    """

    component: str
    kind: str


class Health(IntEnum):
    """A component's physical condition. ``VISITED`` is under preventive maintenance."""

    OK = 0
    HIDDEN = 1  # failed, and nobody knows
    WAITING = 2  # failed, and not being repaired
    REPAIRING = 3
    VISITED = 4
    OFF = 5  # what it runs on is down
    DORMANT = 6  # what it runs on is a cold spare that is not in use


class Role(IntEnum):
    """Whether a component is in service, waits as a spare, or is being switched in."""

    ACTIVE = 0
    IDLE = 1
    SWITCHING = 2


class Unit(NamedTuple):
    """The state of one component.

    ``escalated`` (the repair needs the second-level crew) is decided at the failure. ``due`` says that a
    maintenance visit is waiting. ``joining`` says that it is repaired, and does not count yet.
    """

    health: Health = Health.OK
    role: Role = Role.ACTIVE
    escalated: bool = False
    due: bool = False
    joining: bool = False


class GroupState(NamedTuple):
    """The state of a group: that of each component, and the repair queue.

    ``queue`` holds the positions of the units that wait for a crew, the next one first.
    """

    units: tuple[Unit, ...]
    queue: tuple[int, ...] = ()


class Outcome(NamedTuple):
    """The random outcome of a failure: whether it is detected at once, and its repair escalated."""

    noticed: bool = True
    escalated: bool = False


class Dynamics:
    """The state machine of a group of components that depend on each other.

    A clock that runs before and after a step keeps its time, unless `renewed` names it; any other is drawn
    afresh. With ``rejoin`` the components' rejoin times are clocks too, as the solvers need. A campaign's
    agents leave those to the real system.
    """

    def __init__(self, parts: Sequence[Component], *, rejoin: bool = False) -> None:
        self.parts = tuple(parts)
        self._joins = [rejoin and part.rejoin is not None for part in parts]
        self.laws = {Clock(part.name, kind): law for part in parts for kind, law in part.laws()}
        if rejoin:
            self.laws |= {Clock(part.name, "rejoin"): part.rejoin for part in parts if part.rejoin}
        self.components = tuple(part.name for part in parts)
        self.position = position = {name: index for index, name in enumerate(self.components)}
        above = {part.name: [part.runs_on] if part.runs_on else [] for part in parts}
        downward = topological_order(above, above.__getitem__)
        self._hosted = [(position[name], position[host]) for name in downward for host in above[name]]
        self._host = dict(self._hosted)
        pools: dict[frozenset[int], list[int]] = {}
        for index, part in enumerate(parts):
            if part.standby_mode:
                pools.setdefault(frozenset(position[name] for name in part.standby_for), []).append(index)
        self._pools = list(pools.items())
        self._called = [Role.ACTIVE if switches_at_once(part) else Role.SWITCHING for part in parts]
        self._new = [Unit(role=Role.IDLE if part.standby_mode else Role.ACTIVE) for part in parts]
        first: dict[str, int] = {}
        self._rank = [
            first.setdefault(part.family, index + 1) if part.crew and part.crew.order != "fifo" else 0
            for index, part in enumerate(parts)
        ]
        self._clocks: dict[GroupState, Mapping[Clock, Law]] = {}
        self._steps: dict[tuple[GroupState, Clock], Sequence[tuple[float, GroupState]]] = {}
        self.initial = self._settled(list(self._new), [])

    def clocks(self, state: GroupState) -> Mapping[Clock, Law]:
        """The clocks that run in a state."""
        if (running := self._clocks.get(state)) is None:
            if len(self._clocks) > _CACHED_STATES:
                self._clocks.clear()
            running = self._clocks[state] = {
                clock: law
                for part, unit in zip(self.parts, state.units, strict=True)
                for kind in _kinds(part, unit)
                if (law := self.laws.get(clock := Clock(part.name, kind)))
            }
        return running

    def fire(self, state: GroupState, clock: Clock) -> Sequence[tuple[float, GroupState]]:
        """The states that may follow when a running clock fires, with their chances."""
        if (following := self._steps.get((state, clock))) is None:
            if len(self._steps) > _CACHED_STATES:
                self._steps.clear()
            following = self._steps[state, clock] = [
                (chance, self.after(state, clock, outcome))
                for outcome, chance in self.outcomes(clock).items()
            ]
        return following

    def renewed(self, clock: Clock) -> tuple[Clock, ...]:
        """The clocks that start again when this one fires: itself, and after a visit the part's life."""
        if clock.kind == "visit":
            return clock, Clock(clock.component, "fail"), Clock(clock.component, "fail_idle")
        return (clock,)

    def failed(self, state: GroupState) -> frozenset[str]:
        """What is physically down: failed, stopped for a visit, or running on something that is."""
        return frozenset(
            name
            for index, (name, unit) in enumerate(zip(self.components, state.units, strict=True))
            if unit.health != Health.DORMANT and not self._works(index, unit)
        )

    def serving(self, state: GroupState) -> frozenset[str]:
        """What counts as up in the model's formula.

        A spare that is not in use does not, nor a part that has yet to rejoin, nor what runs on those.
        """
        serves = [
            self._works(index, unit) and unit.role == Role.ACTIVE and not unit.joining
            for index, unit in enumerate(state.units)
        ]
        for guest, host in self._hosted:
            serves[guest] &= serves[host]
        return frozenset(name for name, up in zip(self.components, serves, strict=True) if up)

    def outcomes(self, clock: Clock) -> dict[Outcome, float]:
        """What chance may decide when a clock fires."""
        part = self.parts[self.position[clock.component]]
        if clock.kind not in ("fail", "fail_idle"):
            return {Outcome(): 1.0}
        chances = {
            Outcome(noticed, escalated): first * second
            for noticed, first in ((True, part.coverage), (False, 1 - part.coverage))
            for escalated, second in ((False, 1 - part.escalated_share), (True, part.escalated_share))
        }
        return {outcome: chance for outcome, chance in chances.items() if single(chance > 0)}

    def after(self, state: GroupState, clock: Clock, outcome: Outcome) -> GroupState:
        """The state after a clock fires with a given outcome."""
        index = self.position[clock.component]
        units = list(state.units)
        unit = units[index]
        match clock.kind:
            case "fail" | "fail_idle" if outcome.noticed:
                unit = Unit(Health.WAITING, unit.role, outcome.escalated)
            case "fail" | "fail_idle":
                unit = Unit(Health.HIDDEN, unit.role, outcome.escalated, unit.due)
            case "detect":
                unit = Unit(Health.WAITING, unit.role, unit.escalated)
            case "switch":
                unit = unit._replace(role=Role.ACTIVE)
            case "visit_due":  # a part that is about to be made new needs no visit
                unit = unit._replace(due=unit.health in (Health.OK, Health.HIDDEN))
            case "rejoin":
                unit = unit._replace(joining=False)
            case _:
                joining = unit.joining if self._works(index, unit) else self._joins[index]
                unit = Unit(Health.OK, unit.role, joining=joining)
        units[index] = unit
        moved = state.units[index].due and not unit.due  # from waiting for a visit to waiting for a repair
        return self._settled(units, [waiting for waiting in state.queue if waiting != index or not moved])

    def _works(self, index: int, unit: Unit) -> bool:
        return unit.health == Health.OK or (unit.health == Health.VISITED and self.parts[index].visit_online)

    def _settled(self, units: list[Unit], queue: list[int]) -> GroupState:
        """Apply all that takes no time, until nothing more changes."""
        while True:
            before = units.copy()
            self._follow_hosts(units)
            for primaries, spares in self._pools:
                self._call_spares(units, sum(self._is_missed(units, index) for index in primaries), spares)
            if units == before:
                queue = self._send_crews(units, queue)
            if units == before:
                return GroupState(tuple(units), tuple(queue))

    def _follow_hosts(self, units: list[Unit]) -> None:
        for guest, host in self._hosted:
            below = units[host]
            unused = below.role != Role.ACTIVE and self.parts[host].standby_mode == "cold"
            if below.health == Health.DORMANT or (unused and self._works(host, below)):
                units[guest] = Unit(Health.DORMANT, self._new[guest].role)
            elif not self._works(host, below):
                units[guest] = Unit(Health.OFF, self._new[guest].role)
            elif units[guest].health == Health.OFF:
                units[guest] = self._new[guest]._replace(joining=self._joins[guest])
            elif units[guest].health == Health.DORMANT:
                units[guest] = self._new[guest]

    def _is_missed(self, units: list[Unit], index: int) -> bool:
        """Whether a component is known to be down, or has yet to rejoin."""
        host: int | None = index
        while host is not None:
            if units[host].joining:
                return True
            host = self._host.get(host)
        while units[index].health == Health.OFF:
            index = self._host[index]
        unit = units[index]
        return unit.health not in (Health.HIDDEN, Health.DORMANT) and not self._works(index, unit)

    def _call_spares(self, units: list[Unit], wanted: int, spares: list[int]) -> None:
        """Spares in use stay so while wanted; then idle ones are called, in the order of the file."""
        for index in sorted(spares, key=lambda index: (units[index].role == Role.IDLE, units[index].role)):
            unit = units[index]
            believed_fit = (self._works(index, unit) and not unit.joining) or unit.health == Health.HIDDEN
            if not wanted or not believed_fit:
                units[index] = unit._replace(role=Role.IDLE)
            elif unit.health == Health.HIDDEN and unit.role != Role.ACTIVE:  # calling on it shows the failure
                units[index] = Unit(Health.WAITING, Role.IDLE, unit.escalated)
            else:
                units[index] = unit._replace(role=self._called[index]) if unit.role == Role.IDLE else unit
                wanted -= 1

    def _send_crews(self, units: list[Unit], queue: list[int]) -> list[int]:
        """Start each waiting job whose crews are all free, repairs before visits.

        Return those that still wait.
        """
        busy: Counter[str] = Counter()
        interruptible, waiting = [], []
        for index, unit in enumerate(units):
            part = self.parts[index]
            if unit.health == Health.REPAIRING and part.crew and part.crew.order == "preemptive":
                interruptible.append(index)
            elif unit.health in (Health.REPAIRING, Health.VISITED):
                busy.update(name for name, _ in _crews(part, unit))
            elif unit.due or (unit.health == Health.WAITING and part.law(_repair_kind(unit))):
                waiting.append(index)
        jobs = dict.fromkeys([*interruptible, *(index for index in queue if index in waiting), *waiting])
        queue = []
        for index in sorted(jobs, key=lambda index: (units[index].due, self._rank[index])):
            unit, crews = units[index], _crews(self.parts[index], units[index])
            taken = busy + Counter(name for name, _ in crews) if crews else busy
            if any(taken[name] > size for name, size in crews):
                queue.append(index)
                units[index] = unit if unit.due else unit._replace(health=Health.WAITING)
            elif unit.health == Health.HIDDEN:  # the visit finds the failure
                units[index] = Unit(Health.WAITING, unit.role, unit.escalated)
                return [waiting for waiting in jobs if waiting != index]
            else:
                busy = taken
                health = Health.VISITED if unit.due else Health.REPAIRING
                joining = unit.joining and self.parts[index].visit_online
                units[index] = Unit(health, unit.role, unit.escalated, joining=joining)
        return queue


def switches_at_once(part: Component) -> bool:
    return part.switch is not None and bool(single(part.switch.mean == 0))


def _repair_kind(unit: Unit) -> str:
    return "repair_escalated" if unit.escalated else "repair"


def _crews(part: Component, unit: Unit) -> list[tuple[str, int]]:
    """The name and size of the crew of each person that the unit's job takes."""
    if unit.due or unit.health == Health.VISITED:
        return [(crew.name, crew.size) for crew, people in part.visit_crews for _ in range(people)]
    crews = (part.crew, part.escalated_crew if unit.escalated else None)
    return [(crew.name, crew.size) for crew in crews if crew]


def _kinds(part: Component, unit: Unit) -> list[str]:
    if unit.health in (Health.OFF, Health.DORMANT):
        return []
    kinds = ["visit_due"]
    if unit.health == Health.OK or (unit.health == Health.VISITED and part.visit_online):
        kinds.append("fail" if unit.role == Role.ACTIVE or part.standby_mode == "hot" else "fail_idle")
        if unit.role == Role.SWITCHING:
            kinds.append("switch")
        if unit.joining:
            kinds.append("rejoin")
    if unit.health == Health.HIDDEN:
        kinds.append("detect")
    elif unit.health == Health.REPAIRING:
        kinds.append(_repair_kind(unit))
    elif unit.health == Health.VISITED:
        kinds.append("visit")
    return kinds
