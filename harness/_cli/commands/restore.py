"""The `ninelab restore` command."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import Json
from ..output import print_json


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.", show_default=False)],
    study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The study file, if it has moved since the run.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Repair whatever a run may have left failed. Safe to repeat."""
    from .... import harness

    repaired = harness.restore(folder, study=study)
    if as_json:
        print_json({"repaired": repaired})
    else:
        print(f"Repaired {', '.join(repaired)}." if repaired else "Nothing had to be repaired.")
