"""Sets of time spans, as arrays of their starts and of their ends."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Spans = tuple[NDArray[np.float64], NDArray[np.float64]]


def joined(parts: Iterable[Spans]) -> Spans:
    starts, ends = zip((np.empty(0), np.empty(0)), *parts, strict=True)
    return np.concatenate(starts), np.concatenate(ends)


def merged(spans: Spans) -> Spans:
    """The same time as spans that are in order and apart."""
    starts, ends = (np.sort(bounds[spans[1] > spans[0]]) for bounds in spans)
    apart = starts[1:] > ends[:-1]
    return starts[np.append(True, apart)[: len(starts)]], ends[np.append(apart, True)[: len(ends)]]


def within(spans: Spans, times: NDArray[np.float64]) -> Mask:
    """Whether each time lies in any of the spans."""
    begun, ended = (np.searchsorted(np.sort(bounds), times, side="right") for bounds in spans)
    return np.asarray(begun > ended)
