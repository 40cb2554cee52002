"""The `ninelab simulate` command."""

from typing import Annotated

import typer

from ..design import open_at_times
from ..options import Confidence, Json, ModelPath, MoreFiles, Scheduler, Settings
from ..progress import progress_bar
from ..solution import Repair, Seed, Submodel, Times, hours, number, print_solution


def command(
    file: ModelPath,
    more: MoreFiles = None,
    at: Times = None,
    mttf: Annotated[bool, typer.Option("--mttf", help="Simulate the time to the first failure.")] = False,
    settings: Settings = None,
    repair: Repair = None,
    submodel: Submodel = None,
    replications: Annotated[
        int | None, typer.Option(min=2, help="How many independent runs to play.")
    ] = None,
    horizon: Annotated[
        str | None, typer.Option(metavar="TIME", help="The length of each replication of the long run.")
    ] = None,
    precision: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="Go on until each interval is within this share of its figure, as in 5%."
        ),
    ] = None,
    seed: Seed = 0,
    confidence: Confidence = 0.95,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Simulate a model with any distributions, and give confidence intervals.

    The long run is simulated, unless --at or --mttf is given.
    """
    from ....models._internal import simulate

    model, times, _ = open_at_times([file, *(more or ())], settings, submodel, at or ())
    with progress_bar("simulating") as progress:
        solution = simulate(
            model,
            times,
            mttf=mttf,
            repair=repair,
            seed=seed,
            confidence=confidence,
            replications=replications,
            horizon_h=None if horizon is None else hours(model, "--horizon", horizon),
            scheduler=scheduler,
            progress=progress,
            precision=None if precision is None else number(model, "--precision", precision),
        )
    print_solution(solution, as_json)
