"""`analyze`, `fit` and `plan` as a user calls them."""

import json

import pytest

from sampled import exponential
from support import EXAMPLES, ninelab, ninelab_json
from support.virtual_lab import VirtualLab

STUDY = {
    "components": {"a": {"mttf": "500s", "mttr": "1s"}, "b": {"mttf": "500s", "mttr": "1s"}},
    "model": "a and b",
    "campaign": {"acceleration": 100, "probe_interval": "100ms", "stop": {"cycles": 40}},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    for seed in (1, 2):
        data = STUDY | {"campaign": STUDY["campaign"] | {"seed": seed}}
        VirtualLab(data, lambda down: not down, repair_s=0.05).run(folder / f"run{seed}")
    (folder / "pair.yaml").write_text(json.dumps(STUDY | {"model": "a or b"}))
    (folder / "one.csv").write_text("time,state\n0,up\n999,down\n1000,up\n")
    timeline = exponential(200)
    rows = (f"{time},{'down' if index % 2 else 'up'}" for index, time in enumerate(timeline.times_s))
    (folder / "long.csv").write_text("\n".join(["time,state", *rows]))
    return folder


def test_a_plain_log_has_the_published_interval_and_no_verdict(folder):
    result = ninelab_json("analyze", "one.csv", cwd=folder)
    assert (result["verdict"], result["predicted"], result["measured"]["cycles"]) == (None, None, 1)
    assert result["intervals"]["keesee"] == pytest.approx([0.9624277, 0.9999743], abs=5e-8)


def test_a_given_availability_is_judged_and_keeps_its_digits(folder):
    result = ninelab_json("analyze", "long.csv", "--predicted", "99.9999999%", cwd=folder, code=3)
    assert result["predicted"]["unavailability"] == 1e-9
    text = ninelab(
        "analyze", "long.csv", "--predicted", "0.9", "--tolerance", "5%", cwd=folder, code=4
    ).stdout
    assert "Inconclusive: the error in downtime is not shown to be within the 5% allowed" in text


def test_pooled_runs_are_shown_beside_the_field_availability(folder):
    text = " ".join(ninelab("analyze", "run1", "run2", cwd=folder).stdout.split())
    assert "Consistent" in text and "80 outages" in text
    assert "not the field availability, which the model puts at 0.996012" in text


def test_another_model_is_judged_under_the_runs_conditions(folder):
    result = ninelab_json("analyze", "run1", "--model", "pair.yaml", "--set", "b.mttr=2s", cwd=folder, code=3)
    assert result["predicted"]["as_written"] == pytest.approx(1 - 1 / 6 * 2 / 7)
    assert {(each["kind"], *each["components"]) for each in result["findings"]} >= {
        ("hidden_single_point_of_failure", "a"),
        ("hidden_single_point_of_failure", "b"),
    }


def test_a_log_is_judged_by_the_model_as_written(folder):
    result = ninelab_json("analyze", "long.csv", "--model", "pair.yaml", cwd=folder, code=3)
    assert result["predicted"]["unavailability"] == pytest.approx(1 / 501**2)
    assert "not_accelerated" in [each["kind"] for each in result["findings"]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("analyze one.csv --predicted 99.9", "at most 1"),
        ("analyze one.csv --predicted 0.9 --model pair.yaml", "not both"),
        ("analyze one.csv --set a.mttr=1", "name one with --model"),
        ("analyze one.csv --tolerance 10", "such as 0.1 or 10%"),
        ("analyze run1 run1", "cannot be pooled"),
        ("plan pair.yaml --within soon", "--within"),
    ],
)
def test_bad_flags_are_refused(folder, arguments, cause):
    assert cause in ninelab(*arguments.split(), cwd=folder, code=2).stderr


def test_fitted_lines_solve_to_the_measured_availability(folder):
    (folder / "fitted.yaml").write_text(ninelab("fit", "long.csv", cwd=folder).stdout + "model: long\n")
    solved = ninelab_json("solve", "fitted.yaml", cwd=folder)["availability"]
    assert solved == pytest.approx(exponential(200).uptime_s / exponential(200).times_s[-1], abs=0.001)


def test_the_example_is_planned():
    plan = ninelab_json("plan", EXAMPLES / "apache-vlc.yaml", "--detect", "50%")
    assert (plan["as_written"]["outages"], plan["findings"]) == (100, [])
    assert 0.1 < plan["needed"]["detects"] < 0.5
