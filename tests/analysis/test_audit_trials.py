import json

import pytest

from ninelab.analysis._design.audit import Auditor
from ninelab.models import InputError
from sampled import model_of
from support.planted import planted_system


def audit(model, is_up, injectable=None, **options):
    auditor = Auditor(model, injectable or model.components, **options)
    for trial in auditor:
        auditor.observe(is_up(trial.down))
    return auditor.result()


def system(condition, **unavailabilities):
    parts = {name: {"mttf": 1 - chance, "mttr": chance} for name, chance in unavailabilities.items()}
    return model_of(json.dumps({"components": parts, "model": condition}))


def named(result):
    return [(finding.kind, finding.components) for finding in result.findings]


def tried(result, purpose):
    return ["".join(sorted(trial.down)) for trial, _ in result.trials if trial.purpose == purpose]


@pytest.mark.parametrize("seed", range(150))
def test_a_planted_error_is_named_and_a_right_model_passes(seed):
    planted = planted_system(seed)
    right = audit(planted.model, planted.as_modelled)
    assert (right.verdict, right.findings, right.complete) == ("consistent", (), True)
    assert right.covered == pytest.approx(1)
    wrong = audit(planted.model, planted.truly)
    assert (wrong.verdict, wrong.exit_code) == ("refuted", 3)
    assert (planted.kind, planted.components) in named(wrong)
    for finding in wrong.findings:  # with a host, one error may also show in the host's fault
        assert finding.components == planted.components or "host" in finding.components


def test_the_likeliest_cuts_come_first_and_their_share_is_told():
    model = system("a and (b or c) and d", a=0.001, b=0.1, c=0.2, d=0.005)
    assert tried(audit(model, model.is_up), "cut") == ["bc", "d", "a"]
    result = audit(model, model.is_up, budget=2)
    assert (tried(result, "survive"), tried(result, "cut"), result.complete) == (["c"], ["bc"], False)
    assert result.covered == pytest.approx(0.02 / (1 - 0.999 * 0.98 * 0.995))
    assert json.loads(json.dumps(result.to_dict()))["trials"][1]["down"] == ["b", "c"]


def test_what_cannot_be_injected_is_not_covered():
    model = system("a and b", a=0.01, b=0.03)
    result = audit(model, model.is_up, injectable=["a"])
    assert result.covered == pytest.approx(0.01 / (1 - 0.99 * 0.97))


def test_with_no_cut_set_to_inject_the_survivals_are_still_tried():
    model = system("a or b", a=0.01, b=0.03)
    result = audit(model, model.is_up, injectable=["a"])
    assert (result.verdict, tried(result, "survive"), result.covered) == ("consistent", ["a"], 0)


def test_a_spare_is_not_expected_to_serve_for_a_part_that_does_not_call_it():
    model = model_of("""
        components:
          feed: {mttf: 9, mttr: 1}
          a: {mttf: 9, mttr: 1}
          s: {mttf: 9, mttr: 1, standby: {for: a, mode: hot}}
        model: (feed and a) or s
    """)

    def truly(down):
        return "s" not in down if "a" in down else "feed" not in down

    assert audit(model, truly).verdict == "consistent"
    assert [each.expect_up for each in map(Auditor(model, model.components)._trial, [{"feed"}, {"a"}])] == [
        False,
        True,
    ]


def test_a_model_with_negation_and_copies_is_audited():
    model = model_of("""
        components: {a: {mttf: 9, mttr: 1}, b: {mttf: 9, mttr: 1}, fan: {mttf: 9, mttr: 1, count: 3}}
        model: (a or not b) and atleast(2, fan)
    """)
    assert audit(model, model.is_up, injectable="ab").verdict == "consistent"
    assert audit(model, lambda down: True, injectable="ab").verdict == "refuted"


def test_two_errors_in_one_trial_are_both_found():
    model = system("a or b or c or d", a=0.1, b=0.1, c=0.1, d=0.1)
    result = audit(model, lambda down: not down & {"a", "b"} and not down >= {"c", "d"})
    assert sorted(names for _, names in named(result)) == [("a",), ("b",), ("c", "d")]


def test_a_part_that_the_model_leaves_out_is_tried_too():
    model = system("a", a=0.1, switch=0.001)
    assert named(audit(model, lambda down: not down)) == [("hidden_single_point_of_failure", ("switch",))]


@pytest.mark.parametrize("culprit", ["host", "guest"])
def test_a_host_is_told_from_what_runs_on_it(culprit):
    model = model_of("""
        components:
          host: {mttf: 9, mttr: 1}
          guest: {mttf: 9, mttr: 1, runs_on: host}
          other: {mttf: 9, mttr: 1}
        model: guest or other
    """)
    result = audit(model, lambda down: model.is_up(down) and not down & {culprit, "host"})
    assert named(result) == [("hidden_single_point_of_failure", (culprit,))]


def test_a_small_budget_tries_every_part_of_a_design_with_a_billion_sets():
    names = {f"{side}{pair}": 0.001 for pair in range(30) for side in "ab"}
    model = system(" and ".join(f"(a{pair} or b{pair})" for pair in range(30)), **names)
    result = audit(model, lambda down: model.is_up(down) and "b29" not in down, budget=4)
    assert named(result) == [("hidden_single_point_of_failure", ("b29",))]
    assert len(result.trials) < 18


def test_no_trial_has_more_faults_than_the_limit():
    model = system("a or b or c or d or e", **dict.fromkeys("abcde", 0.1))
    result = audit(model, lambda down: not down >= {"b", "d", "e"}, most_down=3)
    assert max(len(trial.down) for trial, _ in result.trials) == 3
    assert (named(result), result.covered, result.complete) == (
        [("hidden_cut_set", ("b", "d", "e"))],
        0,
        False,
    )


def test_a_stray_outage_is_not_taken_for_structure():
    model, answers = system("a or b", a=0.1, b=0.1), iter([False])
    result = audit(model, lambda down: next(answers, model.is_up(down)))
    assert (result.verdict, named(result)) == ("inconclusive", [("unsteady", ("a",))])


def test_an_audit_that_is_cut_short_is_inconclusive():
    auditor = Auditor(system("a or b", a=0.1, b=0.1), "ab")
    auditor.observe(next(iter(auditor)).expect_up)
    assert auditor.result().verdict == "inconclusive"


def test_a_chain_cannot_be_audited():
    model = model_of("""
        components: {a: {mttf: 9, mttr: 1}}
        model: unit
        models: {unit: {ctmc: {initial: x, up: [x], transitions: [{from: x, to: y, mean: a.mttf}]}}}
    """)
    with pytest.raises(InputError, match="up-condition over components"):
        Auditor(model, ["a"])
