"""Pool the replications of one experiment into one record."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ...models._internal import Model
from .record import NO_LATENCY, Action, Conditions, Finding, Latency, Prediction, Record
from .timeline import UNOBSERVED, Timeline


def pool(records: Sequence[Record], labels: Sequence[str] | None = None) -> Record:
    """Lay replications end to end. ``labels`` name them in messages.

    They must have one model and one campaign, and seeds of their own. Each keeps its rehearsal's latencies,
    so the prediction is the mean of theirs, weighted by the time that each observed.
    """
    if not records:
        raise InputError("there is nothing to pool")
    if len(records) == 1:
        return records[0]
    labels = labels or [f"replication {number}" for number in range(1, len(records) + 1)]
    _require_alike(records, labels)
    weights = np.array([record.service.uptime_s + record.service.downtime_s for record in records])
    weights = weights / weights.sum() if weights.any() else np.full(len(records), 1 / len(records))

    begins, ends = np.array([_extent(record) for record in records]).T
    bounds = np.append(0, np.cumsum(ends - begins))
    shifts = bounds[:-1] - begins

    def joined(timelines: Sequence[Timeline | None]) -> Timeline:
        times: list[float] = []
        states: list[int] = []
        for timeline, shift, start, end in zip(timelines, shifts, bounds, bounds[1:], strict=False):
            times.append(start)
            states.append(UNOBSERVED)
            if timeline is not None:
                moved = timeline.times_s + shift
                # Rounding must not open a gap at either end.
                times += np.select([moved < start + 1e-6, moved > end - 1e-6], [start, end], moved).tolist()
                states += [*timeline.states.tolist(), UNOBSERVED]
        return Timeline.from_changes(times, states, bounds[-1])

    def by_name(groups: Sequence[Mapping[str, Timeline]]) -> dict[str, Timeline]:
        names = dict.fromkeys(name for group in groups for name in group)
        return {name: joined([group.get(name) for group in groups]) for name in names}

    first = records[0]
    seeds = [record.provenance["seed"] for record in records if "seed" in record.provenance]
    return replace(
        first,
        service=joined([record.service for record in records]),
        targets=by_name([record.targets for record in records]),
        probes=by_name([record.probes for record in records]),
        actions=[
            _shifted(action, float(shift))
            for record, shift in zip(records, shifts, strict=True)
            for action in record.actions
        ],
        conditions=first.conditions
        and _mean_conditions([r.conditions for r in records if r.conditions], weights),
        prediction=first.prediction
        and _mean_prediction([r.prediction for r in records if r.prediction], weights),
        notes=[
            Finding(note.kind, note.components, f"{label}: {note.message}", note.downtime_s)
            for record, label in zip(records, labels, strict=True)
            for note in record.notes
        ],
        transitions=[each for record in records for each in record.transitions],
        withheld=sum((Counter(record.withheld) for record in records), Counter()),
        started=None,
        provenance={key: value for key, value in first.provenance.items() if key in ("study", "versions")}
        | {"pooled": ", ".join(labels)}
        | ({"seed": ", ".join(seeds)} if seeds else {}),
    )


def _require_alike(records: Sequence[Record], labels: Sequence[str]) -> None:
    settings = [_settings(record) for record in records]
    for index, (record, label) in enumerate(zip(records, labels, strict=True)):
        for what, value in settings[index].items():
            if value != settings[0][what]:
                raise InputError(f"{labels[0]} and {label} cannot be pooled: they differ in {what}")
        for earlier, other in zip(records[:index], labels, strict=False):
            if (seed := record.provenance.get("seed")) and seed == earlier.provenance.get("seed"):
                raise InputError(
                    f"{other} and {label} cannot be pooled: both have the seed {seed}, so they repeat the "
                    "same faults. Give each replication its own campaign.seed, or none"
                )
            if (
                np.array_equal(record.service.times_s, earlier.service.times_s)
                and len(record.service.states) > 1
            ):
                raise InputError(f"{other} and {label} cannot be pooled: they are the same observation")


def _settings(record: Record) -> dict[str, object]:
    conditions = record.conditions or Conditions()
    return {
        "that only one is a campaign": record.conditions is None,
        "that only one is a forecast": record.is_forecast,
        "that only one has a prediction": record.prediction is None,
        "acceleration": conditions.acceleration,
        "time_scale": conditions.time_scale,
        "the components that they inject": (conditions.injected, conditions.activated),
        "their models": record.model and _meaning(record.model),
    }


def _meaning(model: Model) -> object:
    """The parts of a model that affect availability: not its name, its costs, or a parameter that is only a
    seed.
    """
    data, blueprint = model.document.data, model.blueprint
    read = [model.scope.lookup(name) for block in model.blocks for name in blueprint.block_reads[block]]
    counts = [model.scope.count(count) for count in blueprint.counts]
    parts = {name: replace(part, cost=0) for name, part in model.components.items()}
    return data.get("model"), data.get("models"), read, counts, parts


def _extent(record: Record) -> tuple[float, float]:
    timelines = [each for each in (record.service, *record.targets.values()) if len(each.states)]
    timelines = timelines[:1] if len(record.service.states) else timelines
    return min((t.times_s[0] for t in timelines), default=0), max(
        (t.times_s[-1] for t in timelines), default=0
    )


def _shifted(action: Action, shift_s: float) -> Action:
    return replace(
        action,
        planned_s=action.planned_s + shift_s,
        sent_s=None if action.sent_s is None else action.sent_s + shift_s,
        confirmed_s=None if action.confirmed_s is None else action.confirmed_s + shift_s,
    )


def _mean_conditions(each: Sequence[Conditions], weights: np.ndarray) -> Conditions:
    latencies = {}
    for name in dict.fromkeys(name for conditions in each for name in conditions.latencies):
        measured = [asdict(conditions.latencies.get(name, NO_LATENCY)) for conditions in each]
        columns = {key: [latency[key] for latency in measured] for key in measured[0]}
        means: dict[str, Any] = {
            key: None if None in column else float(weights @ np.array(column))
            for key, column in columns.items()
        }
        latencies[name] = Latency(**means | {"hangs": bool(means["hangs"])})
    return replace(
        each[0],
        probe_interval_s=max(conditions.probe_interval_s for conditions in each),
        probe_timeout_s=max(conditions.probe_timeout_s for conditions in each),
        latencies=latencies,
    )


def _mean_prediction(each: Sequence[Prediction], weights: np.ndarray) -> Prediction:
    if all(prediction == each[0] for prediction in each):
        return each[0]
    rows = [
        (
            p.availability,
            p.unavailability,
            p.outages_per_h or 0,
            *(p.unavailability_range or [p.unavailability] * 2),
        )
        for p in each
    ]
    up, down, per_h, low, high = (weights @ np.array(rows)).tolist()
    return replace(
        each[0],
        availability=up,
        unavailability=down,
        unavailability_range=(low, high) if low < high else None,
        mean_uptime_s=3600 * up / per_h if per_h else None,
        mean_downtime_s=3600 * down / per_h if per_h else None,
    )
