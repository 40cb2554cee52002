"""A diagram's net has the diagram's availability."""

import random

import pytest

from ninelab.models import InputError, equivalent_net, load_model, simulate, solve, steady_state, step
from support import EXAMPLES


def model_of(tmp_path, text):
    (path := tmp_path / "model.yaml").write_text(text)
    return load_model(path)


def test_the_net_of_a2_has_the_published_nines():
    net = equivalent_net(load_model(EXAMPLES / "power/a2.yaml"))
    solution = solve(net)
    assert (round(solution.nines, 5), solution.states) == (4.07010, 2**8)
    assert [each.up for each in step(net, ["ac1_fails", "ac2_fails", "ac1_repaired"])] == [
        True,
        True,
        False,
        True,
    ]


@pytest.mark.parametrize(
    "file", ["power/two-paths", "vod/service", "vod/two-sites", "textbook/shared-memory"]
)
def test_the_net_of_an_example_is_as_available_and_without_repair_as_reliable(file):
    model = load_model(EXAMPLES / f"{file}.yaml")
    repair = False if any(part.repair for part in model.parts.values()) else None
    ours, theirs = (solve(each, 1000, repair=repair) for each in (equivalent_net(model), model))
    assert ours.at[0].unavailability == pytest.approx(theirs.at[0].unavailability, rel=1e-6)
    assert ours.reliability == pytest.approx(theirs.reliability, rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_random_diagrams_and_trees_with_copies_and_hosts(tmp_path, seed):
    rng = random.Random(seed)

    def condition(depth):
        if not depth:
            return rng.choice(["a", "`b-1`", "vm", "not a", "atleast(1, fan)", "atleast(3, fan)"])
        inner = [condition(rng.randrange(depth)) for _ in range(3)]
        if (gate := rng.choice(["and", "or", "xor", "atleast", "atleast"])) != "atleast":
            return f"{gate}({', '.join(inner)})"
        return f"atleast({rng.randint(1, 3)}, {', '.join(inner + ['fan'] * rng.randrange(3))})"

    model = model_of(
        tmp_path,
        f"""
parameters: {{a_up: 3}}
components:
  a: {{mttf: 10, mttr: a_up}}
  b-1: {{mttf: 7, mttr: 1}}
  host: {{mttf: 20, mttr: 2}}
  vm: {{mttf: 9, mttr: 1, runs_on: host}}
  fan: {{mttf: 5, mttr: 2, count: 3{rng.choice(["", ", runs_on: vm"])}}}
models: {{m: {{{rng.choice(["rbd", "fault_tree"])}: "{condition(2)}"}}}}
model: m
""",
    ).with_values({"b-1.mttr": 4})
    assert steady_state(equivalent_net(model)).unavailability == pytest.approx(
        steady_state(model).unavailability
    )


def test_other_distributions_keep_their_shapes(tmp_path):
    model = model_of(
        tmp_path,
        """
components:
  a: {failure: {weibull: {shape: 3, scale: 10}}, repair: {deterministic: 4}, count: 2}
  b: {failure: {erlang: {stages: 2, mean: 30}}, repair: {empirical: [1, 3]}}
model: parallel(a) and b
""",
    )
    played, exact = simulate(equivalent_net(model), at_h=6, seed=1, replications=2000), solve(model, 6)
    low, high = played.at[0].intervals["availability"]
    assert low < exact.at[0].availability < high < low + 0.03


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("standby/warm.yaml", r"warm.yaml:\d+: ups2 has `standby`"),
        ("maintenance/two-pdus.yaml", "substation has `crew`"),
        ("vod/redundant-nc.yaml", "nodes is a chain or a net"),
        ("design/cooling-tree.xml", "has `unavailability`"),
    ],
)
def test_what_the_net_would_leave_out_is_refused(file, cause):
    with pytest.raises(InputError, match=cause):
        equivalent_net(load_model(EXAMPLES / file))


def test_a_variant_that_the_file_cannot_express_is_refused():
    model = load_model(EXAMPLES / "power/a1.yaml")
    with pytest.raises(InputError, match="no longer those of its file"):
        equivalent_net(model.retimed(lambda name, kind, law: law.scaled(2)))
    with pytest.raises(InputError, match="`failover` or a `rejoin` is set"):
        equivalent_net(model.with_values({"ups.failover": "1s"}))
