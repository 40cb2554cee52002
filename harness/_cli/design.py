"""Flags and helpers shared by the design-study commands, such as `sweep` and `improve`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import overrides
from .solution import hours

if TYPE_CHECKING:
    from ...models._internal import Model

Measure = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="nines, downtime_h_per_year, mttf_h, total_cost, a measure of the model... "
        "By default availability, or with --at reliability.",
    ),
]
MissionTime = Annotated[
    str | None, typer.Option("--at", metavar="TIME", help="The time of the reliability, as in 1y.")
]
PlotPath = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw it in this .svg, .pdf or .png file.")
]
Top = Annotated[int, typer.Option(min=1, metavar="N", help="Print at most this many rows. JSON has all.")]


def open_model(
    files: Sequence[Path], settings: list[str] | None, submodel: str | None = None, at: str | None = None
) -> tuple["Model", float | None]:
    """The model, and the time of ``--at`` in hours."""
    model, times_h, _ = open_at_times(files, settings, submodel, [] if at is None else [at])
    return model, next(iter(times_h), None)


def open_at_times(
    files: Sequence[Path],
    settings: list[str] | None,
    submodel: str | None,
    times: Sequence[str],
    structure_only: bool = False,
) -> tuple["Model", list[float], list[str]]:
    """The model, each ``--at`` in hours, and the parameters that the ``structure_only`` leaves without a
    value."""
    from ...models._internal import check_mission_time, read_model

    model, unset = read_model(
        files, overrides(settings), next(iter(times), None), structure_only=structure_only
    )
    times_h = [hours(model, "--at", time) for time in times]
    check_mission_time(model, times_h)
    return model if submodel is None else model.submodel(submodel), times_h, unset


def check_output(path: Path | None, suffixes: Sequence[str]) -> None:
    """Refuse now what could not be written after the work is done."""
    from ..._base.errors import InputError

    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"this name must end in {' or '.join(suffixes)}", path)
    if path and (path.is_dir() or not path.parent.is_dir()):
        raise InputError("this is a folder" if path.is_dir() else "there is no such folder", path)


def check_plot(path: Path | None) -> None:
    check_output(path, (".svg", ".pdf", ".png"))


def split_names(given: Iterable[str] | None) -> list[str]:
    """From a flag that may be repeated, or hold a list with commas."""
    return [name.strip() for text in given or () for name in text.split(",") if name.strip()]


def money(value: float) -> str:
    return f"{value:,.2f}"


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {note}")
