"""The `ninelab simulate` command."""

from typing import Annotated

import typer

from ..options import Confidence, Json, ModelPath, Scheduler, Settings, overrides
from ..progress import progress_bar
from ..solution import Repair, Seed, Submodel, Times, hours, number, print_solution


def command(
    file: ModelPath,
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
    from ....models._internal import load_model, simulate

    model = load_model(file, overrides(settings))
    model = model if submodel is None else model.submodel(submodel)
    with progress_bar("simulating") as progress:
        solution = simulate(
            model,
            [hours(model, "--at", time) for time in at or ()],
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
