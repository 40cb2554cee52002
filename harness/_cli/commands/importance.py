"""The `ninelab importance` command."""

from typing import Annotated

import typer

from ...._base.format import format_figure
from ..design import MissionTime, Top, open_model, print_notes
from ..options import Json, ModelPath, MoreFiles, Scheduler, Settings
from ..output import print_json, print_table
from ..progress import progress_bar
from ..solution import Repair, Seed, Submodel

_HEADERS = {
    "availability": "availability",
    "availability_cost": "with cost",
    "reliability": "reliability",
    "reliability_cost": "with cost",
    "criticality": "criticality",
    "fussell_vesely": "FV",
    "risk_achievement": "RAW",
    "risk_reduction": "RRW",
    "structural": "structural",
}


def command(
    file: ModelPath,
    more: MoreFiles = None,
    at: MissionTime = None,
    by: Annotated[
        str, typer.Option(metavar="INDEX", help=f"Rank by one of: {', '.join(_HEADERS)}.")
    ] = "availability",
    normalise: Annotated[
        bool, typer.Option("--normalise", "--normalize", help="Divide each Birnbaum index by the largest.")
    ] = False,
    top: Top = 40,
    repair: Repair = None,
    submodel: Submodel = None,
    settings: Settings = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Rank the components by how much the system depends on each.

    The first columns are Birnbaum indices, plain and weighted by cost. FV is Fussell-Vesely, and RAW and RRW
    are the risk achievement and reduction worths.
    """
    from ...._base.errors import InputError
    from ....models._internal import NORMALISED, importance

    if by not in _HEADERS:
        raise InputError(f"--by {by}: give one of {', '.join(_HEADERS)}")
    if by.startswith("reliability") and at is None:
        raise InputError(f"--by {by} needs a time; give it with --at")
    model, at_h = open_model([file, *(more or ())], settings, submodel, at)
    with progress_bar("components") as progress:
        found = importance(model, at_h, repair=repair, seed=seed, scheduler=scheduler, progress=progress)
    if as_json:
        print_json(found.to_dict())
        return
    columns = {
        index: found.normalised(index)
        if normalise and index in NORMALISED
        else {name: getattr(own, index) for name, own in found.components.items()}
        for index in _HEADERS
    }
    shown = [
        index for index, column in columns.items() if any(value is not None for value in column.values())
    ]
    ranked = sorted(found.components, key=lambda name: -float(f"{abs(columns[by][name] or 0):.12g}"))
    rows = [[name, *(format_figure(columns[index][name], 5) for index in shown)] for name in ranked[:top]]
    print_table(rows, ["component", *(_HEADERS[index] for index in shown)])
    hidden = len(ranked) - len(rows)
    print_notes([*found.notes, *[f"{hidden:,} more; see --top"] * bool(hidden)])
