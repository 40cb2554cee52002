"""The `ninelab solve` command."""

import gc
import os

from ..options import Json, ModelPath, Settings, overrides
from ..solution import Repair, Seed, Submodel, Times, hours, print_solution


def command(
    file: ModelPath,
    at: Times = None,
    settings: Settings = None,
    repair: Repair = None,
    submodel: Submodel = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Solve a model for its availability, mean times and reliability.

    The mean uptime and downtime are the MTTF and MTTR of the one block that is equivalent to it.
    """
    gc.set_threshold(1_000_000)  # a large model is many small objects, and none of them is garbage
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every installed package
    from ....models._internal import load_model, solve

    model = load_model(file, overrides(settings))
    model = model if submodel is None else model.submodel(submodel)
    times = [hours(model, "--at", time) for time in at or ()]
    print_solution(solve(model, times, repair=repair, seed=seed), as_json)
    gc.freeze()  # nor need they be searched once more on the way out
