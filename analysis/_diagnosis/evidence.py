"""A finding about a model's structure, with how often it was seen."""

from typing import NamedTuple

from .._data.record import Finding

_WRONG_STRUCTURE = ("hidden_single_point_of_failure", "hidden_cut_set", "unknown_redundancy")
_BEYOND_DOUBT = 3
"""Separate occasions in a campaign. A judgement: one or two may be a slow action, or a stray outage."""


class Evidence(NamedTuple):
    """``held`` says that trials held the state until it had settled, and saw the same each time."""

    finding: Finding
    seen: int
    held: bool = False

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether it refutes the model by itself. Any other finding of the diagnosis is a suspicion."""
        return self.finding.kind in _WRONG_STRUCTURE and (self.held or self.seen >= _BEYOND_DOUBT)
