"""States that trials held, and in which the service settled otherwise than the model says."""

from collections.abc import Iterator
from statistics import fmean

from ..._base.format import format_duration, times
from .._data.failed_sets import cut_kind, failed
from .._data.record import Finding
from .._transients.losses import Losses
from .evidence import Evidence


def held_against_the_model(losses: Losses) -> Iterator[Evidence]:
    """A fail-over that sticks only at times is a transient, and is not among these."""
    hidden: list[frozenset[str]] = []
    for down in sorted(losses.states, key=lambda down: (len(down), sorted(down))):
        against, trials = losses.against_the_model(down), losses.states[down]
        expected_up = losses.is_up(down)
        sticks = expected_up and len(down) == 1 and len(against) < len(trials)
        if not against or sticks or (expected_up and any(cut <= down for cut in hidden)):
            continue
        share = fmean(each.share or 0.0 for each in against)
        seen = f"That was seen {times(len(against))} in {len(trials):,} trials".removesuffix(" in 1 trials")
        seen += f", for up to {format_duration(max(each.held_s for each in against))}."
        what = "was down" if share == 1 else f"failed {share:.0%} of its probes" if share else "stayed up"
        if len(against) < len(trials):
            kind, why = "unsteady", "That goes against the model, but not every trial did"
        elif expected_up:
            hidden.append(down)
            kind = cut_kind(down)
            why = "It is a single point of failure" if len(down) == 1 else "Together they are a cut set"
            why += " that the model does not know of"
        else:
            kind = "unknown_redundancy"
            why = (
                "The model says that it is down then. There is redundancy or an automatic restart that the "
                "model does not know of, or the service's probes miss this failure"
            )
        message = f"The service {what} while {failed(down)}. {why}. {seen}"
        yield Evidence(Finding(kind, tuple(sorted(down)), message), len(against), losses.is_structural(down))
