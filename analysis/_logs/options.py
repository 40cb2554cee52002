"""Options for reading a log, which settle what the file itself leaves ambiguous."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, fields


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """How to read a log. Each field is a flag of ``ninelab analyze``, needed only if the log is ambiguous.

    A column is given by its name or its number, from 1; ``date+time`` joins two.
    """

    time_column: str | None = None
    state_column: str | None = None
    """``none`` reads each row with a start and an end as an incident."""
    target_column: str | None = None
    """``none`` reads all rows as one target's."""
    start_column: str | None = None
    end_column: str | None = None
    duration_column: str | None = None
    up: Sequence[str] = ()
    """More words for up, in any case, with ``*`` and ``?`` as wildcards. They overrule the usual ones."""
    down: Sequence[str] = ()
    unobserved: Sequence[str] = ()
    service: str | None = None
    """The target that is the service; or ``all`` or ``any``, for a service that needs so many of them."""
    since: str | None = None
    """The start of the observed window (``--from``)."""
    until: str | None = None
    """Its end (``--to``)."""
    max_gap: str | None = None
    """The longest step between rows that is still observed, such as ``5min``; or ``never``."""
    time_unit: str | None = None
    """Of times that are bare numbers: ``s``, ``ms``, ``us``, ``ns``, ``min``, ``h``, ``d`` or ``excel``."""
    timezone: str | None = None
    """Of dates that name none, such as ``Europe/Lisbon``."""
    day_first: bool | None = None
    year: int | None = None
    """Of the first row, when dates have none."""
    decimal: str | None = None
    """``point`` or ``comma``."""
    encoding: str | None = None
    sheet: str | None = None
    producer: str | None = None
    """The program that wrote the log, such as ``jmeter``, where that is not recognised; or ``none``."""
    out_of_order: str | None = None
    """What to do with rows whose time goes back: ``sort`` them, or ``skip`` them as unobserved."""

    def as_flags(self) -> str:
        """The command line's way to say the same."""
        words = []
        for field in fields(self):
            value = getattr(self, field.name)
            flag = {"since": "--from", "until": "--to"}.get(field.name, f"--{field.name.replace('_', '-')}")
            if isinstance(value, bool):
                words.append(flag if value else "--month-first")
            elif value is not None:
                words += [
                    w
                    for item in ([value] if isinstance(value, str | int) else value)
                    for w in (flag, str(item))
                ]
        return shlex.join(words)
