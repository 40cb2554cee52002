"""Reading history from a real Prometheus, filled with samples whose figures are known."""

import base64
import json
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from logged import figures, notes
from ninelab.analysis import LogOptions, read_prometheus
from ninelab.models import InputError
from support import free_port, need, ninelab, ninelab_json
from support.prometheus_server import ask, prometheus

START = int(time.time()) // 7200 * 7200 - 86_400
LENGTH = 14_000
HOSTILE = '=web "a"}\\ or <b>'
WINDOW = {"since": str(START), "until": str(START + LENGTH)}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """A sample a second: more than one range query may have, and than this server lets one query load."""
    folder = tmp_path_factory.mktemp("history")
    series = {
        f"probe_success{{instance={json.dumps(HOSTILE)}}}": {
            s: int(s % 1000 >= 10) for s in range(LENGTH + 1) if not 5100 <= s < 5160
        },
        'probe_success{instance="db"}': {s: int(not 300 <= s < 600) for s in range(60, LENGTH + 60, 15)},
        'moved{pod="a"}': dict.fromkeys(range(0, 100, 10), 1),
        'moved{pod="b"}': dict.fromkeys(range(100, 201, 10), 0),
        'status{instance="db"}': {0: 200, 10: 503, 20: 200, 30: 200},
    }
    lines = [
        f"{name} {value} {START + s}\n" for name, samples in series.items() for s, value in samples.items()
    ]
    (folder / "samples").write_text("".join(lines) + "# EOF\n")
    backfill = [need("promtool"), "tsdb", "create-blocks-from", "openmetrics", "samples", "data"]
    subprocess.run(backfill, cwd=folder, check=True, capture_output=True)
    with prometheus(folder, {}, "--query.max-samples=3000") as address:
        yield address


def test_samples_are_paged_and_a_short_gap_is_unobserved(url):
    record = read_prometheus(url, "probe_success", LogOptions(**WINDOW))
    assert {name: figures(timeline) for name, timeline in record.targets.items()} == {
        HOSTILE: (LENGTH - 140 - 60, 140, 60),
        "db": (LENGTH - 300 - 60, 300, 60),
    }
    assert record.started.timestamp() == START
    assert "begin later" in notes(record)


def test_the_sample_before_the_window_holds_into_it(url):
    options = LogOptions(since=str(START + 307), until=str(START + 700))
    assert figures(read_prometheus(url, 'probe_success{instance="db"}', options).service) == (100, 293, 0)


def test_an_expression_takes_a_step(url):
    query = 'min(probe_success{instance!="db"})'
    with pytest.raises(InputError, match="with --step an expression"):
        read_prometheus(url, query, LogOptions(**WINDOW))
    record = read_prometheus(url, query, LogOptions(**WINDOW), step="1s")
    assert figures(record.service) == (LENGTH - 140, 140, 0)
    assert "short gaps are not seen" in notes(record)


def test_series_of_one_target_are_joined_unless_they_overlap(url):
    options = LogOptions(since=str(START), until=str(START + 200), target_column="none")
    assert figures(read_prometheus(url, "moved", options).service) == (100, 100, 0)
    with pytest.raises(InputError, match="overlaps") as refusal:
        read_prometheus(url, 'probe_success{instance!="x"}', LogOptions(**WINDOW, target_column="none"))
    assert 'probe_success{instance="db"}' in str(refusal.value)


def test_other_values_need_their_meaning_and_a_name_stays_text_in_promql(url):
    window = {"since": str(START), "until": str(START + 30)}
    with pytest.raises(InputError, match="not 0 or 1"):
        read_prometheus(url, "status", LogOptions(**window))
    options = LogOptions(**window, up=["200"], down=["*"])
    assert figures(read_prometheus(url, "status", options).service) == (20, 10, 0)

    with pytest.raises(InputError, match="not 0 or 1") as refusal:
        read_prometheus(url, "probe_success + 2", LogOptions(**window), step="10s")
    selector = refusal.value.cause.partition(" has the value")[0]
    [found] = ask(url, "query", query=selector, time=START)["result"]
    assert found["metric"]["instance"] == HOSTILE


def test_the_command(url):
    flags = ["--query", "probe_success", "--from", START + 60, "--to", START + 5000, "--service", "all"]
    result = ninelab_json("analyze", url, *flags)
    assert (result["measured"]["downtime_s"], result["measured"]["cycles"]) == (340, 5)
    assert set(result["targets"]) == {HOSTILE, "db"}
    assert "--query" in ninelab("analyze", url, code=2).stderr


@pytest.mark.parametrize(
    ("path", "query", "since", "message"),
    [
        ("", "absent_series", "2d", "has no samples"),
        ("", "probe_success", None, "--from"),
        ("/elsewhere", "probe_success", "1h", "HTTP 404"),
    ],
)
def test_refusals(url, path, query, since, message):
    with pytest.raises(InputError, match=message):
        read_prometheus(url + path, query, LogOptions(since=since))


def test_credentials_are_sent_and_never_shown():
    seen = []

    class Refuser(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.headers["Authorization"])
            self.send_error(401)

    with HTTPServer(("127.0.0.1", 0), Refuser) as server:
        for port, user, message in [
            (server.server_port, "ana:hush%21@", "answered 401"),
            (server.server_port, "", "answered 401"),
            (free_port(), "ana:hush@", "cannot be reached"),
        ]:
            if port == server.server_port:
                threading.Thread(target=server.handle_request, daemon=True).start()
            with pytest.raises(InputError, match=message) as refusal:
                read_prometheus(f"http://{user}127.0.0.1:{port}", "up", LogOptions(since="1h"), token="hush")
            assert "hush" not in str(refusal.value)
    assert seen == [f"Basic {base64.b64encode(b'ana:hush!').decode()}", "Bearer hush"]
