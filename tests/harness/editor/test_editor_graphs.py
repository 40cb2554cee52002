"""The tools of networks, chains and nets."""

import pytest
from editor_session import THREE, Q, Session, example

from ninelab.models import InputError

CHAIN = """\
model: c
models:
  c:
    ctmc:
      states:
        - ok    # all well
        - worn  # degraded
        - bad   # out
      initial: {ok: 95%, bad: 5%}  # as found
      measures: {fresh: P(ok)}
      transitions:
        - {from: ok, to: worn, mean: 9h}
        - {from: worn, to: ok, mean: 1h}
        - {from: bad, to: ok, mean: 1h}
"""
NET = """\
components:
  vm: {mttf: 9h, mttr: 1h}
model: n
models:
  n:
    spn:
      places: {vm: 1, down: 0}
      transitions:
        fail: {mean: vm.mttf, in: &working {vm: 1}, out: {down: 1}}
        repair:
          mean: vm.mttr
          in:
            down: 1  # one unit
          out: *working
      up: vm == 1
"""


def test_a_chain_is_built_and_played():
    session = Session().press("Markov chain").select("state:failed").press("Down state")
    session.connect("state:state", "state:working").fill("Mean", "20h")
    down = 4 + 20 / 2
    assert session.unavailability() == pytest.approx(down / (8760 + down))
    position = session.play("transition:0", "transition:2")
    assert (position.is_up, position.marks) == (False, {"transition:3": "enabled", "state:state": "current"})
    with pytest.raises(InputError, match="does not leave working"):
        session.play("transition:1")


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


def network(links):
    graph = f"models:\n  n:\n    network: {{source: s, target: t, links: [{links}]}}\n"
    return Session(THREE.replace("a and b and c", "n") + graph)


@pytest.mark.parametrize("selected", ["part:a", "part:b", None])
def test_a_part_is_added_in_series_however_two_way_links_are_written(selected):
    session = network("s <-> a, b <-> a, t <-> b").select(selected).press("Component")
    assert 1 - session.unavailability() == pytest.approx(0.9 * 0.8 * (1 - Q))


@pytest.mark.parametrize(
    ("links", "unavailability"),
    [
        ("s -> a -> b -> t", 0.2),
        ("a <-> s, b <-> a, t <-> b", 0.2),
        ("s -> a -> t, s -> b -> t", 0.2),
        ("s -> a -> b -> t, a -> c -> t", 0.06),
        ("s -> b -> a -> t, s -> c -> t", 0.06),
    ],
)
def test_a_deleted_node_leaves_neither_a_gap_nor_a_bypass(links, unavailability):
    assert network(links).select("part:a").press("Delete").unavailability() == pytest.approx(unavailability)


def test_a_part_never_takes_the_place_of_a_networks_end():
    session = Session().press("Component").fill("Name", "source").press("Network")
    assert session.data["models"]["network"]["network"]["links"] == ["source2 -> target"]
    with pytest.raises(InputError, match="'target' is taken"):
        session.select("part:source").fill("Name", "target")


def test_adding_and_deleting_a_state_leave_the_others_as_they_were():
    session = Session(CHAIN).select("state:ok").press("Up state")
    assert (
        "        - ok    # all well\n        - worn  # degraded\n        - bad   # out\n        - state\n"
        in session.text
    )
    assert "up" not in session.data["models"]["c"]["ctmc"]
    session.select("state:bad").press("Delete")
    assert "# degraded\n        - state\n      initial: {ok: 95%}  # as found\n" in session.text
    with pytest.raises(InputError, match="initial"):
        session.results()


def test_the_first_down_state_leaves_the_others_up():
    assert Session(CHAIN).select("state:worn").fill("Up", False).unavailability() == pytest.approx(0.1)


def test_a_place_is_renamed_apart_from_a_component_of_its_name():
    session = Session(NET).select("place:vm").fill("Name", "my place")
    assert (session.unavailability(), "vm.mttr" in session.text) == (pytest.approx(0.1), True)


def test_an_arc_keeps_its_comment_as_an_inhibitor_and_a_shared_one_says_so():
    session = Session(NET).select(["arc", "repair", "in", "down"]).fill("Inhibitor", True)
    assert session.text == NET.replace("in:\n", "inhibit:\n")
    assert "*working" in session.select(["arc", "fail", "in", "vm"]).answer["panel"]["sections"][0]["note"]


def test_the_copies_of_a_place_keep_their_positions_and_are_deleted_one_by_one():
    def centres():
        return [(item[1]["data-x"], item[1]["data-y"]) for item in session.items if "data-x" in item[1]]

    session = example("maintenance/power.yaml").select("place:level1")
    digest = session.answer["digest"]
    assert session.act({"do": "move", "point": [0, 0]}).answer["digest"] == digest
    before = centres()
    session.fill("Name", "crew").select("transition:visit_starts").fill("Name", "begins")
    assert centres() == before
    session.select("place:crew").press("Delete")
    assert len(centres()) == len(session.data["positions"]["power"]) == len(before) - 1
