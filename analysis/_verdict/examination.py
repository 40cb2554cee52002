"""All that can be worked out from a model and what a testbed did: diagnosis, replay, transients and field."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from ..._base.errors import SolverError
from .._data.record import Finding, Record
from .._data.timeline import Timeline
from .._diagnosis.diagnose import diagnose
from .._diagnosis.evidence import Evidence
from .._field.estimate import FieldEstimate, estimate_field
from .._field.findings import long_transients, transient_findings
from .._field.states import FieldStates, field_states
from .._field.uncertainty import interval_with_uncertainty
from .._replay.history import ComponentHistory
from .._replay.overlay import Overlay
from .._replay.replay import Replay, replay
from .._replay.transients import campaign_transients
from .._transients.declared import Declared
from .._transients.losses import Losses
from .._transients.measured import measured_transients


@dataclass
class Examination:
    """Empty for a log, a watch, or a model with a chain or a net: those have no condition to replay."""

    evidence: list[Evidence] = field(default_factory=list)
    transient_findings: list[Finding] = field(default_factory=list)
    replay: Replay | None = None
    in_field: FieldEstimate | None = None
    unmeasured: set[str] = field(default_factory=set)
    """Components with a transient that was never seen whole."""
    disturbed: bool = False
    """The service went down between trials, with nothing failed."""
    transient_up_s: float = 0.0
    """The campaign's uptime during transients."""


def examine(record: Record, outages: Timeline, confidence: float) -> Examination:
    """``outages`` is the record's service with its bursts joined."""
    found, model, conditions = Examination(), record.model, record.conditions
    if not (model and model.structure is not None and conditions):
        return found
    transitions, overlay = list(record.transitions), None
    found.disturbed = any(note.kind == "disturbed" for note in record.notes)
    if record.targets and len(record.service.states):
        if found.disturbed:  # only the campaign can tell a transient from what happens anyway
            transitions = [each for each in transitions if each.share or not each.outages_s]
        history = ComponentHistory(record, model, conditions)
        in_campaign = campaign_transients(history, record.service, outages, transitions)
        overlay = Overlay.of(history, record.service, outages, in_campaign)
        transitions += in_campaign.transitions
        found.replay, found.unmeasured = replay(overlay, history, confidence), in_campaign.unmeasured
        found.transient_up_s = overlay.time_s(overlay.transient & ~overlay.probes_failing)
    losses = Losses(model, Declared(model, conditions.activated), transitions)
    found.evidence = diagnose(overlay, losses)

    states: FieldStates | None = None
    modelled = _model_in_the_field(record)
    if transitions and modelled:
        with suppress(SolverError):
            states = field_states(model)
    measured = measured_transients(losses, confidence)
    if found.disturbed or any(each.finding.kind == "uninjected_outages" for each in found.evidence):
        # A loss that comes only at some faults may be a stray outage.
        measured = [each for each in measured if each.lossy > 0.75 * each.trials and not record.is_forecast]
    found.transient_findings += transient_findings(losses, measured, states)
    # What only the campaign showed has no size in the field, and a figure without it would be too good.
    unsized = any(each.finding.downtime_s and not each.held for each in found.evidence)
    if states and modelled and not unsized:
        low, value, high = modelled
        estimate = estimate_field(losses, states, conditions.injected, value, confidence)
        interval = max(0.0, estimate.interval[0] - value + low), min(1.0, estimate.interval[1] - value + high)
        found.in_field = replace(
            estimate,
            interval=interval,
            bound=min(1.0, estimate.bound - value + high),
            interval_with_uncertainty=interval_with_uncertainty(states, conditions, transitions, confidence),
        )
        found.transient_findings += long_transients(estimate, states)
    return found


def _model_in_the_field(record: Record) -> tuple[float, float, float] | None:
    """The model's own unavailability, between its bounds."""
    if not record.prediction or record.prediction.field_availability is None:
        return None
    value = 1 - record.prediction.field_availability
    low, high = record.prediction.field_unavailability_range or (value, value)
    return low, min(max(value, low), high), high
