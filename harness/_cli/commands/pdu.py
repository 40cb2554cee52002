"""The `ninelab pdu` command."""

from pathlib import Path
from typing import Annotated

import typer

from ..output import say


def command(
    rack: Annotated[Path, typer.Argument(help="The rack file: PDUs and their loads.", show_default=False)],
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- COMMAND]", help="Run this, then stop the rack.", show_default=False),
    ] = None,
) -> None:
    """Simulate rack PDUs whose outlets stop and start local programs or VMs."""
    from ..._commands.simulated_rack import simulate_pdus

    raise typer.Exit(simulate_pdus(rack, words or (), say))
