import itertools
import random

import pytest

from design_models import built, example, random_condition, written
from ninelab.models import InputError, cost, improve, steady_state
from ninelab.models._design import pareto
from random_formulas import exact_probability

SWITCH = {"mttf": 2000, "mttr": 1, "cost": 3}


def random_case(rng, names):
    components = {
        name: {"mttf": rng.uniform(10, 200), "mttr": rng.uniform(1, 5), "cost": rng.randint(2, 30)}
        for name in names
    }
    options = [
        {"for": name, "modes": rng.sample(["hot", "cold"], rng.randint(1, 2)), "switch_time": 0.2}
        | ({"switch": "relay"} if rng.random() < 0.5 else {})
        for name in names
    ]
    redundancy = {"switches": {"relay": SWITCH}, "options": options}
    return components, options, built(components, random_condition(rng, names), redundancy=redundancy)


def every_design(components, options, model):
    """Each design's cost and unavailability, with each part and its spare solved as a model of its own."""
    choices = []
    for option in options:
        part = components[option["for"]]
        own = [(0, part["mttr"] / (part["mttf"] + part["mttr"]))]
        for mode in option["modes"]:
            spare = part | (
                {"standby": {"for": "x", "mode": "cold", "switch": 0.2}} if mode == "cold" else {}
            )
            switched = "switch" in option
            block = built({"x": part, "y": spare, "s": SWITCH}, "(x or y) and s" if switched else "x or y")
            own.append((part["cost"] + 3 * switched, steady_state(block).unavailability))
        choices.append(own)
    for design in itertools.product(*choices):
        q = {name: down for name, (_, down) in zip(components, design, strict=True)}
        yield sum(price for price, _ in design), float(1 - exact_probability(model.formula, q))


@pytest.mark.parametrize("seed", range(4))
def test_the_front_equals_exhaustive_search(seed):
    components, options, model = random_case(random.Random(seed), list("abcd"))
    expected = []
    for price, down in sorted(every_design(components, options, model)):
        if not expected or down < expected[-1][1] * (1 - 1e-9):
            expected.append((price, down))
    found = improve(model)
    assert found.optimal
    assert [one.added_cost for one in found.front] == [price for price, _ in expected]
    assert [one.unavailability for one in found.front] == pytest.approx(
        [down for _, down in expected], rel=1e-9
    )
    price, down = expected[min(1, len(expected) - 1)]
    assert improve(model, budget=price + 0.5).chosen.added_cost == price
    assert improve(model, target=1 - down * (1 + 1e-5)).chosen.added_cost == price


def test_beyond_the_limit_the_search_is_local_and_says_so(monkeypatch):
    components = {name: {"mttf": 10 * at, "mttr": 1, "cost": 7 - at} for at, name in enumerate("abcde", 1)}
    model = built(components, "atleast(4, a, b, c, d, e)")
    whole = improve(model)
    monkeypatch.setattr(pareto, "MOST_TRIED", 20)
    local = improve(model)
    assert not local.optimal and "may have been missed" in local.notes[0]
    assert local.front == whole.front


def test_guided_steps_are_the_published_architectures_and_the_last_is_the_best():
    found = improve(example("design/power-options"), budget=20_000, at_h=8760)
    published = [example(f"power/a{number}") for number in range(1, 7)]
    assert [one.cost for one in found.guided] == [106_100, 121_900, 122_100, 123_100, 123_650, 123_000]
    assert [one.unavailability for one in found.guided] == pytest.approx(
        [steady_state(model).unavailability for model in published]
    )
    assert found.chosen == found.guided[-1]
    assert found.guided[3] not in found.front


TANGLED = """
parameters: {life: 100}
crews: {team: 1}
components:
  vm: {mttf: life, mttr: 2, cost: 10, crew: team}
  web: {mttf: 50, mttr: 1, runs_on: vm}
  web-1: {mttf: 60, mttr: 1, cost: 2}
  link: {failure: {weibull: {shape: 2, mean: 80}}, mttr: 1, cost: 3}
  disk: {mttf: 30, mttr: 1, cost: 4}
  store: {mttf: disks.mttf, mttr: disks.mttr}
  fan: {mttf: 40, mttr: 1, cost: 1, count: 2}
models:
  disks: {fault_tree: {top: lost, gates: {lost: disk}}}
  lan: {network: {source: a, target: b, links: [a -> link -> web-1 -> b]}}
  site: {ctmc: {up: [ok], transitions: [{from: ok, to: out, mean: 99}, {from: out, to: ok, mean: 1}]}}
model: web and lan and store and site and atleast(2, fan)
costs: {spare_share: 50%}
redundancy:
  options:
    - {for: vm, modes: warm, switch_time: 1min, idle_mttf: 2 * life}
    - {for: web-1, most: 2}
    - {for: link}
    - {for: disk}
    - {for: site, cost: 20}
    - {for: fan}
"""
BY_HAND = """
crews: {team: 1}
components:
  vm: {mttf: 70, mttr: 2, crew: team}
  vm2: {mttf: 70, mttr: 2, crew: team, standby: {for: vm, mode: warm, idle_mttf: 140, switch: 1min}}
  web: {mttf: 50, mttr: 1, runs_on: vm}
  web2: {mttf: 50, mttr: 1, runs_on: vm2}
  front: {mttf: 60, mttr: 1, count: 3}
  link: {mttf: 80, mttr: 1, count: 2}
  disk: {mttf: 30, mttr: 3, count: 2}
  site: {mttf: 99, mttr: 1, count: 2}
  fan: {mttf: 40, mttr: 1, count: 3}
model: (web or web2) and parallel(front) and parallel(link) and parallel(disk) and parallel(site)
  and atleast(2, fan)
"""


def test_the_written_design_has_its_spares_in_every_kind_of_model():
    found = improve(written(TANGLED).with_values({"life": 70, "disk.mttr": 3}), budget=100)
    design = written(found.study)
    expected = steady_state(written(BY_HAND)).unavailability
    assert [found.chosen.unavailability, steady_state(design).unavailability] == pytest.approx([expected] * 2)
    assert found.chosen.cost == cost(design).acquisition_cost == 21 + 5 + 2 + 1.5 + 2 + 20 + 1


def test_a_target_out_of_reach_chooses_nothing():
    found = improve(example("power/a1"), target=0.9999, budget=100)
    assert (found.chosen, found.study, len(found.front)) == (None, None, 1)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("{for: link}", "{for: lnk}", "22: .*did you mean 'link'"),
        ("{for: link}", "{for: link, modes: cold}", "22: .*needs a `switch_time`"),
        ("{for: link}", "{for: link, switch: sts}", "22: .*not under `switches`"),
        (", idle_mttf: 2 * life", "", "20: .*needs an `idle_mttf`"),
        ("site, cost: 20", "site", "24: .*would be free"),
        ("site, cost: 20", "site, modes: cold", "24: .*only a single component"),
    ],
)
def test_a_wrong_option_is_named_with_its_line(right, wrong, message):
    with pytest.raises(InputError, match=f"study.yaml:{message}"):
        improve(written(TANGLED.replace(right, wrong)))
