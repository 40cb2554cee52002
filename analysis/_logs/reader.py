"""From a log's table to its targets' timelines."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.tables import Table
from .._data.record import Finding
from .columns import ColumnFinder, column_name
from .dates import NOT_KNOWN
from .doubts import Doubts
from .incident_log import observe_incidents, pair_events
from .labels import Labels
from .load_tests import Runs
from .observed import Observed, Window, find_window
from .options import LogOptions
from .order import Rows, in_order, is_in_1970
from .producers.recognition import Producer, options_for, response_column
from .roles import find_roles
from .rows import BLANK, StateColumn, meanings, read_states, read_targets
from .state_log import observe_states
from .states import FAULT_START, Reading
from .timelines import Seconds, States
from .times import TimeAxis, moment_us, read_durations_s, read_times


class LogReader:
    """Reads one table, once. Afterwards it tells how, and ``table`` may have lost its cells."""

    def __init__(self, table: Table, producer: Producer | None, given: LogOptions) -> None:
        self.table, self.producer = table, producer
        self.options = options_for(producer, table, given) if producer else given
        self._words = producer.words if producer and not given.state_column else {}
        finder = ColumnFinder(table, self.options)
        self.roles = find_roles(finder)
        self._doubts = Doubts(finder, self.roles)
        is_overruled = given.max_gap or self.roles.start
        self._responses = response_column(producer, table) if producer and not is_overruled else None
        self.unread = [column for column in self._doubts.unread if column != self._responses]
        self._readings: list[Reading] = []

    @property
    def meanings(self) -> str:
        """Which values were taken as up, and as down."""
        return meanings(self._readings) if self.roles.states else "down during each incident, and else up"

    def read(self) -> tuple[Observed, Window]:
        return self._read_incidents() if self.roles.start else self._read_states()

    def _states(self, column: int, blanks: bool = False) -> StateColumn:
        found = read_states(self.table, column, self.options, self._words, blanks)
        self._readings += found.readings
        return found

    def _require(self, times_s: Seconds, what: str) -> None:
        if (missing := np.isnan(times_s)).any():
            raise self.table.error(int(missing.argmax()), f"this row has no {what}")

    def _refuse_1970(self, times_s: Seconds, axis: TimeAxis) -> None:
        if axis.origin_us is not None and (unset := is_in_1970(times_s.ravel(), axis)).any():
            cause = (
                "this time is in 1970, as a clock that was not set gives: mend it, or put # before the line"
            )
            raise self.table.error(int(unset.argmax() % len(self.table)), cause)

    def _read_incidents(self) -> tuple[Observed, Window]:
        table, roles, options = self.table, self.roles, self.options
        times, axis = read_times(table, [roles.start, roles.end] if roles.end else [roles.start], options)
        starts_s = times[0]
        self._require(starts_s, "start")
        self._refuse_1970(np.where(np.isnan(times), starts_s, times), axis)
        ends_s = (
            times[1]
            if roles.duration is None
            else starts_s + read_durations_s(table, roles.duration, options)
        )
        if (backwards := ends_s < starts_s).any():
            raise table.error(int(backwards.argmax()), "this incident ends before it starts")
        if len(table):
            window = find_window(axis, starts_s.min(), np.nanmax([starts_s, ends_s]), options, table.file)
        elif options.since and options.until:
            axis = TimeAxis(
                None if options.since.strip() == "0" else moment_us(options.since, "--from", options)
            )
            window = find_window(axis, 0, 0, options, table.file)
        else:
            raise InputError(
                "the list has no incidents: say which time was observed with --from and --to", table.file
            )
        targets, notes = read_targets(table, roles.target, None, starts_s)
        self._doubts.about_targets(targets, starts_s, None)
        self._doubts.about_incidents(targets, starts_s, ends_s)
        states = self._states(roles.states[0]).states if roles.states else None
        groups = targets.groups()
        unknown = self._of_unknown_length(targets, starts_s, ends_s)
        observed = observe_incidents(table, groups, starts_s, ends_s, states, axis, window, unknown)
        observed.notes += notes
        return observed, window

    def _of_unknown_length(self, targets: Labels, starts_s: Seconds, ends_s: Seconds) -> NDArray[np.bool_]:
        """An incident without an end is open, unless its cell says that the end is not known.

        Nor is it open if it has no duration, and its target has failed again since.
        """
        rows, duration = np.flatnonzero(np.isnan(ends_s)), self.roles.duration
        cells = [
            cell.casefold()
            for cell in self.table.texts(self.roles.end[-1] if duration is None else duration, rows)
        ]
        latest_s = np.full(len(targets.names), -np.inf)
        np.maximum.at(latest_s, targets.codes, starts_s)
        unknown = np.zeros(len(starts_s), dtype=bool)
        for row, cell in zip(rows, cells, strict=True):
            is_last = starts_s[row] == latest_s[targets.codes[row]]
            if duration is None:
                unknown[row] = cell in NOT_KNOWN and not is_last
            else:
                unknown[row] = cell in NOT_KNOWN or not (is_last or "open" in cell or cell == "ongoing")
        return unknown

    def _read_states(self) -> tuple[Observed, Window]:
        roles, options = self.roles, self.options
        if not len(self.table):
            raise InputError("the log has a header but no rows", self.table.file)
        self._doubts.about_clocks()
        (times_s,), axis = read_times(self.table, [roles.time], options)
        self._require(times_s, "time")
        notes: list[Finding] = []
        if len(roles.states) > 1:
            own = self._a_column_each()
            for _, states in list(own.values())[:5]:
                self._doubts.about_targets(Labels.alike(len(states)), times_s, states)
        else:
            states, named, _ = self._states(roles.states[0])
            self._doubts.about_states(states)
            self._doubts.about_named_targets(named, states)
            targets, notes = read_targets(
                self.table, roles.target, None if options.target_column else named, times_s
            )
            if states[0] >= FAULT_START:
                return self._read_events(targets, times_s, states, axis, notes)
            self._doubts.about_targets(targets, times_s, states)
            own = {targets.names[0]: (None, states)}
            if len(targets.names) > 1:
                own = {name: (rows, states) for name, rows in targets.groups().items()}
        held_s, runs = self._held_s(own, times_s), self._runs(times_s)
        # The cells of a long log are most of its memory.
        self.table = replace(self.table, columns=())
        del self._doubts
        ordered, disorder = in_order(self.table, times_s, own, axis, options.out_of_order)
        del own, times_s
        for name, length_s in held_s.items():
            times, states = ordered[name]
            ordered[name] = np.append(times, times[-1] + length_s), np.append(states, states[-1])
        first_s, last_s = (
            pick(times[at] for times, _ in ordered.values()) for pick, at in ((min, 0), (max, -1))
        )
        window = find_window(axis, first_s, last_s, options, self.table.file)
        if runs:
            ordered = {name: runs.with_gaps(*rows) for name, rows in ordered.items()}
            options, notes = replace(options, max_gap="never"), notes + runs.notes
        observed = observe_states(
            ordered, axis, window, options, bool(self.producer and self.producer.sampled)
        )
        observed.notes += notes + disorder
        return observed, window

    def _a_column_each(self) -> dict[str, tuple[Rows | None, States]]:
        own: dict[str, tuple[Rows | None, States]] = {}
        for column in self.roles.states:
            states = self._states(column, blanks=True).states
            if (states >= FAULT_START).any():
                raise self.table.error(
                    0, "starts and ends of faults need one column: name it with --state-column"
                )
            if (filled := states != BLANK).any():
                own[column_name(self.table, (column,))] = (
                    None if filled.all() else np.flatnonzero(filled),
                    states,
                )
        return own

    def _runs(self, times_s: Seconds) -> Runs | None:
        if self._responses is None:
            return None
        return Runs(times_s, np.fmax(self.table.numbers(self._responses), 0) / 1000)

    def _held_s(self, own: dict[str, tuple[Rows | None, States]], times_s: Seconds) -> dict[str, float]:
        """For how long each target's last state holds, where a column says so."""
        if self.roles.duration is None:
            return {}
        lengths_s = np.nan_to_num(read_durations_s(self.table, self.roles.duration, self.options))
        each = {name: np.arange(len(times_s)) if rows is None else rows for name, (rows, _) in own.items()}
        held_s = {
            name: float(lengths_s[rows[times_s[rows] == times_s[rows].max()]].max())
            for name, rows in each.items()
        }
        return {name: length_s for name, length_s in held_s.items() if length_s > 0}

    def _read_events(
        self, targets: Labels, times_s: Seconds, events: States, axis: TimeAxis, notes: list[Finding]
    ) -> tuple[Observed, Window]:
        self._refuse_1970(times_s, axis)
        self._doubts.about_targets(targets, times_s, None)
        window = find_window(axis, times_s.min(), times_s.max(), self.options, self.table.file)
        incidents = pair_events(self.table, targets.groups(), times_s, events)
        observed = observe_incidents(self.table, *incidents, None, axis, window)
        observed.kind = "starts and ends of faults"
        observed.notes += notes
        return observed, window
