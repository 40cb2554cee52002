"""The names of Prometheus series."""

from collections.abc import Mapping, Sequence


def naming_labels(series: Sequence[Mapping[str, str]]) -> list[str]:
    """The labels that tell each series from the rest: `component` or `instance` if one is enough."""
    keys = sorted({key for labels in series for key in labels})
    counts = {key: len({labels.get(key, "") for labels in series}) for key in keys}
    usual = [key for key in ("component", "instance") if counts.get(key) == len(series)]
    return usual[:1] or [key for key in keys if counts[key] > 1]
