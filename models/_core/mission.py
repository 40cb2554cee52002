"""Fault trees whose top event's probability depends on the mission time.

Their events are lives, which hold at any time; or probabilities, worked out for one value of a parameter.
"""

import math
from collections.abc import Iterable

from ..._base.errors import InputError
from .._file.parsed import ParsedModel
from .._file.structures import Condition, FaultTree
from .._formats.spec import MISSION_TIME
from .model import Model


def has_lives(model: Model) -> bool:
    """Whether the system is a fault tree of lives: one is never repaired, or the tree has a mission time."""
    top = model.top_structure
    while isinstance(top, Condition) and len(top.steps) == 1:
        top = model.blueprint.structures.get(str(top.steps[0]))
    declared = MISSION_TIME in model.blueprint.definitions
    return isinstance(top, FaultTree) and any(
        part.failure and (declared or not part.repair) for part in model.parts.values()
    )


def reads_mission_time(parsed: ParsedModel) -> bool:
    """Whether some value is worked out for one mission time."""
    return MISSION_TIME in parsed.definitions and any(
        MISSION_TIME in each.reads for each in parsed.quantities
    )


def check_mission_time(model: Model, times_h: Iterable[float]) -> None:
    """Refuse a time at which the model's probabilities do not hold."""
    for time_h in times_h if reads_mission_time(model.blueprint) else ():
        mission_h = model.scope.lookup(MISSION_TIME) * model.unit_h
        if not math.isclose(time_h, mission_h):
            raise InputError(
                f"the probabilities hold at the mission time of {mission_h:g} h, not at {time_h:g} h: "
                "give one "
                f"time, or use `ninelab sweep --set {MISSION_TIME}=0 --vary {MISSION_TIME}=LOW:HIGH`",
                model.document.file,
            )
