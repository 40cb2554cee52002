"""The transients that trials measured, where they are not those that the model declares."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from ...models._internal import Deterministic, Hyperexponential, Law, Model, with_transients
from .._statistics.stratified import Stratum, pooled_variance, stratified_total
from .losses import Losses

Key = Literal["failover", "rejoin", "startup"]

STUCK_MEAN_H = 1000 * 8760.0
"""The mean of a fail-over that sticks: so long that only the repair ends it."""
_LEAST_DIFFERENCE = 0.1
"""A measured mean within this share of the declared one is not worth a change of the study."""
_ALIKE_SCORE = 3.0
"""Components whose means are within this many standard errors get one figure."""
_FEWEST_APART = 3
"""With fewer trials, only a tenfold difference sets a component apart."""


@dataclass(frozen=True)
class Transient:
    """A measured value for one of the study's keys. Components that behaved alike share one."""

    key: Key
    components: tuple[str, ...]
    trials: int
    lossy: int
    """The trials in which anything was lost."""
    mean_s: float
    interval_s: tuple[float, float]
    declared_s: float
    stuck: int = 0
    """The trials in which the service did not recover. ``mean_s`` is over the others."""

    def distribution(self, less_s: float = 0.0) -> Law | None:
        mean_h = max(0.0, self.mean_s - less_s) / 3600
        if self.stuck:
            share = self.stuck / self.trials
            return Hyperexponential((1 - share, share), (max(mean_h, 1e-9), STUCK_MEAN_H))
        return Deterministic(mean_h) if mean_h else None


def measured_transients(losses: Losses, confidence: float = 0.95) -> list[Transient]:
    """Those that differ from the model's by more than chance, a tenth, and the probes' resolution."""
    return [*_failovers(losses, confidence), *_recoveries(losses, confidence)]


def with_measured(losses: Losses, transients: Sequence[Transient]) -> Model:
    """The model with these transients in place of its own."""
    model = losses.model
    failover = {name: part.failover for name, part in model.components.items()}
    rejoin = {name: part.rejoin for name, part in model.components.items()}
    startup = model.startup
    for each in transients:
        if each.key == "startup":
            startup = each.distribution()
            continue
        for name in each.components:
            (failover if each.key == "failover" else rejoin)[name] = each.distribution(
                own_switch_s(losses, each.key, name)
            )
    return with_transients(model, failover, rejoin, startup)


def own_switch_s(losses: Losses, key: Key, name: str) -> float:
    """The part of a measured transient that the model already has, as a spare's ``switch``."""
    spare = losses.declared.spare_of.get(name) if key == "failover" else losses.model.components[name]
    return 3600 * spare.switch.mean if spare and spare.switch else 0.0


def _failovers(losses: Losses, confidence: float) -> Iterator[Transient]:
    seen: dict[str, list[float]] = {}
    for name, faults in losses.failovers.items():
        if name in losses.declared.switched_by_harness or losses.is_structural(frozenset({name})):
            continue
        # Each fault is followed by its repair, so what is lost then belongs to it too.
        back_s = fmean([each.downtime_s() for each in losses.failbacks.get(name, ())] or [0.0])
        if recovered := [losses.failover_s(each) + back_s for each in faults if not each.share]:
            seen[name] = recovered

    def declared_s(name: str) -> float:
        return math.nan if losses.declared.may_stick(name) else losses.declared.failover_s(name)

    for names in _alike(seen, declared_s):
        faults = [each for name in names for each in losses.failovers[name]]
        values = [value for name in names for value in seen[name]]
        stuck = len(faults) - len(values)
        found = _summarised("failover", names, values, declared_s(names[0]), confidence, stuck)
        if not math.isnan(found.declared_s) and (stuck or _differs(found, faults[0].resolution_s / 4)):
            yield found


def _recoveries(losses: Losses, confidence: float) -> Iterator[Transient]:
    if not losses.recoveries:
        return
    startup_s, declared = losses.startup_s(), losses.declared
    seen = {
        name: [losses.recovery_s(each, startup_s) for each in repairs]
        for name, repairs in losses.recoveries.items()
    }
    resolution_s = max(each.resolution_s for repairs in losses.recoveries.values() for each in repairs)
    every = [value for values in seen.values() for value in values]
    if not any(each.timed for repairs in losses.recoveries.values() for each in repairs):
        startup_s = max(startup_s, min(declared.startup_s, fmean(every)))
    shifted = [value - fmean(every) + startup_s for value in every] if startup_s else [0.0] * len(every)
    if _differs(found := _summarised("startup", (), shifted, declared.startup_s, confidence), resolution_s):
        yield found
    rest = {name: [value - startup_s for value in values] for name, values in seen.items()}
    rest = {name: values for name, values in rest.items() if any(values) or declared.rejoin_s(name)}
    for names in _alike(rest, declared.rejoin_s):
        values = [value for name in names for value in rest[name]]
        found = _summarised("rejoin", names, values, declared.rejoin_s(names[0]), confidence)
        # A spare that needs less than its `switch` after a repair has no key to say so.
        has_key = found.mean_s > found.declared_s or losses.model.components[names[0]].rejoin
        if has_key and _differs(found, resolution_s * max(found.lossy, 1) / found.trials):
            yield found


def _alike(seen: Mapping[str, Sequence[float]], declared_s: Callable[[str], float]) -> list[tuple[str, ...]]:
    """Components in groups whose declared times are equal, and whose means differ by no more than chance."""
    spread = math.sqrt(pooled_variance(seen.values()))
    groups: list[list[str]] = []
    for name in sorted(seen, key=lambda name: (str(declared_s(name)), fmean(seen[name]))):
        if groups and str(declared_s(groups[-1][0])) == str(declared_s(name)):
            earlier = [value for other in groups[-1] for value in seen[other]]
            error = spread * math.sqrt(1 / len(earlier) + 1 / len(seen[name]))
            mean = fmean(seen[name])
            too_few = min(len(earlier), len(seen[name])) < _FEWEST_APART
            if (too_few and mean < 10 * fmean(earlier)) or mean - fmean(
                earlier
            ) <= _ALIKE_SCORE * error + _LEAST_DIFFERENCE * abs(mean):
                groups[-1].append(name)
                continue
        groups.append([name])
    return [tuple(sorted(group)) for group in groups]


def _summarised(
    key: Key,
    names: tuple[str, ...],
    values: list[float],
    declared_s: float,
    confidence: float,
    stuck: int = 0,
) -> Transient:
    # A declared mean may rest on losses that are too rare to have come yet.
    stratum = Stratum(1.0, values, unseen=0.0 if math.isnan(declared_s) else 2 * declared_s)
    mean_s, low_s, high_s = (max(0.0, each) for each in stratified_total([stratum], confidence))
    lossy = sum(value > 0 for value in values)
    return Transient(key, names, len(values) + stuck, lossy, mean_s, (low_s, high_s), declared_s, stuck)


def _differs(found: Transient, resolution_s: float) -> bool:
    low_s, high_s = found.interval_s
    least_s = max(resolution_s, _LEAST_DIFFERENCE * found.declared_s)
    return abs(found.mean_s - found.declared_s) > least_s and not low_s <= found.declared_s <= high_s
