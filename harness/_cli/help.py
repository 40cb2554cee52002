"""Plain help in sections. Typer's own sections need rich, which would double the time that help takes."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup


def _write_sections(formatter: Any, rows: list[tuple[str, tuple[str, str]]]) -> None:
    sections = defaultdict(list)
    for title, row in rows:
        sections[title].append(row)
    for title in sorted(sections, key=lambda title: (title != "Arguments", title != "Options")):
        with formatter.section(title):
            formatter.write_dl(sections[title])


class SectionedGroup(TyperGroup):
    """The root command, whose help lists the commands in sections."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        commands: dict[str, Any] = dict(self.commands)
        rows = [
            (each.rich_help_panel, (name.ljust(width), each.short_help)) for name, each in commands.items()
        ]
        _write_sections(formatter, rows)


class SectionedCommand(TyperCommand):
    """A command whose help lists its flags in sections."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = []
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                rows.append((getattr(parameter, "rich_help_panel", None) or usual, row))
        _write_sections(formatter, rows)
