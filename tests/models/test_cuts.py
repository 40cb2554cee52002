import math
import random

import pytest

from design_models import built, example, random_condition, written
from ninelab.models import InputError, SolverError, cuts, solve, steady_state
from ninelab.models._boolean import build
from ninelab.models._boolean.writing import logic_function, structure_function
from ninelab.models._expressions.parser import parse
from ninelab.models._expressions.syntax import evaluate
from random_formulas import random_formula, subsets

HOSTED = """
components:
  host: {mttf: 100, mttr: 3}
  a: {mttf: 20, mttr: 1, runs_on: host}
  b: {mttf: 30, mttr: 2, runs_on: host}
  main: {mttf: 40, mttr: 4}
  spare: {mttf: 40, mttr: 4, standby: {for: main, mode: cold, switch: 0.5}}
model: (a or b) and (main or spare)
"""


def members(family):
    return {frozenset(found.members) for found in family.listed}


def test_a_host_is_in_the_sets_though_the_condition_does_not_name_it():
    found = cuts(written(HOSTED), failed=["host"])
    assert members(found.cut_sets) == {frozenset(cut) for cut in (["host"], ["a", "b"], ["main", "spare"])}
    assert found.path_sets.count == 4 and all("host" in path for path in members(found.path_sets))
    assert not found.up and cuts(written(HOSTED), failed=["a", "main"]).up


def test_both_functions_evaluate_to_the_formula():
    rng = random.Random(0)
    for _ in range(40):
        formula = random_formula(rng, most=4)
        for write in (logic_function, structure_function):
            lines = [line.split(" = ", 1) for line in reversed(write(formula))]
            parsed = [(name, parse(text)) for name, text in lines]
            for false in subsets(formula.variables):
                values = {name: float(name not in false) for name in formula.variables}
                for name, expression in parsed:
                    values[name] = float(evaluate(expression, values.__getitem__))
                assert values["up"] == formula.evaluate(false)


def test_bounds_close_in_on_the_exact_value():
    rng = random.Random(0)
    components = {name: {"mttf": rng.uniform(5, 50), "mttr": 2} for name in "abcde"}
    models = [
        written(HOSTED),
        *(built(components, random_condition(rng, list(components))) for _ in range(5)),
    ]
    for model in models:
        for at_h, exact in ((None, steady_state(model).availability), (10, solve(model, 10).reliability)):
            bounds = cuts(model, steps=99, at_h=at_h).bounds
            chain = [bound.lower for bound in bounds] + [bound.upper for bound in reversed(bounds)]
            assert chain == pytest.approx(sorted(chain))
            assert (bounds[-1].lower, bounds[-1].upper) == pytest.approx((exact, exact))


def test_the_first_lower_bound_of_two_power_paths_is_one_path():
    bounds = cuts(example("power/two-paths"), steps=36).bounds
    nines = [
        -math.log10(down) for down in (bounds[0].down_upper, bounds[1].down_upper, bounds[-1].down_lower)
    ]
    assert nines == pytest.approx([2.72780, 5.45559, 5.45559], abs=5e-6)


def test_the_equivalent_block_stands_in_for_a_sub_model():
    whole = example("vod/basic")
    block = cuts(whole.submodel("service"), reduce=True).equivalent
    components = {name: whole.document.data["components"][name] for name in ("gc", "nc", "volume")}
    components["service"] = {"mttf": block["mttf_h"], "mttr": block["mttr_h"]}
    reduced, exact = steady_state(built(components, "gc and nc and volume and service")), steady_state(whole)
    assert (reduced.mean_uptime_h, reduced.mean_downtime_h) == pytest.approx(
        (exact.mean_uptime_h, exact.mean_downtime_h)
    )


def test_what_has_no_answer_is_refused():
    with pytest.raises(InputError, match="did you mean 'host'"):
        cuts(written(HOSTED), failed=["hots"])
    with pytest.raises(InputError, match="without `not`"):
        cuts(written(HOSTED.replace("a or b", "a xor b")), steps=1)


def test_a_diagram_beyond_the_limit_is_an_error_that_names_it(monkeypatch):
    rng = random.Random(0)
    components = {f"x{index}": {"unavailability": 0.1} for index in range(90)}
    tangle = " and ".join(f"({' or '.join(rng.sample(list(components), 3))})" for _ in range(200))
    monkeypatch.setattr(build, "MAX_NODES", 50_000)
    with pytest.raises(SolverError, match="limit of 50,000 nodes"):
        cuts(built(components, tangle))


@pytest.mark.parametrize(("hosted", "count"), [({}, 1), ({"runs_on": "feed"}, 0)])
def test_a_part_whose_failure_calls_no_spare_is_named(hosted, count):
    part = {"mttf": 9, "mttr": 1}
    parts = {"feed": part, "a": part | hosted, "s": part | {"standby": {"for": "a", "mode": "hot"}}}
    notes = cuts(built(parts, "(feed and a) or s")).notes
    assert sum("the failure of feed calls no spare" in note for note in notes) == count
