"""The base package's errors, which users import from ``ninelab.models``."""

from .._base.errors import InputError, SolverError

__all__ = ["InputError", "SolverError"]
