import math

import numpy as np
import pytest

from ninelab._base.format import format_availability
from ninelab.analysis import analyze, keesee_interval
from ninelab.analysis._statistics.cycles import Cycles
from ninelab.models import InputError
from sampled import alternating, exponential, log, spans


def test_keesee_gives_the_published_checks():
    assert keesee_interval(999, 1, 1) == pytest.approx((0.9624277, 0.9999743), abs=5e-8)
    assert keesee_interval(9990, 10, 10) == pytest.approx((0.9975391, 0.9995940), abs=5e-8)


def test_keesee_gives_the_published_event_count_interval():
    assert keesee_interval(1, 2.83, 262) == pytest.approx((0.2294, 0.2955), abs=5e-5)


@pytest.mark.parametrize("arguments", [(-1, 1, 1), (0, 0, 0), (1, 1, 1, 95)])
def test_keesee_refuses_nonsense(arguments):
    with pytest.raises(InputError):
        keesee_interval(*arguments)


@pytest.mark.parametrize(
    "timeline",
    [
        spans(("up", 999), ("down", 1)),
        spans(("down", 1), ("up", 999)),
        spans(("up", 500), ("down", 1), ("up", 499)),
        spans(("up", 999), ("down", 0.5), ("gap", 7), ("down", 0.5)),
        spans(
            ("gap", 1), ("up", 9), ("gap", 1), ("up", 90), ("gap", 1), ("down", 1), ("gap", 1), ("up", 900)
        ),
    ],
)
def test_one_outage_is_one_cycle_wherever_it_lies(timeline):
    service = analyze(log(timeline)).service
    assert service.cycles == 1
    assert service.keesee.availability == pytest.approx((0.9624277, 0.9999743), abs=5e-8)


@pytest.mark.parametrize("seed", range(200))
def test_any_timeline_is_measured_whole(seed):
    rng = np.random.default_rng(seed)
    states = rng.choice(["up", "down", "gap"], rng.integers(0, 14))
    timeline = spans(*((state, rng.choice([1, 1, 1e-6, 1e6, rng.random()])) for state in states))
    seen = "".join(state[0] for state in states if state != "gap")
    cycles, service = Cycles.of(timeline), analyze(log(timeline, 0.5)).service
    assert service.cycles == len([outage for outage in seen.split("u") if outage])
    if service.cycles:
        assert (cycles.up_s.sum(), cycles.down_s.sum()) == pytest.approx(
            (service.uptime_s, service.downtime_s)
        )
    for interval in (service.keesee, service.bootstrap) if seen else ():
        low, high = interval.availability
        assert 0 <= low <= service.availability + 1e-12 and service.availability - 1e-12 <= high <= 1


def test_the_two_intervals_agree_on_a_million_exponential_cycles():
    service = analyze(log(exponential(1_000_000))).service
    keesee, bootstrap = (np.diff(each.availability)[0] for each in (service.keesee, service.bootstrap))
    assert bootstrap == pytest.approx(keesee, rel=0.1)
    assert service.mean_uptime_s.low < 9 < service.mean_uptime_s.high
    assert service.mean_downtime_s.low < 1 < service.mean_downtime_s.high
    assert service.outages_per_h.low < 360 < service.outages_per_h.high


def test_the_bootstrap_agrees_with_one_done_the_long_way():
    rng = np.random.default_rng(1)
    up, down = rng.exponential(9, 80), rng.lognormal(0, 1.2, 80)

    def estimate(d, u):
        pull = d / d.mean(-1, keepdims=True) - u / u.mean(-1, keepdims=True)
        return np.log(d.sum(-1) / u.sum(-1)), pull.std(-1)

    picks = rng.integers(0, 80, (20_000, 80))
    (value, error), (values, errors) = estimate(down, up), estimate(down[picks], up[picks])
    pivots = (values - value) / errors
    short, long = np.quantile(pivots, 0.975), -np.quantile(pivots, 0.025)
    expected = np.exp(value + error * np.array([-np.quantile(abs(pivots), 0.95), long + (long - short) / 2]))
    found = analyze(log(alternating(up, down))).service.bootstrap
    assert (found.low_ratio, found.high_ratio) == pytest.approx(expected, rel=0.05)


def test_the_bootstrap_is_the_same_for_ever():
    steps = np.arange(50)
    found = analyze(log(alternating(5 + steps * 7 % 11, 1 + steps * 3 % 5))).service.bootstrap
    assert found.availability == pytest.approx((0.7391796413, 0.7955760300), abs=1e-9)


def test_one_odd_cycle_among_equal_ones_leaves_the_bootstrap_finite():
    found = analyze(log(alternating([14] + [9] * 99, [1] * 100))).service.bootstrap
    assert 0.89 < found.availability[0] < found.availability[1] < 0.91


def test_more_confidence_is_always_wider():
    timeline = exponential(100)
    lows = [
        analyze(log(timeline), confidence=c).service.bootstrap.low_ratio for c in (0.5, 0.95, 0.999, 0.99999)
    ]
    assert lows == sorted(set(lows), reverse=True)


def test_a_tiny_unavailability_keeps_its_digits():
    service = analyze(log(spans(("down", 1e-9), ("up", 1e9)))).service
    assert service.unavailability == pytest.approx(1e-18, rel=1e-12, abs=0)
    assert service.keesee.unavailability == pytest.approx((1e-18 / 39, 39e-18), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("availability", "text"),
    [(0.29217675, "0.2922"), (0.9999996, "0.9999996000"), (1.0, "1"), (0.0, "0"), (math.nan, "-")],
)
def test_availabilities_show_their_digits(availability, text):
    assert format_availability(availability) == text
