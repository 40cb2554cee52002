import numpy as np
import pytest

from ninelab.analysis import Conditions, Latency, predict
from ninelab.analysis._prediction.campaign_model import campaign_model, uninjected
from ninelab.models import InputError
from sampled import model_of

VOD = """
components:
  vm: {mttf: 2880h, mttr: 0.019166h}
  apache: {mttf: 788.4h, mttr: 30min, runs_on: vm}
  vlc: {mttf: 336h, mttr: 30min, runs_on: vm}
model: apache and vlc
"""
SERIES = "components: {a: {mttf: 1000h, mttr: 1h}, b: {mttf: 3000h, mttr: 2h}}\nmodel: a and b"
STANDBY = """
components:
  main: {mttf: 100h, mttr: 1h}
  spare: {mttf: 100h, mttr: 1h, standby: {for: main, mode: cold, switch: 10s}}
model: main or spare
"""
CHAIN = """
parameters: {life: 1000h, fix: 1h}
components: {a: {mttf: life, mttr: fix}}
model: unit
models:
  unit:
    ctmc:
      initial: ok
      up: [ok]
      transitions: [{from: ok, to: broken, mean: %s}, {from: broken, to: ok, mean: %s}]
"""


def campaign(*injected, **settings):
    return Conditions(injected=frozenset(injected), **settings)


def latency(up_s=0.0, down_s=0.0, error_s=0.0):
    return Latency(up_s, down_s, error_s, fail_s=up_s, repair_s=down_s)


def test_acceleration_gives_the_published_validation_and_keeps_the_field_figure():
    prediction = predict(model_of(VOD), campaign("vm", "apache", "vlc", acceleration=1000, time_scale=60))
    assert prediction.availability == prediction.as_written == pytest.approx(0.2922253761, abs=1e-10)
    assert prediction.field_availability == pytest.approx(0.9978749903, abs=1e-10)
    assert (prediction.method, prediction.unavailability_range) == ("exact", None)


def test_time_scale_shortens_every_time_and_changes_no_availability():
    slow, quick = (
        predict(model_of(VOD), campaign("vm", "apache", "vlc", time_scale=scale)) for scale in (1, 60)
    )
    assert quick.unavailability == pytest.approx(slow.unavailability, rel=1e-12)
    assert quick.mean_downtime_s == pytest.approx(slow.mean_downtime_s / 60, rel=1e-12)


def test_latencies_are_added_after_scaling_and_exactly():
    latencies = {"a": latency(0.5, 0.25), "b": latency(0, 1)}
    prediction = predict(
        model_of(SERIES), campaign("a", "b", acceleration=100, time_scale=3600, latencies=latencies)
    )
    assert prediction.availability == pytest.approx(10.5 / 11.75 * 30 / 33, rel=1e-12)
    assert prediction.as_written == pytest.approx(10 / 11 * 30 / 32, rel=1e-12)
    assert (prediction.method, prediction.unavailability_range) == ("exact", None)


def test_the_rehearsals_error_is_carried():
    conditions = campaign("a", acceleration=100, time_scale=3600, latencies={"a": latency(1, 1, 0.1)})
    assert predict(model_of(SERIES), conditions).unavailability_range == pytest.approx(
        (1.804 / 13, 2.196 / 13)
    )


def delayed_guest_unavailability(delay):
    """A host (up 4, down 1) and a guest (up 2, down 1 + delay), by Laplace transforms."""
    life, repair = 1 / (1 + 2 / 4), np.exp(-delay / 4) / (1 + 1 / 4)
    return 1 - 0.8 * (1 - life) / (1 - life * repair)


@pytest.mark.parametrize(
    ("delay", "method", "width"), [(0.002, "approximate", 0.005), (1, "simulation", 0.02)]
)
def test_a_delayed_dependent_group_holds_the_truth_in_its_range(delay, method, width):
    text = "time_unit: s\ncomponents: {h: {mttf: 4, mttr: 1}, g: {mttf: 2, mttr: 1, runs_on: h}}\nmodel: g"
    prediction = predict(model_of(text), campaign("h", "g", latencies={"g": latency(0, delay)}))
    low, high = prediction.unavailability_range
    assert prediction.method == method
    assert low < delayed_guest_unavailability(delay) < high < low * (1 + width)


def test_what_is_not_injected_never_fails():
    model = model_of(SERIES.replace("}}\n", "}, c: {availability: 0.9}, d: {mttf: 1}}\n") + " and c")
    prediction = predict(model, campaign("a"))
    assert prediction.unavailability == pytest.approx(1 / 1001, rel=1e-12)
    assert prediction.field_availability == pytest.approx(1000 / 1001 * 3000 / 3002 * 0.9)
    assert uninjected(model, campaign("a")) == ["b", "c"]


def test_only_a_switch_over_that_the_harness_makes_is_scaled():
    def switch_s(**settings):
        conditions = campaign("main", "spare", acceleration=5, time_scale=10, **settings)
        return (
            3600
            * campaign_model(model_of(STANDBY), conditions, latencies=False).components["spare"].switch.mean
        )

    assert switch_s() == pytest.approx(10)
    assert switch_s(activated=frozenset({"spare"})) == pytest.approx(1)


def test_a_chain_that_names_the_components_follows_the_campaign():
    conditions = campaign("a", acceleration=100, time_scale=3600, latencies={"a": latency(0, 1)})
    assert predict(model_of(CHAIN % ("a.mttf", "a.mttr")), conditions).unavailability == pytest.approx(2 / 12)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (("1000", "1"), "even if no component"),
        (("life", "a.mttr"), "even if no component"),
        (("a.mttf", "fix"), "not a.mttr"),
    ],
)
def test_a_chain_that_would_not_follow_is_refused_for_a_campaign_only(times, cause):
    model = model_of(CHAIN % times)
    with pytest.raises(InputError, match=rf"study.yaml:6: unit .*{cause}"):
        predict(model, campaign("a", acceleration=100))
    assert predict(model).unavailability == pytest.approx(1 / 1001)
