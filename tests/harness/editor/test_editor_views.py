"""What each tool does to the study, checked against the availability that it must then have."""

import json
import math
import random

import pytest
from editor_session import NEW, Session

from ninelab.harness._editor.study.edited import EditedStudy
from ninelab.harness._editor.study.equipment import equipment
from ninelab.harness._editor.sweeps import sweep_choices, sweep_plot
from ninelab.models import InputError
from support import EXAMPLES
from support.browser import HOSTILE

Q = 8 / 8768
"""The unavailability of a new component."""
THREE = """\
components:
  a: {mttf: 9h, mttr: 1h}  # the first
  b: {mttf: 4h, mttr: 1h}
  c: {mttf: 7h, mttr: 3h}
model: a and b and c
"""
SHARED_GATE = """\
models:
  tree:
    fault_tree: {top: a or both or (a and both), gates: {both: b and c}}
"""


def example(name):
    return Session((EXAMPLES / name).read_text(), EXAMPLES / name)


@pytest.mark.parametrize("text", ["", "# To do\n", "{}", NEW])
def test_an_empty_file_has_no_error_and_no_figure_until_it_has_a_part(text):
    session = Session(text)
    assert session.results()["figures"]["headline"] == []
    assert session.press("Component").unavailability() == pytest.approx(Q)


@pytest.mark.parametrize("key", equipment())
def test_each_piece_of_equipment_is_solved_and_names_its_source(key):
    each = equipment()[key]
    session = Session().press(each.label)
    assert 0 < session.unavailability() < 0.004
    assert each.source in session.answer["panel"]["sections"][0]["note"]


@pytest.mark.parametrize(
    ("side", "availability"),
    [("left", 0.9 * 0.8 * 0.7), ("top", (1 - 0.1 * 0.3) * 0.8), ("bottom", (1 - 0.1 * 0.3) * 0.8)],
)
def test_a_block_is_moved_beside_another(side, availability):
    session = Session(THREE).select("part:c")
    session.act({"do": "move", "side": side, "at": session.id_of("part:a")})
    assert 1 - session.unavailability() == pytest.approx(availability)
    assert session.answer["panel"]["title"] == "c"


def test_k_of_n_makes_copies_whose_number_and_quorum_can_be_typed():
    session = Session().press("Component").press("k of n")
    assert session.unavailability() == pytest.approx(3 * Q**2 - 2 * Q**3)
    session.fill("Copies", "4").fill("Needed", "1")
    assert session.unavailability() == pytest.approx(Q**4)
    assert [session.play(*["part:part"] * clicks).is_up for clicks in (3, 4, 5)] == [True, False, True]


def test_a_parallel_copy_is_independent_and_has_no_keys_of_the_lab():
    session = example("apache-vlc.yaml").select("part:vlc").press("Parallel copy")
    assert session.data["components"]["vlc2"] == {"mttf": "336h", "mttr": "app_repair"}
    assert 1 - session.unavailability() == pytest.approx(788.4 / 788.9 * (1 - (0.5 / 336.5) ** 2))


def test_deleting_a_block_drops_its_component_unless_that_has_keys_of_the_lab():
    assert list(Session(THREE).select("part:b").press("Delete").data["components"]) == ["a", "c"]
    session = example("apache-vlc.yaml").select("part:vlc").press("Delete")
    assert (session.data["model"], "inject" in session.data["components"]["vlc"]) == ("apache", True)


def test_a_group_moves_into_a_sub_model_which_is_opened():
    session = Session(THREE).select("part:a").press("Parallel copy")
    before = session.unavailability()
    session.press("To sub-model").press("Open")
    assert (session.view, session.unavailability()) == (["group", ""], pytest.approx(before))
    assert session.unavailability("group") == pytest.approx(0.01)
    assert session.play("part:a").verdict == "group is up. The system is up"
    with pytest.raises(InputError, match="group is still used in model"):
        session.press("Delete sub-model")


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "erlang", "deterministic"])
def test_another_distribution_keeps_the_mean_and_its_reverse_the_text(distribution):
    session = Session(THREE).select("part:a").fill("Failure", distribution)
    assert distribution in session.data["components"]["a"]["failure"]
    assert 1 - session.unavailability() == pytest.approx(0.9 * 0.8 * 0.7)
    assert session.fill("Failure", "exponential").text == THREE


def test_a_value_under_an_anchor_is_changed_for_all_and_under_an_alias_for_one():
    session = example("vod/machines.yaml").open("front_end")
    session.select("part:cloud_controller").fill("MTTR", "2h").select("part:cluster_controller").fill(
        "MTTR", "3h"
    )
    names = ("cloud_controller", "cluster_controller", "storage_controller")
    assert [session.data["components"][name]["mttr"] for name in names] == ["2h", "3h", "2h"]


def test_a_fault_tree_is_built_from_gates():
    session = Session().press("Fault tree").press("Component").press("AND gate")
    assert session.data["models"]["tree"]["fault_tree"]["top"] == "event and event2"
    session.fill("Gate", "or").press("k of n gate")
    assert 1 - session.unavailability() == pytest.approx((1 - Q) ** 2 * (1 - 3 * Q**2 + 2 * Q**3))
    before = session.unavailability()
    assert list(session.fill("Name", "voted").data["models"]["tree"]["fault_tree"]["gates"]) == ["voted"]
    assert session.unavailability() == pytest.approx(before)
    session.press("Delete")
    assert list(session.data["components"]) == ["event", "event2"]


def test_a_chain_is_built_and_played():
    session = Session().press("Markov chain").select("state:failed").press("Down state")
    session.connect("state:state", "state:working").fill("Mean", "20h")
    down = 4 + 20 / 2
    assert session.unavailability() == pytest.approx(down / (8760 + down))
    position = session.play("transition:0", "transition:2")
    assert (position.is_up, position.marks) == (False, {"transition:3": "enabled", "state:state": "current"})
    with pytest.raises(InputError, match="does not leave working"):
        session.play("transition:1")


@pytest.mark.parametrize("kind", ["Markov chain", "Petri net"])
def test_a_new_measure_has_a_value_at_once(kind):
    rows = Session().press(kind).fill("New measure", "share").results()["figures"]["rows"]
    assert ("share", f"{1 - Q:.7f}", "") in rows


def test_positions_are_written_only_once_a_node_is_moved_and_arranging_removes_them():
    session = example("power/two-paths.yaml")
    text, before = session.text, session.unavailability()
    session.select("part:ups1").act({"do": "move", "point": [301, 198]})
    assert session.data["positions"]["plant"]["ups1"] == [300, 200]
    moved = session.text.splitlines()
    session.act({"do": "move", "point": [0, 200]})
    assert sum(old != new for old, new in zip(moved, session.text.splitlines(), strict=True)) == 1
    assert session.unavailability() == before
    assert session.press("Arrange").text == text


@pytest.mark.parametrize("name", ["power/a2.yaml", "vod/service.yaml", "textbook/multiprocessor.yaml"])
def test_the_net_of_a_diagram_has_its_unavailability(name):
    session = example(name)
    before = session.unavailability()
    assert session.press("To net").answer["kind"] == "spn"
    assert session.unavailability(session.view[0]) == pytest.approx(before, rel=1e-9)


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


@pytest.mark.parametrize(
    "name",
    [
        "apache-vlc.yaml",
        "design/server-room.yaml",
        "power/two-paths.yaml",
        "standby/warm.yaml",
        "textbook/shared-memory.yaml",
        "vod/service-chain.yaml",
        "vod/redundant-nc-gc.yaml",
    ],
)
def test_renaming_changes_no_figure_and_no_comment(name):
    session, rng = example(name), random.Random(name)
    before, comments = (
        session.unavailability(),
        [line for line in session.text.splitlines() if line[:1] == "#"],
    )
    for new in [*HOSTILE, "two words", "null", "h", "a.b", "a and b", "it's", "é-1"]:
        session.open(rng.choice(session.answer["views"])[0])
        node = rng.choice([item for item in session.items if "node" in item[1]["class"].split()])
        session.select(json.loads(node[1]["data-id"])).fill("Name", new)
        assert session.answer["panel"]["title"] == new
        assert session.unavailability() == pytest.approx(before, rel=1e-9), session.text
    assert [line for line in session.text.splitlines() if line[:1] == "#"] == comments


def _any_action(session, rng):
    """One of those that the page offers for what is selected, but for typing a value."""
    ids = [json.loads(item[1]["data-id"]) for item in session.items]
    nodes = [json.loads(item[1]["data-id"]) for item in session.items if "node" in item[1]["class"].split()]
    session.select(rng.choice([*ids, None]))
    drop = {"side": rng.choice(["left", "right", "top", "bottom"]), "at": rng.choice(ids), "point": [50, 60]}
    kinds = [
        [each["action"] for each in session.answer["tools"] if each["action"]],
        [section["buttons"][0]["action"] | rng.choice([{}, drop]) for section in session.answer["palette"]],
        [
            each["action"] | {"value": rng.choice(each["options"])[0]}
            for each in session.fields
            if each["options"]
        ],
        [{"do": "move", **drop}] * (session.selected in nodes),
    ]
    return rng.choice(rng.choice([kind for kind in kinds if kind]))


@pytest.mark.parametrize("start", ["Component", "Network", "Fault tree", "Markov chain", "Petri net"])
def test_any_clicks_are_refused_with_a_cause_or_give_a_drawing_and_keep_the_lab(start):
    lab = "# The lab.\ncampaign: {seed: 1}  # as it was\n"
    session, rng, changes = Session(f"components:\nmodel: 1\n{lab}").press(start), random.Random(start), 0
    for _ in range(30):
        action, before = _any_action(session, rng), session.text
        try:
            session.act(action)
        except InputError:
            continue
        changes += session.text != before
        assert session.answer["drawing"], action
        assert lab in session.text
    assert changes > 10


def test_a_gate_that_is_not_opened_takes_the_marks_of_the_parts_beneath():
    session = Session(THREE.replace("a and b and c", "tree") + SHARED_GATE)
    assert [item[1]["data-key"] for item in session.items].count("gate:both") == 1
    found = session.results()
    assert ["gate:both" in each["keys"] for each in found["cuts"]["sets"]] == [False, True]
    shades = found["importance"]["indices"][0]["shades"]
    assert shades["gate:both"] == shades["part:b"] < shades["part:a"]
    assert session.play("part:b").marks["gate:both"] == "degraded"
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
