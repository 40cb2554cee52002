"""Logs in the shapes that real programs write, and those that fit two readings."""

import csv
import io
import json
import random
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from logged import figures, notes, read
from ninelab._base.tables.plain_rows import split_plain
from ninelab.analysis import LogOptions, read_log
from ninelab.analysis._logs.producers.known import PRODUCERS
from ninelab.models import InputError

LOGS = Path(__file__).with_name("logs")
WINDOW = {"since": "2026-03-02 10:00", "until": "2026-03-02 10:40"}
T = 1_772_445_600


def availabilities(record):
    lines = record.targets or {"": record.service}
    return {name: line.uptime_s / (line.uptime_s + line.downtime_s) for name, line in lines.items()}


def options_of(flags):
    words = shlex.split(flags)
    return {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


CASES = [
    ("jmeter.jtl", "jmeter", {}, {"home": 0.9}),
    ("zabbix-resolved.csv", "zabbix", WINDOW, {"shop": 0.85}),
    ("zabbix-open.csv", "zabbix", WINDOW, {"shop": 0.9, "db": 0.925}),
    ("nagios.log", "nagios", {}, {"shop": 1, "shop;web": 0.9}),
    ("icinga-statehistory.csv", "icinga", {}, {"566": 0.9}),
    ("haproxy-reload.log", "haproxy", {}, {"web/a": 0.9}),
    ("ping-D.log", "ping", {}, {"192.0.2.1": 0.9}),
    ("prometheus-range.json", "prometheus", {}, {"shop": 0.9}),
    ("kuma-status-page.json", "kuma", {"until": "2026-03-02 10:40:00.123"}, {"1": 0.9, "2": 1}),
    ("uptimerobot.csv", "uptimerobot", {}, {"": 0.9}),
    ("pingdom.json", "pingdom", {}, {"": 0.9}),
    ("fta.csv", "fta", {}, {"7": 0.9, "8": 0.75}),
    ("fta.tab", "fta", {}, {"7": 0.9, "8": 0.75}),
    ("lanl.csv", "lanl", {}, {"0": 0.995349, "1": 0.998007}),
    ("lanl.csv", "lanl", {"target_column": "nodenum"}, {"0": 0.995349, "1": 0.998007}),
    ("modcs-samples.txt", "modcs", {}, {"service": 0.9}),
    ("modcs-changes.txt", "modcs", {}, {"shop": 0.9}),
    ("probe-duration.csv", None, {"up": ["2??"], "down": ["*"]}, {"http://shop.example": 0.9}),
    ("status-and-message.csv", None, {}, {"": 0.9}),
    ("severity.csv", None, {}, {"shop": 0.8}),
    ("three-hosts.log", None, {"target_column": "2"}, {"192.0.2.1": 1, "192.0.2.2": 1, "192.0.2.3": 0}),
]


@pytest.mark.parametrize(("name", "producer", "options", "right"), CASES, ids=[case[0] for case in CASES])
def test_each_log_gives_its_figures_and_names_its_producer(name, producer, options, right):
    for forced in (None, producer):
        record = read_log(LOGS / name, LogOptions(producer=forced, **options))
        assert availabilities(record) == pytest.approx(right, abs=1e-6)
        assert re.findall(r"--producer (\w+)", record.provenance.get("producer", "")) == [producer] * bool(
            producer
        )
        assert "up" in record.provenance["states"]


@pytest.mark.parametrize(("name", "producer", "options", "right"), CASES, ids=[case[0] for case in CASES])
def test_the_parser_for_long_files_gives_the_same(monkeypatch, name, producer, options, right):
    short = read_log(LOGS / name, LogOptions(**options))
    monkeypatch.setattr("ninelab._base.tables.delimited._LONG", 0)
    long = read_log(LOGS / name, LogOptions(**options))
    assert (availabilities(long), long.provenance) == (availabilities(short), short.provenance)


@pytest.mark.parametrize("words", [("1", "0"), ("true", "false"), ("1.0", "0.0")])
def test_a_long_file_keeps_states_and_names_that_look_like_numbers(tmp_path, words):
    lines = ((T + n // 2, ("01", "1")[n % 2], words[n % 20 == 0]) for n in range(20_002))
    assert availabilities(read(tmp_path, rows("time,host,state", *lines))) == {"01": 0.9, "1": 1}


def test_a_long_file_keeps_a_long_name_that_comes_late(tmp_path):
    lines = ((T + n, "a" if n < 19_000 else f"a longer name {n % 2}", "up") for n in range(20_002))
    assert list(read(tmp_path, rows("time,host,state", *lines)).targets) == [
        "a",
        "a longer name 0",
        "a longer name 1",
    ]


@pytest.mark.parametrize("seed", range(20))
def test_plain_rows_are_split_as_the_csv_module_splits_them(seed):
    rng = random.Random(seed)

    def cell(letters, fewest, most):
        return "".join(rng.choices(letters, k=rng.randint(fewest, most)))

    cells = [(cell("0123456789", 1, 15), cell("ab1", 0, 9), cell("01:-", 0, 13)) for _ in range(30)]
    text = "".join(",".join(row) + rng.choice(["\n", "\r\n"]) for row in cells)
    types = [np.dtype(name) for name in ("float64", "S8", "S11")]
    assert list(zip(*split_plain(text.encode(), types, ","), strict=True)) == [
        (float(a), b[:8].encode(), c[:11].encode()) for a, b, c in csv.reader(io.StringIO(text))
    ]
    for odd in (
        "1.5,a,b",
        "-1,a,b",
        ",a,b",
        "1,a\n2,a,b,c",
        "1, a,b",
        '1,"a",b',
        "",
        "1,a\rb,c",
        "1" * 16 + ",a,b",
    ):
        assert split_plain(f"{text}{odd}\n".encode(), types, ",") is None


def test_every_producer_has_a_case():
    assert {each.name for each in PRODUCERS} == {case[1] for case in CASES} - {None}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("probe-duration.csv", {}, r":2: '200' is neither .* '503'"),
        ("three-hosts.log", {}, "--target-column 2 if so"),
        ("clock-stepped-back.csv", {}, ":4: the clock goes back by 40 min"),
        ("clock-1970.csv", {}, ":3: the clock jumps"),
        ("year-2300.csv", {}, ":3: .* 1900 to 2200"),
        ("severity.csv", {"producer": "jmeter"}, "lacks one of the columns timestamp"),
        ("severity.csv", {"producer": "nagios"}, "no line tells a state"),
        ("severity.csv", {"producer": "cacti"}, "give one of jmeter"),
        ("fta.csv", {"producer": "none"}, "--target-column node_id if so"),
    ],
)
def test_a_refusal_names_the_cause(name, options, message):
    with pytest.raises(InputError, match=message):
        read_log(LOGS / name, LogOptions(**options))


@pytest.mark.parametrize(
    ("name", "right"),
    [("clock-stepped-back.csv", (93_300, 300, 79_200)), ("clock-1970.csv", (5100, 0, 9300))],
)
def test_the_stretch_of_a_wrong_clock_can_be_skipped(name, right):
    assert figures(read_log(LOGS / name, LogOptions(out_of_order="skip")).service) == right


def rows(header, *lines):
    return "\n".join([header, *(",".join(map(str, line)) for line in lines)])


@pytest.mark.parametrize(
    ("text", "if_so", "if_not"),
    [
        (
            rows("time,seen,state", (T, T, "up"), (T + 60, T + 90, "down"), (T + 100, T + 100, "up")),
            [10],
            [40],
        ),
        (
            rows("time,until,state", (T, T + 50, "up"), (T + 50, T + 60, "down"), (T + 90, T + 99, "up")),
            [10],
            [40],
        ),
        (
            rows("time,status,success", (0, "active", "true"), (7, "active", "false"), (9, "active", "true")),
            [2],
            [0],
        ),
        (
            rows(
                "time,port,state",
                *((t, 80 + t % 2, "down" if t % 2 else "up") for t in range(4)),
                (4, 80, "up"),
                (5, 81, "up"),
            ),
            [0, 4],
            [2],
        ),
        (
            rows("time,zone,state", *((t, "abc"[t % 3], "down" if t % 3 == 2 else "up") for t in range(9))),
            [0, 0, 6],
            [2],
        ),
        (rows("start,end,nodenum", (0, 5, 1), (3, 9, 2), (20, 21, 1)), [6, 6], [10]),
        (rows("start,end,status", (0, 5, 0), (10, 12, 1), (20, 21, 1)), [5], [8]),
        (rows("start,end,link", (0, 5, "on"), (5, 7, "off"), (7, 21, "on")), [2], [21]),
    ],
    ids=["clock", "end", "state", "numbered", "in turn", "hosts' incidents", "severity", "spans"],
)
def test_each_flag_that_a_question_offers_gives_its_reading(tmp_path, text, if_so, if_not):
    with pytest.raises(InputError) as asked:
        read(tmp_path, text)
    offered = re.search(r"give (.*) if so, or (.*) if not", asked.value.cause).groups()
    for flags, right in zip(offered, (if_so, if_not), strict=True):
        record = read(tmp_path, text, **options_of(flags))
        assert [line.downtime_s for line in record.targets.values() or [record.service]] == right


def test_the_flags_that_a_question_about_response_times_offers(tmp_path):
    lines = ((60 * n, 500, "eu", "lost" if n == 7 else "pong") for n in range(21))
    text = rows("time,duration_ms,region,answer", *lines)
    with pytest.raises(InputError, match="response time") as asked:
        read(tmp_path, text)
    probes, incidents = map(
        options_of, re.search(r"give (.*) if so, or (.*) if not", asked.value.cause).groups()
    )
    assert figures(read(tmp_path, text, **incidents).service) == (1190, 10.5, 0)
    with pytest.raises(InputError, match="'pong' is neither up nor down: say which with --up, --down"):
        read(tmp_path, text, **probes)
    assert figures(read(tmp_path, text, up=["pong"], down=["lost"], **probes).service) == (1140, 60, 0)


@pytest.mark.parametrize(
    "extra",
    [
        lambda t: T + t + 3600,
        lambda t: T + 10**7,
        lambda t: 20 + t // 60 % 3,
        lambda t: "refused" if t == 300 else "fine",
    ],
    ids=["the same clock", "a fixed date", "a latency", "a reason"],
)
def test_a_column_that_changes_no_figure_is_named_and_not_asked_about(tmp_path, extra):
    lines = [(T + t, "down" if t == 300 else "OK", extra(t)) for t in range(0, 1201, 60)]
    record = read(tmp_path, rows("time,state,other", *lines))
    assert figures(record.service) == (1140, 60, 0)
    assert (record.provenance["not read"], record.provenance["states"]) == ("other", "up: OK; down: down")


def test_samples_of_a_clock_that_was_set_back_are_not_interleaved(tmp_path):
    times = [*range(0, 1200, 60), *range(630, 1800, 60)]
    text = rows("time,state", *((t, "down" if 12 <= n < 18 else "up") for n, t in enumerate(times)))
    with pytest.raises(InputError, match=":22: the clock goes back"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "1970-01-01 00:00:09,down\n2026-03-02 10:00,up\n2026-03-02 11:00,up",
        "2026-03-02 10:00,up\n2099-01-01 00:00,down\n2026-03-02 11:00,up\n2026-03-02 12:00,up",
    ],
)
def test_a_row_far_from_the_rest_is_no_downtime(tmp_path, text):
    with pytest.raises(InputError, match="the clock jumps"):
        read(tmp_path, text)
    assert figures(read(tmp_path, text, out_of_order="skip").service)[:2] == (3600, 0)


def test_an_incident_of_unknown_length_is_not_open_for_ever(tmp_path):
    record = read(tmp_path, "start,duration (s)\n0,10\n100,n/a\n300,20\n1000,5")
    assert figures(record.service) == (770, 35, 200)
    assert "Of unknown length" in notes(record)
    with pytest.raises(InputError, match=":2: this time is in 1970"):
        read(tmp_path, "start,end\n1970-01-01 00:00,2026-03-02 10:00")


def test_names_are_kept_as_written(tmp_path):
    assert list(read(tmp_path, "time,host,state\n0,Сервер №2²,up\n\uff15,Сервер №2²,down").targets) == [
        "Сервер №2²"
    ]


def reply(sequence, at=None):
    return (
        f"[{T + (sequence if at is None else at)}.000000] 64 bytes from 192.0.2.1: "
        f"icmp_seq={sequence % 65536} ttl=57 time=9.0 ms\n"
    )


def test_ping_shows_a_loss_only_by_its_sequence_numbers(tmp_path):
    silent = "".join(reply(n) for n in range(65_520, 65_561) if not 65_530 <= n < 65_540)
    assert figures(read(tmp_path, silent).service) == (30, 10, 0)
    to_the_end = (
        "PING shop (192.0.2.1)\n" + "".join(map(reply, range(3, 9))) + "11 packets transmitted, 6 received"
    )
    assert figures(read(tmp_path, to_the_end).service) == (6, 4, 0)
    twice = "".join(reply(n, n + start) for start in (0, 5000) for n in range(1, 6))
    assert figures(read(tmp_path, twice).service) == (8, 0, 4996)
    with pytest.raises(InputError, match="ping -D"):
        read(tmp_path, "64 bytes from 192.0.2.1: icmp_seq=1 ttl=57 time=9.0 ms\n")


@pytest.mark.parametrize("says_so", [False, True])
def test_packets_lost_after_ping_stood_still_do_not_fill_that_time(tmp_path, says_so):
    lost = "".join(f"[{T + 9001 + n}.000000] no answer yet for icmp_seq={n}\n" for n in range(21, 26))
    text = "".join([*map(reply, range(1, 21)), lost * says_so, *(reply(n, 9000 + n) for n in range(26, 41))])
    assert figures(read(tmp_path, text).service) == (34, 5, 9000)


def test_ping_under_another_programs_times_is_named(tmp_path):
    with pytest.raises(InputError, match=r":1: .*ping -D"):
        read(tmp_path, "Mar 02 10:00:00 64 bytes from 192.0.2.1: icmp_seq=1 ttl=57 time=9.0 ms\n" * 3)


def requests(*each):
    lines = ((1000 * (T + at), 1000 * takes, label, passed) for at, takes, label, passed in each)
    return rows("timeStamp,elapsed,label,success", *lines)


def test_jmeter_is_unobserved_between_runs_but_not_while_requests_time_out(tmp_path):
    first = [(at, 1, "home", "true") for at in range(30)] + [(30, 60, "home", "false")]
    second = [(at, 1, "home", "true") for at in range(9000, 9101)]
    text = requests(
        *first, (90, 1, "cart", "false"), (91, 1, "home", "true"), (92, 1, "home", "false"), *second
    )
    record = read(tmp_path, text, until=str(T + 20_000))
    assert figures(record.targets["home"])[:2] == (30 + 1 + 101, 61 + 1)
    assert figures(record.targets["cart"])[:2] == (0, 3)
    assert "no request under way" in notes(record)
    assert read(tmp_path, text, max_gap="never").targets["home"].downtime_s == 61 + 8908


def test_many_jmeter_runs_in_one_file(tmp_path):
    runs = ((100 * run**3 + at, 1, "home", str(at < 19).lower()) for run in range(15) for at in range(20))
    assert figures(read(tmp_path, requests(*runs)).service)[:2] == (15 * 19, 14)


def test_jmeter_at_a_slow_pace_has_no_gap(tmp_path):
    bursts = ((300 * n + user, 1, "home", str(n != 5).lower()) for n in range(21) for user in range(20))
    assert figures(read(tmp_path, requests(*bursts)).service) == (5719, 300, 0)


def test_a_daemon_that_was_killed_or_has_not_checked_yet(tmp_path):
    lines = {
        0: "CURRENT HOST STATE: a;DOWN;SOFT;1;",
        20: "HOST ALERT: a;UP;HARD;1;fine",
        100: "HOST ALERT: a;DOWN;SOFT;1;",
        110: "Auto-save of retention data completed successfully.",
        900: "Nagios 4.4.6 starting... (PID=1)",
        905: "HOST ALERT: a;UP;HARD;1;fine",
    }
    text = "".join(f"[{T + at}] {line}\n" for at, line in lines.items())
    assert figures(read(tmp_path, text).service) == (80, 15, 810)


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("quoting", [csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
def test_a_padded_table_that_a_spreadsheet_has_saved(tmp_path, delimiter, quoting):
    cells = [line.split("\t") for line in (LOGS / "fta.tab").read_text().splitlines()]
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(cells)
    assert availabilities(read(tmp_path, text.getvalue())) == {"7": 0.9, "8": 0.75}


def test_long_xml_is_named(tmp_path):
    with pytest.raises(InputError, match="this is XML"):
        read(tmp_path, "<testResults>\n" + '<sample ts="1" s="true"/>\n' * 50_000)


def test_nagios_soft_states_and_a_stopped_daemon(tmp_path):
    lines = {
        0: "INITIAL SERVICE STATE: a;web;WARNING;HARD;1;slow",
        100: "SERVICE ALERT: a;web;CRITICAL;SOFT;1;x, y",
        110: "SERVICE ALERT: a;web;CRITICAL;HARD;2;x",
        130: "SERVICE ALERT: a;web;OK;SOFT;1;x",
        200: "Caught SIGTERM, shutting down...",
        500: "Nagios 4.4.6 starting... (PID=1)",
        600: "Auto-save of retention data completed successfully.",
    }
    text = "".join(f"[{T + at}] {line}\n" for at, line in lines.items())
    assert figures(read(tmp_path, text).service) == (270, 30, 300)
    assert figures(read(tmp_path, text, up=["*/SOFT"]).service) == (280, 20, 300)


def test_haproxy_keeps_balancers_apart_and_forgets_at_a_reload(tmp_path):
    text = """Mar  2 10:00:00 lb1 haproxy[1]: Server web/a is DOWN, reason: Layer4 timeout
Mar  2 10:00:00 lb2 haproxy[1]: Backup Server web/a is going DOWN for maintenance. 0 active
Mar  2 10:00:30 lb2 haproxy[1]: Backup Server web/a is UP/READY (leaving forced maintenance).
Mar  2 10:01:00 lb1 haproxy[2]: Proxy web started.
Mar  2 10:02:00 lb1 haproxy[2]: 192.0.2.9:4 [02/Mar/2026:10:02:00.1] in web/a 0/0/0/1/1 200
"""
    targets = read(tmp_path, text).targets
    assert {name: figures(own) for name, own in targets.items()} == {
        "lb1/web/a": (0, 60, 60),
        "lb2/web/a": (90, 30, 0),
    }


def test_a_haproxy_server_is_up_once_its_name_resolves_again(tmp_path):
    text = """Mar  2 10:00:00 lb haproxy[1]: Server web/a is going DOWN for maintenance (DNS NX status).
Mar  2 10:00:30 lb haproxy[1]: Server web/a ('a.example') is UP/READY (resolves again).
Mar  2 10:02:00 lb haproxy[1]: Server web/a enters drain state.
"""
    assert figures(read(tmp_path, text).service) == (90, 30, 0)


def test_a_month_is_not_taken_for_a_minute(tmp_path):
    with pytest.raises(InputError, match=":2: '1M 2d' is not"):
        read(tmp_path, "start,duration\n2026-03-01 10:00,1M 2d\n2026-05-01 10:00,1h 5m")


def test_other_exports_of_the_same_producers(tmp_path):
    assert read(tmp_path, (LOGS / "jmeter.jtl").read_text().partition("\n")[2]).service.downtime_s == 240
    assert read(tmp_path, (LOGS / "fta.tab").read_text().partition("\n")[2]).targets["8"].downtime_s == 600
    named = reply(1).replace("192.0.2.1", "shop.example (192.0.2.1)")
    assert figures(read(tmp_path, named + reply(2) + reply(4)).service) == (2, 1, 0)
    logs = [{"type": 2, "datetime": T + 10, "duration": 90}, {"type": 1, "datetime": T, "duration": 10}]
    answer = {"stat": "ok", "monitors": [{"friendly_name": "shop", "logs": logs}]}
    assert figures(read(tmp_path, json.dumps(answer)).service) == (90, 10, 0)
    results = [
        {"probeid": n % 2, "time": T + 10 * n, "status": "down" if n == 2 else "up", "statusdesc": ""}
        for n in range(6)
    ]
    assert figures(read(tmp_path, json.dumps({"activeprobes": [0, 1], "results": results})).service) == (
        40,
        10,
        0,
    )
    from_promtool = json.loads((LOGS / "prometheus-range.json").read_text())["data"]["result"]
    assert availabilities(read(tmp_path, json.dumps(from_promtool))) == {"shop": 0.9}
    with pytest.raises(InputError, match="one instant"):
        read(tmp_path, '{"status": "success", "data": {"resultType": "vector", "result": []}}')


@pytest.mark.parametrize("body", ["time,state\n0,up\n9,down\n10,up", "0 up\n9 down\n10 up"])
@pytest.mark.parametrize("title", ["Report line {}", "Note {}, about the export"])
def test_a_long_title(tmp_path, title, body):
    text = "".join(title.format(n) + "\n" for n in range(120)) + body
    assert figures(read(tmp_path, text).service) == (9, 1, 0)


def test_a_remark_beside_a_sheets_table_is_reported(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "state"], [0, "up"], [9, "down", None, "ask Ana"], [10, "up"]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    record = read_log(tmp_path / "log.xlsx")
    assert figures(record.service) == (9, 1, 0)
    assert "right of the table were not read: row 3" in notes(record)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("w") as file:
        file.truncate(1 << 40)  # Sparse, and more than any memory.
    with pytest.raises(InputError, match="limit of 2 GiB"):
        read_log(tmp_path / "huge.csv")


@pytest.mark.parametrize("odd", ["", "# restarted\r\n", "time,host,state\r\n", "\r\n"])
@pytest.mark.parametrize("time", ["{epoch}", "{epoch}.5", "2026-03-02T10:{m:02}:{s:02}Z"])
def test_a_long_file_is_read_in_pieces_to_the_same_result(tmp_path, monkeypatch, time, odd):
    times = [time.format(epoch=T + n, m=n // 60, s=n % 60) for n in range(900)]
    lines = [
        f"{at},{'é' if n > 500 else 'a'},{'down' if n % 100 < 7 else 'up'}\r\n" for n, at in enumerate(times)
    ]
    text = "".join(["time,host,state\r\n", *lines[:700], odd, *lines[700:], "\r\n"])
    whole = read(tmp_path, text, "utf-8-sig")
    monkeypatch.setattr("ninelab.analysis._logs.files._START_BYTES", 5000)
    monkeypatch.setattr("ninelab._base.tables.long_files._PIECE_BYTES", 5000)
    monkeypatch.setattr("ninelab.analysis._logs.files.read_text", None)
    pieces = read(tmp_path, text, "utf-8-sig")
    assert [(name, figures(own)) for name, own in pieces.targets.items()] == [
        (name, figures(own)) for name, own in whole.targets.items()
    ]
    assert (pieces.notes, pieces.started) == (whole.notes, whole.started)


@pytest.mark.parametrize(
    ("text", "down_s"),
    [
        ("time,previous_state,new_state\n0,down,up\n7,up,down\n9,down,up", 2),
        ("time,type,message\n0,check,up\n7,check,down\n9,check,up", 2),
        (rows("date,duration (min)", *((f"2026-03-{day:02}", day % 2) for day in range(1, 21))), 600),
        (f"time,recovered,status\n{T},{T + 5},resolved\n{T + 60},{T + 65},resolved", 10),
    ],
    ids=["the state before", "a constant type", "minutes a day", "resolved incidents"],
)
def test_a_plain_log_needs_no_flag(tmp_path, text, down_s):
    assert read(tmp_path, text).service.downtime_s == down_s


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status,message\n0,joined,ok\n7,split,ok\n9,joined,ok", "'joined' is neither"),
        (
            "\n".join(f"{T + 60 * t},{7 + t % 3},{'down' if t == 5 else 'up'},9" for t in range(30)),
            "--target-column 2",
        ),
        (rows("time,duration_ms", *((60 * n, 120) for n in range(20))), "response time"),
        (
            rows("time,box,state", *((t, "ab"[t % 2], ("up", "down")[t % 2]) for t in range(30))),
            "--target-column box",
        ),
        (
            rows("time,box,http,dns", *((t // 2, "ab"[t % 2], t % 2, 1) for t in range(30))),
            "--target-column box",
        ),
        (
            rows("time,seen,state", *((T + 9000 * n, T + 9100 * n, "ok") for n in range(3))),
            "--time-column seen",
        ),
        ("Title\ntime  state\n0\t\tup\n5\t\tdown\n7\t\t\n9\t\tup", ":5: the columns are padded"),
    ],
    ids=range(7),
)
def test_a_likely_misreading_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
