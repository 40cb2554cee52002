"""What `solve` and `simulate` share: their flags, and how they print a solution."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from .output import print_json, print_table

if TYPE_CHECKING:
    from ...models._internal import Model, Solution

Times = Annotated[
    list[str] | None,
    typer.Option(
        "--at", metavar="TIME", help="Give the reliability and the availability at this time, as in 1y."
    ),
]
Repair = Annotated[
    bool | None,
    typer.Option(
        "--repair/--no-repair",
        help="Whether MTTF and reliability count repair. By default only chains and nets do.",
        show_default=False,
    ),
]
Submodel = Annotated[str | None, typer.Option(metavar="NAME", help="Take this sub-model as the system.")]
Seed = Annotated[int, typer.Option(min=0, help="The seed of whatever is simulated.")]


def hours(model: "Model", flag: str, time: str) -> float:
    """A time from the command line. A bare number is in the file's unit."""
    return _read(model.time_h, flag, time)


def number(model: "Model", flag: str, text: str) -> float:
    """A number from the command line, such as ``5%``."""
    return _read(model.evaluate, flag, text)


def _read(evaluate: Callable[[str], float], flag: str, text: str) -> float:
    from ..._base.errors import InputError

    try:
        return evaluate(text)
    except InputError as error:
        raise InputError(f"{flag} {text}: {error.cause}") from None


def print_solution(solution: "Solution", as_json: bool) -> None:
    if as_json:
        print_json(solution.to_dict())
        return
    from ...models._internal import solution_rows

    rows = list(solution_rows(solution))
    if any(interval for _, _, interval in rows):
        title = f"{solution.simulation['confidence'] * 100:g}% interval" if solution.simulation else "bounds"
        print_table(rows, [solution.name, "", title])
    else:
        print_table([row[:2] for row in rows], [solution.name, ""])
    for note in solution.notes:
        print(f"note: {note}")
