"""Models in the shapes that Mercury, GreatSPN and Open-PSA tools write, with values from closed forms or
SCRAM."""

import io
import json
import math
import re
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from pytest import approx

from ninelab.harness._cli import main
from ninelab.models import (
    InputError,
    cuts,
    import_model,
    importance,
    load_model,
    simulate,
    solve,
    steady_state,
)

FILES = Path(__file__).with_name("formats")


def case(number):
    (path,) = FILES.glob(f"{number}-*")
    return path


def printed(*words, code=0):
    with (
        mock.patch.object(sys, "argv", ["ninelab", *map(str, words), "--json"]),
        mock.patch("ninelab.harness._cli.process.gc"),
        mock.patch.dict("os.environ"),
        redirect_stdout(io.StringIO()) as output,
        pytest.raises(SystemExit) as end,
    ):
        main()
    assert (end.value.code or 0) == code
    return None if code else json.loads(output.getvalue())


@pytest.fixture
def changed(tmp_path):
    def change(number, *pairs):
        text = case(number).read_text()
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            text, count = re.subn(old, new, text, flags=re.DOTALL)
            assert count
        (tmp_path / "model").write_text(text)
        return tmp_path / "model"

    return change


@pytest.mark.parametrize(
    ("number", "flags", "unavailability"),
    [
        ("01", ["--at", 1000], 0.0270285750),
        ("03", ["--at", 1000], 0.05818869),
        ("06", [], 1 - 0.96228),
        ("07", [], 1 - 0.9702),
        ("08", [], 1 - 0.9702),
        ("09", [], 0.007014875),
        ("10a", [case("10b")], 0.0298),
        ("12", ["--at", 1000], 0.0713750505),
        ("13", ["--at", 1000], 0.0766324499),
        ("14", ["--at", 1000], 0.1894565545),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_file_is_solved_directly_and_once_imported(tmp_path, number, flags, unavailability):
    assert printed("solve", case(number), *flags)["unavailability"] == approx(unavailability, rel=1e-7)
    files, at = ([], flags) if "--at" in flags else (flags, [])
    (tmp_path / "study.yaml").write_text(printed("import", case(number), *files)["text"])
    assert printed("solve", tmp_path / "study.yaml", *at)["unavailability"] == approx(
        unavailability, rel=1e-7
    )


def test_importance_is_that_at_the_mission_time():
    found = importance(load_model(case("01")), 1000).components
    right = {
        "feed_1": (0.6318649331, 7.007981528, 2.716394307),
        "feed_2": (0.6318649331, 3.853916267, 2.716394307),
        "breaker": (0.3617847188, 36.99788100, 1.566869408),
    }
    for name, (share, raw, rrw) in right.items():
        own = found[name]
        assert (own.criticality, own.fussell_vesely, own.risk_achievement, own.risk_reduction) == approx(
            (share, share, raw, rrw)
        )


def test_cut_sets_at_a_time_count_repair(changed):
    found = cuts(load_model(case("03")), at_h=1000, steps=2)
    assert [(*one.members, one.probability) for one in found.cut_sets.listed] == [
        ("pipe", approx(0.0487706)),
        ("pump", approx(0.00990099)),
    ]
    assert found.bounds[-1].down_lower == approx(0.05818869)
    all_repaired = load_model(changed("03", '<basic-event name="pipe"/>', ""))
    assert solve(all_repaired, 5).unavailability == approx(-math.expm1(-0.505) / 101)


def test_cut_sets_need_no_numbers():
    listed = printed("cuts", case("11"))["cut_sets"]["listed"]
    assert [(one["members"], one["probability"]) for one in listed] == [
        (["card"], None),
        (["disk_1", "disk_2"], None),
    ]
    printed("solve", case("11"), code=2)
    printed("cuts", case("11"), "--bounds", 1, code=2)


def test_two_mission_times_are_refused(capsys):
    printed("solve", case("14"), "--at", 2000, "--set", "system_mission_time=1000", code=2)
    assert "of 1000 h, not at 2000 h" in capsys.readouterr().err


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def timed(law, *values):
    return f"<{law}>{floats(*values)}<system-mission-time/></{law}>"


def group(model, distribution, *factors):
    levels = "".join(f'<factor level="{k}">{floats(value)}</factor>' for k, value in factors)
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    return f"""<define-gate name="top"><atleast min="2">{members}</atleast></define-gate>
        <define-CCF-group name="g" model="{model}"><members>{members}</members>
        <distribution>{distribution}</distribution><factors>{levels}</factors></define-CCF-group>"""


def pair(value):
    return f"""<define-gate name="top"><or><basic-event name="a"/><basic-event name="b"/></or></define-gate>
        <define-basic-event name="a">{value}</define-basic-event>
        <define-basic-event name="b">{timed("exponential", 1e-5)}</define-basic-event>"""


def in_full(*values):
    serves = f'<bool value="{values[7]}"/>'
    return pair(
        f"<periodic-test>{floats(*values[:7])}{serves}{floats(*values[8:])}<system-mission-time/></periodic-test>"
    )


BY_SCRAM = {
    "before the first test": (pair(timed("periodic-test", 1e-4, 720, 2000)), 0.104166),
    "at a test": (pair(timed("periodic-test", 1e-4, 300, 100)), 0.0392106),
    "tests and repair": (pair(timed("periodic-test", 1e-3, 0.01, 120, 100)), 0.141639),
    "repair as slow as failure": (pair(timed("periodic-test", 2e-3, 2e-3, 700, 100)), 0.629228),
    "tests that take time and miss": (
        in_full(0.0007, 0.0006, 0.004, 120, 50, 0.01, 20, "true", 0.9, 0.02),
        0.20405,
    ),
    "off during a test": (in_full(0.0001, 0.0002, 0.05, 90, 5, 0.001, 8, "false", 1, 0), 0.999961),
    "hundreds of tests": (in_full(1e-05, 0, 0.002, 1.5, 0, 0.0001, 0.25, "true", 0.003, 0.1), 0.0638852),
    "tests that find nothing": (in_full(0.0001, 0.001, 0, 100, 30, 0.01, 2, "true", 0, 0), 0.204276),
    "shifted Weibull": (pair(timed("Weibull", 2000, 1.5, 300)), 0.195121),
    "a condition": (
        pair(f"<ite><gt><system-mission-time/>{floats(500)}</gt>{floats(0.2, 0.1)}</ite>"),
        0.20796,
    ),
    "lognormal": (pair(f"<lognormal-deviate>{floats(-7, 0.5)}</lognormal-deviate>"), 0.0109732),
    "phi": (group("phi-factor", floats(0.1), (1, 0.7), (2, 0.2), (3, 0.1)), 0.0812779),
    "alpha": (group("alpha-factor", floats(0.1), (1, 0.7), (2, 0.2), (3, 0.1)), 0.069566),
    "timed MGL": (group("MGL", timed("exponential", 5e-4), (3, 0.3), (2, 0.2)), 0.31298),
}
"""With SCRAM 0.16.2's probability of the top event at 1,000 h."""


@pytest.mark.parametrize("name", BY_SCRAM)
def test_expressions_and_groups_agree_with_scram(tmp_path, name):
    body, right = BY_SCRAM[name]
    (path := tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t">{body}</define-fault-tree></opsa-mef>'
    )
    assert printed("solve", path, "--at", 1000)["unavailability"] == approx(right, rel=1e-5)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (pair(timed("periodic-test", 1, 2, 3, 4, 5)), "not supported with 6 arguments"),
        (group("phi-factor", floats(0.1), (1, 0.7), (2, 0.2), (3, 0.2)), "add up to 1.1"),
        (
            pair(floats(0.1))
            .replace("<or>", '<cardinality min="2" max="1">')
            .replace("/or>", "/cardinality>"),
            "below its `min`",
        ),
    ],
    ids=["arguments", "phi", "cardinality"],
)
def test_a_tree_that_breaks_the_format_is_refused(tmp_path, body, message):
    (path := tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t">{body}</define-fault-tree></opsa-mef>'
    )
    with pytest.raises(InputError, match=message):
        load_model(path)


def test_a_gate_may_have_the_name_of_an_operator(changed):
    assert steady_state(load_model(changed("09", "no_air", "AND"))).unavailability == approx(0.007014875)


def test_included_files(tmp_path, changed):
    def including(attributes):
        return changed("10a", "</opsa-mef>", f"<xi:include {attributes}/></opsa-mef>")

    numbers = Path(shutil.copy(case("10b"), tmp_path / "numbers.xml"))
    for pointer in ("", 'xpointer="xpointer(/opsa-mef/*)"'):
        assert steady_state(load_model(including(f'href="numbers.xml" {pointer}'))).unavailability == approx(
            0.0298
        )
    for href, message in (("model", "twice"), ("lost.xml", "no file"), ("urn:numbers", "only a local")):
        with pytest.raises(InputError, match=f"model:7: .*{message}"):
            load_model(including(f'href="{href}"'))
    numbers.write_text(numbers.read_text().replace('"0.2"', '"2"'))
    for paths in (including('href="numbers.xml"'), [case("10a"), numbers]):
        with pytest.raises(InputError, match=r"numbers.xml:6: .*from 0 to 1"):
            load_model(paths)
    with pytest.raises(InputError, match="only Open-PSA files"):
        load_model([case("10a"), case("06")])


@pytest.mark.parametrize(
    "command", [["cuts"], ["importance"], ["sensitivity"], ["sweep", "--vary", "card.unavailability=0,1"]]
)
def test_other_commands_take_several_files(command):
    assert "card" in json.dumps(printed(command[0], case("10a"), case("10b"), *command[1:]))


@pytest.mark.parametrize("rate", ["0.1*#Good", "when #Good==3 : 0.3; when #Good==2 : 0.2; ever 0.1;"])
def test_a_greatspn_rate_that_names_a_place_has_one_server(changed, rate):
    path = changed("02", r"0\.1\*#Good", rate, "</formulas>", '<formula language="ALL"/></formulas>')
    measures = steady_state(load_model(path)).measures
    assert measures["measure1"] == approx(0.0043923865)
    assert (measures["tokens_Bad"], measures["throughput_mend"]) == approx((0.438 / 1.366, 0.366 / 1.366))


@pytest.mark.parametrize(
    ("density", "mean", "deviation"),
    [
        ("Uniform[2, 8]", 5, 3**0.5),
        ("Triangular[2, 8]", 5, 1.5**0.5),
        ("Erlang[0.5, 4]", 8, 4),
        ("TruncatedExp[0.5, 2]", 2 - 2 / math.e, 0.718069),
        ("Pareto[3, 9]", 27 / 8, 0.425210),
        ("0.3 * I[3] + 0.7*I[5]", 4.4, 0.84**0.5),
    ],
)
def test_greatspn_delays(changed, density, mean, deviation):
    model = load_model(changed("02", 'type="EXP" delay="1.0"', f'type="GEN" delay="{density}"'))
    (law,) = model.blocks["pool"].laws(model.scope)
    draws = law.samples(np.random.default_rng(0), 100_000)
    assert (law.mean, draws.mean(), draws.std()) == approx((mean, mean, deviation), rel=0.02)
    assert law.cdf(0.9 * mean) == approx((draws <= 0.9 * mean).mean(), abs=0.01)


@pytest.mark.parametrize(
    ("density", "message"),
    [
        ("2.5", r"needs a density.*write I\[2.5\]"),
        ("I[1] + I[2]", "add up to 2"),
        ("2*Exp[-2*x]", "not supported"),
    ],
)
def test_a_greatspn_density_that_is_not_read(changed, density, message):
    with pytest.raises(InputError, match=message):
        load_model(changed("02", 'type="EXP" delay="1.0"', f'type="GEN" delay="{density}"'))


@pytest.mark.parametrize("number", ["04", "05"])
def test_a_mercury_delay_may_be_fixed(number):
    assert "time: {deterministic: 5}" in import_model(case(number)).text
    low, high = simulate(
        load_model(case(number)), replications=8, horizon_h=20_000, confidence=0.999
    ).intervals["availability"]
    assert 0.94 < low < 100 / 105 < high < 0.96


def test_a_transient_metric_and_a_guard(changed):
    assert solve(load_model(case("16")), 5).at[0].availability == approx(0.6839397206)
    guarded = changed("16", r"inputs = \[off\]", 'guard = "#on>0", priority = 1, inputs = [off]')
    assert solve(load_model(guarded), 5).at[0].availability == approx(math.exp(-0.5))
    assert solve(load_model(changed("16", "P{#on>0}", "LOG(#on)"))).availability is None


@pytest.mark.parametrize("repair", [None, True])
def test_a_hierarchy_block_keeps_its_availability_and_its_reliability_apart(repair):
    model, right = load_model(case("07")), 0.9 * math.exp(-100 / 990)
    (moment,) = solve(model, 100, repair=repair).at
    assert (moment.reliability, moment.availability) == approx((right, 0.9702), rel=1e-6)
    (moment,) = simulate(model, 100, repair=repair, seed=1).at
    assert (moment.reliability, moment.availability) == approx((right, 0.9702), abs=0.015)


def test_design_studies_at_a_time_use_a_fixed_reliability():
    model, host = load_model(case("07")), math.exp(-100 / 990)
    found = cuts(model, at_h=100, steps=2)
    assert [one.probability for one in found.cut_sets.listed] == approx([0.1, 1 - host])
    assert found.bounds[-1].down_lower == approx(1 - 0.9 * host)
    ranked = importance(model, 100).components
    assert (ranked["host"].availability, ranked["host"].reliability) == approx((0.98, 0.9))
    assert ranked["carrier"].reliability == approx(host)


def test_a_fixed_reliability_in_a_study_file(tmp_path):
    (path := tmp_path / "study.yaml").write_text(
        "components: {a: {availability: 0.98, reliability: 0.9}, b: {mttf: 1000 * a.availability}}\n"
        "model: a and b"
    )
    assert importance(load_model(path), 98).components["a"].reliability == approx(math.exp(-0.1), rel=0.003)
    path.write_text("components: {a: {mttf: 5, reliability: 0.9}}\nmodel: a")
    with pytest.raises(InputError, match="goes with a fixed `availability`"):
        load_model(path)


def test_a_reliability_is_handed_up_a_hierarchy(changed):
    site = """metric r = reliability(time = 100); }
        RBD site { hierarchy below(reliability = x);
        block host(MTTF = 500, MTTR = 1); series s(below, host); top s; }
        main { x = solve(rack, r); }"""
    unit = math.exp(-100 / 900)
    right = (3 * unit**2 - 2 * unit**3) * math.exp(-100 / 990 - 100 / 500)
    assert solve(load_model(changed("06", "metric av.*", site)), 100).reliability == approx(right)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (case("15").read_text(), "Galileo"),
        ("// mttf\nctmc\nmodule a\n  x : [0..1];\n  [] x=0 -> 0.1 : (x'=1);\nendmodule\n", "PRISM"),
        ("module a\n  x : [0..1];\n  [] x=0 -> 0.1 : (x'=1);\nendmodule\n", "PRISM"),
        ("* availability\nmarkov pair\n2 1 2*la\n1 2 mu\nend\nend\n", "SHARPE"),
    ],
    ids=["galileo", "prism", "prism with no type", "sharpe"],
)
def test_a_format_that_is_not_read_is_named(tmp_path, text, name):
    (tmp_path / "model").write_text(text)
    with pytest.raises(InputError, match=f"this is a {name} .*not read"):
        load_model(tmp_path / "model")
