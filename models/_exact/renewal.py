"""The instantaneous unavailability of one component as an alternating renewal process.

With F and G the distributions of the times to failure and to repair, the expected number of failures by time
t is N = F + (F * G) * N, and the component is down at t with the chance U = (1 - G) * N, where * is
convolution. Both are solved on a grid by the fast Fourier transform, and the grid is refined until the answer
stands still.
"""

import numpy as np

from .._core.component import Component
from .._distributions.distributions import Floats, Law
from .integrals import gauss_legendre
from .spaces import NoExactMethod

_AGREEMENT = 1e-6
"""The relative spread accepted among three refinements. A judgement: six digits against the grid's size."""
_CELLS = [1 << power for power in range(10, 21)]


def alternating(part: Component, times_h: Floats) -> tuple[Floats, Floats]:
    """The chances of being up and down. Raises NoExactMethod if six digits cannot be had."""
    down = np.array([_down_at(part, time) if time else 0.0 for time in times_h.tolist()])
    return 1 - down, down


def _down_at(part: Component, time: float) -> float:
    assert part.failure and part.repair
    if not part.failure.cdf(time):
        return 0.0
    estimates: list[float] = []
    for cells in _CELLS:
        estimates.append(_on_grid(part.failure, part.repair, time, cells))
        # The error falls as the square of the step, so a third of the last change is still to come.
        last = np.array(estimates[-4:])
        improved = last[1:] + np.diff(last) / 3
        if len(improved) == 3 and np.ptp(improved) <= _AGREEMENT * improved[-1]:
            return float(improved[-1])
    raise NoExactMethod(f"the renewal equation of {part.name} does not converge at {time:g} h")


def _on_grid(failure: Law, repair: Law, time: float, cells: int) -> float:
    step, size = time / cells, 4 * cells
    # Damping keeps what lies beyond `time` from wrapping around in the transform.
    damping = 1e-3 ** (np.arange(cells + 1) / cells)
    failing = _masses(_mean_survival(failure, step, cells + 1))
    unrepaired = _mean_survival(repair, step, cells + 1)
    first, second = (np.fft.rfft(masses * damping, size) for masses in (failing, _masses(unrepaired)))
    failures = np.fft.irfft(first / (1 - first * second), size)[: cells + 1] / damping
    # A point's mass stands for the step around it; the first one's for half a step.
    density = failures.copy()
    density[0] *= 2
    near, far = _halves(repair, step, cells)
    return float(density[:0:-1] @ near + density[-2::-1] @ far)


def _masses(mean_survival: Floats) -> Floats:
    """Each step's chance, shared between its two ends so that the mean is kept."""
    return -np.diff(mean_survival, prepend=1.0)


def _mean_survival(law: Law, step: float, cells: int) -> Floats:
    return np.add(*_halves(law, step, cells))


def _halves(law: Law, step: float, cells: int) -> tuple[Floats, Floats]:
    """The mean of the survival function over each step, weighted towards its start and towards its end.

    The steps are cut where the distribution breaks, and ever finer around its mean and towards 0, so that a
    repair much shorter than a step is still integrated well.
    """
    fine = law.mean * 2.0 ** (np.arange(-120, 41) / 4)
    cuts = np.concatenate([np.arange(cells + 1.0), np.concatenate([fine, law.breaks]) / step])
    cuts = np.unique(cuts[cuts <= cells])
    cell, width = cuts[:-1].astype(np.intp), np.diff(cuts)
    whole, late = np.zeros(len(width)), np.zeros(len(width))
    for node, weight in zip(*gauss_legendre(8), strict=True):
        place = cuts[:-1] + node * width
        piece = law.survival(place * step) * width * weight
        whole += piece
        late += piece * (place - cell)
    return np.bincount(cell, whole - late, cells).astype(float), np.bincount(cell, late, cells).astype(float)
