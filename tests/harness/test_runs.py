"""Runs as users make them: the store, resuming, watching, consent and secrets."""

import asyncio
import io
import itertools
import json
import os
import pty
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import pandas as pd
import pytest

from ninelab import harness
from ninelab.analysis import analyze
from ninelab.harness import read_run
from ninelab.harness._testbed.live import LiveTestbed
from ninelab.models import InputError
from support import NINELAB, ninelab, ninelab_json, wait_until
from support.flag_lab import finish


@pytest.mark.slow
def test_a_run_is_kept_whole_and_gives_the_same_answer_without_the_lab(lab):
    lab.write(stop={"cycles": 8})
    result = ninelab_json("run", lab.file, "--out", lab.out, "--confidence", 0.9999, code=4)
    assert result["measured"]["cycles"] == 8
    assert not lab.down
    before = (lab.out / "run.sqlite").read_bytes()
    assert "there is a run here already" in ninelab("run", lab.file, "--out", lab.out, code=2).stderr
    assert (lab.out / "run.sqlite").read_bytes() == before
    lab.file.unlink()
    assert ninelab_json("analyze", lab.out, "--confidence", 0.9999, code=4) == result

    ninelab("export", lab.out, "--out", log := lab.folder / "log.csv")
    again = ninelab_json("analyze", log)
    for key in ("availability", "uptime_s", "downtime_s", "cycles"):
        assert again["measured"][key] == pytest.approx(result["measured"][key], rel=1e-9)
    actions = pd.read_csv(io.StringIO(ninelab("export", lab.out, "--actions").stdout))
    done = actions.query("phase == 'campaign' and outcome == 'confirmed'")
    assert len(done) >= 15
    assert ((done.planned_s <= done.sent_s) & (done.sent_s < done.confirmed_s)).all()
    assert (actions.query("phase == 'rehearsal'").confirmed_s < 0).all()

    with closing(sqlite3.connect(lab.out / "run.sqlite")) as store:
        assert store.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        store.execute("PRAGMA user_version = 99")
    assert "has format 99" in ninelab("analyze", lab.out, code=2).stderr


@pytest.mark.slow
def test_a_killed_run_resumes_with_its_gap_unobserved_and_nothing_replayed(lab):
    study = harness.load_study(lab.write(stop={"cycles": 20}))
    controller = lab.start()
    lab.wait_for_status("measuring")
    wait_until(lambda: len(read_run(lab.out).actions) > 10)
    live = analyze(read_run(lab.out))
    assert live.service.cycles > 0
    assert any("still going" in finding.message for finding in live.findings)
    with pytest.raises(InputError, match="still going"):
        harness.run(study, lab.out, resume=True)
    controller.kill()
    killed = time.monotonic()
    prediction = read_run(lab.out).prediction

    text = lab.file.read_text()
    lab.file.write_text(text.replace('"0.3s"', '"0.4s"', 1))
    refusal = ninelab("run", lab.file, "--out", lab.out, "--resume", code=2).stderr
    assert "study.yaml:4: the study has changed since the run began (components.a.mttf)" in refusal
    lab.file.write_text(f"# a comment is no change\n{text}")
    gap_s = time.monotonic() - killed
    result = json.loads(finish(lab.start("--resume", "--json"), (3, 4))[0])
    assert result["measured"]["cycles"] == 20
    assert result["measured"]["unobserved_s"] > gap_s
    record = read_run(lab.out)
    assert record.prediction == prediction
    draws = [action.drawn_s for action in record.actions]
    assert len(set(draws)) == len(draws)
    assert max(action.sent_s - action.planned_s for action in record.actions) < gap_s
    assert not lab.down


def test_a_wall_clock_that_is_stepped_changes_no_duration(lab, monkeypatch):
    steps, real = itertools.cycle([0, -3600, 86400]), time.time
    monkeypatch.setattr(time, "time", lambda: real() + next(steps))
    analysis = harness.run(harness.load_study(lab.write(stop={"duration": "2s"})), lab.out)
    service = read_run(lab.out).service
    assert service.durations_s.sum() == pytest.approx(2, abs=0.1)
    assert 0 < analysis.service.availability < 1


def test_the_library_runs_inside_a_notebooks_loop(lab):
    async def cell():
        return harness.watch(harness.load_study(lab.write()), lab.out, duration_s=0.5)

    assert asyncio.run(cell()).service.uptime_s == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
def test_watch_records_without_injecting_until_it_is_stopped(lab):
    lab.write(stop={})
    controller = lab.start("--json", command="watch")
    lab.wait_for_status("measuring")
    time.sleep(0.5)
    (lab.folder / "b.down").touch()
    time.sleep(1)
    (lab.folder / "b.down").unlink()
    time.sleep(1)
    controller.send_signal(signal.SIGINT)
    result = json.loads(finish(controller, 4)[0])
    assert result["measured"]["cycles"] == 1
    assert result["measured"]["downtime_s"] == pytest.approx(1, abs=0.4)
    assert result["targets"]["a"]["measured"]["downtime_s"] == 0
    assert result["targets"]["b"]["measured"]["cycles"] == 1
    assert result["predicted"]["availability"] == pytest.approx(0.75**2)
    assert harness.actions_frame(lab.out).empty


def test_watch_needs_no_model(lab):
    lab.file.write_text(f"service: {{probes: [{{http: '{lab.url()}'}}]}}")
    result = ninelab_json("watch", lab.file, "--out", lab.out, "--duration", "0.5s")
    assert (result["verdict"], result["measured"]["availability"]) == (None, 1)


def remote(lab):
    return lab.write(
        {"a": lab.component("a", host="far")}, top={"hosts": {"far": {"ssh": "lab@far.example"}}}
    )


def test_a_dry_run_says_what_would_be_done_and_touches_nothing(lab):
    lab.write(acceleration=10)
    (a, _) = ninelab_json("run", lab.file, "--out", lab.out, "--dry-run")["targets"]
    assert (a["component"], a["mttf_s"], a["remote"]) == ("a", pytest.approx(0.03), False)
    assert f"touch {lab.folder}/a.down" in ninelab("run", lab.file, "--out", lab.out, "--dry-run").stdout
    assert list(lab.folder.iterdir()) == [lab.file]


def test_a_remote_run_is_refused_unless_someone_agrees(lab):
    assert "give --yes" in ninelab("run", remote(lab), "--out", lab.out, code=2).stderr
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"n\n")
    asked = subprocess.run(
        [*NINELAB, "run", lab.file, "--out", lab.out], stdin=terminal, capture_output=True, text=True
    )
    os.close(keyboard)
    os.close(terminal)
    assert asked.returncode == 2
    assert "far.example" in asked.stderr
    assert "Go ahead?" in asked.stderr
    assert not lab.out.exists()


@pytest.mark.slow
def test_secrets_reach_nothing_that_is_written_and_restore_reads_them_again(lab):
    leaky = "echo $TOKEN >&2; test ! -e jammed && test $TOKEN = tok-31337 && rm -f a.down"
    component = lab.component("a", "0.05s", "1h", repair=leaky, timeout="0.5s")
    component["probe"] = {"http": lab.url("a").replace("//", "//me:$pw_27182@")}
    service = {"probes": [{"http": lab.url(), "headers": {"X-Key": "key-16180", "X-Other": "${TOKEN}"}}]}
    service["probes"].append({"http": lab.url("z?auth=sig-14142").replace("//", "//user-17320@")})
    lab.write({"a": component}, top={"service": service}, rehearsals=0)
    env = os.environ | {"TOKEN": "tok-31337"}
    controller = lab.start(env=env)
    lab.wait_for_a_fault()
    (lab.folder / "jammed").touch()
    controller.terminate()
    written = "".join(finish(controller, 5))
    (lab.folder / "jammed").unlink()
    moved = lab.file.rename(lab.folder / "moved.yaml")
    assert "--study" in ninelab("restore", lab.out, code=5, env=env).stderr
    ninelab("restore", lab.out, "--study", moved, env=env)
    assert not lab.down
    ninelab("report", lab.out, "--out", lab.out / "report.html")
    written += ninelab("check", moved, "--live", env=env).stdout + ninelab("check", moved, env=env).stdout
    written += "".join(path.read_bytes().decode("latin-1") for path in lab.out.rglob("*") if path.is_file())
    assert "${TOKEN}" in written
    for secret in ("tok-31337", "pw_27182", "key-16180", "sig-14142", "user-17320"):
        assert secret not in written


def test_check_live_names_the_cause_of_each_failure(lab):
    lab.write(
        {
            "a": lab.component("a", status="false"),
            "b": lab.component("b") | {"probe": {"http": lab.url("typo")}},
        }
    )
    rows = {
        (row["kind"], row["name"][0]): row
        for row in ninelab_json("check", lab.file, "--live", code=1)["live"]
    }
    assert (rows["target", "a"]["result"], rows["target", "a"]["detail"]) == ("failed", "it reads as down")
    assert (rows["probe", "b"]["result"], rows["probe", "b"]["detail"]) == ("failed", "HTTP status 404")
    assert rows["probe", "a"]["result"] == rows["service", "h"]["result"] == "ok"
    assert list(lab.folder.iterdir()) == [lab.file]


@pytest.mark.slow
def test_a_watch_that_was_stopped_goes_on(lab):
    lab.write(stop={"duration": "3s"})
    controller = lab.start(command="watch")
    lab.wait_for_status("measuring")
    controller.terminate()
    finish(controller, 4)
    service = harness.watch(harness.load_study(lab.file), lab.out, resume=True).service
    assert service.uptime_s == pytest.approx(3, abs=0.3)


def test_a_command_that_names_its_file_in_full_is_the_same_target_from_any_folder(lab):
    def identities(folder, fail):
        folder.mkdir(exist_ok=True)
        (file := folder / "study.yaml").write_text(
            lab.write({"a": lab.component("a", fail=fail)}).read_text()
        )
        held = LiveTestbed(harness.load_study(file)._testbed, folder).identities()
        return {identity for identity in held if identity.startswith("command")}

    for fail, same in [("kill $(cat /run/a.pid)", True), ("/bin/kill $(cat a.pid) 2>/dev/null", False)]:
        assert (identities(lab.folder / "one", fail) == identities(lab.folder / "two", fail)) is same
