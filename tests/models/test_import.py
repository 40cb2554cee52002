"""Other tools' models and spreadsheets, read directly and through `ninelab import`."""

import os
import random
import re

import numpy as np
import openpyxl
import pytest

from foreign_models import DIAGRAMS, GREATSPN, PROJECT, SCRIPT, TABLE, UNAVAILABILITY
from ninelab.models import InputError, SolverError, import_model, load_model, solve, steady_state
from ninelab.models._expressions.parser import parse
from ninelab.models._expressions.syntax import evaluate
from ninelab.models._formats.notation import read_foreign, write
from support import ninelab

TABLE_AVAILABILITY = 0.99 * (17520 / 17520.5) ** 2


@pytest.fixture
def saved(tmp_path):
    """The name never tells the format."""

    def save(text, encoding="utf-8", name="model.txt"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def down(path, **overrides):
    result = steady_state(load_model(path, overrides))
    return result.measures.get("measure1", result.unavailability)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", [SCRIPT, GREATSPN, PROJECT], ids=["script", "greatspn", "project"])
def test_each_format_gives_the_closed_form_directly_and_once_imported(saved, text, encoding):
    path = saved(text.replace("\n", "\r\n"), encoding)
    assert down(path) == pytest.approx(UNAVAILABILITY, rel=1e-13)
    assert down(saved(import_model(path).text, name="study.yaml")) == down(path)


def test_a_script_becomes_readable_and_says_what_it_left_out(saved, caplog):
    imported = import_model(saved(SCRIPT))
    for line in (
        "fail: {mean: life, servers: infinite, in: {on: 1}, out: {off: 1}}",
        "guard: off > 0 and not (mending == 1)",
        "up: on == units",
        "# line 3: EFM Flow is left out",
        "# line 20: the metric early is transient",
    ):
        assert line in imported.text
    assert steady_state(load_model(saved(SCRIPT))).measures["waiting"] == pytest.approx(2 * 0.02 / 1.22)
    assert "EFM Flow is left out" in caplog.text


@pytest.mark.parametrize(
    ("name", "taken"),
    [("A", True), ("sysAvail", True), ("disp_total", True), ("unavailability", False), ("nonAvail", False),
     ("indisponibilidade", False), ("average", False), ("Metric0", False)],
)  # fmt: skip
def test_only_a_measure_named_for_availability_becomes_the_up_condition(saved, name, taken):
    solution = solve(load_model(saved(SCRIPT.replace("metric av =", f"metric {name} ="))))
    assert solution.measures[name] == pytest.approx(1 - UNAVAILABILITY)
    assert (solution.availability is not None) == taken


def test_a_hierarchy_of_diagrams_with_an_unset_parameter(saved):
    path = saved(DIAGRAMS)
    assert down(path, mttf_a=90) == pytest.approx(1 - (1 - 0.1 * 0.2) * 0.99)
    with pytest.raises(InputError, match=r"model.txt:2: .*--set mttf_a=VALUE"):
        load_model(path)
    assert import_model(path).unset == ("mttf_a",)
    imported = import_model(path, {"mttf_a": "90", "b.mttf": "10"}, submodel="Feed", time_unit="d")
    result = steady_state(load_model(saved(imported.text, name="study.yaml")))
    assert (result.unavailability, result.mean_downtime_h) == pytest.approx((0.05, 5 * 24))


def test_every_unset_parameter_is_named_at_once(saved):
    with pytest.raises(InputError, match="likewise for other"):
        load_model(saved(DIAGRAMS.replace("MTTF = 40", "MTTF = other")))


def test_a_value_that_main_changes_as_it_runs_is_not_guessed(saved):
    imported = import_model(saved(SCRIPT.replace("units = 2;", "for units in [1, 2] { life = 3; }")))
    assert imported.unset == ("units",)
    assert "main changes life as it runs: its first value is taken" in imported.notes


def test_a_place_may_have_the_name_of_a_parameter(saved):
    assert down(saved(SCRIPT.replace("units", "on"))) == pytest.approx(UNAVAILABILITY)


def test_a_project_names_what_it_leaves_out_and_what_it_assumes(saved):
    imported = import_model(saved(PROJECT))
    assert "stale" not in imported.text
    assert "continuous-time chain, which is left out" in imported.notes[0]
    assert "without their # are read as places: off" in imported.notes[1]


def test_greatspn_measures(saved):
    measures = steady_state(load_model(saved(GREATSPN))).measures
    assert measures == pytest.approx({"measure1": UNAVAILABILITY, "measure2": UNAVAILABILITY / 10})
    assert "E{#off / #on > 0} is left out" in import_model(saved(GREATSPN)).notes[0]


def test_a_net_without_measures_gives_its_time_to_deadlock(saved):
    text = re.sub(r"<formulas>.*</formulas>", "", GREATSPN, flags=re.DOTALL).replace(
        "#off &gt; 0", "#on &gt; 0"
    )
    assert solve(load_model(saved(text))).mttf_h == pytest.approx(650)


@pytest.mark.parametrize(
    ("text", "old", "new", "line", "message"),
    [
        (SCRIPT, "outputs = [mending]", "outputs = [mendng]", 15, "no place 'mendng'; did you mean"),
        (
            SCRIPT,
            "delay = life / 10.0",
            'distribution = (type = "Erlang")',
            17,
            "distribution.* not supported",
        ),
        (SCRIPT, "life / 10.0", "0.0", 17, "must be a time above 0"),
        (SCRIPT, "life / 10.0", "LOG(life)", 17, "function LOG is not supported"),
        (SCRIPT, '"InfiniteServer"', '"Shared"', 12, "not supported"),
        (SCRIPT, "place off;", "place off; place off;", 9, "defined twice"),
        (SCRIPT, "}\nmain {", "\nmain {", 7, "never closed"),
        (DIAGRAMS, "parallel p(a, b)", "bridge p(a, b)", 4, "`bridge p.*` is not supported"),
        (DIAGRAMS, "parallel p(a, b)", "parallel p(a, c)", 4, "no block 'c'"),
        (DIAGRAMS, "MTTF = 40, MTTR = 10", "MTTF = 40", 3, "has no MTTR"),
        (DIAGRAMS, "RBD", "EFM", None, "no RBD or SPN model"),
        (GREATSPN, 'name="off"', 'name="off" domain="C"', 6, "coloured net is not supported"),
        (
            GREATSPN,
            'delay="lambda" name="fail" type="EXP"',
            'delay="2*R[1,1.5]" name="f" type="GEN"',
            7,
            "the density 2.* is not supported",
        ),
        (GREATSPN, "#on == N", "#on == N / 2", 8, "`/` in a condition"),
        (GREATSPN, 'head="fail"', 'head="fall"', 13, "no transition 'fall'"),
        (GREATSPN, "</edges>", "", 18, "not well-formed"),
        (GREATSPN, "project", "pnml", 2, "<pnml> is not supported"),
        (PROJECT, "spn.ExponentialRandom", "spn.WeibullRandom", 17, "its Weibull delay is not supported"),
        (PROJECT, "TransitionExponential[3]", "TransitionExponential[4]", 30, "leads nowhere"),
        (PROJECT, "appSPN", "appOther", 1, "holds a continuous-time chain, but no Petri net"),
        (TABLE, "990", "soon", 2, "'soon', is not a number"),
        (TABLE, "990", "", 2, "power strip has no MTTF"),
        (TABLE, "2 y", "2 fortnights", 3, "not a unit of time"),
        (TABLE, "fan", "power strip", 3, "defined twice; also on line 2"),
        (TABLE, "Vendor", "MTTF (y)", None, "could be the mttf"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_an_error_names_the_original_file_and_line(saved, text, old, new, line, message):
    path = saved(text.replace(old, new))
    with pytest.raises(InputError, match=message) as caught:
        steady_state(load_model(path, {"mttf_a": 1} if text is DIAGRAMS else {}))
    assert (caught.value.file, caught.value.line) == (str(path), line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE p [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><project>&b;</project>', "entities"),
        ('<!DOCTYPE p SYSTEM "p.dtd"><project>&b;</project>', "entities"),
        ("<project>" * 5000, "limit of 2,000 levels"),
        ("SPN a {" * 5000, "limit of 50"),
        (SCRIPT.replace("life / 10.0", "-(" * 5000 + "1" + ")" * 5000), "limit of 150 levels"),
    ],
    ids=["internal entity", "external entity", "deep XML", "deep script", "deep expression"],
)
def test_limits(saved, text, message):
    with pytest.raises(InputError, match=message):
        load_model(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Parts list\n\nNOME;mttf em horas;MTTR;Preço;Qty\n"
        "power strip;990,0;10;R$ 120,50;\nfan;17.520,0;0,5;R$ 15;2\n",
        "Unit\tMTBF (hours)\tMTTR\tprice\tcount\n\th\th\t\t\n"
        "power strip\t990\t10\t$120.50\t1\nfan\t17520\t30 min\t15\t2\n",
    ],
    ids=["plain", "semicolons", "tabs"],
)
def test_a_table_as_people_save_it(saved, text):
    for path in (saved(text, "cp1252"), saved(import_model(saved(text)).text, name="study.yaml")):
        model = load_model(path)
        assert steady_state(model).availability == pytest.approx(TABLE_AVAILABILITY, rel=1e-14)
        assert [part.cost for part in model.components.values()] == [120.5, 15, 15]


def test_a_study_takes_its_components_from_a_workbook(saved, tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "MTTF", "MTTR", "cost"], ["a", 90, 10, 5], ["b", 80.0, 20, 7]):
        book.active.append(row)
    book.save(tmp_path / "parts.xlsx")
    study = saved("components_from: parts.xlsx\ncomponents:\n  b: {mttr: 80}\nmodel: a or b\n")
    assert down(study) == pytest.approx(0.1 * 0.5)
    assert down(study, **{"a.mttr": 90}) == pytest.approx(0.25)
    with pytest.raises(InputError, match=r":1: components_from: there is no file"):
        load_model(saved("components_from: part.xlsx\nmodel: a\n"))


def test_a_branching_delay():
    expression = read_foreign("IF(#a=1):(2) IF #a/=3: 5 ELSE (1/4);")
    assert write(expression, lambda name: name[1:]) == "if(a == 1, 2, if(a != 3, 5, 1 / 4))"


@pytest.mark.parametrize("seed", range(5))
def test_rewriting_an_expression_keeps_its_value(seed):
    rng = random.Random(seed)

    def expression(depth):
        if not depth:
            return rng.choice(["a", "b", "2", "0.5", "0"])
        operator = rng.choice(["+", "-", "*", "/", "^", "AND", "OR", "<", "="])
        left, right = expression(depth - 1), expression(rng.randrange(depth))
        return f"({rng.choice(['', '', '-', 'NOT'])}({left} {operator}({right})))"

    values = {"a": np.array([3.0, 0, -1]), "b": np.array([7.0, 2, 0])}.get
    for _ in range(100):
        original = read_foreign(expression(3))
        np.testing.assert_array_equal(
            evaluate(parse(write(original, str)), values), evaluate(original, values)
        )


def damaged(text, rng):
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        junk = rng.choice(["", "", "0", "-1", "1e999", "and", "é", *'{}()[];,"#<>/=`\n', rng.choice(pieces)])
        pieces[at] = junk + pieces[at] * rng.randint(0, 1)
    return "".join(pieces)


@pytest.mark.parametrize("text", [SCRIPT, DIAGRAMS, GREATSPN, PROJECT, TABLE], ids=range(5))
def test_a_damaged_file_is_read_or_refused_with_a_message(saved, text):
    refused = 0
    for seed in range(60):
        path = saved(damaged(text, random.Random(seed)))
        try:
            import_model(path)
        except (InputError, SolverError) as error:
            refused += 1
            assert str(path) in str(error)
    assert 0 < refused < 60


def test_the_import_command_never_overwrites(saved, tmp_path):
    script, study = saved(SCRIPT), tmp_path / "study.yaml"
    assert "EFM Flow is left out" in ninelab("import", script, "--out", study, "--set", "life=50").stderr
    assert load_model(study).parameters["life"] == 50
    assert "never overwritten" in ninelab("import", script, "--out", script, code=2).stderr
    assert script.read_text() == SCRIPT


def test_a_name_that_the_locale_lacks_is_printed_without_a_traceback(saved):
    narrow, project = {**os.environ, "PYTHONIOENCODING": "ascii"}, saved(PROJECT)
    assert "em_operação: 2" in ninelab("import", project, env=narrow, encoding="utf-8").stdout
    assert r"em_opera\xe7\xe3o: 2" in ninelab("step", project, env=narrow).stdout
