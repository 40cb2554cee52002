"""Run every structural diagnosis on a campaign, and gather the findings."""

from .._data.record import Finding, Record
from .._prediction.campaign_model import campaign_model
from .outages import UnexpectedOutages
from .overlay import Overlay
from .standby import slow_standbys, switch_over_allowances_s
from .survivals import survived_cuts


def diagnose(record: Record) -> list[Finding]:
    """Where the model and the service disagree for longer than the latencies allow, most downtime first.

    It takes a campaign's confirmed actions, and a model whose up-condition is over components alone.
    """
    model, conditions = record.model, record.conditions
    if not (
        model and model.structure is not None and conditions and record.targets and len(record.service.states)
    ):
        return []
    as_run = campaign_model(model, conditions, latencies=True)
    overlay = Overlay.of(record, conditions, switch_over_allowances_s(as_run))
    expected_up = overlay.where(model.is_up)
    findings = [
        *UnexpectedOutages(overlay, model, expected_up).findings(),
        *survived_cuts(overlay, model, expected_up),
    ]
    blamed = {name for finding in findings for name in finding.components}
    findings += [
        slow for slow in slow_standbys(overlay, as_run, expected_up) if blamed.isdisjoint(slow.components)
    ]
    return sorted(findings, key=lambda finding: -(finding.downtime_s or 0))
