"""What the live page shows. The words and digits are made here, so that they match the terminal's."""

from ..._base.format import format_availability, format_duration
from ...analysis._internal import STATE_NAMES, UP, Timeline, convergence, strip, view_range
from .._store.meta import ENDED
from .follow import Snapshot, answer_so_far
from .metrics import SILENT_S, state_now

_MOST_ROWS = 40
_SLICES = 300
_RECENT_SPANS = 60


def page_data(snapshot: Snapshot) -> dict[str, object]:
    service, prediction = snapshot.service, snapshot.prediction
    measured, series = snapshot.measured, convergence(service, snapshot.confidence, snapshot.outages)
    level = f"{100 * snapshot.confidence:g}%"
    keesee, bootstrap = (
        " to ".join(map(format_availability, interval.availability)) if measured.cycles else "after an outage"
        for interval in (measured.keesee, measured.bootstrap)
    )
    measuring = snapshot.status == "measuring"
    left = (
        "-" if snapshot.time_left_s is None or not measuring else format_duration(round(snapshot.time_left_s))
    )
    spent = f"in {format_duration(round(measured.observed_s))} observed"
    if measured.unobserved_s >= 0.5:
        spent += f", {format_duration(measured.unobserved_s)} not"
    predicted = prediction.availability if prediction else None
    # With many components, those that are not up are the ones to keep in sight.
    names = list(snapshot.targets)
    kept = set(sorted(names, key=lambda name: state_now(snapshot, snapshot.targets[name]) == UP)[:_MOST_ROWS])
    rows = [("service", service), *((name, snapshot.targets[name]) for name in names if name in kept)]
    end_s = float(service.times_s[-1])
    recent_s = float(service.times_s[-_RECENT_SPANS]) if len(service.states) > _RECENT_SPANS else 0.0
    return {
        "name": snapshot.name,
        "status": snapshot.status,
        "ended": snapshot.status in ENDED,
        "verdict": snapshot.analysis and snapshot.analysis.verdict,
        "answer": answer_so_far(snapshot),
        "warning": _warning(snapshot),
        "progress": snapshot.progress,
        "figures": [
            [
                "Measured",
                format_availability(measured.availability),
                f"{level} Keesee: {keesee}\nbootstrap: {bootstrap}",
            ],
            [
                "Predicted",
                "-" if predicted is None else format_availability(predicted),
                "for this run's conditions",
            ],
            ["Outages", f"{measured.cycles:,}", spent],
            ["Time left", left, "" if snapshot.progress is None else f"{snapshot.progress:.0%} done"],
        ],
        "rows": [
            {
                "name": name,
                "state": STATE_NAMES[state_now(snapshot, timeline)],
                "all": _strip(timeline, 0.0, end_s),
                "recent": _strip(timeline, recent_s, end_s),
            }
            for name, timeline in rows
        ],
        "rows_left_out": len(names) - len(kept),
        "convergence": {
            **{key: values.tolist() for key, values in vars(series).items()},
            "predicted": predicted,
            "range": view_range(series, predicted) if measured.cycles else None,
        },
    }


def _strip(timeline: Timeline, start_s: float, end_s: float) -> dict[str, list[float]]:
    shown = strip(timeline, start_s, end_s, _SLICES)
    return {
        "edges": shown.edges_s.tolist(),
        "down": shown.down.tolist(),
        "unobserved": shown.unobserved.tolist(),
    }


def _warning(snapshot: Snapshot) -> str:
    if snapshot.status in ENDED:
        names = ", ".join(sorted(snapshot.may_be_failed))
        return names and f"{names} may still be failed. Run ninelab restore on the run's folder."
    if SILENT_S < snapshot.silence_s < float("inf"):
        return f"The controller has been silent for {format_duration(round(snapshot.silence_s))}."
    return ""
