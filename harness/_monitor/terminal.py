"""The live display: redrawn in place on a terminal, and a plain line now and then elsewhere."""

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..._base.format import format_availability, format_duration
from ...analysis._internal import DOWN, STATE_NAMES, UNOBSERVED, UP
from .._clock import steady_s
from .follow import Snapshot, answer_so_far, last_state

_STYLES = {UP: "green", DOWN: "bold red", UNOBSERVED: "yellow"}
_MOST_SHOWN = 12


class Display:
    """Shows snapshots of a run on standard error."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._began_s = steady_s()
        self._next_line_s = 0.0

    def show(self, snapshot: Snapshot) -> None:
        if snapshot.status != "measuring":
            self.close()
        elif self._console.is_terminal and not self._console.is_dumb_terminal:
            self._live.start()
            self._live.update(_panel(snapshot), refresh=True)
        elif (time_s := steady_s()) >= self._next_line_s and snapshot.availability is not None:
            # Ever more seldom, so that a week does not fill a log.
            self._next_line_s = time_s + min(max(5, (time_s - self._began_s) / 10), 600)
            line = "; ".join([_progress(snapshot), _estimate(snapshot), _states(snapshot).plain])
            self._console.print(line, markup=False, emoji=False, soft_wrap=True)

    def close(self) -> None:
        self._live.stop()


def _panel(snapshot: Snapshot) -> RenderableType:
    top = Table.grid(padding=(0, 2))
    top.add_row(ProgressBar(1, snapshot.progress or 0, width=24), Text(_progress(snapshot)))
    answer = [Text(text, style="bold")] if (text := answer_so_far(snapshot)) else []
    return Group(*answer, top, Text(_estimate(snapshot)), _states(snapshot))


def _progress(snapshot: Snapshot) -> str:
    text = f"{snapshot.cycles} outage{'' if snapshot.cycles == 1 else 's'}"
    text += f" in {format_duration(round(snapshot.service.times_s[-1]))}"
    if snapshot.progress is None or snapshot.time_left_s is None:
        return text
    return f"{snapshot.progress:.0%}: {text}, about {format_duration(round(snapshot.time_left_s))} left"


def _estimate(snapshot: Snapshot) -> str:
    text = "measured " + (
        "-" if snapshot.availability is None else format_availability(snapshot.availability)
    )
    if snapshot.interval:
        low, high = map(format_availability, snapshot.interval)
        text += f" ({100 * snapshot.confidence:g}%: {low} to {high})"
    if prediction := snapshot.prediction:
        text += f", predicted {format_availability(prediction.availability, prediction.unavailability)}"
    return text


def _states(snapshot: Snapshot) -> Text:
    states = [(name, last_state(timeline)) for name, timeline in snapshot.targets.items()]
    rest = []
    if len(states) > _MOST_SHOWN:
        down = [(name, state) for name, state in states if state != UP]
        rest = [Text(f"{len(states) - len(down)} of {len(states)} components up")]
        states = down[:_MOST_SHOWN]
    shown = [
        Text.assemble(
            f"{name} ", (STATE_NAMES[state].upper() if state == DOWN else STATE_NAMES[state], _STYLES[state])
        )
        for name, state in [("service", last_state(snapshot.service)), *states]
    ]
    return Text(", ").join([*shown, *rest])
