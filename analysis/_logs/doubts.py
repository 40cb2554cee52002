"""Stop where a second reading of a log fits too, and would give other figures.

Each check looks at the columns that the likeliest reading leaves unread: for a second clock, an end, another
state or a target. Its message names the flag for either reading, and that flag silences it.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._base.errors import InputError
from ..._base.format import first_few
from .._data.timeline import DOWN, UP
from .columns import OF_ANOTHER_ROW, ColumnFinder, column_flag, column_name, rank
from .labels import Labels, read_labels
from .roles import Roles
from .timelines import Seconds, States, sampling_period_s
from .times import Columns, is_number, read_times

_JUDGED_ROWS = 50_000
_YEAR_S = 365 * 86_400
_ADDRESS = re.compile(r"\d{1,3}(\.\d{1,3}){3}(:\d+)?|\w+://\S+|[a-z][\w-]*(\.[\w-]+)*\.[a-z]{2,}(:\d+)?")
_MACHINE = re.compile(r"\b(host|node|server|device|machine|instance|ip) ?(name|num|number|no|id|address)?$")
_NUMBERED = re.compile(r"(id|num|\bno|number|port)$")
_NO_TARGET = re.compile(
    r"\b(message|msg|reason|error|details?|comments?|notes?|description|output|(week)?day)$"
)
_LAG_S = 30
"""By how much two clocks that keep step may drift, and a probe may take. A judgement."""


class Doubts:
    """The checks of one reading. ``finder`` has found its ``roles``."""

    def __init__(self, finder: ColumnFinder, roles: Roles) -> None:
        self._finder, self._roles, self._table, self._options = finder, roles, finder.table, finder.options
        self.unread = sorted(set(range(len(finder.samples))).difference(*roles.read))

    def _ask(self, column: int, doubt: str, if_so: str, if_not: str) -> InputError:
        name = column_name(self._table, (column,))
        return InputError(
            f"the column {name} may {doubt}: give {if_so} if so, or {if_not} if not", self._table.file
        )

    def _flag(self, role: str, columns: Columns) -> str:
        return column_flag(self._table, role, columns)

    def _key(self, column: int) -> str:
        return self._finder.keys[column] if self._finder.keys else ""

    def _rank(self, column: int, role: str) -> int | None:
        return rank(self._key(column), role)

    def about_clocks(self) -> None:
        """In a log of states, other dates that move on from row to row may be the time, or an end."""
        finder, time = self._finder, self._roles.time
        for column in () if self._options.time_column else filter(finder.is_clock, self.unread):
            cells = finder.samples[column]
            if self._rank(column, "end") is not None:
                spans = f"{self._flag('start', time)} {self._flag('end', (column,))}"
                raise self._ask(column, "say when each row ends", spans, self._flag("time", time))
            moves_on = 2 * len(set(cells)) > max(len(cells), 2) and not OF_ANOTHER_ROW.search(
                self._key(column)
            )
            if moves_on and not self._keeps_step(column):
                raise self._ask(
                    column, "be the time", self._flag("time", (column,)), self._flag("time", time)
                )

    def _keeps_step(self, column: int) -> bool:
        """Whether a clock tells the same durations as the chosen one, or is of other years altogether."""
        head, options = self._table.head(200), replace(self._options, since=None, until=None)
        try:
            (ours,), our_axis = read_times(head, [self._roles.time], options)
            (theirs,), their_axis = read_times(head, [(column,)], options)
        except InputError:
            return True
        if (
            our_axis.origin_us
            and their_axis.origin_us
            and abs(our_axis.origin_us - their_axis.origin_us) > 1e6 * _YEAR_S
        ):
            return True
        both = ~np.isnan(ours - theirs)
        steps = np.diff(np.unique(ours[both]))
        if not len(steps) or (theirs[both] % 86_400 == 0).all():  # A date alone is a coarser copy.
            return True
        return bool(np.ptp((theirs - ours)[both]) <= np.clip(np.median(steps) / 4, 2, _LAG_S))

    def about_states(self, states: States) -> None:
        """Another column that is named like a state, or has the words for one, may tell another story."""
        finder, (chosen,) = self._finder, self._roles.states
        if self._options.state_column:
            return
        is_mute = not np.ptp(states)
        for column in self.unread:
            key = self._key(column)
            is_named = self._rank(column, "state") is not None
            is_rival = is_named and len(key.split()) == 1 and self._rank(column, "state") in (0, 1)
            is_sign = is_mute and (is_named or finder.holds(column) == "text")
            if OF_ANOTHER_ROW.search(key) or not (is_rival or is_sign) or not finder.holds_states(column):
                continue
            cells, vocabulary = read_labels(self._table, (column,)), finder.vocabulary(column)
            theirs = np.array([vocabulary.word(cell) for cell in cells.names], dtype=object)
            if UP not in theirs or DOWN not in theirs:
                continue
            up, down = ((theirs == state)[cells.codes] for state in (UP, DOWN))
            if (up & (states == DOWN)).any() or (down & (states == UP)).any():
                raise self._ask(
                    column, "be the state", self._flag("state", (column,)), self._flag("state", (chosen,))
                )

    def about_named_targets(self, named: Labels, states: States) -> None:
        """In ``200 OK`` and ``Gateway timeout`` the first word is no target, as it is in ``apache U``."""
        if self._options.target_column or self._roles.target or len(named.names) == 1 or not np.ptp(states):
            return
        if len(pd.unique(named.codes.astype(np.intp) * 8 + states)) == len(named.names):
            cause = f"no name before a state ({first_few(named.names, 3)}) is seen both up and down"
            raise InputError(
                f"{cause}: if these are not targets, give --target-column none", self._table.file
            )

    def about_targets(self, targets: Labels, times_s: Seconds, states: States | None) -> None:
        """Several machines' rows read as one machine's would give a wrong number, and no sign of it.

        ``states`` is None for incidents, where only a column's name or its addresses can tell.
        """
        if self._options.target_column or (states is not None and not np.ptp(states)):
            return
        rows = slice(_JUDGED_ROWS)
        for column in self.unread:
            if self._finder.is_clock(column) or _NO_TARGET.search(self._key(column)):
                continue
            cells = read_labels(self._table.head(_JUDGED_ROWS), (column,))
            frame = pd.DataFrame({"owner": targets.codes[rows], "cell": cells.codes, "time": times_s[rows]})
            if len(frame.groupby(["owner", "cell"])) == frame["owner"].nunique():
                continue
            if (
                self._names_machines(column, cells)
                if states is None
                else self._splits(column, cells, frame, states[rows])
            ):
                kept = self._roles.target if len(targets.names) > 1 else ()
                raise self._ask(
                    column,
                    "tell targets apart",
                    self._flag("target", (*kept, column)),
                    self._flag("target", self._roles.target),
                )

    def _names_machines(self, column: int, cells: Labels) -> bool:
        is_named = _MACHINE.search(self._key(column))
        return bool(is_named) or (_are_addresses(cells) and not any("://" in name for name in cells.names))

    def _splits(self, column: int, cells: Labels, frame: pd.DataFrame, states: States) -> bool:
        """Whether a few values recur in a column as those of targets do, and not as a reason or a measure."""
        frame = frame.assign(up=states == UP, down=states == DOWN)
        seen = frame.groupby(["owner", "cell"])[["up", "down"]].any()
        if "" in cells.names or 2 * len(seen) > len(frame) or (np.bincount(cells.codes) > 1).sum() < 2:
            return False
        before = frame.groupby("owner").shift()
        changed = before["cell"].notna() & (before["cell"] != frame["cell"])
        step = frame["time"] - before["time"]
        back = step < 0
        if 0 < back.sum() == (back & changed).sum() == len(seen) - frame["owner"].nunique() < len(frame) / 4:
            return True  # The clock starts again with each value.
        share_times, take_turns = 4 * (changed & (step == 0)).sum() >= len(frame), _take_turns(frame)
        is_named = self._rank(column, "target") is not None or self._names_machines(column, cells)
        is_numbered = _NUMBERED.search(self._key(column)) or (
            take_turns and all(map(str.isdecimal, cells.names)) and (share_times or not self._finder.keys)
        )
        if not (is_named or is_numbered) and all(map(is_number, cells.names)):
            return False
        # Changes alternate with their reasons too, but not at even steps, as two hosts' samples do.
        own = frame["time"][frame["cell"] == frame["cell"].iloc[0]].to_numpy()
        alternates = not (before["up"] == frame["up"]).any()
        if alternates and not (share_times or _are_addresses(cells) or _is_even(own)):
            return False
        seen_both = (is_named or not self._roles.target) and (seen["up"] & seen["down"]).any()
        return bool(share_times or take_turns or seen_both or (is_named and changed.sum() > len(seen)))

    def about_incidents(self, targets: Labels, starts_s: Seconds, ends_s: Seconds) -> None:
        """Rows with a start and an end may be incidents, spans that each have a state, or probes."""
        roles, finder = self._roles, self._finder
        if (
            roles.duration is not None
            and not self._options.duration_column
            and "down" not in self._key(roles.duration)
        ):
            is_brief = len(starts_s) and np.median(np.nan_to_num(ends_s - starts_s)) < _LAG_S
            if is_brief and _is_even(starts_s) and not self._options.start_column:
                incidents = f"{self._flag('start', roles.start)} {self._flag('duration', (roles.duration,))}"
                doubt = "be a probe's response time, since the rows come at even steps"
                raise self._ask(roles.duration, doubt, self._as_probes(), incidents)
        if self._options.state_column or len(starts_s) < 2:
            return
        order = np.lexsort((starts_s, targets.codes))
        same = targets.codes[order][1:] == targets.codes[order][:-1]
        abut = 2 * (np.abs(starts_s[order][1:] - ends_s[order][:-1])[same] <= 1e-3).sum() > same.sum()
        if roles.states and not abut and finder.holds(roles.states[0]) == "numbers":
            raise self._ask(
                roles.states[0],
                "say up or down, and not how severe",
                self._flag("state", roles.states),
                "--state-column none",
            )
        for column in self.unread if abut and not roles.states else ():
            if 1 < len(finder.values(column)) <= min(5, len(starts_s) - 1):
                doubt = "say up or down, since each row begins where the last one ends"
                raise self._ask(column, doubt, self._flag("state", (column,)), "--state-column none")

    def _as_probes(self) -> str:
        """The flags that read each row as a probe. Its state is taken to be where the fewest values vary."""
        counts = {column: len(self._finder.values(column)) for column in self.unread}
        if not counts:
            return "a log that also says whether each probe passed"
        state = min(counts, key=lambda column: (counts[column] < 2, counts[column]))
        return f"{self._flag('time', self._roles.start)} {self._flag('state', (state,))}"


def _take_turns(frame: pd.DataFrame) -> bool:
    """Whether each cell mostly comes again after the same number of its owner's rows."""
    numbered = frame.assign(row=frame.groupby("owner").cumcount())
    turns = numbered.groupby(["owner", "cell"])["row"].diff().dropna()
    return bool(turns.median() > 1 and (turns == turns.median()).mean() >= 0.8)


def _is_even(times_s: Seconds) -> bool:
    """Whether rows come as a monitor's samples do: at even steps, of less than a day."""
    period_s = sampling_period_s(np.sort(times_s), np.zeros(len(times_s), dtype=np.int8))
    return period_s is not None and period_s < 80_000


def _are_addresses(cells: Labels) -> bool:
    return all(_ADDRESS.fullmatch(name.casefold()) for name in cells.names if name)
