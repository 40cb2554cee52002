"""Standby switch-overs: how much downtime the model allows for each, and whether they took longer."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.format import format_duration, listed, times
from ...models._internal import Component, Law, Model
from .._data.failed_sets import ancestors
from .._data.record import Finding
from .overlay import Mask, Overlay, entries

_DRAWS = 2000
_SCORE = 4.5
"""The standard deviations by which downtime must exceed the declared. A judgement: it is higher than the
other checks' because a sum of few skewed times has a longer tail than the normal. It costs power in short
runs."""


def switch_over_allowances_s(as_run: Model) -> dict[tuple[str, str], float]:
    """How long the service may be down after a component fails or is repaired, until a spare serves."""
    allowed: dict[tuple[str, str], float] = {}
    for spare in as_run.components.values():
        for name in (*spare.standby_for, spare.name) if spare.standby_for else ():
            for acted_on in (name, *ancestors(as_run, name)):
                part = as_run.components[acted_on]
                unnoticed_s = 0.0 if part.coverage == 1 else _longest_s(part.detection)
                for kind in ("fail", "repair") if name == spare.name else ("fail",):
                    longest_s = _longest_s(spare.switch) + unnoticed_s
                    allowed[acted_on, kind] = max(allowed.get((acted_on, kind), 0.0), longest_s)
    return allowed


def _longest_s(distribution: Law | None) -> float:
    """A time that is exceeded with a probability below 1e-7."""
    if distribution is None:
        return math.inf
    times_h = distribution.mean * np.geomspace(1, 1e4, 400)
    return 3600 * float(np.append(times_h[distribution.survival(times_h) < 1e-7], math.inf)[0])


def slow_standbys(overlay: Overlay, as_run: Model, expected_up: Mask) -> Iterator[Finding]:
    """Compare the downtime just after each primary's faults with what the declared switch-over gives.

    Both are cut off at the next change of any component, so a repair that overtakes a switch-over biases
    neither.
    """
    spares: dict[str, list[Component]] = {}
    for spare in as_run.components.values():
        for name in spare.standby_for:
            spares.setdefault(name, []).append(spare)
    if not spares:
        return
    stay = np.cumsum(np.append(0, np.diff(overlay.state) != 0))
    lengths_s = np.bincount(stay, overlay.lengths_s)
    down_s = np.bincount(stay, overlay.lengths_s * overlay.service_down)
    for name, pool in spares.items():
        stays = stay[entries(overlay.where(frozenset({name}).issubset)) & expected_up]
        primary = as_run.components[name]
        distributions = [spare.switch for spare in pool if spare.switch]
        if (
            not len(stays)
            or len(distributions) < len(pool)
            or (primary.coverage < 1 and not primary.detection)
        ):
            continue
        draws_s = _switch_overs_s(primary, max(distributions, key=lambda distribution: distribution.mean))
        mean_s, variance = _cut_off(draws_s + overlay.slack_s, lengths_s[stays])
        seen_s = float(down_s[stays].sum())
        if seen_s > 1.1 * mean_s + _SCORE * math.sqrt(variance):
            extra_s = seen_s - _cut_off(draws_s, lengths_s[stays])[0]
            yield Finding(
                "slow_switch_over",
                (name,),
                f"The switch-over from {name} to {listed((spare.name for spare in pool), 'or')} is slower "
                f"than the model's {format_duration(draws_s.mean())}: it took at least "
                f"{format_duration(seen_s / len(stays))} on average. That was seen {times(len(stays))}, and "
                f"accounts for {format_duration(extra_s)} of downtime.",
                extra_s,
            )


def _switch_overs_s(primary: Component, switch: Law) -> np.ndarray:
    rng = np.random.default_rng(0)
    draws_h = switch.samples(rng, _DRAWS)
    if primary.detection:
        draws_h = draws_h + primary.detection.samples(rng, _DRAWS) * (rng.random(_DRAWS) > primary.coverage)
    return np.sort(3600 * draws_h)


def _cut_off(sorted_draws: np.ndarray, limits: np.ndarray) -> tuple[float, float]:
    """The mean and the variance of the sum of min(draw, limit) over the limits."""
    below = np.searchsorted(sorted_draws, limits)
    first, second = (
        (np.append(0, np.cumsum(sorted_draws**power))[below] + (_DRAWS - below) * limits**power) / _DRAWS
        for power in (1, 2)
    )
    return float(first.sum()), max(float((second - first**2).sum()), 0.0)
