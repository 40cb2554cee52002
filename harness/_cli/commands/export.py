"""The `ninelab export` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.", show_default=False)],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    actions: Annotated[
        bool, typer.Option("--actions", help="Write the faults and repairs, in place of the states.")
    ] = False,
) -> None:
    """Write a run as CSV: time,target,state, which `analyze` reads back."""
    from .... import harness
    from ...._base.tables import csv_text

    if out and out.is_file() and out.suffix.lower() != ".csv":
        raise typer.BadParameter(f"{out} exists, and only a .csv file is written over", param_hint="--out")
    frame = harness.actions_frame(folder) if actions else harness.states_frame(folder)
    text = csv_text([frame.columns, *frame.itertuples(index=False)])
    if out:
        out.write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)
