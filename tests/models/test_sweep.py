import csv
import io
import math
import os
import subprocess
import sys

import pytest

from design_models import built, example, simulate_briefly, written
from ninelab.models import InputError, solve, steady_state, sweep, uncertainty
from ninelab.models._boolean import diagram
from ninelab.models._exact import spaces
from support import free_port, need_module, wait_until

UNIT = """
parameters: {life: 100, k: 1}
components:
  a: {mttf: life, mttr: 1, count: 3, cost: 5}
model: atleast(k, a)
scenarios:
  plain:
  slow: {a.mttr: 2d, k: 2}
"""


def test_a_grid_equals_its_points_solved_one_by_one():
    model = example("vod/basic")
    found = sweep(
        model, {"vm.mttr": "1min:3min:3", "gc.mttf": [100, 200]}, measures=["nines", "mean_uptime_h"]
    )
    assert found.columns == ("vm.mttr (min)", "gc.mttf", "nines", "mean_uptime_h")
    assert [row[:2] for row in found.rows] == [
        (minutes, hours) for minutes in (1, 2, 3) for hours in (100, 200)
    ]
    for minutes, hours, nines, uptime in found.rows:
        solved = solve(model.with_values({"vm.mttr": minutes / 60, "gc.mttf": hours}))
        assert (nines, uptime) == pytest.approx((solved.nines, solved.mean_uptime_h), rel=1e-12)


def test_scenarios_counts_and_times():
    found = sweep(
        written(UNIT),
        {"a.count": "2,3"},
        scenarios=True,
        at="0:100:2",
        measures=["reliability", "acquisition_cost"],
    )
    r = math.exp(-1)
    assert found.columns == ("scenario", "a.count", "time (h)", "reliability", "acquisition_cost")
    assert found.column("reliability")[1::2] == pytest.approx(
        [1 - (1 - r) ** 2, 1 - (1 - r) ** 3, r**2, 3 * r**2 - 2 * r**3]
    )
    assert found.column("acquisition_cost")[:4] == [10, 10, 15, 15]
    assert [float(row["reliability"]) for row in csv.DictReader(io.StringIO(found.to_csv()))] == found.column(
        "reliability"
    )


def test_power_architectures_side_by_side():
    models = {f"a{number}": example(f"power/a{number}") for number in (1, 3, 6)}
    found = sweep(models, measures=["nines", "acquisition_cost"])
    assert found.column("nines") == pytest.approx([2.72780, 4.09772, 4.16355], abs=5e-6)
    assert found.column("acquisition_cost") == [106_100, 122_100, 123_000]


def test_the_diagram_and_the_state_space_are_built_once(monkeypatch):
    builds = []
    monkeypatch.setenv("NINELAB_WORKERS", "1")
    monkeypatch.setattr(diagram, "split", lambda *given, real=diagram.split: builds.append(1) or real(*given))
    spaces._explore.cache_clear()
    sweep(example("vod/redundant-nc-gc"), {"switch_time": "2min:12min"}, measures=["total_cost"])
    sweep(example("power/a3"), {"ups.mttr": "1:100:9:log"}, measures=["total_cost"])
    assert (len(builds), spaces._explore.cache_info().misses) == (1, 1)


def test_a_simulated_point_has_its_interval(monkeypatch):
    simulate_briefly(monkeypatch)
    components = {"a": {"mttf": 10, "repair": {"deterministic": 1}, "crew": "team", "count": 2}}
    model = built(components, "parallel(a)", crews={"team": 1})
    found = sweep(model, {"team.size": [1]}, seed=3)
    ((_, value, low, high),) = found.rows
    assert low < value < high and value == steady_state(model, seed=3).availability
    assert "simulated" in found.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"lfie": "1,2"}}, "did you mean 'life'"),
        ({"vary": {"life": "1h:9h:2h"}}, "not a step"),
        ({"vary": {"life": "0:9:log"}}, "above 0"),
        ({"vary": {"life": "5,-1"}}, r"study.yaml:4: .*\(with life = -1\)"),
        ({"vary": {"life": "1:2:2000", "a.mttr": "1:2:2000"}}, "the limit is"),
        ({"vary": {"k": "1,2"}, "scenarios": True}, "study.yaml:8: .*varied too"),
        ({"scenarios": ["slo"]}, "did you mean 'slow'"),
    ],
)
def test_a_wrong_sweep_is_named(options, message):
    with pytest.raises(InputError, match=message):
        sweep(written(UNIT), **options)


def test_the_interval_of_one_parameter_maps_to_that_of_the_result():
    text = UNIT + "uncertainty: {life: {interval: [40, 400], confidence: 90%}}"
    found = uncertainty(written(text), "unavailability", confidence=0.9, samples=4000)
    assert found.interval == pytest.approx((401**-3, 41**-3), rel=0.02, abs=0)
    assert found.median == pytest.approx(101**-3, rel=0.01, abs=0)
    assert found.correlations == pytest.approx({"life": -1})
    assert found == uncertainty(written(text), "unavailability", confidence=0.9, samples=4000)


def test_a_value_outside_its_interval_gives_way_to_the_interval():
    found = uncertainty(written(UNIT + "uncertainty: {life: [4, 9]}"), "unavailability")
    assert found.median == pytest.approx(7**-3, rel=0.01) and "outside its interval" in found.notes[0]


def test_independent_intervals_add_in_quadrature_and_probabilities_stay_below_1():
    components = {"a": {"mttf": 1e6, "mttr": 1}, "b": {"availability": 0.9}}
    both = {"a.mttf": [5e5, 2e6], "a.mttr": [0.5, 2]}
    found = uncertainty(built(components, "a", uncertainty=both), "unavailability", samples=20_000)
    assert found.interval == pytest.approx((1e-6 / 2**2**0.5, 1e-6 * 2**2**0.5), rel=0.03)
    fixed = uncertainty(built(components, "b", uncertainty={"b.availability": [0.5, 0.999]}))
    assert fixed.interval == pytest.approx((0.5, 0.999), rel=0.01)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("lfie: [1, 200]", "did you mean"),
        ("life: [200, 50]", "low end first"),
        ("life: [0, 200]", "above 0"),
        ("life: 5", "a list"),
    ],
)
def test_a_wrong_interval_is_named_with_its_line(entry, message):
    with pytest.raises(InputError, match=f"study.yaml:10: .*{message}"):
        uncertainty(written(f"{UNIT}uncertainty:\n  {entry}"))


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes on loopback."""
    need_module("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--no-nanny", "--nthreads", "1", *local]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments], env=environment, stderr=subprocess.DEVNULL
        )
        for arguments in (["scheduler", "--port", str(port), *local], worker, worker)
    ]
    try:
        from distributed import Client

        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result(cluster):
    address, client, victim = cluster
    model = example("design/server-room").with_values({"crac.count": 2})
    options = {"measure": "total_cost", "samples": 100, "seed": 5}
    killed_at = []

    def kill_midway(done, total):
        if total == 100 and done >= 20 and not killed_at:
            killed_at.append((done, sum(map(len, client.processing().values()))))
            victim.kill()

    assert uncertainty(model, **options, scheduler=address, progress=kill_midway) == uncertainty(
        model, **options
    )
    ((done, running),) = killed_at
    assert done < 100 and running
    wait_until(lambda: len(client.nthreads()) == 1)
    with pytest.raises(InputError, match="life = -1"):
        sweep(written(UNIT), {"life": "5,-1"}, scheduler=address)


def test_a_reliability_with_no_exact_method_is_simulated(monkeypatch):
    simulate_briefly(monkeypatch)
    monkeypatch.setattr("ninelab.models._simulation.experiments._EVENTS", 10_000)
    main = {"failure": {"deterministic": 5}}
    spare = {"mttf": 10, "standby": {"for": "main", "mode": "cold"}}
    found = sweep(built({"main": main, "spare": spare}, "main or spare"), at=[15], measures=["reliability"])
    ((_, value, low, high),) = found.rows
    assert low < value < high and value == pytest.approx(math.exp(-1), abs=high - low)
