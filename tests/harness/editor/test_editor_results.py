"""The results that follow an edit, and failing parts by clicks."""

import itertools
import math

import pytest
from editor_session import NEW, THREE, Q, Session, example

from ninelab.harness._editor.study.edited import EditedStudy
from ninelab.harness._editor.sweeps import sweep_choices, sweep_plot
from ninelab.models import InputError

SHARED_GATE = """\
models:
  tree:
    fault_tree: {top: a or both or (a and both), gates: {both: b and c}}
"""


@pytest.mark.parametrize("text", ["", "# To do\n", "{}", NEW])
def test_an_empty_file_has_no_error_and_no_figure_until_it_has_a_part(text):
    session = Session(text)
    assert session.results()["figures"]["headline"] == []
    assert session.press("Component").unavailability() == pytest.approx(Q)


@pytest.mark.parametrize("kind", ["Markov chain", "Petri net"])
def test_a_new_measure_has_a_value_at_once(kind):
    rows = Session().press(kind).fill("Measures/New measure", "share").results()["figures"]["rows"]
    assert ("share", f"{1 - Q:.7f}", "") in rows


def test_results_shade_blocks_light_cut_sets_and_follow_hosts():
    found = Session(THREE.replace("a and b and c", "a and (b or c)")).results()
    assert [(each["keys"], each["probability"]) for each in found["cuts"]["sets"]] == [
        (["part:a"], "0.1"),
        (["part:b", "part:c"], "0.06"),
    ]
    birnbaum = next(index for index in found["importance"]["indices"] if index["label"] == "Birnbaum")
    assert [row[:2] for row in birnbaum["rows"]] == [("a", "0.94"), ("b", "0.27"), ("c", "0.18")]
    assert birnbaum["shades"] == {"part:a": 4, "part:b": 2, "part:c": 2}
    assert set(example("vod/service.yaml").play("part:vm").marks) >= {"part:apache", "part:vlc"}


def test_the_suggested_range_of_each_kind_of_parameter_can_be_swept():
    text = """\
parameters: {fix: 30min, needed: 2, chance: 0.99}
components:
  a: {mttf: 900, mttr: fix, count: 36}
  b: {availability: chance}
model: atleast(needed, a) and b
"""
    study = Session(text).study
    ranges = dict(sweep_choices(study.model(""))["parameters"])
    assert (ranges["fix"], ranges["needed"]) == ("0.125h:2h:13:log", "1, 2, 3")
    for name in ("fix", "needed", "chance", "a.count", "a.mttf"):
        assert name in sweep_plot(study, ["", ""], name, ranges[name], "nines")["plot"]


def test_a_gate_that_is_not_opened_takes_the_marks_of_the_parts_beneath():
    session = Session(THREE.replace("a and b and c", "tree") + SHARED_GATE)
    assert [item[1]["data-key"] for item in session.items].count("gate:both") == 1
    found = session.results()
    assert ["gate:both" in each["keys"] for each in found["cuts"]["sets"]] == [False, True]
    shades = found["importance"]["indices"][0]["shades"]
    assert shades["gate:both"] == shades["part:b"] < shades["part:a"]
    assert session.play("part:b").marks["gate:both"] == "degraded"
    marks = session.play("part:b", "part:c").marks
    assert [key for key in sorted(marks) if marks[key] == "failed" and not key.startswith("part:")] == [
        "event:",
        "event:both",
        "gate:",
        "gate:both",
    ]
    with pytest.raises(InputError, match="open both with a double click"):
        session.play("gate:both")


def test_the_time_that_is_asked_about_is_a_trees_mission_time():
    text = """\
parameters: {system_mission_time: , rate: 0.001}
components:
  a: {unavailability: 1 - exp(-rate * system_mission_time)}
  b: {mttf: 500h}
model: tree
models:
  tree: {fault_tree: a or b}
"""
    found = Session(text).results(at="100h")
    assert found["figures"]["headline"][0][1] == f"{math.exp(-0.3):.4f}"
    measure, label = found["choices"]["measures"][0]
    study = EditedStudy(text, "study.yaml", at="100h")
    assert label == "availability at 100h"
    assert label in sweep_plot(study, ["tree", ""], "b.mttf", "100h, 200h", measure)["plot"]


def test_a_time_ranks_parts_and_cut_sets_by_reliability():
    text = "components: {a: {mttf: 1000h}, b: {mttf: 2000h}, c: {mttf: 90000h}}\nmodel: (a or b) and c"
    assert Session(text).results()["importance"]["indices"] == []
    found = Session(text).results(at="100h")
    a, b, c = (-math.expm1(-100 / mttf) for mttf in (1000, 2000, 90000))
    assert [each["probability"] for each in found["cuts"]["sets"]] == [f"{a * b:.3g}", f"{c:.3g}"]
    (index,) = found["importance"]["indices"]
    assert [float(row[1]) for row in index["rows"]] == pytest.approx(
        [1 - a * b, a * (1 - c), b * (1 - c)], 1e-3
    )


def test_the_mttf_counts_repair_when_asked_to():
    session = Session().press("Component").press("Parallel copy")
    for repair, mttf_h in ((None, 1.5 * 8760), (True, 1.5 * 8760 + 8760**2 / 16)):
        rows = {row[0]: row[1] for row in session.results(repair=repair)["figures"]["rows"]}
        assert float(rows["MTTF"].split()[0]) == pytest.approx(mttf_h)


@pytest.mark.parametrize(
    ("failed", "is_up"), [("", True), ("a", True), ("b", False), ("s", True), ("as", True), ("ast", False)]
)
def test_a_spare_serves_only_for_what_it_stands_in_for(failed, is_up):
    spare = "{mttf: 9h, mttr: 1h, standby: {for: a, mode: cold, switch: 1min}}"
    text = THREE.replace("model: a and b and c", f"  s: {spare}\n  t: {spare}\nmodel: atleast(2, a, b, s, t)")
    assert Session(text).play(*(f"part:{name}" for name in failed)).is_up is is_up


def test_the_top_gate_has_occurred_exactly_when_the_system_is_down():
    gates = "{top: (g and not c) or atleast(3, c, fan), gates: {g: a xor b}}"
    text = THREE.replace("model: a and b and c", "  fan: {mttf: 9h, mttr: 1h, count: 3}\nmodel: tree")
    session = Session(f"{text}models:\n  tree:\n    fault_tree: {gates}\n")
    for counts in itertools.product(range(2), range(2), range(2), range(4)):
        clicks = zip(("a", "b", "c", "fan"), counts, strict=True)
        position = session.play(*(f"part:{name}" for name, count in clicks for _ in range(count)))
        assert ("event:" in position.marks) is not position.is_up
        assert ("event:g" in position.marks) is (counts[0] != counts[1])


def test_a_common_failure_lights_the_parts_that_it_strikes():
    cause = "common_causes:\n  batch: {members: [a, b], beta: 0.1}\n"
    text = THREE.replace("4h", "9h").replace("a and b and c", "(a or b) and c") + cause
    lit = {each["members"]: each["keys"] for each in Session(text).results()["cuts"]["sets"]}
    assert [keys for members, keys in lit.items() if "batch" in members] == [["part:a", "part:b"]]
