"""The output of ``ping -D``, as a row for each packet.

Unless it is given ``-O``, ping prints nothing for a lost packet. So losses are found from the sequence
numbers, and timed by the replies around them.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ...._base.errors import InputError
from ...._base.tables import Table
from ..timelines import GAP_PERIODS
from .daemons import Row, as_table, numbered_lines

SIGNATURE = (
    r"^(?:\[\d+[.,]\d+\] |[^\t;,\"\n]{1,60} )?(?:\d+ bytes from \S.*|From \S.*|no answer yet for) "
    r"icmp_[sr]eq=\d"
)

_PACKET = re.compile(
    r"(?:\[(\d{1,12}[.,]\d+)\] )?(?:\d+ bytes from (?:\S+ \()?(\S+?)\)?:? .*?|.*?)icmp_[sr]eq=(\d{1,5})\b"
)
_ROUND_TRIP = re.compile(r"time=(\d{1,9}(?:[.,]\d+)?) ms")
_SEQUENCE = 1 << 16
_REORDERED = 1000
"""A line may be about a packet that was sent up to so many before the latest."""
_LATE_S = 0.1
"""A reply that took longer is dated back to its request, so that it keeps its place among the others."""


@dataclass
class _Run:
    """One run of ping. Packets are numbered on past the sequence number's wrap."""

    host: str = ""
    source: str = ""
    replies: dict[int, float] = field(default_factory=dict)
    mentions: dict[int, tuple[int, float]] = field(default_factory=dict)
    """For each packet, the first line about it, and that line's time."""
    latest: int = 0
    sent: int = 0
    has_start: bool = False

    def number(self, sequence: int, at_s: float, is_reply: bool) -> int | None:
        """The packet that a sequence number means; None if it must be of a new run."""
        if not self.mentions:
            return sequence
        ahead = (sequence - self.latest) % _SEQUENCE
        first = next(iter(self.mentions))
        since_s = at_s - self.mentions[self.latest][1]
        step_s = (self.mentions[self.latest][1] - self.mentions[first][1]) / max(
            self.latest - first, 1
        ) or 1.0
        if ahead == 0 or ahead > _SEQUENCE - _REORDERED:
            earlier = self.latest - (-ahead % _SEQUENCE)
            return None if (is_reply and earlier in self.replies) or since_s > 10 * step_s + 10 else earlier
        is_on_time = abs(since_s - ahead * step_s) < (5 + ahead / 10) * step_s
        return self.latest + ahead if sequence > self.latest % _SEQUENCE or is_on_time else None

    def rows(self) -> list[Row]:
        if not self.mentions:
            return []
        timed = self.replies or {packet: at_s for packet, (_, at_s) in self.mentions.items()}
        known = np.array(sorted(timed))
        times = np.array([timed[packet] for packet in known.tolist()])
        step_s = float(np.median(np.diff(times) / np.diff(known))) if len(known) > 1 else 1.0
        packets = np.arange(
            min(*self.mentions, 1 if self.has_start else known[0]), max(self.latest, self.sent) + 1
        )
        sent_s = np.interp(packets, known, times) + step_s * (packets - np.clip(packets, known[0], known[-1]))
        for stalled in np.flatnonzero(np.diff(times) > GAP_PERIODS * step_s * np.diff(known)):
            # ping stood still, as on a laptop asleep: lost packets were not sent evenly over that time.
            for packet in range(known[stalled + 1] - 1, known[stalled], -1):
                at = packet - packets[0]
                by_s = min(sent_s[at + 1], self.mentions.get(packet, (0, np.inf))[1])
                sent_s[at] = max(by_s - step_s, times[stalled] + step_s * (packet - known[stalled]))
        rows, line = [], min(self.mentions.values())[0]
        for packet, at_s in zip(packets.tolist(), sent_s.tolist(), strict=True):
            line = self.mentions.get(packet, (line,))[0]
            rows.append(
                (line, f"{at_s:.6f}", self.host or self.source, "reply" if packet in self.replies else "lost")
            )
        return rows


def read_ping(text: str, file: str) -> Table:
    """Each host is a target. The time between two runs is unobserved."""
    runs = [_Run()]
    for number, line in numbered_lines(text):
        run = runs[-1]
        if start := re.match(r"PING ([^\s(]+)", line):
            runs.append(_Run(start[1]))
        elif summary := re.match(r"(\d{1,7}) packets transmitted", line):
            run.sent = int(summary[1]) if run.has_start else 0
        elif not line.startswith("#") and "DUP!" not in line and (found := _PACKET.match(line)):
            if not found[1]:
                cause = "this line of ping's does not begin with ping's own time: run it as ping -D -O"
                raise InputError(cause, file, number)
            at_s, source = float(found[1].replace(",", ".")), found[2]
            if source and run.source not in ("", source):
                cause = (
                    f"replies come from both {run.source} and {source}: keep each ping in a file of its own"
                )
                raise InputError(cause, file, number)
            if (packet := run.number(int(found[3]), at_s, bool(source))) is None:
                runs.append(run := _Run(run.host))
                packet = int(found[3])
            elif not run.mentions:
                run.has_start = bool(run.host) and packet < _REORDERED
            run.mentions.setdefault(packet, (number, at_s))
            run.latest = max(run.latest, packet)
            if source:
                trip = _ROUND_TRIP.search(line)
                trip_s = float(trip[1].replace(",", ".")) / 1000 if trip else 0.0
                run.source, run.replies[packet] = source, at_s - trip_s * (trip_s > _LATE_S)
    each = [rows for run in runs if (rows := run.rows())]
    for rows in each if len(each) > 1 else ():
        rows[-1] = (*rows[-1][:3], "unobserved")
    return as_table(file, [row for rows in each for row in rows], [], "64 bytes from HOST: icmp_seq=1")
