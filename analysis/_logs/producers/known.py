"""The known producers, a row each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...._base.tables import Table
from ..._data.timeline import DOWN, UNOBSERVED, UP
from ..options import LogOptions
from . import daemons, json_shapes, ping


@dataclass(frozen=True)
class Producer:
    """How to tell one program's log, and how to read it. Column names are as `squeezed` gives them."""

    name: str
    """What ``--producer`` takes."""
    title: str
    columns: Mapping[str, str] = field(default_factory=dict)
    """For each role its column. ``a|b`` is either name, and ``a?`` may be missing."""
    also: tuple[str, ...] = ()
    """Other columns that the header must have."""
    within: tuple[str, ...] = ()
    """Columns that are part of a target's name if they vary."""
    headerless: tuple[str, tuple[str, ...]] | None = None
    """For a file without its header: a pattern for a row, with tabs between the cells, and the header."""
    line: str | None = None
    """For a log that is no table, a pattern that one of its first lines has."""
    read_lines: Callable[[str, str], Table] | None = None
    from_json: Callable[[Any], list[dict[str, Any]] | None] | None = None
    """Gives the records of nested JSON, or None if it is not this program's."""
    words: Mapping[str, int] = field(default_factory=dict)
    options: LogOptions = field(default_factory=LogOptions)
    sampled: bool = False
    """Whether its rows are periodic samples, however few."""
    response_ms: str = ""
    """For a load test, whose rows are requests: the column of their response times."""
    remark: str = ""
    """What was taken for granted, for a finding."""


_PLAIN = {"time": "time", "target": "target", "state": "state"}
_CHANGES = LogOptions(max_gap="never")
_FTA_HEADER = "event_id component_id node_id platform_id node_name event_type event_start_time event_end_time"
_SOFT = {f"{word}/soft": DOWN for word in ("down", "unreachable", "critical")}

PRODUCERS = (
    Producer(
        "jmeter",
        "JMeter results",
        {"time": "timestamp", "state": "success", "target": "label"},
        also=("elapsed",),
        response_ms="elapsed",
        headerless=(
            r"\d{13}\t\d+\t([^\t]*\t){5}(?i:true|false)(\t.*)?",
            (
                "timeStamp",
                "elapsed",
                "label",
                "responseCode",
                "responseMessage",
                "threadName",
                "dataType",
                "success",
            ),
        ),
        options=LogOptions(out_of_order="sort"),  # A row is written when its request ends.
    ),
    Producer(
        "zabbix",
        "Zabbix problems",
        {"start": "time", "end": "recoverytime", "target": "host"},
        also=("problem",),
        remark="Every problem counts as downtime of its host, whatever its severity: export only those "
        "that do.",
    ),
    Producer(
        "nagios",
        "Nagios or Icinga log",
        _PLAIN,
        line=daemons.NAGIOS,
        read_lines=daemons.read_nagios,
        words={"warning": UP, "warning/soft": UP, "unknown/soft": UNOBSERVED, "pending": UNOBSERVED, **_SOFT},
        options=_CHANGES,
        remark="A warning counts as up, and an outage begins with its first failed check. "
        "--down 'WARNING*' counts warnings, and --up '*/SOFT' only hard states.",
    ),
    Producer(
        "icinga",
        "Icinga or Nagios state history",
        {"time": "statetime", "state": "state", "target": "objectid"},
        also=("statetype",),
        words={"0": UP, "1": DOWN, "2": DOWN, "3": UNOBSERVED},
        options=_CHANGES,
        remark="State 1 counts as down, as it is for a host. For a service it is a warning: --up 1 "
        "leaves it out.",
    ),
    Producer(
        "haproxy",
        "HAProxy log",
        _PLAIN,
        line=daemons.HAPROXY,
        read_lines=daemons.read_haproxy,
        words={"maint": DOWN},
        options=_CHANGES,
        remark="HAProxy logs only changes, so a server is observed from its first one, and one that "
        "never changed is missing. Maintenance counts as down; --unobserved MAINT leaves it out.",
    ),
    Producer(
        "ping",
        "ping -D",
        _PLAIN,
        line=ping.SIGNATURE,
        read_lines=ping.read_ping,
        words={"reply": UP, "lost": DOWN},
    ),
    Producer(
        "prometheus",
        "Prometheus query result",
        {"time": "1", "target": "2", "state": "3"},
        from_json=json_shapes.prometheus,
        sampled=True,
    ),
    Producer(
        "kuma",
        "Uptime Kuma heartbeats",
        {"time": "time", "state": "status", "target": "monitorid"},
        also=("msg", "ping"),
        from_json=json_shapes.kuma,
        words={"0": DOWN, "1": UP, "2": DOWN, "3": UNOBSERVED},  # 2 is pending, and 3 is maintenance.
        options=LogOptions(timezone="UTC"),
    ),
    Producer(
        "uptimerobot",
        "UptimeRobot events",
        {"time": "datetime", "state": "event", "target": "monitor?", "duration": "duration"},
        also=("reason",),
        headerless=(
            r"(?i:up|down|started|paused)\t[^\t]+\t[^\t]*\t\d+ hrs, \d+ mins(\t\d*)?",
            ("Event", "Date-Time", "Reason", "Duration"),
        ),
        from_json=json_shapes.uptimerobot,
        words={"started": UNOBSERVED},
        options=_CHANGES,
    ),
    Producer("pingdom", "Pingdom outage summary", {"start": "timefrom", "end": "timeto", "state": "status"}),
    Producer(
        "pingdom",
        "Pingdom check results",
        {"time": "time", "state": "status"},
        also=("probeid", "statusdesc"),
        words={"unconfirmed_down": UNOBSERVED, "unconfirmed": UNOBSERVED},
    ),
    Producer(
        "fta",
        "Failure Trace Archive events",
        {
            "start": "eventstarttime",
            "end": "eventendtime|eventstoptime",
            "state": "eventtype",
            "target": "nodeid",
        },
        within=("platformid", "componentid"),
        headerless=(
            r"(\d+\t){4}[^\t]*\t[01](\t\d{9,10}(\.\d+)?){2}\t[^\t]*",
            tuple(_FTA_HEADER.split()),
        ),
        words={"0": DOWN, "1": UP},
    ),
    Producer(
        "lanl",
        "LANL failure data",
        {"start": "probstarted", "end": "probfixed", "target": "nodenum"},
        within=("system",),
        options=LogOptions(day_first=False),
    ),
    Producer("modcs", "MoDCS injector's monitor", _PLAIN, line=daemons.MODCS, read_lines=daemons.read_modcs),
)
