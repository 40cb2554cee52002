"""A study's campaign, sized before it is run."""

from dataclasses import replace
from pathlib import Path

from ..._base.errors import InputError
from ...analysis._internal import Latency, Plan, plan_campaign
from .._study.study import Study, conditions_of
from .._testbed.live import LiveTestbed


def plan(
    study: Study,
    *,
    precision: float | None = None,
    detect: float | None = None,
    within_s: float | None = None,
    latency_s: float = 0.0,
    confidence: float = 0.95,
) -> Plan:
    """The outages and the time that a ``precision``, or detecting a relative error in downtime, will take.

    Nothing is touched, so real latencies are not known: each action is taken to need ``latency_s``, or its
    driver's dwell time if that is longer. In a model with no injector yet, every component counts as
    injected.
    """
    if study.model is None:
        raise InputError("there is no model to plan a campaign for", study._document.file)
    conditions, stop = conditions_of(study), study._campaign.stop
    dwells_s = {
        name: target.driver.dwell_s for name, target in LiveTestbed(study._testbed, Path()).targets.items()
    }
    injected = conditions.injected or frozenset(study.model.components)
    delays_s = {name: max(latency_s, dwells_s.get(name, 0.0)) for name in injected}
    latencies = {name: Latency(delay_s, delay_s, 0, delay_s, delay_s) for name, delay_s in delays_s.items()}
    return plan_campaign(
        study.model,
        replace(conditions, injected=injected, latencies=latencies),
        precision=precision or (None if detect else stop.precision),
        detect=detect,
        within_s=(stop.duration_s or 3600.0) if within_s is None else within_s,
        confidence=confidence,
        stop_cycles=stop.cycles,
        stop_s=stop.duration_s,
    )
