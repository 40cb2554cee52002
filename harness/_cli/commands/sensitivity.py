"""The `ninelab sensitivity` command."""

from typing import Annotated

import typer

from ...._base.format import format_figure
from ..design import Measure, MissionTime, Top, open_model, print_notes
from ..options import Json, ModelPath, MoreFiles, Scheduler, Settings
from ..output import print_json, print_table
from ..progress import progress_bar
from ..solution import Repair, Seed, Submodel


def command(
    file: ModelPath,
    more: MoreFiles = None,
    measure: Measure = None,
    at: MissionTime = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range", metavar="NAME=LOW:HIGH", help="Give the percentage difference over this range."
        ),
    ] = None,
    spread: Annotated[
        str | None, typer.Option(metavar="50%", help="Give it for all parameters, over this much either way.")
    ] = None,
    top: Top = 40,
    repair: Repair = None,
    submodel: Submodel = None,
    settings: Settings = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Rank the parameters by how much a measure responds to each.

    The scaled derivative is the relative change of the measure for a relative change of the parameter.
    """
    from ....models._internal import sensitivity

    spans: dict[str, tuple[float | str, float | str]] = {}
    for text in ranges or ():
        name, _, span = text.partition("=")
        if span.count(":") != 1:
            raise typer.BadParameter(f"write NAME=LOW:HIGH, not {text!r}", param_hint="--range")
        low, high = span.split(":")
        spans[name.strip()] = low, high
    model, at_h = open_model([file, *(more or ())], settings, submodel, at)
    share = None if spread is None else model.evaluate(spread)
    with progress_bar("parameters") as progress:
        found = sensitivity(
            model,
            measure,
            at_h=at_h,
            ranges=spans,
            spread=share,
            repair=repair,
            seed=seed,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
        return

    slopes = [
        item for item in found.parameters.items() if item[1].derivative != 0 or item[1].percentage_difference
    ]
    ranged, rough = any(slope.range for _, slope in slopes), bool(found.notes and found.parameters)
    if ranged:
        slopes.sort(key=lambda item: -(item[1].percentage_difference or 0))
    rows = [
        [
            name,
            *map(format_figure, (slope.value, slope.derivative)),
            *[format_figure(slope.error, 2)] * rough,
            format_figure(slope.scaled, 7),
            *[format_figure(slope.percentage_difference), " to ".join(map(format_figure, slope.range or ()))]
            * ranged,
        ]
        for name, slope in slopes[:top]
    ]
    print(f"{found.measure}: {format_figure(found.value, 8)}")
    print_table(
        rows,
        [
            "parameter",
            "value",
            "derivative",
            *["error"] * rough,
            "scaled",
            *["(max - min) / max", "range"] * ranged,
        ],
    )
    idle, hidden = len(found.parameters) - len(slopes), len(slopes) - len(rows)
    uncounted = any(slope.derivative is None for _, slope in slopes[:top])
    print_notes(
        [
            *found.notes,
            *["a whole number, or a time that never comes, has no derivative; see --range"]
            * (uncounted and not ranged),
            *[f"{hidden:,} more; see --top"] * bool(hidden),
            *[f"left out, since the derivative is 0: {idle:,}"] * bool(idle),
        ]
    )
