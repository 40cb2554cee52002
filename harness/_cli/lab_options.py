"""Flags and prompts shared by the commands that run on a testbed."""

import re
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .output import print_table, say

if TYPE_CHECKING:
    from .._commands.check import Intention

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to keep the run. Default: a new folder under runs/.")
]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask before failing things on other machines.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Print what would be done, and touch nothing.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with the stopped or crashed run in --out.")]
MetricsPort = Annotated[
    int | None,
    typer.Option(metavar="PORT", min=0, max=65535, help="Serve Prometheus metrics and a live page."),
]
MetricsHost = Annotated[str, typer.Option(metavar="ADDRESS", help="The address to serve them on.")]


def folder_for(name: str, out: Path | None, resume: bool = False) -> Path:
    if out is not None:
        return out
    if resume:
        raise typer.BadParameter("name the run's folder with --out", param_hint="--resume")
    plain = re.sub(r"[^\w-]+", "-", name)[:60]
    folder = Path("runs", f"{plain}-{time.strftime('%Y%m%d-%H%M%S')}")
    say(f"The run goes in {folder}")
    return folder


def seconds(text: str | None, flag: str) -> float | None:
    """A wall-clock time. A bare number is seconds."""
    from ..._base.units import parse_time_h

    if text is None:
        return None
    try:
        if time_h := parse_time_h(text, "s"):
            return 3600 * time_h
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None
    raise typer.BadParameter("give a time above 0", param_hint=flag)


def ask(notice: str) -> bool:
    """With no terminal there is nobody to ask, which is a no."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    say(notice[0].upper() + notice[1:])
    try:
        return typer.confirm("Go ahead?", err=True)
    except typer.Abort:
        return False


def print_intentions(intentions: "tuple[Intention, ...]") -> None:
    from ..._base.format import format_duration

    def after(seconds: float | None) -> str:
        return "never" if seconds is None else f"after {format_duration(seconds)} on average"

    for each in intentions:
        print(f"{each.component} ({each.driver}, {'remote' if each.remote else 'local'})")
        rows = [("  fail", after(each.mttf_s), each.fail), ("  repair", after(each.mttr_s), each.repair)]
        rows += [("  activate", "when it is to serve", each.activate)] if each.activate else []
        rows += [("  probe", "to confirm each action", each.probe)] if each.probe else []
        print_table(rows)
