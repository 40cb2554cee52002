"""What the readers of Mercury and GreatSPN share: parameters, and the writing of a net."""

import re
from collections.abc import Collection

from ..._base.document import Keys
from ..._base.errors import did_you_mean
from .._expressions.syntax import Call, Expression, names
from .draft import Draft, quoted
from .notation import read_foreign, write

_AVAILABILITY = re.compile(r"(?<![a-z])(a|av|aval|avail\w*|disp|dispon\w*)(?![a-z])", re.IGNORECASE)
_OPPOSITE = re.compile(r"(?<![a-z])(un|in|n|no|not|non|nao)(?![a-z])", re.IGNORECASE)


def parsed(draft: Draft, text: str, line: int) -> Expression:
    try:
        return read_foreign(text)
    except ValueError as error:
        raise draft.error(str(error), line) from None


def over_parameters(draft: Draft, text: str, line: int) -> str | float:
    """An expression that holds no place. A parameter in it that the file never sets is left empty."""

    def rename(name: str) -> str:
        if name.startswith("#"):
            raise draft.error(f"a place, {name}, cannot be used here", line)
        return _parameter(draft, name, line)

    return write(parsed(draft, text, line), rename)


def _parameter(draft: Draft, name: str, line: int) -> str:
    if name not in draft.data.get("parameters", ()):
        draft.put(("parameters", name), None, line)
    return name


class NetDraft:
    """One `spn` of a draft. Give it the places first. ``defined`` are the file's parameters."""

    def __init__(self, draft: Draft, name: str, line: int, defined: Collection[str]) -> None:
        self._draft, self._name, self._line, self._defined = draft, name, line, set(defined)
        self._keys: Keys = ("models", name, "spn")
        self._places: dict[str, str] = {}
        self._unmarked: dict[str, int] = {}
        self._measures: dict[str, tuple[Expression, int]] = {}
        self._transient: set[str] = set()
        self._lost_measures = False
        draft.add(("models", name), {}, line)

    def place(self, name: str, tokens: str, line: int) -> None:
        """The other tools tell place ``#n`` from parameter ``n``; here the place is renamed."""
        initial = over_parameters(self._draft, tokens, line)
        self._defined.update(names(parsed(self._draft, tokens, line)))
        self._places[name] = f"{name}_place" if name in self._defined else name
        self._draft.add((*self._keys, "places", self._places[name]), initial, line)

    def transition(self, name: str, line: int) -> None:
        self._draft.add((*self._keys, "transitions", name), {}, line)

    def set(self, transition: str, key: str, text: str, line: int, *, unless: float | None = None) -> None:
        """Give a transition a value, ``unless`` that is the default. A dotted key is a nested one."""
        value = text if (key, text) == ("servers", "infinite") else self._expression(text, line)
        if value != unless:
            self._draft.put((*self._keys, "transitions", transition, *key.split(".")), value, line)

    def set_times(self, transition: str, times: list[str], line: int) -> None:
        """Give a transition a time that is each of these with equal chance."""
        values = [self._expression(text, line) for text in times]
        self._draft.put((*self._keys, "transitions", transition, "time", "empirical"), values, line)

    def arc(self, transition: str, kind: str, place: str, weight: str, line: int) -> None:
        """``kind`` is in, out or inhibit. Arcs that lie side by side are joined."""
        if self._draft.get((*self._keys, "transitions", transition)) is None:
            raise self._draft.error(f"there is no transition {transition!r}", line)
        keys = (*self._keys, "transitions", transition, kind, self._place(place, line))
        value, other = self._expression(weight, line), self._draft.get(keys)
        if other is not None:
            value = f"min({other}, {value})" if kind == "inhibit" else f"({other}) + ({value})"
        self._draft.put(keys, value, line)

    def measure(self, name: str, text: str, line: int, *, is_transient: bool = False) -> None:
        """A measure that cannot be carried over costs only itself."""
        try:
            expression = read_foreign(text)
            for read in names(expression):
                if read.startswith("#") and read[1:] not in self._places:
                    raise ValueError(f"there is no place {read[1:]!r}")
        except ValueError as error:
            self.leave_out(f"the measure {name} is left out: {error}", line)
            return
        self._draft.add((*self._keys, "measures", name), self._write(expression, line), line)
        self._measures[name] = expression, line
        self._transient.update([name] * is_transient)

    def leave_out(self, note: str, line: int) -> None:
        """Say that a measure is lost. The net was then not meant to be up until it deadlocks."""
        self._draft.note(note, line)
        self._lost_measures = True

    def basic_measures(self, line: int) -> None:
        """The mean tokens of each place, and the throughput of each transition."""
        written = {f"tokens_{name}": f"E({quoted(own)})" for name, own in self._places.items()}
        transitions = self._draft.get((*self._keys, "transitions")) or ()
        written |= {f"throughput_{name}": f"throughput({quoted(name)})" for name in transitions}
        for name, text in written.items():
            self._draft.put((*self._keys, "measures", name), text, line)

    def names_a_place(self, text: str, line: int) -> bool:
        read = names(parsed(self._draft, text, line))
        return any(
            name.startswith("#") or (name in self._places and name not in self._defined) for name in read
        )

    def finish(self) -> None:
        """Neither tool says when a net is up, so say here what is taken for that."""
        for section in ("places", "transitions"):
            if not self._draft.get((*self._keys, section)):
                raise self._draft.error(f"the net {self._name} has no {section}", self._line)
        for transition in self._draft.get((*self._keys, "transitions")).values():
            transition.update(
                {key: transition.pop(key) for key in ("in", "out", "inhibit") if key in transition}
            )
        if self._unmarked:
            cause = f"names written without their # are read as places: {', '.join(self._unmarked)}"
            self._draft.note(cause, min(self._unmarked.values()))
        if not self._measures and self._lost_measures:
            self.basic_measures(self._line)
            self._draft.note(
                f"no measure of {self._name} is left, so its mean tokens and throughputs are given"
            )
        elif not self._measures:
            self._draft.put((*self._keys, "up"), "not deadlock", self._line)
            self._draft.note(
                f"{self._name} has no measure that says when it is up, so it counts as up until it "
                "deadlocks: its MTTF is the expected time to deadlock"
            )
        candidates = [
            (name, expression.arguments[0], line)
            for name, (expression, line) in self._measures.items()
            if isinstance(expression, Call) and expression.function == "p" and _names_availability(name)
        ]
        candidates = [each for each in candidates if each[0] not in self._transient] or candidates
        if len({condition for _, condition, _ in candidates}) == 1:
            name, condition, line = candidates[0]
            self._draft.put((*self._keys, "up"), self._write(condition, line), line)
            self._draft.note(
                f"by its name, the measure {name} is taken for the availability of {self._name}", line
            )

    def _expression(self, text: str, line: int) -> str | float:
        return self._write(parsed(self._draft, text, line), line)

    def _write(self, expression: Expression, line: int) -> str | float:
        def rename(name: str) -> str:
            if name.startswith("#"):
                return self._place(name[1:], line)
            if name in self._defined or name not in self._places:
                return name if name in self._measures else _parameter(self._draft, name, line)
            self._unmarked.setdefault(name, line)
            return self._places[name]

        return write(expression, rename)

    def _place(self, name: str, line: int) -> str:
        if name not in self._places:
            raise self._draft.error(f"there is no place {name!r}{did_you_mean(name, self._places)}", line)
        return self._places[name]


def _names_availability(name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    return bool(_AVAILABILITY.search(words)) and not _OPPOSITE.search(words)
