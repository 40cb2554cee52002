import math
import random
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from ninelab.models import InputError, import_model, load_model, solve, steady_state
from ninelab.models._boolean.cuts import minimal_cut_sets
from ninelab.models._boolean.formula import FALSE, TRUE
from random_formulas import exact_probability, random_formula

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")


def event(name, value):
    body = value if isinstance(value, str) else f'<float value="{value}"/>'
    return f'<define-basic-event name="{name}">{body}</define-basic-event>'


def gate(name, formula):
    return f'<define-gate name="{name}"><label>why</label>{formula}</define-gate>'


def write(folder, *lines):
    """The given lines start on line 2."""
    path = folder / "tree.xml"
    body = "\n".join(lines)
    path.write_text(f'<opsa-mef><define-fault-tree name="plant">\n{body}\n</define-fault-tree></opsa-mef>')
    return path


def top_probability(path):
    return steady_state(load_model(path)).unavailability


EVENTS = (event("a", 0.1), event("b", 0.2), event("c", 0.5))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<and>{A}<or>{B}{A}</or></and>", 0.1),
        (f"<or>{A}{A}{B}</or>", 0.28),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.15),
        (f'<cardinality min="1" max="1">{A}{B}{C}</cardinality>', 0.49),
        (f"<xor>{A}{B}</xor>", 0.26),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f'<and><not>{A}</not><event name="b"/><constant value="true"/></and>', 0.18),
        (A, 0.1),
        ("<not>" * 1500 + A + "</not>" * 1500, 0.1),
    ],
    ids=range(12),
)
def test_each_gate(tmp_path, formula, expected):
    assert top_probability(write(tmp_path, gate("top", formula), *EVENTS)) == pytest.approx(expected)


def test_house_events_parameters_and_private_names(tmp_path):
    path = write(
        tmp_path,
        gate("top-event", f'<or>{A}<gate name="plant.train.fails"/><house-event name="off"/></or>'),
        '<define-house-event name="off"/>',
        '<define-house-event name="on"><constant value="true"/></define-house-event>',
        event("a", '<exponential><parameter name="rate"/><int value="10"/></exponential>'),
        '<define-parameter name="rate"><mul><float value="1e-15"/><int value="2"/></mul></define-parameter>',
        '<define-component name="train" role="private">',
        gate("fails", f'<and>{A}<house-event name="on"/></and>'),
        event("a", '<uniform-deviate><float value="0"/><float value="2e-14"/></uniform-deviate>'),
        "</define-component>",
    )
    assert top_probability(path) == pytest.approx(3e-14, rel=1e-12, abs=0)
    (tmp_path / "study.yaml").write_text(import_model(path).text)
    assert top_probability(tmp_path / "study.yaml") == top_probability(path)


def test_probabilities_of_the_mission_time_become_lives(tmp_path):
    def timed(law, *values):
        arguments = "".join(f'<float value="{value}"/>' for value in values)
        return f"<{law}>{arguments}<system-mission-time/></{law}>"

    laws = timed("exponential", 1e-3), timed("GLM", 0, 0.01, 0.04), timed("Weibull", 200, 2, 0)
    path = write(tmp_path, gate("top", f"<and>{A}{B}{C}</and>"), *map(event, "abc", laws))
    expected = -math.expm1(-0.1) * 0.2 * -math.expm1(-5) * -math.expm1(-0.25)
    solution = solve(load_model(path), at_h=100)
    assert solution.unavailability == solution.at[0].unavailability == pytest.approx(expected)
    assert "give the mission time" in " ".join(solve(load_model(path)).notes)


def test_the_mission_time_within_a_formula_is_a_parameter_to_set(tmp_path):
    path = write(
        tmp_path, gate("top", A), event("a", '<mul><float value="1e-3"/><system-mission-time/></mul>')
    )
    assert steady_state(load_model(path, {"system_mission_time": "2d"})).unavailability == pytest.approx(
        0.048
    )
    with pytest.raises(InputError, match="--set system_mission_time"):
        load_model(path)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('<define-CCF-group name="pumps" model="beta-factor"/>', "<define-CCF-group> needs <members>"),
        (event("d", "<periodic-test><system-mission-time/></periodic-test>"), "<periodic-test> is not"),
        (event("d", '<float value="often"/>'), "not a number"),
        (event("d", 1.5), "from 0 to 1"),
        (event("d", ""), "--set d_probability=VALUE"),
        (event("a", 0.3), "defined twice"),
        (gate("d", '<basic-event name="missing"/>'), "'missing' is not defined"),
        (gate("d", '<event name="d"/>'), "input of itself"),
        (gate("d", f'<atleast min="3">{A}{B}</atleast>'), "only 2"),
        (gate("d", A) + gate("other", B), "2 top events"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_named_with_its_line(tmp_path, line, message):
    path = write(tmp_path, gate("top", f'<or>{A}<event name="d"/></or>'), *EVENTS, line)
    with pytest.raises(InputError, match=message) as caught:
        load_model(path)
    assert caught.value.line == 6


def test_one_of_several_top_events_can_be_picked(tmp_path):
    path = write(tmp_path, gate("first", A), gate("second", B), *EVENTS)
    (tmp_path / "study.yaml").write_text(import_model(path, submodel="second").text)
    assert top_probability(tmp_path / "study.yaml") == 0.2


def random_tree(folder, rng, **options):
    """A formula, the chance of each event, and the file in which the formula is the top event."""
    formula = TRUE
    while formula in (TRUE, FALSE) or not formula.arguments:
        formula = random_formula(rng, **options)
    chances = {name: rng.randint(1, 15) / 16 for name in formula.variables}
    references, lines = [], []
    for index, (operator, arguments, name, k) in enumerate(formula.rows):
        references.append(f'<basic-event name="{name}"/>' if name else f'<gate name="g{index}"/>')
        if arguments:
            lines += [gate(f"g{index}_{at}", references[inner]) for at, inner in enumerate(arguments)]
            inputs = "".join(f'<gate name="g{index}_{at}"/>' for at in range(len(arguments)))
            vote = f' min="{k}"' if operator == "atleast" else ""
            lines.append(gate(f"g{index}", f"<{operator}{vote}>{inputs}</{operator}>"))
    return formula, chances, write(folder, *lines, *(event(*item) for item in chances.items()))


def test_random_trees_equal_enumeration(tmp_path):
    rng = random.Random(0)
    for _ in range(30):
        formula, chances, path = random_tree(tmp_path, rng, most=6)
        expected = exact_probability(formula, {name: 1 - chance for name, chance in chances.items()})
        assert top_probability(path) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is an optional oracle")
def test_random_trees_agree_with_scram(tmp_path):
    """Without votes: SCRAM miscounts one that has the same event twice."""
    rng = random.Random(1)
    for _ in range(5):
        *_, path = random_tree(tmp_path, rng, operators=("and", "or"), most=14)
        report = subprocess.run(["scram", "--probability", "true", path], capture_output=True, check=True)
        theirs = ElementTree.fromstring(report.stdout).find(".//sum-of-products").attrib
        assert top_probability(path) == pytest.approx(float(theirs["probability"]), rel=1e-5)
        assert minimal_cut_sets(load_model(path).formula).count == int(theirs["products"])
