"""The main job: the example study against real Apache and real VLC."""

import os
import signal
import subprocess
import time

import pytest

from ninelab.harness import read_run
from support import EXAMPLES, NINELAB, free_port, need, ninelab, ninelab_json, wait_until
from support.flag_lab import finish


@pytest.fixture
def study(tmp_path):
    need("apache2")
    need("vlc")
    text = (EXAMPLES / "apache-vlc.yaml").read_text()
    path = tmp_path / "study.yaml"
    path.write_text(text.replace("8080", str(free_port())).replace("8554", str(free_port())))
    return path


@pytest.mark.long
@pytest.mark.timeout(900)
def test_the_right_model_is_consistent_and_a_wrong_one_refuted(study, tmp_path):
    out = tmp_path / "run"
    result = ninelab_json("run", study, "--out", out, "--confidence", 0.999)
    assert result["verdict"] == "consistent"
    assert result["measured"]["cycles"] >= 100
    assert result["predicted"]["availability"] < result["predicted"]["as_written"]
    assert set(result["targets"]) == {"apache", "vlc"}
    assert ninelab_json("analyze", out, "--confidence", 0.999) == result

    wrong = tmp_path / "wrong.yaml"
    wrong.write_text(study.read_text().replace("model: apache and vlc", "model: apache or vlc"))
    refuted = ninelab_json("analyze", out, "--model", wrong, "--confidence", 0.999, code=3)
    assert refuted["verdict"] == "refuted"
    assert refuted["measured"] == result["measured"]


def test_a_target_broken_behind_the_harness_lowers_the_measurement(study, tmp_path):
    study.write_text(
        study.read_text().replace("cycles: 100, duration: 5min", "duration: 5s") + "  rehearsals: 1\n"
    )
    out = tmp_path / "run"
    settings = ["--set", "apache.mttf=1e12", "--set", "vlc.mttf=1e12"]
    controller = subprocess.Popen(
        [*NINELAB, "run", study, "--out", out, *settings],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    wait_until(lambda: (out / "run.sqlite").exists() and read_run(out).service.uptime_s > 0.5, 90)
    (record,) = out.glob("work/apache-*/program/[0-9]*")
    group = int(record.name.split("_")[0])
    os.killpg(group, signal.SIGSTOP)
    time.sleep(2)
    os.killpg(group, signal.SIGCONT)
    finish(controller, 3)
    assert read_run(out).service.downtime_s == pytest.approx(2, abs=0.5)
    assert not read_run(out).actions
    assert "uninjected" in ninelab("analyze", out, "--json", code=3).stdout
