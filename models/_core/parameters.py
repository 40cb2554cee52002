"""The parameter values of one variant of a model, each evaluated when it is first needed."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base.document import Document
from ..._base.errors import did_you_mean
from ..._base.format import first_few
from ..._base.graphs import CycleError, topological_order
from ..._base.units import HOURS, unit_named
from .._distributions.distributions import Deterministic, Exponential, Law
from .._distributions.spec import DistributionTemplate
from .._expressions.quantity import Quantity, Scope, Site, single
from .._expressions.syntax import Call, Name, Number, Value, time_power, walk
from .._file.parsed import Definition, Dependency, ModelNode, ParsedModel
from .._file.schema import TRANSIENTS
from .component import CLOCKS, Component, Crew
from .shares import Split, split

MAX_COUNT = 100_000
"""Copies of one component. A judgement, as for ``model.MAX_COMPONENTS``."""
_ENDLESS = ("never", "inf")
NOWHERE = Document({})
"""The place of a value that comes from the command line or from a caller."""

ResultSolver: TypeAlias = Callable[["Values", str, str], Value]
"""Solves a sub-model under some values for one result: ``solve(values, "plant", "availability")``."""


class Transients(NamedTuple):
    """Transients in place of the file's. With ``by_component`` of None, components keep their own."""

    startup: Law | None
    by_component: Mapping[str, tuple[Law | None, Law | None]] | None = None

    def on(self, parts: Iterable[Component]) -> tuple[Component, ...]:
        if (given := self.by_component) is None:
            return tuple(parts)
        pairs = ((part, given.get(part.name, (None, None))) for part in parts)
        return tuple(replace(part, failover=failover, rejoin=rejoin) for part, (failover, rejoin) in pairs)


class Values:
    """The values of a parsed model's definitions, where ``settings`` replace some of those.

    ``solve`` is called for a name such as ``plant.availability``, which is the result of a sub-model.
    ``retimed`` holds components whose distributions were replaced; their means then stand for ``x.mttf`` and
    the like.
    """

    def __init__(
        self,
        parsed: ParsedModel,
        solve: ResultSolver,
        settings: Mapping[str, Definition],
        retimed: Mapping[str, tuple[Component, ...]] | None = None,
        transients: Transients | None = None,
    ) -> None:
        self.parsed, self.settings, self.retimed, self.transients = parsed, settings, retimed, transients
        self._solve = solve
        self.definitions: Mapping[str, Definition] = {**parsed.definitions, **settings}
        self._known: dict[Dependency, Value] = {}
        self._families = dict(retimed or {})
        self._splits: dict[str, Split] = {}
        self.solved: dict[object, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Values, (self.parsed, self._solve, self.settings, self.retimed, self.transients)

    @cached_property
    def scope(self) -> Scope:
        return Scope(self.lookup, self.parsed.unit_h)

    @cached_property
    def batch_size(self) -> int:
        given = (
            new.arguments["mean"] if isinstance(new, DistributionTemplate) else new
            for new in self.settings.values()
        )
        return max(
            (np.size(new.expression.value) for new in given if isinstance(new.expression, Number)), default=1
        )

    def lookup(self, name: str) -> Value:
        """The value of a name in the file's unit. What it needs is worked out first, so nothing recurses."""
        if name not in self._known:
            for needed in self._in_order([name], self._known):
                self._known[needed] = None if isinstance(needed, ModelNode) else self._work_out(needed)
        return self._known[name]

    def _in_order(self, starts: Iterable[Dependency], done: Container[object] = ()) -> Iterable[Dependency]:
        return topological_order(starts, lambda node: self.parsed.needs(node, self.settings), done)

    def _work_out(self, name: str) -> Value:
        if (definition := self.definitions.get(name)) is None:
            if result := self.parsed.result_of(name):
                return self._solve(self, *result)
            if unit := unit_named(name):
                return HOURS[unit] / self.parsed.unit_h
            return math.inf if name.lower() in _ENDLESS else self.lookup(self.parsed.respelt(name))
        if isinstance(definition, Quantity):
            if definition.is_unset:
                raise definition.error(
                    f"has no value; write one, or give --set {name}=VALUE{self._also_unset(name)}"
                )
            return self.scope.within(definition, lambda value: value == value, "a number")
        law = self._retimed_distribution(name) if self.retimed else self._distribution(name)
        if law is None:
            return 0.0 if self._is_transient(name) else math.inf
        return law.mean / self.parsed.unit_h

    def _is_transient(self, name: str) -> bool:
        return name == self.parsed.startup or name.rpartition(".")[2] in TRANSIENTS

    @property
    def has_failover(self) -> bool:
        """Whether any component may have one. Nothing is evaluated, since that may need a sub-model."""
        if self.transients and self.transients.by_component is not None:
            return any(failover for failover, _ in self.transients.by_component.values())
        return any(name.endswith(".failover") for name in self.definitions)

    @cached_property
    def startup(self) -> Law | None:
        return self.transients.startup if self.transients else self._distribution(self.parsed.startup)

    def _also_unset(self, name: str) -> str:
        unset = (
            key for key, each in self.definitions.items() if isinstance(each, Quantity) and each.is_unset
        )
        others = first_few([key for key in unset if key != name])
        return f"; likewise for {others}" if others else ""

    def _retimed_distribution(self, name: str) -> Law | None:
        assert self.retimed
        for kind, (_, key) in CLOCKS.items():
            if name.endswith(f".{key}") and (family := self.retimed.get(name[: -len(key) - 1])):
                return _whole_life(family[0]) if kind == "fail" else family[0].law(kind)
        return self._distribution(name)

    def _distribution(self, name: str) -> Law | None:
        template = self.definitions.get(name)
        if not isinstance(template, DistributionTemplate):
            return None
        if name.endswith(".standby.switch") and template.is_zero(self.scope):
            return Deterministic(0.0)
        if name.endswith((".mttf", ".mttr")) or not self._is_transient(name):
            return template.law(self.scope)
        if template.is_zero(self.scope):
            return None
        if (law := template.law(self.scope)) is None:
            raise next(iter(template.arguments.values())).error("must be a finite time, or 0 for none")
        return law

    def quantity(self, name: str) -> Quantity:
        quantity = self.definitions[name]
        assert isinstance(quantity, Quantity)
        return quantity

    def copies(self, family: str) -> list[str]:
        """The names of the components that an entry under ``components`` makes."""
        if self.parsed.components[family].count is None:
            return [family]
        count = self.scope.count(self.quantity(f"{family}.count"), 0, MAX_COUNT)
        return [f"{family}[{index}]" for index in range(1, count + 1)]

    def family(self, name: str) -> tuple[Component, ...]:
        """The components that an entry under ``components`` makes."""
        if name not in self._families:
            parts = self._events(name) if name in self.parsed.causes else self._parts(name)
            self._families[name] = self.transients.on(parts) if self.transients else tuple(parts)
        return self._families[name]

    def _parts(self, name: str) -> Iterator[Component]:
        fields = self._fields(name)
        if (cause := self.parsed.cause_of.get(name)) is not None:
            fields |= self._as_member(name, self._split(cause))
        offset = stagger = 0.0
        if fields.get("calendar"):
            keys = (f"{name}.maintenance.offset", f"{name}.maintenance.stagger")
            shifts = (
                single(self.scope.amount(self.quantity(key))) if key in self.definitions else 0.0
                for key in keys
            )
            offset, stagger = (shift * self.parsed.unit_h for shift in shifts)
        for index, copy in enumerate(self.copies(name)):
            shift = offset + index * stagger
            yield Component(copy, name, visit_offset=Deterministic(shift) if shift else None, **fields)

    def _split(self, cause: str) -> Split:
        if cause not in self._splits:
            spec, totals = self.parsed.causes[cause], {}
            for member in spec.members:
                fields = self._fields(member)
                total = fields.get("unavailability", 1 / fields["failure"].mean if fields["failure"] else 0.0)
                totals[member] = single(total), len(self.copies(member))
            factors = [self.quantity(f"{cause}.{key}") for key in spec.factors]
            self._splits[cause] = split(cause, spec.kind, factors, totals, self.scope)
        return self._splits[cause]

    def _as_member(self, name: str, group: Split) -> dict[str, Value]:
        own, fields = group.own[name], dict[str, Value](common_cause=group.cause)
        if not self.parsed.components[name].is_timed:
            return fields | {"availability": 1 - own, "unavailability": own}
        failure, common = (Exponential(1 / rate) if rate else None for rate in (own, group.common))
        return fields | {"failure": failure, "common_failure": common}

    def events_of(self, cause: str) -> list[tuple[str, tuple[str, ...], float]]:
        """The basic events of a group with fixed chances: each one's name, members and chance."""
        group = self._split(cause)
        members = [copy for member in self.parsed.causes[cause].members for copy in self.copies(member)]
        sets = group.cause.sets(members)
        return [(group.cause.event_name(struck), struck, group.common * share) for struck, share in sets]

    def _events(self, cause: str) -> Iterator[Component]:
        for name, _, chance in self.events_of(cause):
            yield Component(name, cause, availability=1 - chance, unavailability=chance)

    def _fields(self, name: str) -> dict[str, Value]:
        spec, scope = self.parsed.components[name], self.scope

        def number(key: str, read: Callable[[Quantity], Value]) -> Value:
            return read(self.quantity(f"{name}.{key}"))

        def law(key: str) -> Law | None:
            return self._distribution(f"{name}.{key}")

        fields: dict[str, Value] = {"failure": law("mttf"), "repair": law("mttr"), "runs_on": spec.runs_on}
        fields |= {key: law(key) for key in TRANSIENTS if f"{name}.{key}" in self.definitions}
        if f"{name}.cost" in self.definitions:
            fields["cost"] = number("cost", scope.amount)
        if spec.availability is not None:
            chance = number("availability", scope.probability)
            fields |= {"availability": chance, "unavailability": _complement(chance)}
        if spec.unavailability is not None:
            chance = number("unavailability", scope.probability)
            fields |= {"availability": _complement(chance), "unavailability": chance}
        if spec.reliability is not None:
            chance = number("reliability", scope.probability)
            fields["lasting"] = chance, _complement(chance)
        if spec.crew is not None:
            fields["crew"] = self._crew(spec.crew)
        if spec.standby:
            covered = dict.fromkeys(copy for primary in spec.standby.covers for copy in self.copies(primary))
            fields |= {"standby_for": tuple(covered), "standby_mode": spec.standby.mode or "warm"}
            fields |= {"idle_failure": law("standby.idle_mttf"), "switch": law("standby.switch")}
            if spec.standby.fails_to_start is not None:
                fields["start_failure"] = number("standby.fails_to_start", scope.probability)
        if spec.detection:
            fields["coverage"] = number("detection.coverage", scope.probability)
            fields["detection"] = law("detection.delay")
        if spec.escalation:
            fields["escalated_share"] = number("escalation.share", scope.probability)
            fields["escalated_repair"] = law("mttr" if spec.escalation.mttr is None else "escalation.mttr")
            if spec.escalation.crew is not None:
                fields["escalated_crew"] = crew = self._crew(spec.escalation.crew)
                if spec.escalation.crew == spec.crew and crew.size < 2:
                    raise self.quantity(f"{crew.name}.size").error(f"an escalated repair of {name} takes two")
        if spec.maintenance:
            fields["visit_interval"] = law("maintenance.interval")
            fields["visit_duration"] = law("maintenance.duration")
            fields |= {"visit_online": spec.maintenance.online, "calendar": spec.maintenance.is_calendar}
            fields["visit_crews"] = tuple(
                (crew, scope.count(self.quantity(f"{name}.maintenance.crews.{crew.name}"), 0, crew.size))
                for crew in map(self._crew, spec.maintenance.crews)
            )
        return fields

    def _crew(self, name: str) -> Crew:
        return Crew(name, self.scope.count(self.quantity(f"{name}.size"), 1), self.parsed.crews[name].order)

    def updated(self, overrides: Mapping[str, Value]) -> "Values":
        """With some definitions replaced by text, numbers, or arrays of numbers."""
        if self.retimed is not None:
            raise ValueError("set a model's values before it is retimed, not after")
        site = Site(NOWHERE, (), self.parsed.vocabulary)
        settings = dict(self.settings)
        for given, value in overrides.items():
            name = self.parsed.respelt(given)
            if (old := self.parsed.settable(name)) is None:
                hint = did_you_mean(name, self.parsed.definitions)
                raise site.error(f"{given!r} is not a parameter, nor a value written on a component{hint}")
            timed = isinstance(old, DistributionTemplate)
            if isinstance(value, str):
                new = site.quantity(value, name, kind="time" if timed else "number")
            else:
                new = Quantity(Number(value), NOWHERE, (name,))
            settings[name] = old.with_mean(new) if isinstance(old, DistributionTemplate) else new
        values = Values(self.parsed, self._solve, settings, None, self.transients)
        if site.quantities:
            values.check(site.quantities)
        return values

    def with_components(self, families: Mapping[str, tuple[Component, ...]]) -> "Values":
        """With these components in place of those that the definitions would give."""
        kept = Transients(self.startup, self.transients.by_component if self.transients else None)
        return Values(self.parsed, self._solve, self.settings, families, kept)

    def with_transients(self, transients: Transients) -> "Values":
        retimed = self.retimed and {name: transients.on(parts) for name, parts in self.retimed.items()}
        return Values(self.parsed, self._solve, self.settings, retimed, transients)

    def check(self, quantities: Iterable[Quantity]) -> None:
        """Refuse unknown names, circular definitions, and a time where a rate belongs or the reverse."""
        parsed, quantities = self.parsed, list(quantities)
        read = {name: quantity for quantity in reversed(quantities) for name in quantity.reads}
        for name, quantity in read.items():
            known = parsed.respelt(name)
            built_in = unit_named(name) or name.lower() in _ENDLESS
            if known not in parsed.definitions and not parsed.result_of(known) and not built_in:
                hint = (
                    did_you_mean(name, [*parsed.readable(), *quantity.local])
                    or "; define it under `parameters`"
                )
                raise quantity.error(f"{name!r} is not defined{hint}")
        units = {name for name in read if unit_named(name) and name not in parsed.definitions}
        for quantity in quantities if units else ():
            for name in units.intersection(quantity.reads):
                nodes = list(walk(quantity.expression))
                if nodes.count(Name(name)) != nodes.count(Call("/", (Name(name),))):
                    raise quantity.error(f"{name!r} is not defined; as a unit it follows a number or a `/`")
        powers: dict[str, int | None] = {}
        try:
            for node in self._in_order(read):
                if isinstance(node, str):
                    powers[node] = self._time_power(node, powers)
        except CycleError as cycle:
            culprit = next(read[name] for name in cycle.path if name in read)
            raise culprit.error(f"a value depends on itself: {cycle}") from None
        for quantity in quantities:
            if quantity.kind != "number":
                power = time_power(quantity.expression, powers.get) or 0
                if quantity.kind == "time" and power < 0:
                    raise quantity.error("a time belongs here, but this is a rate; write 1 / (it)")
                if quantity.kind == "rate" and power > 0:
                    raise quantity.error("a rate belongs here, but this is a time; give it as `mean`")
        for count in (*parsed.counts, *(self.quantity(f"{name}.count") for name in parsed.counted)):
            if any(isinstance(name, ModelNode) for name in self._in_order(count.reads)):
                raise count.error("a number of parts cannot depend on the result of a model")

    def is_time(self, name: str) -> bool:
        """Whether a value is a time, as far as the units that are written tell."""
        powers: dict[str, int | None] = {}
        for node in self._in_order([name]):
            if isinstance(node, str):
                powers[node] = self._time_power(node, powers)
        return powers[name] == 1

    def _time_power(self, name: str, powers: Mapping[str, int | None]) -> int | None:
        definition = self.definitions.get(name)
        if isinstance(definition, Quantity):
            return time_power(definition.expression, powers.get) or None  # a bare number may be either
        is_time = definition or unit_named(name) or name.endswith((".mttf", ".mttr"))
        return 1 if is_time else None


def _whole_life(part: Component) -> Law | None:
    """The time to a failure of its own or a common one."""
    if not (part.common_cause and part.common_failure):
        return part.failure
    own = 1 / part.failure.mean if part.failure else 0.0
    return Exponential(1 / (own + part.common_cause.reach / part.common_failure.mean))


def _complement(chance: Value) -> Value:
    """In decimal, as it was written: in binary, 1 - 0.999999999 is 1e-9 to seven digits only."""
    return float(1 - Decimal(repr(chance))) if isinstance(chance, float) else 1 - chance
