"""The ``campaign`` keys of a study, as numbers."""

from dataclasses import dataclass
from typing import Any

from ..._base.document import Keys
from .numbers import NumberReader
from .schema import CampaignSpec

SHORTEST_S = 0.001
"""The loop's timers have a resolution of one millisecond."""


@dataclass(frozen=True)
class Stop:
    """A run ends at whichever of these comes first. With none, it goes on until it is interrupted."""

    cycles: int | None = None
    duration_s: float | None = None
    precision: float | None = None


@dataclass(frozen=True)
class Campaign:
    """The ``campaign`` keys, with times in wall-clock seconds."""

    acceleration: float
    time_scale: float
    seed: int | None
    probe_interval_s: float
    rehearsals: int | None
    stop: Stop
    longest_outage_s: float | None
    most_down: int | None


def read_campaign(spec: CampaignSpec, numbers: NumberReader) -> Campaign:
    def given(*keys: str) -> tuple[Any, Keys]:
        value = spec
        for key in keys:
            value = getattr(value, key)
        return value, ("campaign", *keys)

    def count(least: int, *keys: str) -> int | None:
        value, place = given(*keys)
        return None if value is None else numbers.count(value, place, least)

    def time_s(*keys: str) -> float | None:
        value, place = given(*keys)
        return None if value is None else numbers.time_s(value, place, least_s=SHORTEST_S)

    precision = None if spec.stop.precision is None else numbers.between(*given("stop", "precision"), below=1)
    return Campaign(
        acceleration=numbers.between(*given("acceleration")),
        time_scale=numbers.between(*given("time_scale")),
        seed=count(0, "seed"),
        probe_interval_s=numbers.time_s(*given("probe_interval"), least_s=SHORTEST_S),
        rehearsals=count(0, "rehearsals"),
        stop=Stop(count(1, "stop", "cycles"), time_s("stop", "duration"), precision),
        longest_outage_s=time_s("limits", "longest_outage"),
        most_down=count(1, "limits", "most_down"),
    )
