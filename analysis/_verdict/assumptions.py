"""Test the assumptions of the confidence intervals, and give a finding for each that fails.

A finding needs evidence that would come by chance about once in a thousand runs, and a departure large enough
to matter, so that a sound campaign, short or long, seldom has a warning.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from ..._base.format import format_duration
from .._data.record import Action, Conditions, Finding, Record
from .._statistics.cycles import Cycles, centred_ranks
from .._statistics.intervals import ENOUGH_CYCLES, Times
from .._statistics.measurement import Measurement
from .biases import hidden_overlaps
from .interval_check import MOST_UNOBSERVED

_SIGNIFICANCE = 0.001
"""A judgement: with several checks a run, it keeps false warnings rare, and misses mild departures."""
_KOLMOGOROV_ALARM = 1.5
"""The critical value, at about 0.001, of sqrt(n) times the Kolmogorov distance from the fitted exponential.
"""


def check_assumptions(
    record: Record, cycles: Cycles, service: Measurement, *, expect_exponential: bool
) -> Iterator[Finding]:
    conditions = record.conditions or Conditions()
    yield from _unobserved(service)
    yield from _no_outage(record, service)
    if expect_exponential:
        yield from _not_exponential("Up", cycles.up_s[1:], conditions.probe_interval_s)
        yield from _not_exponential("Down", cycles.down_s, conditions.probe_interval_s)
    yield from _heavy_tail(cycles.down_s)
    yield from _dependence(cycles)
    yield from _drift(cycles)
    yield from _short_outages(cycles.down_s, conditions.probe_interval_s)
    yield from _unseen_overlaps(record)
    by_component: dict[str, list[Action]] = {}
    for action in record.actions:
        by_component.setdefault(action.component, []).append(action)
    for name, actions in by_component.items():
        yield from _failed_actions(name, actions)
        yield from _unseen_hangs(name, actions, conditions)


def _unobserved(service: Measurement) -> Iterator[Finding]:
    if service.unobserved_s and service.unobserved_share > MOST_UNOBSERVED:
        yield Finding(
            "unobserved",
            (),
            f"The service was unobserved for {format_duration(service.unobserved_s)}, "
            f"{service.unobserved_share:.1%} of the time. That counts as neither up nor down, which flatters "
            "the service if the gaps came with outages.",
        )


def _no_outage(record: Record, service: Measurement) -> Iterator[Finding]:
    if service.cycles or not service.uptime_s:
        return
    message = (
        f"There was no outage in {format_duration(service.uptime_s)}, so the bounds are one-sided: if "
        "failures come at random, the mean uptime is at least "
        f"{format_duration(service.mean_uptime_s.low)}. "
    )
    prediction = record.prediction
    if prediction and prediction.mean_uptime_s and prediction.mean_downtime_s:
        message += (
            f"The model expected {service.uptime_s / prediction.mean_uptime_s:.3g} outages in that time. "
            f"The Keesee bound takes the length of one, {format_duration(prediction.mean_downtime_s)}, from "
            "the model."
        )
    else:
        message += "Nothing is known of how long an outage lasts, so the bound on availability is weak."
    yield Finding("no_outage", (), message)


def _not_exponential(state: str, times: Times, resolution_s: float) -> Iterator[Finding]:
    """Kolmogorov's distance, less what the probes' resolution can cause."""
    count = len(times)
    if count < ENOUGH_CYCLES - 1:
        return
    mean = float(times.mean())
    gaps = -np.expm1(-np.sort(times) / mean) - (np.arange(count) + 0.5) / count
    distance = float(np.abs(gaps).max()) + 0.5 / count - resolution_s / mean
    if distance < max(_KOLMOGOROV_ALARM / math.sqrt(count), 0.05):
        return
    variation = float(times.std()) / mean
    effect = "narrow" if variation > 1 else "wide"
    yield Finding(
        "not_exponential",
        (),
        f"{state} times are not exponential: their standard deviation is {variation:.2f} times their mean, "
        f"where 1 is expected. That makes the Keesee interval too {effect}; the bootstrap does not assume "
        "it.",
    )


def _heavy_tail(down: Times) -> Iterator[Finding]:
    """Fisher's test of the longest outage's share, when the downtime rests on a few outages."""
    count, total = len(down), float(down.sum())
    if count < 2 or total**2 / float(down @ down) >= ENOUGH_CYCLES:
        return
    share = float(down.max()) / total
    if count * (1 - share) ** (count - 1) < _SIGNIFICANCE:
        yield Finding(
            "heavy_tail",
            (),
            f"A few long outages decide the result: the longest of {count:,} lasted "
            f"{format_duration(down.max())}, {share:.0%} of all the downtime. Even the bootstrap interval "
            "is too narrow until many more such outages have been seen.",
        )


def _dependence(cycles: Cycles) -> Iterator[Finding]:
    if cycles.correlation:
        yield Finding(
            "dependent_cycles",
            (),
            f"Each cycle resembles the one before it (rank correlation {cycles.correlation:.2f}), so they "
            "hold less information than their number suggests. The bootstrap resamples blocks of "
            f"{cycles.block:,} cycles; the Keesee interval is too narrow.",
        )


def _drift(cycles: Cycles) -> Iterator[Finding]:
    """Spearman's test of a trend, over blocks when cycles are dependent."""
    if len(cycles) < ENOUGH_CYCLES:
        return
    blocks = len(cycles) // cycles.block
    ranks = centred_ranks(cycles.influence[: blocks * cycles.block].reshape(blocks, -1).mean(axis=1))
    if not ranks.any():
        return
    trend = min(abs(float(np.corrcoef(ranks, np.arange(blocks))[0, 1])), 1 - 1e-12)
    score = trend * math.sqrt((blocks - 2) / (1 - trend**2))
    half = len(cycles) // 2
    early, late = (cycles.down_s[part].sum() / cycles.up_s[part].sum() for part in np.s_[:half, half:])
    if 2 * special.stdtr(blocks - 2, -score) < _SIGNIFICANCE and abs(math.log(late / early)) > 0.1:
        yield Finding(
            "drift",
            (),
            f"The service changed as time went on: it was down {early / (1 + early):.3%} of the time over "
            f"the first half of the outages and {late / (1 + late):.3%} over the second. The result is an "
            "average of unlike periods, not a steady state.",
        )


def _short_outages(down: Times, interval_s: float) -> Iterator[Finding]:
    single = int((down < 1.5 * interval_s).sum())
    if single >= max(5, len(down) / 4):
        yield Finding(
            "short_outages",
            (),
            f"{single / len(down):.0%} of the outages were seen by one probe only, so others fell between "
            f"probes (every {format_duration(interval_s)}). The availability stays unbiased, but the outage "
            "rate reads low and the mean times high. Probe more often, or make the outages longer.",
        )


def _failed_actions(name: str, actions: list[Action]) -> Iterator[Finding]:
    if failed := [action for action in actions if action.outcome == "failed"]:
        yield Finding(
            "failed_actions",
            (name,),
            f"{len(failed):,} of the actions on {name} failed, so the experiment was not quite the model's. "
            f"The first, to {failed[0].kind} it: {failed[0].detail.rstrip('.') or 'no cause was recorded'}.",
        )


def _unseen_overlaps(record: Record) -> Iterator[Finding]:
    if (hidden := hidden_overlaps(record)) and hidden[1] > 0.2:
        yield Finding(
            "short_outages",
            hidden[0],
            f"Redundant components that hang can give outages shorter than the probes' timeout, which pass "
            f"for slow answers. The measured availability may so lack up to {hidden[1]:.0%} of the predicted "
            "downtime; the replay leaves such outages out. Shorten probe_timeout, or lower time_scale.",
        )


def _unseen_hangs(name: str, actions: list[Action], conditions: Conditions) -> Iterator[Finding]:
    latency, timeout_s = conditions.latencies.get(name), conditions.probe_timeout_s
    drawn = np.array([action.drawn_s for action in actions if action.kind == "repair" and action.drawn_s])
    if latency and latency.hangs and len(drawn) >= 5:
        lasted = drawn + max(latency.added_down_s, 0)
        if (share := float(lasted[lasted < timeout_s].sum() / lasted.sum())) > 0.05:
            yield Finding(
                "short_outages",
                (name,),
                f"A failed {name} hangs, and a hang shorter than the probes' timeout "
                f"({format_duration(timeout_s)}) passes for a slow answer. That hid about {share:.0%} of "
                "its downtime. Shorten the timeout, or lower time_scale.",
            )
