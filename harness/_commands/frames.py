"""A run as pandas frames. Times are seconds from the start of measuring."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ...analysis._internal import STATE_NAMES
from .._store import database
from .._store.history import History


def states_frame(folder: str | PathLike[str]) -> pd.DataFrame:
    """The plain log of a run: ``time``, ``target`` and ``state`` (up, down or unobserved).

    The target ``service`` is what the probes measured. A state holds until that target's next row, and the
    last rows end the observation.
    """
    with database.reading(Path(folder)) as stored:
        history = History().catch_up(stored)
    timelines = {"service": history.timeline("service", "service")} | {
        f"{name} (component)" if name.casefold() == "service" else name: timeline
        for name, timeline in history.timelines("component").items()
    }
    frames = [
        pd.DataFrame({"time": line.times_s, "target": name, "state": np.append(line.states, line.states[-1])})
        for name, line in timelines.items()
        if len(line.states)
    ]
    if not frames:
        return pd.DataFrame(columns=["time", "target", "state"])
    frame = pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)
    return frame.assign(state=frame["state"].map(STATE_NAMES))


def actions_frame(folder: str | PathLike[str]) -> pd.DataFrame:
    """Every action, with its drawn, planned, sent and confirmed times. The rehearsal's are negative."""
    with database.reading(Path(folder)) as stored:
        return pd.read_sql_query(
            "SELECT phase, component, kind, drawn_s, planned_s - :zero AS planned_s,"
            " sent_s - :zero AS sent_s, confirmed_s - :zero AS confirmed_s, outcome, attempts, detail"
            " FROM actions ORDER BY id",
            stored,
            params={"zero": History().catch_up(stored).zero_s},
        )
