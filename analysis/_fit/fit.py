"""Estimate each target's MTTF, MTTR and their distributions from a record."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._base.errors import InputError
from ..._base.format import format_duration, listed
from ...models._internal import Deterministic, Exponential
from .._data.record import Conditions, Finding, Record
from .._statistics.intervals import Estimate
from .._statistics.measurement import finite
from .._statistics.periods import Periods, periods, periods_of
from .distributions import (
    FAMILIES,
    FEWEST_FOR_A_SHAPE,
    FEWEST_WHEN_ASKED,
    CandidateFit,
    candidates,
    fits_poorly,
    matching_stages,
    named_fit,
)
from .fitted_time import FittedTime
from .writing import study_lines

_MOSTLY_WHOLE = 0.9
"""With this share of periods uncensored, the sample's mean and variance are used rather than the fitted ones.
A judgement, between bias from censoring and bias from a wrong shape."""


@dataclass(frozen=True)
class Fit:
    """The result of `fit`. ``times`` holds each target's time to failure and time to repair."""

    times: Mapping[str, tuple[FittedTime, FittedTime]]
    confidence: float
    findings: tuple[Finding, ...]

    def to_yaml(self, *, stages: bool = False) -> str:
        """Lines for a study file. With ``stages``, distributions that a Markov chain can hold."""
        return study_lines(self.times, self.confidence, self.findings, stages)

    def to_dict(self, *, stages: bool = False) -> dict[str, object]:
        """What ``--json`` prints."""
        return {
            "confidence": self.confidence,
            "components": {
                name: {
                    "mttf_h": finite(life.mean_s.value / 3600),
                    "mttr_h": finite(repair.mean_s.value / 3600),
                    "failure": life.to_dict(),
                    "repair": repair.to_dict(),
                }
                for name, (life, repair) in self.times.items()
            },
            "findings": [finding.to_dict() for finding in self.findings],
            "yaml": self.to_yaml(stages=stages),
        }


def fit(
    record: Record,
    *,
    confidence: float = 0.95,
    together: bool = False,
    failure: str | None = None,
    repair: str | None = None,
) -> Fit:
    """Estimate each target's MTTF, MTTR and distributions; or the service's, if only it was observed.

    A period cut short by a gap, the end of the record or a parent's failure counts as lasting at least that
    long. ``together`` takes the targets for copies of one part, such as the nodes of a fleet.
    ``failure`` and ``repair`` name the distribution to fit, in place of the best one: ``exponential``,
    ``weibull`` or ``lognormal``.
    """
    for flag, family in (("--failure", failure), ("--repair", repair)):
        if family not in (None, "exponential", *FAMILIES):
            raise InputError(f"{flag} {family}: give exponential, {' or '.join(FAMILIES)}")
    observed = {name: periods_of(record, name) for name in record.targets}
    is_campaign = record.conditions is not None
    if together and observed:
        ups, downs = zip(*observed.values(), strict=True)
        observed = {record.name: (Periods.joined(ups), Periods.joined(downs))}
    elif not observed:
        observed = {record.name: periods(record.service, starts_new=is_campaign)}
    if not any(len(up.lengths_s) + len(down.lengths_s) for up, down in observed.values()):
        raise InputError("nothing was observed, so there is nothing to fit")
    times = {
        name: (_fitted(up, confidence, failure), _fitted(down, confidence, repair))
        for name, (up, down) in observed.items()
    }
    findings = [note for note in record.notes if note.kind != "no_service"]
    if states := record.provenance.get("states"):
        findings.append(Finding("log", (), f"States: {states}."))
    for side, family in enumerate((failure, repair)):
        few = [name for name, both in times.items() if both[side].law and not both[side].shape_interval]
        if family in FAMILIES and few:
            message = (
                f"A {family} distribution takes {FEWEST_WHEN_ASKED} whole times that differ, so it was not "
                f"fitted to those {('to failure', 'to repair')[side]} of {listed(few)}."
            )
            findings.append(Finding("too_few", tuple(few), message))
    findings += _sped_up(record.conditions or Conditions())
    poor = [name for name, both in times.items() if any(time.fits_poorly for time in both)]
    if poor:
        message = (
            f"{'The distribution does not fit' if failure or repair else 'No named distribution fits'} "
            f"the times of {listed(poor)} well. "
            "The means hold; the shapes are rough."
        )
        findings.append(Finding("poor_fit", tuple(poor), message))
    return Fit(times, confidence, tuple(findings))


def _fitted(observed: Periods, confidence: float, family: str | None) -> FittedTime:
    mean_s, events = observed.mean(confidence), int(observed.ended.sum())
    whole_s = observed.lengths_s[observed.began & observed.ended]
    censored = len(observed.lengths_s) - len(whole_s)
    if not events:
        return FittedTime(0, censored, mean_s)
    resolution_s = _resolution_s(whole_s)
    ranked, shape_interval = candidates(observed, resolution_s), None
    if family == "exponential":
        ranked = [CandidateFit(Exponential(mean_s.value / 3600), 0.0)]
    elif family and len(np.unique(whole_s.round(6))) >= FEWEST_WHEN_ASKED:
        law, least, most = named_fit(observed, family, resolution_s, confidence)
        ranked, shape_interval = [CandidateFit(law, 0.0)], (least, most)
    distribution = ranked[0].law
    mostly_whole = len(whole_s) >= max(FEWEST_FOR_A_SHAPE, _MOSTLY_WHOLE * len(observed.lengths_s))
    mostly_whole = mostly_whole and not shape_interval
    if isinstance(distribution, Deterministic) or not (mostly_whole or isinstance(distribution, Exponential)):
        # Time over events is then not the mean. The interval holds both, as the shape may be off.
        factor = 3600 * distribution.mean / mean_s.value
        mean_s = Estimate(3600 * distribution.mean, mean_s.low * min(factor, 1), mean_s.high * max(factor, 1))
    draws = whole_s if mostly_whole else distribution.samples(np.random.default_rng(0), 100_000)
    variation = 1.0 if isinstance(distribution, Exponential) else float(draws.var() / draws.mean() ** 2)
    return FittedTime(
        events=events,
        censored=censored,
        mean_s=mean_s,
        law=distribution.scaled(mean_s.value / 3600 / distribution.mean),
        stages=matching_stages(mean_s.value / 3600, variation),
        candidates=tuple(ranked),
        fits_poorly=fits_poorly(observed, distribution, resolution_s),
        shape_interval=shape_interval,
    )


def _resolution_s(lengths_s: np.ndarray) -> float:
    """The step of sampled times: the shortest length, if nearly all are near whole multiples of it."""
    if len(lengths_s) < FEWEST_FOR_A_SHAPE:
        return 0.0
    step_s = float(np.median(lengths_s[lengths_s < 1.5 * lengths_s.min()]))
    steps = lengths_s[lengths_s < 20 * step_s] / step_s
    on_grid = np.abs(steps - np.round(steps)) < 0.1
    return step_s if (steps > 1.5).sum() >= 5 and on_grid.mean() > 0.9 else 0.0


def _sped_up(conditions: Conditions) -> list[Finding]:
    if not conditions.injected:
        return []
    message = (
        "These are a campaign's wall-clock times: what the harness drew from the model, plus the latencies"
    )
    if added_s := max(
        (max(each.added_up_s, each.added_down_s) for each in conditions.latencies.values()), default=0
    ):
        message += f" (up to {format_duration(added_s)})"
    message += ". They check the injection, and say nothing new of the field."
    if (conditions.acceleration, conditions.time_scale) != (1, 1):
        message += (
            " To compare them with the study, take the latencies off, then multiply times to failure by "
            f"{conditions.acceleration * conditions.time_scale:.10g} (acceleration and time_scale) and "
            f"times to repair by {conditions.time_scale:.10g} (time_scale)."
        )
    return [Finding("campaign_times", (), message)]
