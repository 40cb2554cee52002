"""The parts of a nearly decomposable chain: sets of states that are mixed quickly and left rarely.

An iteration settles within each such part long before it has shared probability rightly among them, and
then looks converged. Knowing the parts, it can solve for their shares directly.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .chain import Indices, Vector


def find_parts(size: int, sources: Indices, targets: Indices, flows: Vector, rarely: float) -> Indices:
    """Number the part of each state, given how often each transition is taken.

    Each state starts as a part. In each round every part joins the neighbour across its busiest transition,
    in either direction, unless the share of its jumps that cross its border is below ``rarely``. Flows,
    not rates, are compared, so a barrier of many steps is found as surely as one tiny rate.
    """
    parts: Indices = np.arange(size, dtype=np.int32)
    jumps = leaving = _totals(sources, flows, size)
    while size > 1:
        busiest = np.zeros(size)
        np.maximum.at(busiest, sources, flows)
        np.maximum.at(busiest, targets, flows)
        busiest[leaving < rarely * jumps] = np.nan
        joins = np.flatnonzero((flows == busiest.take(sources)) | (flows == busiest.take(targets)))
        if not len(joins):
            break
        links = sparse.coo_array((np.ones(len(joins)), (sources[joins], targets[joins])), shape=(size, size))
        size, joined = csgraph.connected_components(links, directed=False)
        parts, jumps = joined[parts], _totals(joined, jumps, size)
        sources, targets = joined.take(sources), joined.take(targets)
        crossing = np.flatnonzero(sources != targets)
        sources, targets, flows = sources.take(crossing), targets.take(crossing), flows.take(crossing)
        leaving = _totals(sources, flows, size)
    return parts


def _totals(numbers: Indices, amounts: Vector, size: int) -> Vector:
    """Like `np.bincount`, which would first copy the numbers into 64 bits."""
    totals = np.zeros(size)
    np.add.at(totals, numbers, amounts)
    return totals
