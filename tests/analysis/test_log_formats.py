"""One observation, written in many ways, gives one result."""

import json
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from logged import figures, notes, read
from ninelab.analysis import read_log
from ninelab.models import InputError

START = datetime(2026, 1, 12, 9, 5, tzinfo=UTC)
ROWS = [(0, "up"), (36_000, "down"), (36_600, "up"), (180_000, "down"), (180_060, "up"), (200_040, "up")]
RIGHT = (199_380, 660, 0)


def lines(form, words=("up", "down"), zone=UTC):
    return "".join(
        form.format(s=s, t=(at := (START + timedelta(seconds=s)).astimezone(zone)), epoch=int(at.timestamp()),
                    state=words[state == "down"], n=index, serial=at.timestamp() / 86400 + 25569) + "\n"
        for index, (s, state) in enumerate(ROWS)
    )  # fmt: skip


@pytest.mark.parametrize(
    "form",
    [
        "{t:%Y-%m-%dT%H:%M:%SZ}",
        "{t:%Y-%m-%d %H:%M}",
        "{t:%Y/%m/%d %H:%M:%S,000} UTC",
        "{t:%d/%m/%Y %H:%M}",
        "{t.month}/{t.day}/{t:%y %I:%M:%S %p}",
        "{t:%d.%m.%Y %H:%M:%S}",
        "{t:%d %b %Y %H:%M}",
        "Sáb, {t:%d}\u00a0janeiro {t:%Y %H:%M}",
        "{t:%d/%b/%Y:%H:%M:%S +0000}",
        "{t:%B %d, %Y at %I:%M %p}",
        "{t:%a %b %d %H:%M:%S UTC %Y}",
        "{t:%a, %d %b %Y %H:%M:%S GMT}",
        "{t:%Y%m%dT%H%M%SZ}",
        "{t:%Y%m%d%H%M%S}",
        "{epoch}",
        "{epoch}000",
        "{epoch}000000000",
        "{epoch},0",
        "{serial:.9f}",
    ],
)
def test_times(tmp_path, form):
    record = read(tmp_path, "time;state\n" + lines(form + ";{state}"))
    assert (figures(record.service), record.started) == (RIGHT, START)


@pytest.mark.parametrize(
    "words",
    [
        "UP DOWN",
        "U D",
        "1 0",
        "1.0 0.0",
        "ok failed",
        "TRUE FALSE",
        "Success Failure",
        "online offline",
        "Up. Down.",
    ],
)
def test_states(tmp_path, words):
    record = read(tmp_path, "time,state\n" + lines("{s},{state}", words.split()))
    assert (figures(record.service), record.notes, record.targets) == (RIGHT, [], {})


@pytest.mark.parametrize(
    "text",
    [
        lines("{s},{state}"),
        lines("{s} {state}"),
        lines("{s}\t{state}", ("1", "0")),
        lines("{t:%F %R}, {state}", ("success", "failed")),
        lines("{t:%F %T}.5 apache {state}", "UD"),
        lines("[{t:%F %T},500] apache: {state}"),
        lines("apache {t:%F %T} {state}"),
        lines("{t:%FT%T%z}\t🟩 Web shop is {state} (200 in 97 ms) [skip ci]"),
        lines("{t:%F %T},apache,{state}"),
        "# Event GT Date\n" + lines("ok-F\n{n} {state} 431.2 {t:%b %d %T}", ("Repair", "Fault")),
        lines("{state}\t1e-02\t{t:%b %d %T}", ("Repair", "Fault")),
        "Uptime report\nExported,2026-02-01\n\nSTATE,Time\n" + lines("{state},{s}\n"),
        "Date;Time;Status;Latency (ms)\n" + lines("{t:%d/%m/%Y;%T};{state};1{n},5"),
        "checkedAt,time,http status,result\n" + lines("{t:%F %T},0.{s:.0f}1,200,{state}"),
        "Timestamp,failed\n" + lines("{epoch},{state}", "01"),
        "time_ms,probe_success\n" + lines("{s}000,{state}", "10"),
        "time,state\n" + lines("{s} s,{state}"),
        "time,service\n" + lines("{s},{state}"),
        "time,state\n" + "".join(reversed(lines("{s},{state}").splitlines(keepends=True))),
        lines('{{"ts": {epoch}, "check": {{"up": {state}}}}}', ("true", "false")),
        json.dumps([{"time": s, "state": state} for s, state in ROWS], indent=1),
        json.dumps({"name": "x", "data": [["time", "state"], *ROWS]}),
        json.dumps({"time": [s for s, _ in ROWS], "state": [state for _, state in ROWS]}),
    ],
)
@pytest.mark.parametrize("encode", ["utf-8", "utf-16"])
def test_layouts(tmp_path, text, encode):
    assert figures(read(tmp_path, text, encode).service) == RIGHT


@pytest.mark.parametrize("form", ["{s}.0,{state}", "{epoch},{state}", "{t.day}/{t.month}/{t:%Y %T},{state}"])
def test_long_files_take_another_way_to_the_same_result(tmp_path, monkeypatch, form):
    monkeypatch.setattr("ninelab._base.tables.delimited._LONG", 0)
    monkeypatch.setattr("ninelab.analysis._logs.dates._CHUNK", 2)
    text = "Time,state\n" + lines(form, "10")
    assert figures(read(tmp_path, text + "\n").service) == RIGHT
    many = "time,target,state\n" + "".join(f"{s},h{s % 2},{'down' if s < 40 else 'up'}\n" for s in range(201))
    targets = read(tmp_path, many + "199,h1,unobserved\n").targets
    assert {name: figures(own) for name, own in targets.items()} == {"h0": (160, 40, 0), "h1": (158, 40, 1)}
    with pytest.raises(InputError, match=":8: '1x' is not a"):
        read(tmp_path, text + "1x,1\n")


def test_a_workbook_with_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Up"])
    for s, state in ROWS:
        at = START + timedelta(seconds=s)
        book.active.append([at.date(), at.time(), state == "up"])
    book.save(tmp_path / "log.xlsx")
    assert figures(read_log(tmp_path / "log.xlsx").service) == RIGHT


def test_a_zone_as_an_offset_a_name_or_a_flag(tmp_path):
    berlin = ZoneInfo("Europe/Berlin")
    for form, options in [("%F %T%z", {}), ("%F %T %Z", {}), ("%F %T", {"timezone": "Europe/Berlin"})]:
        assert read(tmp_path, lines(f"{{t:{form}}},{{state}}", zone=berlin), **options).started == START


@pytest.mark.parametrize(
    "night", [datetime(2026, 3, 28, 22, tzinfo=UTC), datetime(2026, 10, 24, 22, tzinfo=UTC)]
)
def test_summer_time_changes_no_duration(tmp_path, night):
    times = [(night + timedelta(minutes=10 * n)).astimezone(ZoneInfo("Europe/Berlin")) for n in range(37)]
    text = "".join(f"{at:%F %T},{'down' if 14 <= n < 22 else 'up'}\n" for n, at in enumerate(times))
    assert figures(read(tmp_path, text, timezone="Europe/Berlin").service) == (16_800, 4_800, 0)
    if night.month == 10:
        with pytest.raises(InputError, match=r"log.txt:19: .*--timezone"):
            read(tmp_path, text)
    else:
        assert "--timezone" in notes(read(tmp_path, text))


def test_dates_without_a_year_pass_new_year(tmp_path):
    record = read(tmp_path, "1 Fault 3.5 Dez 31 23:00:00\n2 Repair 3.5 Jan  1 01:00:00\n")
    assert (figures(record.service), record.started) == ((0, 7200, 0), None)


@pytest.mark.parametrize(
    ("text", "flag", "options", "down_s"),
    [
        ("01/02/2026,down\n02/02/2026,up", ":1: .*--day-first", {"day_first": True}, 86_400),
        ("01/02/2026,down\n02/02/2026,up", "--month-first", {"day_first": False}, 31 * 86_400),
        ("Fault 1 Feb 28 10:00:00\nRepair 1 Mar 1 10:00:00", ":2: .*--year", {"year": 2024}, 2 * 86_400),
        ("time;state\n0;down\n1,250;up", ":3: .*--decimal", {"decimal": "comma"}, 1.25),
        (
            "2026-01-01 10:00 CST,down\n2026-01-01 11:00 CST,up",
            "--timezone",
            {"timezone": "Asia/Shanghai"},
            3600,
        ),
        (
            "2026-01-01 10:00Z,down\n2026-01-01 12:00,up",
            ":2: .*--timezone",
            {"timezone": "Europe/Paris"},
            3600,
        ),
        ("time,status\n0,503\n5,200", ":2: .*--up", {"up": ["2??"], "down": ["*"]}, 5),
        ("time,exit_code\n0,1\n5,0", "--up", {"up": ["0"], "down": ["*"]}, 5),
        ("time,state\n0,down\n2,\n5,up", ":3: .*--unobserved", {"unobserved": [""]}, 2),
        ("time,state\n0,stop\n5,start", "--up", {"up": ["start"], "down": ["stop"]}, 5),
        ("time,status\n0,Gateway timeout\n5,200 OK", "--target-column none", {"target_column": "none"}, 5),
        ("a,b,c\n0,1,down\n5,2,up", "--time-column", {"time_column": "b"}, 1),
        ("time,status,state2,Status\n0,up,x,down\n5,up,x,up", "--state-column", {"state_column": "4"}, 5),
        ("start,duration\n2026-01-01 10:00,5", "--time-unit", {"time_unit": "min"}, 300),
        ("time,state\n20260101,down\n20260102,up", "--time-unit", {"time_unit": "s"}, 1),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, text, flag, options, down_s):
    with pytest.raises(InputError, match=flag):
        read(tmp_path, text)
    assert read(tmp_path, text, **options).service.downtime_s == down_s


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,state\n0,up\n5,sideways\n9,up", ":3: 'sideways' is neither"),
        ("time,state\n0,up\nsoon,down\n9,up", ":3: 'soon' is not a number"),
        ("time,state\n0,up\n,down\n9,up", ":3: this row has no time"),
        ("time,state\n0,up\nnan,down\n9,up", ":3: this row has no time"),
        ("time,state\n0,up\ninf,down\n9,up", ":3: 'inf' is not a number"),
        ("time,state\n1772359200,up\n1772359260000,down", ":3: this time is too large"),
        ("time,state\n2026-02-27,up\n2026-02-30,up", ":3: '2026-02-30' is not in the calendar"),
        ("time,state\n2026-02-27 10:00,up\n2026-02-27 25:00,up", ":3: .* is not a time"),
        ("time,state\n13/01/2026,up\n14/01/2026,up\n01/15/2026,up", ":4: .* in the order of the other rows"),
        ("time,state\n23:50:00,up\n00:10:00,down", ":3: .* add the dates"),
        ("time,target,state\n0,a,up\n5,,down", ":3: this row names no target"),
        ("time,state\n0,up\n", "covers no time"),
        ("time,state\n", "no rows"),
        ("0 a U\n1 a D\n2 a not up\n3 a U", ":3: .* is not like the other lines"),
        ("2026-01-01 10:00 a is up\n2026-01-01 11:00 a is not up", ":2: 'a is not up' is neither"),
        ('{"time": 0, "state": "up"}\n{"time": 1, "state": "up",}', ":2: this is not valid JSON"),
        ('[{"time": 0, "state": "up"}, {"time": 1, "state": "?"}]', "record 2: '.' is neither"),
        ("[" * 100_000, "nested"),
        ("start,end\n5,3", ":2: this incident ends before it starts"),
        ("start,end\n1,2\n,3", ":3: this row has no start"),
    ],
)
def test_a_row_that_cannot_be_read_stops_the_reading(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_names_in_another_code_page(tmp_path):
    text = "time,target,state\n0,сервер,up\n5,сервер,down\n"
    assert list(read(tmp_path, text, "cp1251", encoding="cp1251").targets) == ["сервер"]


SEEDS = [
    "time,target,state\n0,a,up\n1.5,b,down\n7,a,D\n9,b,1\n",
    "Title\nid;Start;End;host\n1;01/02/2026 10:00;13/02/2026 11:00;a\n2;14/02/2026 10:00;;b\n",
    "start,duration (min)\n2026-03-01T10:00:00+01:00,5\n2026-03-02T10:00:00Z,1h 5m\n",
    "# Event GT Date\nok-F\n12 Fault 431.2 Mar 3 10:00:00\n13 Repair 3 Mar 3 10:01:00\n",
    "2026-03-01 10:00:00.5 apache U\n2026-03-01 10:00:09.5 apache D\n",
    '[{"node": "a", "time": 1, "event": "fault_start"}, {"node": "a", "time": 2, "event": "fault_end"}]',
    "date,time,a,b\n1 Mar 2026,10:00,1,0\n2 Mar 2026,11:00,0,\n",
]
SCRAPS = [
    *',;\t\n"#-+.:/ 019[]{}eTZ',
    "\u0661",
    "²",
    "İ",
    "\u017f",
    "1e308",
    "9" * 30,
    "null",
    "[]",
    "up",
    "\\ud800",
    "\\u0000",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_damaged_logs_give_a_result_or_a_message(tmp_path, rounds=1500):
    rng = random.Random(1)
    read_well = 0
    for _ in range(rounds):
        text = rng.choice(SEEDS)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = (
                text[:at] + rng.choice(["", *SCRAPS, text[at:]]) + text[at + rng.choice([0, 0, 1, 4, 20]) :]
            )
        options = rng.choice(
            [{}, {}, {"timezone": "America/Sao_Paulo"}, {"time_unit": "d"}, {"until": "2026-04-01"}]
        )
        try:
            record = read(tmp_path, text, **options)
        except InputError:
            continue
        read_well += 1
        assert all((t.durations_s > 0).all() for t in [record.service, *record.targets.values()]), text
    assert read_well > rounds / 20
