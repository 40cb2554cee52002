"""The `ninelab improve` command."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...._base.format import format_figure
from ..design import PlotPath, check_output, check_plot, money, open_model, print_notes
from ..options import Json, ModelPath, MoreFiles, Scheduler, Settings
from ..output import print_json, print_table, say
from ..progress import progress_bar
from ..solution import Seed

if TYPE_CHECKING:
    from ....models._internal import Candidate


def command(
    file: ModelPath,
    more: MoreFiles = None,
    budget: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="What may be spent on spares and switches.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="AVAILABILITY", help="What must be reached, as in 99.99%.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the chosen design as a study file.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Guide the steps by reliability importance at this time."),
    ] = None,
    plot: PlotPath = None,
    settings: Settings = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find the best redundancy for a budget, or the cheapest that reaches a target."""
    from ...._base.errors import InputError
    from ....models._internal import improve

    check_plot(plot)
    check_output(out, [".yaml", ".yml"])
    if out and out.exists():
        raise InputError("this file exists, and is never overwritten; name another", out)
    if out and budget is None and target is None:
        raise InputError("--out needs a --budget or a --target to choose a design by")
    model, at_h = open_model([file, *(more or ())], settings, at=at)
    most, least = (None if text is None else model.evaluate(text) for text in (budget, target))
    with progress_bar("designs") as progress:
        found = improve(
            model, budget=most, target=least, at_h=at_h, seed=seed, scheduler=scheduler, progress=progress
        )
    if as_json:
        print_json(found.to_dict())
    else:
        _print_designs("The best design for each cost:", found.front, found.chosen)
        _print_designs("\nStep by step, guided by cost-weighted importance:", found.guided, None)
        if found.chosen:
            print(f"\nChosen: {_added(found.chosen)}, for {money(found.chosen.added_cost)}.")
        elif target is not None:
            print(f"\nNo design{' within the budget' * (budget is not None)} reaches {target}.")
        print_notes(found.notes)
    if plot:
        from ....analysis._internal import plot_front

        plot_front(found, plot)
        say(f"Wrote {plot}.")
    if out:
        if found.study is None:
            raise InputError("not written, since no design reaches the target", out)
        with out.open("x", encoding="utf-8") as stream:
            stream.write(found.study)
        say(f"Wrote {out}. Next: ninelab solve {out}")


def _added(design: "Candidate") -> str:
    return ", ".join(map(str, design.additions)) or "nothing"


def _print_designs(title: str, designs: Sequence["Candidate"], chosen: "Candidate | None") -> None:
    print(title)
    rows = [
        [
            money(one.added_cost) + " *" * (one == chosen),
            money(one.cost),
            format_figure(one.availability, 4),
            format_figure(0 - math.log10(one.unavailability)) if one.unavailability else "inf",
            _added(one),
        ]
        for one in designs
    ]
    print_table(rows, ["added cost", "cost", "availability", "nines", "spares"])
