"""Logs written from text, for tests."""

from ninelab.analysis import LogOptions, read_log


def read(folder, text, encode="utf-8", model=None, **options):
    path = folder / "log.txt"
    path.write_bytes(text.encode(encode))
    return read_log(path, LogOptions(**options), model=model)


def figures(timeline):
    """Seconds up, down and unobserved."""
    return tuple(round(s, 6) for s in (timeline.uptime_s, timeline.downtime_s, timeline.unobserved_s))


def notes(record):
    return " ".join(note.message for note in record.notes)
