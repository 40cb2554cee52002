"""Run every structural diagnosis on a run, and gather the findings."""

from .._replay.overlay import Overlay
from .._transients.losses import Losses
from .evidence import Evidence
from .outages import UnexpectedOutages
from .survivals import survived_cuts
from .trials import held_against_the_model


def diagnose(overlay: Overlay | None, losses: Losses) -> list[Evidence]:
    """Where the model and the service disagree, in a campaign or in trials, most downtime first."""
    found = {(each.finding.kind, each.finding.components): each for each in held_against_the_model(losses)}
    if overlay:
        model = losses.model
        cuts = losses.hidden_cuts()
        for each in (*UnexpectedOutages(overlay, model, cuts).findings(), *survived_cuts(overlay, model)):
            held = found.get(key := (each.finding.kind, each.finding.components))
            found[key] = Evidence(each.finding, each.seen + held.seen, held.held) if held else each
    return sorted(found.values(), key=lambda each: -(each.finding.downtime_s or 0))
