"""What each tool does to the study, checked against the availability that it must then have."""

import json
import math
import random

import pytest
from editor_session import THREE, Q, Session, example

from ninelab.harness._editor.study.equipment import equipment
from ninelab.models import InputError
from support.browser import HOSTILE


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


@pytest.mark.parametrize("name", ["power/a2.yaml", "vod/service.yaml", "textbook/multiprocessor.yaml"])
def test_the_net_of_a_diagram_has_its_unavailability(name):
    session = example(name)
    before = session.unavailability()
    assert session.press("To net").answer["kind"] == "spn"
    assert session.unavailability(session.view[0]) == pytest.approx(before, rel=1e-9)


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
            {"do": "fill", "field": name, "value": rng.choice(each["options"])[0]}
            for name, each in session.fields.items()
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


def test_k_of_n_adds_a_third_to_a_pair_and_leaves_a_quorum_alone():
    session = Session().press("Component").press("Parallel copy").press("k of n")
    assert session.unavailability() == pytest.approx(3 * Q**2 - 2 * Q**3)
    assert [each["action"] for each in session.buttons if each["label"] == "k of n"] == [None]


def test_a_parallel_copy_of_a_sub_model_has_parts_of_its_own():
    session = Session(THREE.replace("a and b and c", "path\nmodels:\n  path: {rbd: a and b}")).open("")
    assert session.select("part:path").press("Parallel copy").unavailability() == pytest.approx(0.28**2)
    session = Session().press("Markov chain").open("").select("part:chain").press("Parallel copy")
    assert session.unavailability() == pytest.approx(Q**2)


@pytest.mark.parametrize("label", ["To sub-model", "UPS"])
def test_a_tool_that_would_break_the_structure_is_refused(label):
    session = Session(THREE.replace("3h}", "3h, count: 4}").replace("a and b and c", "atleast(3, c, b)"))
    with pytest.raises(InputError, match="count"):
        session.select("part:c").press(label)


@pytest.mark.parametrize(
    ("law", "mean_h"),
    [
        ("{weibull: {shape: 2, scale: 1000h}}", 500 * math.sqrt(math.pi)),
        ("{lognormal: {sigma: 1, median: 2d}}", 48 * math.exp(0.5)),
        ("{empirical: [10h, 30h]}", 20),
    ],
)
def test_a_distribution_whose_mean_is_not_written_keeps_it_too(law, mean_h):
    session = Session(f"components:\n  a:\n    failure: {law}  # why\n    mttr: 1h\nmodel: a\n")
    assert session.select("part:a").fill("Failure", "exponential").unavailability() == pytest.approx(
        1 / (1 + mean_h)
    )
    assert f"    mttf: {mean_h:.7g}h  # why\n" in session.text


def test_another_distribution_of_a_merged_part_keeps_its_comments_and_the_other_parts():
    first = "components:\n  a: &d {mttf: 9h, mttr: 1h}\n"
    session = Session(f"{first}  b:\n    <<: *d\n    mttr: 3h  # slow\nmodel: a and b\n")
    session.select("part:b").fill("Failure", "deterministic")
    assert session.text.startswith(f"{first}  b:\n    failure: {{deterministic: 9h}}\n    mttr: 3h  # slow\n")


def test_a_tables_value_is_overridden_and_not_removed(tmp_path):
    (tmp_path / "parts.csv").write_text("name,mttf,mttr\na,9h,1h\n")
    session = Session("components_from: parts.csv\nmodel: a\n", tmp_path / "study.yaml", "parts.csv")
    assert session.select("part:a").fill("MTTR", "3h").unavailability() == pytest.approx(0.25)
    for field, choice in (("Repair", "never repaired"), ("Failure", "availability")):
        with pytest.raises(InputError, match="can only be removed there"):
            session.fill(field, choice)


def tree(top, gates="{}"):
    return Session(
        THREE.replace("a and b and c", "t")
        + f"models:\n  t:\n    fault_tree:\n      top: {top}\n      gates: {gates}\n"
    )


@pytest.mark.parametrize("gate", ["a and b", "a xor b"])
def test_a_gate_keeps_its_type_while_it_has_one_input(gate):
    session = tree("g or c", f"{{g: {gate}}}")
    text = session.text
    session.select("part:b").act({"do": "move", "at": ["node", ""]})
    assert 1 - session.unavailability() == pytest.approx(0.9 * 0.8 * 0.7)
    assert session.select("part:b").act({"do": "move", "at": session.id_of("event:g")}).text == text


def test_a_move_changes_no_quorum_and_adds_no_input_to_a_not_gate():
    with pytest.raises(InputError, match="only 2"):
        tree("c or atleast(3, a, b, c)").select("part:a").act({"do": "move", "at": ["node", ""]})
    with pytest.raises(InputError, match="only one input"):
        tree("a and not c").select("part:c").act({"do": "move", "at": ["node", "", 1]})
