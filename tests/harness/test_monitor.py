"""The metrics port of real runs, as a real Prometheus and a real browser see it."""

import json
import os
import re
import signal
import subprocess
import urllib.error
import urllib.request
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from ninelab.analysis import LogOptions, analyze, read_prometheus
from ninelab.harness import read_run
from support import ROOT, free_port, need, wait_until
from support.browser import HOSTILE, assert_sound, chromium, texts
from support.flag_lab import FlagLab, finish
from support.prometheus_server import ask, fetch, prometheus

FILES = ROOT / "ansible/roles/controller/files"
SCRAPE_S = 0.2
NAME = '=<b>"a"</b> \\ {x}'


def values(url, query):
    return [float(series["value"][1]) for series in ask(url, "query", query=query)["result"]]


def samples(port):
    families = text_string_to_metric_families(fetch(f"http://127.0.0.1:{port}/metrics"))
    return {(s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples}


def alerts(url, port):
    found = ask(url, "alerts")["alerts"]
    return {
        (a["labels"]["alertname"], a["labels"].get("component"))
        for a in found
        if a["labels"]["instance"].endswith(f":{port}") and a["state"] == "firing"
    }


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    ports = {name: free_port() for name in ("live", "ended", "broken", "killed")}
    every = f"{SCRAPE_S * 1000:.0f}ms"
    config = {
        "global": {"scrape_interval": every, "scrape_timeout": every, "evaluation_interval": every},
        "rule_files": [str(FILES / "ninelab-rules.yml")],
        "scrape_configs": [
            {"job_name": "lab", "static_configs": [{"targets": [f"127.0.0.1:{p}" for p in ports.values()]}]}
        ],
    }
    with prometheus(tmp_path_factory.mktemp("prometheus"), config) as url:
        yield SimpleNamespace(url=url, **ports)


def scraped(server, port, metric):
    return values(server.url, f'{metric}{{instance="127.0.0.1:{port}"}}')


@pytest.fixture(scope="class")
def live(server, tmp_path_factory):
    with closing(FlagLab(tmp_path_factory.mktemp("lab"))) as lab:
        parts = {NAME: lab.component("a", "3s", "1s"), "b": lab.component("b", "3s", "1s")}
        lab.write(parts, f"`{NAME}` and b", {"name": HOSTILE[0]}, stop={"duration": "280s"})
        lab.controller = lab.start("--metrics-port", str(server.live))
        wait_until(lambda: sum(scraped(server, server.live, "ninelab_outages_total")) >= 3, 120, "outages")
        yield lab


class TestALiveCampaign:
    def test_promtool_passes_the_metrics_and_names_stay_text(self, live, server):
        text = fetch(f"http://127.0.0.1:{server.live}/metrics")
        checked = subprocess.run(
            [need("promtool"), "check", "metrics"], input=text, text=True, capture_output=True
        )
        assert (checked.returncode, checked.stderr) == (0, "")
        assert set(ask(server.url, "label/component/values")) >= {NAME, "b"}
        assert HOSTILE[0] in ask(server.url, "label/study/values")
        documented = set(re.findall(r"`(ninelab_\w+)", (ROOT / "docs/monitoring.md").read_text()))
        assert set(re.findall(r"^# TYPE (\w+)", text, re.MULTILINE)) == documented

    def test_every_query_of_the_dashboard_has_data(self, live, server):
        dashboard = json.loads((FILES / "ninelab-dashboard.json").read_text())
        metric, label = re.fullmatch(
            r"label_values\((\w+), (\w+)\)", dashboard["templating"]["list"][1]["query"]
        ).groups()
        instance = f"127.0.0.1:{server.live}"
        assert instance in ask(server.url, f"label/{label}/values", **{"match[]": metric})
        queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
        assert len(queries) > 10
        for query in queries:
            filled = query.replace("$instance", instance).replace("$__rate_interval", "1m")
            wait_until(lambda q=filled: any(value == value for value in values(server.url, q)), 10, query)

    def test_the_page(self, live, server, tmp_path):
        origin = f"http://127.0.0.1:{server.live}/"
        with chromium(tmp_path) as browser:
            browser.get(origin)
            wait_until(lambda: texts(browser, "#convergence polygon"), what="the chart")
            assert texts(browser, "h1") == [HOSTILE[0]]
            assert set(texts(browser, ".rows .name")) == {"service", NAME, "b"}
            assert texts(browser, ".figures dt") == ["Measured", "Predicted", "Outages", "Time left"]
            for state in ("▲ up", "▼ down"):
                wait_until(lambda s=state: s in texts(browser, ".rows .state"), 60, state)
            assert_sound(browser, origin)

    def test_the_port_only_reads(self, live, server):
        for path, method, status in [
            ("/metrics", "POST", 501),
            ("/../run.sqlite", "GET", 404),
            ("/server.py", "GET", 404),
        ]:
            with pytest.raises(urllib.error.HTTPError) as refusal:
                fetch(urllib.request.Request(f"http://127.0.0.1:{server.live}{path}", method=method))
            assert refusal.value.code == status

    def test_a_silent_controller_has_no_state(self, live, server):
        wait_until(lambda: ("ninelab_service_up",) in samples(server.live))
        os.kill(live.controller.pid, signal.SIGSTOP)
        try:
            wait_until(lambda: samples(server.live)["ninelab_controller_silence_seconds",] > 2.1)
            assert not [key for key in samples(server.live) if key[0].endswith("_up")]
            assert "silent" in json.loads(fetch(f"http://127.0.0.1:{server.live}/data.json"))["warning"]
        finally:
            os.kill(live.controller.pid, signal.SIGCONT)


def test_history_and_the_last_scrape_agree_with_the_store(lab, server):
    wait_until(lambda: scraped(server, server.ended, "up"), 60, "Prometheus to begin")
    fixed = {"failure": {"deterministic": "2s"}, "repair": {"deterministic": "1.5s"}}
    part = {key: value for key, value in lab.component("a").items() if key not in ("mttf", "mttr")} | fixed
    lab.write({"a": part}, stop={"duration": "9s"})
    finish(lab.start("--metrics-port", str(server.ended)), (3, 4))
    stored = read_run(lab.out)
    measured = analyze(stored).service

    def last(metric):
        return values(server.url, f'last_over_time({metric}{{instance="127.0.0.1:{server.ended}"}}[1h])')

    wait_until(lambda: last("ninelab_run_ended") == [1], what="the last scrape")
    assert last("ninelab_outages_total") == [measured.cycles]
    assert last("ninelab_downtime_seconds_total") == pytest.approx([measured.downtime_s])
    assert last("ninelab_measured_availability_ratio") == pytest.approx([measured.availability])
    assert sorted(last("ninelab_measured_availability_bound_ratio")) == pytest.approx(
        sorted([*measured.keesee.availability, *measured.bootstrap.availability])
    )
    assert sum(last("ninelab_injections_total")) >= 2 * measured.cycles - 1
    assert alerts(server.url, server.ended) == set()

    selector = f'ninelab_service_up{{instance="127.0.0.1:{server.ended}"}}'
    begun = stored.started.timestamp()
    window = LogOptions(since=f"{begun:.3f}", until=f"{begun + 10:.3f}")
    history = analyze(read_prometheus(server.url, selector, window)).service
    assert history.cycles == pytest.approx(measured.cycles, abs=1) and history.cycles >= 2
    # Each edge may be off by a scrape. What a busy machine made Prometheus miss is unobserved.
    slack_s = 2 * measured.cycles * SCRAPE_S + history.unobserved_s + measured.unobserved_s
    assert history.downtime_s == pytest.approx(measured.downtime_s, abs=slack_s)
    assert history.uptime_s == pytest.approx(measured.uptime_s, abs=slack_s)


def test_a_target_that_is_left_failed_raises_the_alert_after_the_run_has_gone(lab, server):
    jam = lab.folder / "jam"
    part = lab.component("a", mttr="1h", repair=f"test ! -e {jam} && rm -f {lab.folder}/a.down", timeout="1s")
    lab.write({"a": part})
    controller = lab.start("--metrics-port", str(server.broken))
    lab.wait_for_a_fault()
    wait_until(lambda: scraped(server, server.broken, "ninelab_service_up") == [0], 60, "a scrape")
    jam.touch()
    controller.terminate()
    finish(controller, 5)
    wait_until(lambda: scraped(server, server.broken, "up") == [0])
    wait_until(
        lambda: alerts(server.url, server.broken) == {("NinelabTargetNotRestored", "a")}, what="the alert"
    )


def test_prometheus_sees_that_the_guardian_restored_a_killed_run(lab, server):
    lab.write({"a": lab.component("a", mttr="1h")})
    controller = lab.start("--metrics-port", str(server.killed))
    lab.wait_for_a_fault()
    wait_until(lambda: scraped(server, server.killed, "ninelab_service_up") == [0], 60, "a scrape")
    controller.kill()
    finish(controller, -signal.SIGKILL)
    query = f'last_over_time(ninelab_run_status{{status="killed",instance="127.0.0.1:{server.killed}"}}[1h])'
    wait_until(lambda: values(server.url, query) == [1], what="the last scrape")
    with pytest.raises(OSError):
        samples(server.killed)


def test_the_alert_rules():
    cases = Path(__file__).with_name("ninelab-rules.test.yml")
    tested = subprocess.run([need("promtool"), "test", "rules", cases], text=True, capture_output=True)
    assert tested.returncode == 0, tested.stdout + tested.stderr
