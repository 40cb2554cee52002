"""The sequential stopping rule: end a run once its interval is narrow enough.

It runs in the process that schedules the faults, so each step is only a few additions.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

from ..._base.delta_method import log_ratio_variance
from ..._base.errors import InputError

FEWEST_CYCLES = 200
"""No run stops for precision sooner, or it would tend to stop just when a rare long outage has not come yet.
A judgement against the length of a run; docs/statistics.md gives the coverage measured with it."""

_BLOCK = 10


@dataclass(slots=True)
class _Sums:
    """Running sums of up and down times and of their products, from which a variance follows."""

    count: int = 0
    up: float = 0.0
    down: float = 0.0
    up_up: float = 0.0
    up_down: float = 0.0
    down_down: float = 0.0

    def add(self, up: float, down: float) -> None:
        self.count += 1
        self.up += up
        self.down += down
        self.up_up += up * up
        self.up_down += up * down
        self.down_down += down * down

    @property
    def variance(self) -> float:
        """Of log(down / up), by the delta method."""
        if self.count < 2 or not (self.up and self.down):
            return math.inf
        squares = log_ratio_variance(self.down, self.up, self.down_down, self.up_down, self.up_up)
        return squares * self.count / (self.count - 1)


class PrecisionRule:
    """Stop when downtime / uptime is known to within ``precision``: 0.1 is 10% either way.

    The rule looks at the width of the interval and never at the prediction. Stopping at the first narrow
    interval favours runs whose spread is low by luck, so it takes the widest of three: Keesee's, that of
    single cycles, and that of blocks of ten, which sees dependence.
    """

    def __init__(self, precision: float, confidence: float = 0.95) -> None:
        if not 0 < precision < 1:
            raise InputError(f"the precision must lie between 0 and 1 (0.1 is 10%), not {precision:g}")
        self._score = NormalDist().inv_cdf((1 + confidence) / 2)
        self._variance = (math.log1p(precision) / self._score) ** 2
        self._cycles, self._blocks, self._open_block = _Sums(), _Sums(), _Sums()

    def add_cycle(self, up_s: float, down_s: float) -> None:
        self._cycles.add(up_s, down_s)
        self._open_block.add(up_s, down_s)
        if self._open_block.count == _BLOCK:
            self._blocks.add(self._open_block.up, self._open_block.down)
            self._open_block = _Sums()

    @property
    def cycles_needed(self) -> int:
        """How many cycles the run will take in all, as far as can be told now."""
        count = self._cycles.count
        spread = 2.0
        if count >= FEWEST_CYCLES:
            spread = max(spread, count * self._cycles.variance, count * self._blocks.variance)
        return max(FEWEST_CYCLES, math.ceil(spread / self._variance)) if spread < math.inf else count + 1

    @property
    def reached(self) -> bool:
        return self._cycles.count >= self.cycles_needed
