"""The parts of a nearly decomposable chain: sets of states that are mixed quickly and left rarely.

An iteration settles within each such part long before it has shared probability rightly among them, and
then looks converged. Knowing the parts, it can solve for their shares directly.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .chain import Indices, Mask, Vector

_BLOCK = 1 << 16
"""Transitions that are worked on at once, so that they stay in the processor's cache."""


class _Transitions(NamedTuple):
    sources: Indices
    targets: Indices
    flows: Vector

    def where(self, chosen: Mask) -> "_Transitions":
        rows = np.flatnonzero(chosen)
        return _Transitions(self.sources.take(rows), self.targets.take(rows), self.flows.take(rows))

    def reaching(self, busiest: Vector) -> "_Transitions":
        """Those whose flow is the given one at either end."""
        sources, targets, flows = self
        return self.where((flows == busiest.take(sources)) | (flows == busiest.take(targets)))

    def between(self, parts: Indices) -> "_Transitions":
        """Those that lead from one part to another, by the numbers of the parts."""
        sources, targets = parts.take(self.sources), parts.take(self.targets)
        return _Transitions(sources, targets, self.flows).where(sources != targets)


def find_parts(size: int, sources: Indices, targets: Indices, flows: Vector, rarely: float) -> Indices:
    """Number the part of each state, given how often each transition is taken.

    Each state starts as a part. In each round every part joins the neighbour across its busiest transition,
    in either direction, unless the share of its jumps that cross its border is below ``rarely``. Flows,
    not rates, are compared, so a barrier of many steps is found as surely as one tiny rate.
    """
    parts: Indices = np.arange(size, dtype=np.int32)
    spans = (slice(start, start + _BLOCK) for start in range(0, len(flows), _BLOCK))
    blocks = [_Transitions(sources[span], targets[span], flows[span]) for span in spans]
    jumps: Vector | None = None
    while size > 1:
        busiest, leaving = np.zeros((2, size))
        for block in blocks:
            np.maximum.at(busiest, block.sources, block.flows)
            np.maximum.at(busiest, block.targets, block.flows)
            np.add.at(leaving, block.sources, block.flows)
        jumps = leaving if jumps is None else jumps
        busiest[leaving < rarely * jumps] = np.nan
        tails, heads, _ = map(
            np.concatenate, zip(*(block.reaching(busiest) for block in blocks), strict=True)
        )
        if not len(tails):
            break
        links = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
        size, joined = csgraph.connected_components(links, directed=False)
        parts, jumps = joined[parts], np.bincount(joined, jumps, size).astype(float)
        blocks = [block.between(joined) for block in blocks]
    return parts
