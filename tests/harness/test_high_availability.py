"""The worked examples, on real HAProxy, nginx and etcd. benchmarks/real_software.py runs them in full."""

import pytest

from support import need, ninelab_json
from support.examples import copy_example

pytestmark = pytest.mark.long


def messages(result, kind):
    return [each["message"] for each in result["findings"] if each["kind"] == kind]


def test_haproxy_without_retries_loses_time_at_each_fault_that_the_plain_model_lacks(tmp_path):
    need("haproxy"), need("nginx")
    # Quick repairs in the field make the fail-over matter by a wide margin.
    edits = (
        ("mttr: 1h", "mttr: 10min"),
        ("time_scale: 2000", "time_scale: 500\n  rehearsals: 1\n  seed: 1"),
        ("acceleration: 500", "acceleration: 3000"),
    )
    here = copy_example("haproxy", tmp_path / "haproxy", *edits, ("cycles: 50", "duration: 15s"))
    result = ninelab_json("run", "no-retries.yaml", "--out", "run", cwd=here, code=3)
    means_s = [cause["mean_s"] for cause in result["field"]["causes"] if cause["kind"] == "failover"]
    assert means_s == pytest.approx([0.375] * len(means_s), abs=0.25) and means_s
    assert "Write `failover: " in messages(result, "failover")[0]
    assert result["replay"]["ratio"] == pytest.approx(1, abs=0.25)

    declared = ["--set", "web1.failover=375ms", "--set", "web2.failover=375ms", "--confidence", "0.9999"]
    assert ninelab_json("analyze", "run", *declared, cwd=here, code=(0, 4))["verdict"] != "refuted"


def test_etcd_loses_time_to_elections(tmp_path):
    need("etcd")
    here = copy_example("etcd", tmp_path / "etcd", ("campaign:\n", "campaign:\n  seed: 1\n"))
    result = ninelab_json(
        "forecast", "study.yaml", "--out", "run", "--within", "100s", cwd=here, code=(0, 3, 4)
    )
    field = result["field"]
    assert field["model_unavailability"] * 8760 * 3600 == pytest.approx(23.6, abs=0.1)
    assert 23 < field["downtime_s_per_year"] < 120
    assert field["lone_faults"] >= 1  # one slow election lengthens every later trial
    # A cluster that has lost its quorum always has to elect a leader.
    assert {"rejoin", "startup", "failover"} & {
        cause["kind"] for cause in field["causes"] if cause["mean_s"] > 0
    }
