"""Every right value of the published studies in examples/."""

import math

import pytest
from pytest import approx

from ninelab.models import importance, load_model, solve, steady_state
from support import EXAMPLES

VALIDATION = {"apache.mttf": 0.788, "vlc.mttf": 0.336, "vm.mttf": 2.88, "app_repair": 0.5}


def example(name, overrides=None):
    return load_model(EXAMPLES / f"{name}.yaml", overrides)


def printed(text):
    """Equal to a number in all of its printed digits."""
    return approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize("name", ["vod/service", "vod/service-chain"])
@pytest.mark.parametrize(
    ("overrides", "availability"),
    [
        ({}, "0.9957644525"),
        ({"app_repair": "30min"}, "0.9978749903"),
        (VALIDATION, "0.2921767530"),
        (VALIDATION | {"apache.mttf": 0.7884}, "0.2922253761"),
    ],
)
def test_the_service(name, overrides, availability):
    solution = solve(example(name, overrides))
    assert (solution.availability, solution.states) == (printed(availability), 5)


def test_runs_on_gives_the_hand_written_chain_at_every_time():
    derived, written = (solve(example(name), [0.01, 1, 100]) for name in ("vod/service", "vod/service-chain"))
    for figure in ("unavailability", "mean_uptime_h", "mean_downtime_h", "mttf_h", "reliability"):
        assert getattr(derived, figure) == approx(getattr(written, figure), rel=1e-12)
    assert [moment.unavailability for moment in derived.at] == approx(
        [m.unavailability for m in written.at], rel=1e-12
    )


@pytest.mark.parametrize(
    ("name", "overrides", "block", "mttf", "mttr"),
    [
        ("vod/machines", {}, "front_end", "180.7212", "0.96891"),
        ("vod/machines", {"front_hardware.mttr": "150min"}, "front_end", "180.7212", "0.98619"),
        ("vod/machines", {}, "node", "484.8116", "0.91164"),
        ("vod/basic", {}, "service", "217.779312", "0.926338"),
    ],
)
def test_equivalent_blocks(name, overrides, block, mttf, mttr):
    steady = steady_state(example(name, overrides).submodel(block))
    assert (steady.mean_uptime_h, steady.mean_downtime_h) == (printed(mttf), printed(mttr))


@pytest.mark.parametrize(
    ("name", "overrides", "block", "availability"),
    [
        ("basic", {}, None, "0.9885713539"),
        # With the service rounded to its published block:
        (
            "basic",
            {"vm.mttf": 217.779312, "vm.mttr": 0.926338, "apache.mttf": "never", "vlc.mttf": "never"},
            None,
            "0.9885713547",
        ),
        ("redundant-nc", {}, "nodes", "0.9997509213"),
        ("redundant-nc", {"service_start": 0.0275}, "nodes", "0.9997475891"),
        ("redundant-nc", {}, None, "0.9944035487"),
        ("redundant-nc", {"service_start": 0.0275}, None, "0.9944002343"),
        ("redundant-nc-gc", {}, "front_ends", "0.9999204695"),
        ("redundant-nc-gc", {}, None, "0.9996578"),
        ("two-sites", {}, None, "0.9999614"),
    ],
)
def test_the_architectures(name, overrides, block, availability):
    model = example(f"vod/{name}", overrides)
    assert steady_state(model.submodel(block) if block else model).availability == printed(availability)


def test_the_basic_architecture_is_down_100_hours_a_year():
    assert solve(example("vod/basic")).downtime_h_per_year == approx(100.12, abs=0.01)


@pytest.mark.parametrize(
    ("name", "nines", "reliability_nines", "cost"),
    [
        ("a1", "2.72780", "0.059651", 106_100),
        ("a2", "4.07010", "0.113927", 121_900),
        ("a3", "4.09772", "0.113981", 122_100),
        ("a4", "3.96712", "0.110057", 123_100),
        ("a5", "3.99054", "0.110823", 123_650),
        ("a6", "4.16355", "0.115577", 123_000),
        ("two-paths", "5.45559", "0.119302", 172_200),
    ],
)
def test_the_power_architectures(name, nines, reliability_nines, cost):
    model = example(f"power/{name}")
    solution = solve(model, 8760)
    assert solution.nines == printed(nines)
    assert -math.log10(solution.at[0].unreliability) == printed(reliability_nines)
    assert sum(part.cost for part in model.components.values()) == cost


def test_hot_and_warm_standby_under_one_definition():
    time, base = 5 * 8760, example("standby/a1")
    rates = [1 / base.components[name].failure.mean for name in ("ups", "sdt", "subpanel", "jb", "strip")]
    it = 1 - (-math.expm1(-time / 1481377.7474)) ** 3

    def with_spares(idle):
        return it * math.prod(
            math.exp(-rate * time) * (1 - math.expm1(-idle * rate * time) / idle) for rate in rates
        )

    hot, warm = example("standby/hot"), example("standby/warm", {"switch_time": 0})
    assert solve(hot, time).reliability == approx(with_spares(1), rel=1e-12)
    assert solve(warm, time).reliability == approx(with_spares(1 / 1.2), rel=1e-12)
    assert solve(example("standby/warm"), time).reliability == approx(
        solve(base, time).reliability, rel=1e-12
    )
    assert [solve(model, time, repair=True).reliability for model in (base, hot, warm)] == [
        printed(value) for value in ("0.785553", "0.999982", "0.999983")
    ]
    assert [steady_state(model).unavailability for model in (base, hot, warm)] == approx(
        [1.4477e-4, 1.3216e-8, 1.2115e-8], rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "reliability", "mttf_d"),
    [("multiprocessor", "0.8332816322", "226.0890648"), ("shared-memory", "0.8032588065", "210.5621104")],
)
def test_the_multiprocessors(name, reliability, mttf_d):
    solution = solve(example(f"textbook/{name}"), 2400)
    assert (solution.reliability, solution.mttf_h / 24) == (printed(reliability), printed(mttf_d))


def test_the_three_mean_times_of_a_pair():
    model = example("textbook/parallel-pair")
    repaired = solve(model, repair=True)
    assert (solve(model).mttf_h, repaired.mean_uptime_h, repaired.mttf_h) == approx((1.5, 6, 6.5), rel=1e-12)


def test_the_importance_of_three_parts_in_series():
    ranked = importance(example("power/three-parts"), 8760).components
    assert [ranked[name].reliability for name in ("one", "two", "three")] == approx([0.39, 0.52, 0.48])
    assert [ranked[name].reliability_cost for name in ("one", "two", "three")] == [
        printed(text) for text in ("0.184167", "0.375556", "0.386667")
    ]


def test_the_seven_architectures_come_near_the_published_ones_with_one_time_inferred():
    published = [2.72528, 4.01779, 4.01204, 4.06155, 4.09470, 4.37632, 5.45056]
    model = example("power/by-reliability", {"jb_mttf": 1_250_000})
    assert [solve(model.submodel(f"a{n}")).nines for n in range(1, 8)] == approx(published, abs=3e-4)


def test_two_paths_with_spare_transformers_and_switches():
    model = example("power/two-paths-more")
    assert [solve(model.submodel(name)).nines for name in ("a2", "a3")] == [
        printed("5.45822"),
        printed("5.47760"),
    ]
    assert solve(model.with_values({"sdt2.count": 1}).submodel("a2")).nines == approx(5.45688, abs=5e-5)


def test_the_steps_of_the_standby_paper():
    model = example("standby/steps")
    up = {
        name: part.failure.mean / (part.failure.mean + part.repair.mean)
        for name, part in model.components.items()
    }
    for count in range(1, 5):
        doubled = ("strip", "sdt", "ups", "jb")[:count]
        series = ("subpanel", "strip", "sdt", "ups", "jb", *["sts"] * (count > 1))
        right = math.prod(1 - (1 - up[name]) ** (1 + (name in doubled)) for name in series)
        assert steady_state(model.submodel(f"a{count + 1}")).unavailability == approx(1 - right, rel=1e-8)


def test_the_availability_importance_of_cooling_and_power():
    found = {}
    for plant in ("cooling", "power"):
        found |= importance(example("maintenance/series").submodel(plant)).normalised("availability")
    assert [found[name] for name in ("tower", "crac", "substation", "pdu")] == [
        printed(text) for text in ("0.9992695", "0.9975557", "0.9998213", "0.9998093")
    ]


@pytest.mark.parametrize(
    ("hard_share", "published"),
    [
        ("10%", (1.083467e-4, 3.88123e-4, 2.483211e-4, 9.79654e-5)),
        ("40%", (7.2147e-5, 1.5486781e-3, 8.11694e-4, 6.5385e-5)),
    ],
)
def test_the_percentage_differences_with_two_pdus_are_a_steady_share_above_the_published(
    hard_share, published
):
    model = example("maintenance/two-pdus", {"hard_share": hard_share})
    names = ("substation.mttr", "substation.escalation.mttr", "substation.mttf", "pdu1.mttr")
    doubled = (model.with_values({name: 2 * model.parameters[name]}) for name in names)
    ends = (sorted(steady_state(each).availability for each in (model, other)) for other in doubled)
    assert [1 - low / high for low, high in ends] == approx([1.033 * each for each in published], rel=2e-3)
