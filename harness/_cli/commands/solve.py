"""The `ninelab solve` command."""

from ..design import open_at_times
from ..options import Json, ModelPath, MoreFiles, Settings
from ..solution import Repair, Seed, Submodel, Times, print_solution


def command(
    file: ModelPath,
    more: MoreFiles = None,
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
    from ....models._internal import solve

    model, times, _ = open_at_times([file, *(more or ())], settings, submodel, at or ())
    print_solution(solve(model, times, repair=repair, seed=seed), as_json)
