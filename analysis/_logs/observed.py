"""The result that each kind of log reader returns, and the window of time that it is cut to."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..._base.errors import InputError
from ..._base.format import first_few
from .._data.record import Finding
from .._data.timeline import Timeline
from .options import LogOptions
from .times import TimeAxis


@dataclass
class Observed:
    """The timelines read from a log, one a target, with notes on what was assumed."""

    kind: str
    axis: TimeAxis
    targets: dict[str, Timeline] = field(default_factory=dict)
    """A log that names no target has one, called ``""``."""
    notes: list[Finding] = field(default_factory=list)

    def note(self, kind: str, message: str, targets: Iterable[str] = ()) -> None:
        self.notes.append(Finding(kind, tuple(name for name in targets if name), message))


@dataclass(frozen=True)
class Window:
    """The span of time to analyse, and whether each end was given by the user or taken from the log."""

    start_s: float
    end_s: float
    start_given: bool
    end_given: bool


def find_window(axis: TimeAxis, first_s: float, last_s: float, options: LogOptions, file: str) -> Window:
    """From the first time in the log to the last, unless the flags say otherwise."""
    since, until = (
        axis.bound_s(options.since, "--from", options),
        axis.bound_s(options.until, "--to", options),
    )
    start_s, end_s = first_s if since is None else since, last_s if until is None else until
    if since is None and until is None and end_s <= start_s:
        raise InputError(
            "the log covers no time: it needs a later row, or --to, to end the observation", file
        )
    if end_s <= start_s:
        cause = f"no time lies from {axis.label(start_s)} to {axis.label(end_s)}: check --from and --to"
        raise InputError(cause, file)
    return Window(start_s, end_s, since is not None, until is not None)


def places(unit: str, numbers: Iterable[int]) -> str:
    """``lines 4, 9``."""
    texts = [str(number) for number in numbers]
    return f"{unit}{'' if len(texts) == 1 else 's'} {first_few(texts, 5)}"
