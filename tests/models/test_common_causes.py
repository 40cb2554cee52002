"""Common-cause failures and spares that fail to start, against closed forms and chains written by hand."""

import math
from itertools import combinations, product

import pytest
from pytest import approx

from ninelab.models import (
    InputError,
    cuts,
    importance,
    load_model,
    sensitivity,
    simulate,
    solve,
    steady_state,
)
from ninelab.models._internal import Clock, groups
from written_models import WholeChain, model_of

FACTORS = [
    ({"beta": 0.1}, {1: 0.9, 3: 0.1}),
    ({"mgl": [0.2, 0.25]}, {1: 0.8, 2: 0.2 * 0.75 / 2, 3: 0.2 * 0.25}),
    ({"alpha": [0.9, 0.07, 0.03]}, {1: 0.9 / 1.13, 2: 0.07 / 1.13, 3: 3 * 0.03 / 1.13}),
]


def triple(factors, named=False, **part):
    parts = dict.fromkeys("abc", part) if named else {"p": part | {"count": 3}}
    causes = {"pumps": {"members": list(parts), **factors}}
    return model_of(
        {"components": parts, "common_causes": causes, "model": f"atleast(2, {', '.join(parts)})"}
    )


def events(shares):
    return {frozenset(each): share for size, share in shares.items() for each in combinations("abc", size)}


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(("factors", "shares"), FACTORS)
def test_timed_members_against_their_chain(factors, shares, named):
    def chain(repair):
        def moves(down):
            yield from ((share / 20, down | struck) for struck, share in events(shares).items())
            yield from ((0.5, down - {name}) for name in down if repair)

        return WholeChain(frozenset(), moves, lambda down: len(down) < 2)

    model = triple(factors, named, mttf=20, mttr=2)
    solution, (down, outages) = solve(model, 5.0), chain(True).steady()
    assert (solution.unavailability, solution.mean_downtime_h) == approx((down, down / outages), rel=1e-9)
    assert (solution.mttf_h, solution.reliability) == approx(
        (chain(False).mttf(), chain(False).reliability(5))
    )
    assert solve(model, repair=True).mttf_h == approx(chain(True).mttf())
    low, high = simulate(model, horizon_h=4000, replications=8, confidence=0.999).intervals["unavailability"]
    assert low < down < high


def test_copies_with_a_common_cause_are_equally_important():
    first, *others = importance(triple({"beta": 0.1}, mttf=200, mttr=2)).components.values()
    assert [each.availability for each in others] == approx([first.availability] * 2)


def by_events(shares, total):
    chances = {struck: share * total for struck, share in events(shares).items()}
    return sum(
        math.prod(q if fails else 1 - q for q, fails in zip(chances.values(), case, strict=True))
        for case in product((0, 1), repeat=len(chances))
        if len(set().union(*(struck for struck, fails in zip(chances, case, strict=True) if fails))) > 1
    )


@pytest.mark.parametrize(("factors", "shares"), FACTORS)
def test_fixed_chances_become_basic_events(factors, shares):
    model = triple(factors, True, unavailability=0.01)
    assert steady_state(model).unavailability == approx(by_events(shares, 0.01), rel=1e-12)
    first = cuts(model).cut_sets.listed[0].members[0]
    assert first.startswith("pumps") and importance(model).components[first].fussell_vesely > 0.2
    slopes = sensitivity(model, "unavailability").parameters
    rise = (by_events(shares, 0.010001) - by_events(shares, 0.009999)) / 2e-6
    assert sum(slopes[f"{name}.unavailability"].derivative for name in "abc") == approx(rise, rel=1e-5)


def test_a_group_is_read_from_open_psa(tmp_path):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    factors = "".join(f'<factor level="{k}"><float value="{v}"/></factor>' for k, v in ((2, 0.2), (3, 0.25)))
    (path := tmp_path / "tree.xml").write_text(f"""<opsa-mef><define-fault-tree name="t">
        <define-gate name="top"><atleast min="2">{members}</atleast></define-gate></define-fault-tree>
        <define-CCF-group name="pumps" model="MGL"><members>{members}</members>
        <distribution><float value="0.01"/></distribution><factors>{factors}</factors>
        </define-CCF-group></opsa-mef>""")
    assert steady_state(load_model(path)).unavailability == approx(by_events(FACTORS[1][1], 0.01), rel=1e-12)


def test_one_clock_fails_every_member_that_can_fail():
    model = triple({"beta": 0.1}, True, mttf=20, mttr=2)
    assert ("pumps",) in [each.members for each in cuts(model).cut_sets.listed]
    (group,) = groups(model.retimed(lambda name, kind, law: None if name == "a" and "fail" in kind else law))
    ((chance, state),) = group.fire(group.initial, clock := Clock("b", "fail_common"))
    assert (chance, group.failed(state)) == (1, {"b", "c"})
    assert group.clocks(group.initial)[clock].mean == approx(200) and clock not in group.clocks(state)


@pytest.mark.parametrize(
    ("cause", "message"),
    [
        ("{members: [a, x], beta: 1%}", "'x' is not a component"),
        ("{members: a, beta: 1%}", "two or more"),
        ("{members: [a, old], beta: 1%}", "needs a plain `mttf`"),
        ("{members: [a, b], mgl: [1%, 2%]}", "at most 1 such factors"),
        ("{members: [a, b], beta: 90%}", "more than all those of b"),
    ],
)
def test_a_wrong_group_is_refused_with_its_line(cause, message):
    with pytest.raises(InputError, match=message) as error:
        model_of(f"""
            components: {{a: {{mttf: 1}}, b: {{mttf: 9}}, old: {{failure: {{deterministic: 1}}}}}}
            common_causes: {{both: {cause}}}
            model: a or b
        """)
    assert error.value.line == 2


@pytest.mark.parametrize("switch", [0, 0.5])
def test_a_spare_that_fails_to_start_needs_a_repair(switch):
    standby = {"for": "a", "mode": "cold", "switch": switch, "fails_to_start": 0.2}
    parts = {"a": {"mttf": 10, "mttr": 2}, "b": {"mttf": 5, "mttr": 1, "standby": standby}}
    tried = [(0.8, "serving"), (0.2, "both")]
    called = [(1, "switching")] if switch else tried
    rates = {
        "new": [(0.1 * chance, to) for chance, to in called],
        "switching": [(0.5, "new"), *((2 * chance, to) for chance, to in tried)],
        "serving": [(0.5, "new"), (0.2, "both")],
        "both": [(0.5, "spare down"), *called],
        "spare down": [(1, "new"), (0.1, "both")],
    }
    down, _ = WholeChain("new", rates.get, lambda state: state not in ("switching", "both")).steady()
    model = model_of({"components": parts, "model": "a or b"})
    assert steady_state(model).unavailability == approx(down, rel=1e-10)
    assert solve(model).mttf_h == approx(10 if switch else 10 + 0.8 * 5)
    low, high = simulate(model, horizon_h=4000, replications=8, confidence=0.999).intervals["unavailability"]
    assert low < down < high


def test_the_next_spare_is_called_when_one_does_not_start():
    spare = {"mttf": 5, "count": 2, "standby": {"for": "a", "mode": "cold", "fails_to_start": 0.2}}
    model = model_of({"components": {"a": {"mttf": 10}, "b": spare}, "model": "a or parallel(b)"})
    assert solve(model).mttf_h == approx(10 + 2 * 0.8 * 5)
