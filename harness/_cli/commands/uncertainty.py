"""The `ninelab uncertainty` command."""

from typing import Annotated

import typer

from ...._base.format import format_figure
from ..design import Measure, MissionTime, open_model, print_notes
from ..options import Confidence, Json, ModelPath, MoreFiles, Scheduler, Settings
from ..output import print_json, print_table
from ..progress import progress_bar
from ..solution import Repair, Seed, Submodel


def command(
    file: ModelPath,
    more: MoreFiles = None,
    measure: Measure = None,
    at: MissionTime = None,
    confidence: Confidence = 0.95,
    samples: Annotated[int, typer.Option(help="How many sets of parameters are drawn.")] = 2000,
    repair: Repair = None,
    submodel: Submodel = None,
    settings: Settings = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Carry the intervals on parameters, such as those from `fit`, to an interval on the result."""
    from ....models._internal import uncertainty

    model, at_h = open_model([file, *(more or ())], settings, submodel, at)
    with progress_bar("samples") as progress:
        found = uncertainty(
            model,
            measure,
            at_h=at_h,
            confidence=confidence,
            samples=samples,
            repair=repair,
            seed=seed,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
        return
    rows = [
        ("as written", format_figure(found.value)),
        ("median", format_figure(found.median, 3)),
        ("mean", format_figure(found.mean, 3)),
        (f"{confidence * 100:g}% interval", " to ".join(format_figure(end, 3) for end in found.interval)),
    ]
    print_table(rows, [found.measure, ""])
    print()
    print_table(
        [(name, f"{rank:+.2f}") for name, rank in found.correlations.items()],
        ["parameter", "rank correlation"],
    )
    print_notes(found.notes)
