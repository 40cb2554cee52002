"""The contents of a report as data, which the HTML template renders."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from .drawing import Plot
from .tables import TextTable


@dataclass(frozen=True)
class PageSection:
    """A titled part of a report: figures, a table, facts, notes and listings."""

    title: str
    charts: Sequence[Plot] = ()
    """Two to a row."""
    timelines: Sequence[tuple[Plot, Plot]] = ()
    """Each for a wide and for a narrow screen."""
    drawings: Sequence[Plot] = ()
    """At their own size."""
    table: TextTable | None = None
    facts: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    listings: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not any((self.charts, self.timelines, self.drawings, self.table, self.facts, self.notes))


@dataclass(frozen=True)
class Page:
    """A whole report: its heading, verdict, findings, headline figures and sections."""

    title: str
    kicker: str
    summary: str
    verdict: str | None
    findings: Sequence[str]
    headlines: Sequence[tuple[str, str, str]]
    """A label, a figure and a remark."""
    sections: Sequence[PageSection]

    def plots(self) -> Iterator[Plot]:
        for section in self.sections:
            yield from (*section.charts, *(wide for wide, _ in section.timelines), *section.drawings)


def for_a_paper(table: TextTable) -> dict[str, str]:
    return {"This table as LaTeX": table.latex(), "This table as Markdown": table.markdown()}
