"""The command line: its list of commands, and the exit code of each kind of error."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module
from keyword import iskeyword
from typing import Annotated, NoReturn

import typer

from .help import SectionedCommand, SectionedGroup

_INTERRUPTED = 130  # what typer exits with after Ctrl-C
_CALCULATIONS = ("analyze", "cuts", "solve")
_COMMANDS = {
    "Validate a model": {
        "demo": "See a model validated, in half a minute.",
        "check": "Check a study file, and change nothing.",
        "plan": "Size a campaign: how long, and how much faster.",
        "run": "Inject faults, measure the service, and judge the model.",
        "audit": "Test the model's structure by failing chosen sets of parts.",
        "forecast": "Measure fail-overs, and give the downtime a year in the field.",
        "watch": "Record the service, and fail nothing.",
        "restore": "Repair whatever a run may have left failed.",
        "pdu": "Simulate rack PDUs that switch local processes or VMs.",
    },
    "Read a run or a log": {
        "analyze": "Measure availability, and judge a model by it.",
        "report": "Write an HTML report, with figures and tables for a paper.",
        "export": "Write a run as CSV.",
        "fit": "Estimate MTTF, MTTR and their distributions.",
    },
    "Solve a model": {
        "edit": "Draw it in the browser.",
        "solve": "Give its availability, reliability and mean times.",
        "cuts": "Find its minimal cut and path sets.",
        "simulate": "Simulate it with any distributions, with confidence intervals.",
        "step": "Fire a Petri net's transitions by hand.",
        "import": "Turn another tool's model into a study file.",
        "schema": "Print the study file's JSON Schema, for an editor.",
    },
    "Improve a design": {
        "importance": "Rank the components by how much the system depends on each.",
        "sensitivity": "Rank the parameters by how much a measure responds to each.",
        "sweep": "Tabulate measures over values, scenarios and architectures.",
        "cost": "Add up the cost of ownership, and trace energy flows.",
        "improve": "Find the best redundancy for a budget or a target.",
        "uncertainty": "Carry intervals on parameters through to the result.",
    },
}


def _application(arguments: Sequence[str]) -> typer.Typer:
    """With only the command that is called, if one is: loading them all would slow each."""
    app = typer.Typer(
        cls=SectionedGroup, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    listed = [(section, *each) for section, summaries in _COMMANDS.items() for each in summaries.items()]
    for section, name, summary in [each for each in listed if each[1] in arguments[:1]] or listed:
        module = import_module(f"{__name__}.commands.{name}{'_' * iskeyword(name)}")
        app.command(name, cls=SectionedCommand, short_help=summary, rich_help_panel=section)(module.command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ninelab {version('ninelab')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Tell whether an availability model is true. Start with `ninelab demo`."""


def main() -> None:
    """Run a command, and turn each kind of error into its message and exit code."""
    from ..._base.errors import InputError, SolverError
    from .._errors import RestoreError, RunError
    from .._safety.signals import interrupting
    from .process import calculating
    from .progress import solver_status

    codes = {RunError: 1, InputError: 2, SolverError: 2, OSError: 2, RestoreError: 5}
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may have letters that the locale lacks
    only_calculates = any(name in _CALCULATIONS for name in sys.argv[1:2])
    try:
        with calculating() if only_calculates else nullcontext(), interrupting(), solver_status():
            _application(sys.argv[1:])(prog_name="ninelab")
    except SystemExit as end:
        sys.exit(1 if end.code == _INTERRUPTED else end.code)
    except BrokenPipeError:
        _exit(1)
    except (RunError, InputError, SolverError, OSError, RestoreError) as error:
        cause = (
            f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        )
        with suppress(OSError):
            print(f"error: {cause}", file=sys.stderr)
        _exit(next(code for kind, code in codes.items() if isinstance(error, kind)))


def _exit(code: int) -> NoReturn:
    """The code must get out even when the terminal, or the reader of a pipe, is gone."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)
