"""The steady state of a model: the one place that chooses between an exact method and simulation.

In order of preference: an exact solution; a truncated state space with an error bound; simulation of only
the groups that have no exact solution; simulation of the whole model.
"""

from .._core.model import Model
from .._exact.spaces import NoExactMethod
from .._exact.steady import SteadyState, joined, long_run_parts, to_steady_state


def steady_state(model: Model, *, seed: int = 0) -> SteadyState:
    """Solve a model for the long run.

    The answer is exact where a method applies. Otherwise only the groups that have none are simulated, from
    ``seed``, and the rest is still exact. The unavailability is never taken as 1 - availability.
    """
    parts = long_run_parts(model)
    try:
        if not parts.unsolved:
            return to_steady_state(joined(model, parts.groups, 1), parts)
        from .._exact.truncation import without_rare_states
        from .._simulation.hybrid import complete

        return without_rare_states(model, parts) or complete(model, parts, seed)
    except NoExactMethod as reason:
        from .simulate import simulated_steady_state

        return simulated_steady_state(model, seed, str(reason))
