"""The `ninelab sweep` command."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...._base.format import format_figure
from ..design import PlotPath, check_output, check_plot, print_notes, split_names
from ..options import Json, Scheduler, Settings, overrides
from ..output import print_json, print_table, say
from ..progress import progress_bar
from ..solution import Repair, Seed

if TYPE_CHECKING:
    from ....models._internal import Model

_MOST_BESIDE_A_FILE = 60


def _load(files: list[Path], values: dict[str, str]) -> dict[Path, "Model"]:
    """A model for each file; or one of them all, if they are the parts of an Open-PSA model."""
    from ...._base.errors import InputError
    from ....models._internal import load_model

    try:
        return {file: load_model(file, values) for file in files}
    except InputError:
        if len(files) > 1:
            with suppress(InputError):
                return {files[0]: load_model(files, values)}
        raise


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="One model, or several to compare.", show_default=False),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="A,B,C or LOW:HIGH[:POINTS[:log]]. Several make a grid."),
    ] = None,
    scenarios: Annotated[bool, typer.Option("--scenarios", help="Compare all the file's scenarios.")] = False,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Compare these scenarios.")
    ] = None,
    submodel: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Compare these sub-models.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="nines, downtime_h_per_year, mttf_h, total_cost, a measure of the model..."
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIMES", help="The time of the reliability, or several, as for --vary."),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table to this .csv file.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the .csv file if it exists.")] = False,
    plot: PlotPath = None,
    repair: Repair = None,
    settings: Settings = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Tabulate measures over parameter values, scenarios and architectures."""
    from ...._base.errors import InputError
    from ....models._internal import sweep

    axes = {}
    for text in vary or ():
        name, _, values = (piece.strip() for piece in text.partition("="))
        if not name or not values or name in axes:
            raise typer.BadParameter(
                f"write NAME=VALUES, once for each name, not {text!r}", param_hint="--vary"
            )
        axes[name] = values
    check_plot(plot)
    check_output(csv, [".csv"])
    if csv and csv.exists() and not force:
        raise InputError("this file exists; name another, or give --force to replace it", csv)
    models: dict[str, Model] = {}
    parts = split_names(submodel)
    loaded = _load(files, overrides(settings))
    for file, model in loaded.items():
        name = str(file) if [other.stem for other in loaded].count(file.stem) > 1 else file.stem
        prefix = f"{name}: " * (len(loaded) > 1)
        models |= {prefix + part: model.submodel(part) for part in parts} or {name: model}
    if not (axes or scenario or at or len(models) > 1):
        scenarios = scenarios or "scenarios" in model.document.data
        if not scenarios:
            raise InputError(
                "nothing varies; give --vary NAME=LOW:HIGH, several files, or `scenarios` in the file"
            )
    names = [name for text in measure or () for name in ([text] if "(" in text else split_names([text]))]
    with progress_bar("points") as progress:
        found = sweep(
            models,
            axes,
            scenarios=split_names(scenario) or scenarios,
            measures=names,
            at=at,
            repair=repair,
            seed=seed,
            scheduler=scheduler,
            progress=progress,
        )
    if csv:
        csv.write_text(found.to_csv(), encoding="utf-8")
        say(f"Wrote {csv}.")
    if as_json:
        print_json(found.to_dict())
    else:
        if not (csv or plot) or len(found.rows) <= _MOST_BESIDE_A_FILE:
            rows = (
                [cell if isinstance(cell, str) else format_figure(cell, 7) for cell in row]
                for row in found.rows
            )
            print_table(rows, found.columns)
        print_notes(found.notes)
    if plot:
        from ....analysis._internal import plot_sweep

        plot_sweep(found, plot)
        say(f"Wrote {plot}.")
