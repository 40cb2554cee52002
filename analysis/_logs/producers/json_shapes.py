"""The records in the nested JSON of monitors' APIs. Each function gives None for another program's."""

from typing import Any

from ...._base.errors import InputError
from ..series import naming_labels

Json = dict[str, Any] | list[Any]
Records = list[dict[str, Any]]

_UPTIMEROBOT_EVENTS = {"1": "Down", "2": "Up", "98": "Started", "99": "Paused"}


def prometheus(answer: Json) -> Records | None:
    """The columns are the time, the series' name, the value under the metric's name, and the labels."""
    if isinstance(answer, list):  # promtool prints the series alone.
        is_series = answer and isinstance(answer[0], dict) and answer[0].keys() == {"metric", "values"}
        return prometheus({"resultType": "matrix", "result": answer}) if is_series else None
    data = answer.get("data", answer)
    if answer.get("status") == "error" and "errorType" in answer:
        raise InputError(f"this is an error that Prometheus answered: {str(answer.get('error'))[:200]}")
    if not isinstance(data, dict) or "resultType" not in data:
        return None
    if data["resultType"] != "matrix":
        raise InputError(
            "this Prometheus result is of one instant: save a range query, or one such as up[7d]"
        )
    labels = [dict(series["metric"]) for series in data["result"]]
    naming, metrics = naming_labels(labels), {own.get("__name__", "value") for own in labels}
    metric = metrics.pop() if len(metrics) == 1 else "value"
    records = []
    for own, series in zip(labels, data["result"], strict=True):
        name = "/".join(own.get(key, "-") for key in naming)
        rest = {key: text for key, text in own.items() if key not in ("time", "series", metric, "__name__")}
        records += [{"time": at, "series": name, metric: value, **rest} for at, value in series["values"]]
    return records


def kuma(page: Json) -> Records | None:
    if isinstance(page, list) or "heartbeatList" not in page:
        return None
    return [
        {**beat, "monitor_id": monitor} for monitor, beats in page["heartbeatList"].items() for beat in beats
    ]


def uptimerobot(answer: Json) -> Records | None:
    if isinstance(answer, list) or "stat" not in answer or "monitors" not in answer:
        return None
    return [
        {
            "Event": _UPTIMEROBOT_EVENTS.get(event["type"], event["type"]),
            "Monitor": monitor["friendly_name"],
            "Date-Time": event["datetime"],
            "Duration (s)": event["duration"],
        }
        for monitor in answer["monitors"]
        for event in monitor["logs"]
    ]
