"""The state machine of failure, standby, detection, repair and maintenance in a group of components.

It is a generalized semi-Markov process without the timing: it says which clocks run in a state, and which
states may follow when one fires. The generated Markov chains, the simulator and the live fault injection all
use it.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from enum import IntEnum
from itertools import product
from typing import NamedTuple

from ..._base.graphs import topological_order
from .._distributions.distributions import Law
from .._expressions.quantity import single
from .._expressions.syntax import Value
from .component import Component

_CACHED_STATES = 200_000
_CACHED_UNITS = 2_000_000


class Clock(NamedTuple):
    """The timer of one kind of event of one component. The kinds are the keys of ``component.CLOCKS``.

    A solver's state machine also has the kind ``rejoin``. A common cause has one ``fail_common`` clock, which
    goes by its first member.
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

    ``queue`` holds the positions of the units that wait for a crew, the next one first. ``early`` holds those
    whose calendar of visits has not begun.
    """

    units: tuple[Unit, ...]
    queue: tuple[int, ...] = ()
    early: tuple[int, ...] = ()


class Outcome(NamedTuple):
    """What chance decided when a clock fired.

    A failure has ``struck`` some components, of which some are ``hidden`` and some need an ``escalated``
    repair. ``starts`` says of each spare that was then called on whether it started.
    """

    struck: tuple[str, ...] = ()
    hidden: frozenset[str] = frozenset()
    escalated: frozenset[str] = frozenset()
    starts: tuple[tuple[str, bool], ...] = ()


class _Starts:
    """Decides whether spares start: as ``given`` for the first that are called on, and then that they do."""

    def __init__(self, given: Sequence[bool] = ()) -> None:
        self._given = given
        self.decided: list[tuple[str, bool]] = []

    def __call__(self, part: Component) -> bool:
        if not single(part.start_failure > 0):
            return True
        starts = self._given[len(self.decided)] if len(self.decided) < len(self._given) else True
        self.decided.append((part.name, starts))
        return starts


class Dynamics:
    """The state machine of a group of components that depend on each other.

    A clock that runs before and after a step keeps its time, unless `renewed` names it; any other is drawn
    afresh. With ``rejoin`` the components' rejoin times are clocks too, as the solvers need. A campaign's
    agents leave those to the real system.

    Clocks that are due at one instant fire in the order of ``laws``: whatever ends, before a visit falls due.
    """

    def __init__(self, parts: Sequence[Component], *, rejoin: bool = False) -> None:
        self.parts = tuple(parts)
        self._most_cached = min(_CACHED_STATES, _CACHED_UNITS // len(parts))
        self._joins = [rejoin and part.rejoin is not None for part in parts]
        causes: dict[object, list[str]] = {}
        for part in parts:
            if part.common_failure:
                causes.setdefault(part.common_cause, []).append(part.name)
        self._members = {Clock(members[0], "fail_common"): members for members in causes.values()}
        clocks = ((Clock(part.name, kind), law) for part in parts for kind, law in part.laws())
        laws = {clock: law for clock, law in clocks if clock.kind != "fail_common" or clock in self._members}
        if rejoin:
            laws |= {Clock(part.name, "rejoin"): part.rejoin for part in parts if part.rejoin}
        self.laws = dict(sorted(laws.items(), key=lambda item: item[0].kind == "visit_due"))
        self.components = tuple(part.name for part in parts)
        self.position = position = {name: index for index, name in enumerate(self.components)}
        above = {part.name: [part.runs_on] if part.runs_on else [] for part in parts}
        downward = topological_order(above, above.__getitem__)
        self._hosted = [(position[name], position[host]) for name in downward for host in above[name]]
        self._host = dict(self._hosted)
        self._hosts = set(self._host.values())
        pools: dict[frozenset[int], list[int]] = {}
        for index, part in enumerate(parts):
            if part.standby_mode:
                pools.setdefault(
                    frozenset(position[name] for name in part.standby_for if name in position), []
                ).append(index)
        self._pools = list(pools.items())
        self._called = [Role.ACTIVE if switches_at_once(part) else Role.SWITCHING for part in parts]
        self._new = [
            Unit(
                Health.WAITING if part.broken else Health.OK, Role.IDLE if part.standby_mode else Role.ACTIVE
            )
            for part in parts
        ]
        first: dict[str, int] = {}
        self._rank = [
            first.setdefault(part.family, index + 1) if part.crew and part.crew.order != "fifo" else 0
            for index, part in enumerate(parts)
        ]
        self._clocks: dict[GroupState, Mapping[Clock, Law]] = {}
        self._steps: dict[tuple[GroupState, Clock], Sequence[tuple[float, GroupState]]] = {}
        self._own_clocks: dict[tuple[int, Unit, bool], dict[Clock, Law]] = {}
        self._outcomes: dict[Clock, dict[Outcome, Value]] = {}
        early = tuple(index for index, part in enumerate(parts) if part.visit_offset)
        self.initial = self._settled(list(self._new), [], early, _Starts())

    def clocks(self, state: GroupState) -> Mapping[Clock, Law]:
        """The clocks that run in a state."""
        if (known := self._clocks.get(state)) is not None:
            return known
        if len(self._clocks) > self._most_cached:
            self._clocks.clear()
        running: dict[Clock, Law] = {}
        for index, unit in enumerate(state.units):
            if (own := self._own_clocks.get(key := (index, unit, index in state.early))) is None:
                part = self.parts[index]
                clocks = (Clock(part.name, kind) for kind in _kinds(part, unit, index in state.early))
                own = self._own_clocks[key] = {
                    clock: self.laws[clock] for clock in clocks if clock in self.laws
                }
            running |= own
        for clock, members in self._members.items():
            if any(self._works(index := self.position[name], state.units[index]) for name in members):
                running[clock] = self.laws[clock]
        self._clocks[state] = running
        return running

    def fire(self, state: GroupState, clock: Clock) -> Sequence[tuple[float, GroupState]]:
        """The states that may follow when a running clock fires, with their chances."""
        if (following := self._steps.get((state, clock))) is None:
            if len(self._steps) > self._most_cached:
                self._steps.clear()
            steps = self.steps(state, clock)
            following = self._steps[state, clock] = [
                (self.chance(clock, each), after) for each, after in steps
            ]
        return following

    def steps(self, state: GroupState, clock: Clock) -> Iterator[tuple[Outcome, GroupState]]:
        """All that can come of a running clock's firing."""
        for outcome in self.outcomes(clock):
            pending: list[list[bool]] = [[]]
            while pending:
                starts = _Starts(given := pending.pop())
                following = self._after(state, clock, outcome, starts)
                if not starts.decided:
                    yield outcome, following
                    continue
                taken = [started for _, started in starts.decided]
                pending += [[*taken[:at], False] for at in range(len(given), len(taken))]
                if single(self.chance(clock, whole := outcome._replace(starts=tuple(starts.decided))) > 0):
                    yield whole, following

    def chance(self, clock: Clock, outcome: Outcome) -> Value:
        """The chance of one of the `steps`."""
        chance = self.outcomes(clock)[outcome._replace(starts=()) if outcome.starts else outcome]
        for name, started in outcome.starts:
            failing = self.parts[self.position[name]].start_failure
            chance = chance * (1 - failing if started else failing)
        return chance

    def has_guests(self, index: int) -> bool:
        return index in self._hosts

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

    def _serving_without(self, down: Set[str]) -> frozenset[str]:
        """What serves once these are known to have failed, and every switch-over is done."""
        state = self.initial
        for _ in range(len(self.parts) + 1):  # A spare that comes into use may bring guests that have spares.
            units = [
                Unit(Health.WAITING, unit.role)
                if name in down
                else unit._replace(role=Role.ACTIVE if unit.role == Role.SWITCHING else unit.role)
                for name, unit in zip(self.components, state.units, strict=True)
            ]
            before, state = state, self._settled(units, [], (), _Starts())
            if state == before:
                break
        return self.serving(state) - down

    def outcomes(self, clock: Clock) -> dict[Outcome, Value]:
        """What chance may decide about the failure that a clock brings, whatever the state."""
        if clock not in self._outcomes:
            part, found = self.parts[self.position[clock.component]], {}
            sets: list[tuple[tuple[str, ...], float]] = [((part.name,) * clock.kind.startswith("fail"), 1.0)]
            if part.common_cause and clock in self._members:
                sets = list(part.common_cause.sets(self._members[clock]))
            for struck, share in sets:
                members = [self.parts[self.position[name]] for name in struck]
                unnoticed = _chosen({member.name: 1 - member.coverage for member in members})
                hard = _chosen({member.name: member.escalated_share for member in members})
                for (hidden, first), (escalated, second) in product(unnoticed, hard):
                    found[Outcome(struck, hidden, escalated)] = share * first * second
            self._outcomes[clock] = found
        return self._outcomes[clock]

    def _after(self, state: GroupState, clock: Clock, outcome: Outcome, starts: _Starts) -> GroupState:
        index = self.position[clock.component]
        units, early = list(state.units), state.early
        unit = units[index]
        match clock.kind:
            case "fail" | "fail_idle" | "fail_common":
                for name in outcome.struck:
                    if self._works(at := self.position[name], struck := units[at]):
                        health = Health.HIDDEN if name in outcome.hidden else Health.WAITING
                        due = struck.due and name in outcome.hidden
                        units[at] = Unit(health, struck.role, name in outcome.escalated, due)
            case "detect":
                units[index] = Unit(Health.WAITING, unit.role, unit.escalated)
            case "switch":
                units[index] = unit._replace(role=Role.ACTIVE) if starts(self.parts[index]) else _NOT_STARTED
            case "visit_due":  # a part that is about to be made new needs no visit
                units[index] = unit._replace(due=unit.health in (Health.OK, Health.HIDDEN))
            case "visit_offset":
                early = tuple(other for other in early if other != index)
            case "rejoin":
                units[index] = unit._replace(joining=False)
            case _:
                joining = unit.joining if self._works(index, unit) else self._joins[index]
                units[index] = Unit(Health.OK, unit.role, joining=joining)
        # One that waited for a visit, and now waits for a repair, goes to the back.
        queue = [waiting for waiting in state.queue if units[waiting].due or not state.units[waiting].due]
        return self._settled(units, queue, early, starts)

    def _works(self, index: int, unit: Unit) -> bool:
        return unit.health == Health.OK or (unit.health == Health.VISITED and self.parts[index].visit_online)

    def _settled(
        self, units: list[Unit], queue: list[int], early: tuple[int, ...], starts: _Starts
    ) -> GroupState:
        """Apply all that takes no time, until nothing more changes."""
        while True:
            before = units.copy()
            self._follow_hosts(units)
            for primaries, spares in self._pools:
                wanted = sum([self._is_missed(units, index) for index in primaries])
                self._call_spares(units, wanted, spares, starts)
            if units == before:
                queue = self._send_crews(units, queue)
            if units == before:
                return GroupState(tuple(units), tuple(queue), early)

    def _follow_hosts(self, units: list[Unit]) -> None:
        for guest, host in self._hosted:
            below = units[host]
            unused = below.role != Role.ACTIVE and self.parts[host].standby_mode == "cold"
            if self.parts[guest].broken:
                continue
            if below.health == Health.DORMANT or (unused and self._works(host, below)):
                if not self._is_lost(guest, units[guest]):
                    units[guest] = Unit(Health.DORMANT, self._new[guest].role)
            elif not self._works(host, below):
                units[guest] = Unit(Health.OFF, self._new[guest].role)
            elif units[guest].health == Health.OFF:
                units[guest] = self._new[guest]._replace(joining=self._joins[guest])
            elif units[guest].health == Health.DORMANT:
                units[guest] = self._new[guest]

    def _is_lost(self, index: int, unit: Unit) -> bool:
        """Whether a component has failed, and has no repair of its own."""
        return unit.health in (Health.HIDDEN, Health.WAITING) and not self.parts[index].law(
            _repair_kind(unit)
        )

    def _is_missed(self, units: list[Unit], index: int) -> bool:
        """Whether a component is known to be down, or has yet to rejoin."""
        if index not in self._host and not units[index].health:
            return units[index].joining
        host: int | None = index
        while host is not None:
            if units[host].joining:
                return True
            host = self._host.get(host)
        while units[index].health == Health.OFF:
            index = self._host[index]
        unit = units[index]
        return unit.health not in (Health.HIDDEN, Health.DORMANT) and not self._works(index, unit)

    def _call_spares(self, units: list[Unit], wanted: int, spares: list[int], starts: _Starts) -> None:
        """Spares in use stay so while wanted; then idle ones are called, in the order of the file."""
        for index in sorted(spares, key=lambda index: (units[index].role == Role.IDLE, units[index].role)):
            unit = units[index]
            believed_fit = (self._works(index, unit) and not unit.joining) or unit.health == Health.HIDDEN
            if not wanted or not believed_fit:
                units[index] = unit if unit.role == Role.IDLE else unit._replace(role=Role.IDLE)
            elif unit.health == Health.HIDDEN and unit.role != Role.ACTIVE:  # calling on it shows the failure
                units[index] = Unit(Health.WAITING, Role.IDLE, unit.escalated)
            elif (
                unit.role == Role.IDLE
                and self._called[index] == Role.ACTIVE
                and not starts(self.parts[index])
            ):
                units[index] = _NOT_STARTED
            else:
                units[index] = unit._replace(role=self._called[index]) if unit.role == Role.IDLE else unit
                wanted -= 1

    def _send_crews(self, units: list[Unit], queue: list[int]) -> list[int]:
        """Start each waiting job whose crews are all free, repairs before visits.

        Return those that still wait.
        """
        busy: dict[str, int] = {}
        interruptible: list[int] = []
        waiting: dict[int, None] = {}
        for index, unit in enumerate(units):
            if not unit.health and not unit.due:
                continue
            part = self.parts[index]
            if unit.health == Health.REPAIRING and part.crew and part.crew.order == "preemptive":
                interruptible.append(index)
            elif unit.health in (Health.REPAIRING, Health.VISITED):
                busy = _with_job(busy, _crews(part, unit))
            elif unit.due or (unit.health == Health.WAITING and not self._is_lost(index, unit)):
                waiting[index] = None
        if not waiting and not interruptible:
            return []
        jobs = dict.fromkeys([*interruptible, *(index for index in queue if index in waiting), *waiting])
        queue = []
        for index in sorted(jobs, key=lambda index: (units[index].due, self._rank[index])):
            unit, crews = units[index], _crews(self.parts[index], units[index])
            taken = _with_job(busy, crews)
            if any(taken[name] > size for name, size in crews):
                queue.append(index)
                if not unit.due and unit.health != Health.WAITING:
                    units[index] = unit._replace(health=Health.WAITING)
            elif unit.health == Health.HIDDEN:  # the visit finds the failure
                units[index] = Unit(Health.WAITING, unit.role, unit.escalated)
                return [waiting for waiting in jobs if waiting != index]
            else:
                busy = taken
                health = Health.VISITED if unit.due else Health.REPAIRING
                joining = unit.joining and self.parts[index].visit_online
                units[index] = Unit(health, unit.role, unit.escalated, joining=joining)
        return queue


_NOT_STARTED = Unit(Health.WAITING, Role.IDLE)


def _chosen(chances: Mapping[str, Value]) -> list[tuple[frozenset[str], Value]]:
    """The sets of names that one uniform draw picks, each name with its own chance; and the sets' chances."""
    order = sorted(chances, key=lambda name: -single(chances[name])) if len(chances) > 1 else list(chances)
    edges = [1.0, *(chances[name] for name in order), 0.0]
    widths = ((count, edges[count] - edges[count + 1]) for count in range(len(order) + 1))
    return [(frozenset(order[:count]), width) for count, width in widths if single(width > 0)]


def _with_job(busy: dict[str, int], crews: list[tuple[str, int]]) -> dict[str, int]:
    taken = dict(busy)
    for name, _ in crews:
        taken[name] = taken.get(name, 0) + 1
    return taken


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


def _kinds(part: Component, unit: Unit, early: bool) -> list[str]:
    kinds = ["visit_offset" if early else "visit_due"]
    if unit.health in (Health.OFF, Health.DORMANT):
        return kinds if part.calendar else []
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
