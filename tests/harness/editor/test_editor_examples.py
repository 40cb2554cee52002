"""Every example opens, is drawn without overlaps, and saves unchanged."""

import itertools
import math
import shutil

import pytest
from editor_session import Session, elements

from ninelab.harness._editor.drawing.svg import DETAIL_SIZE, TITLE_SIZE, text_width
from ninelab.harness._editor.file import StudyFile
from support import EXAMPLES

STUDIES = sorted(EXAMPLES.rglob("*.yaml"))


def _boxes(item):
    """Left, top, right and bottom of a node's symbols and of its labels."""
    for tag, given, *words in elements(item[2:]):
        if given["class"] == "shape" and tag == "rect":
            yield given["x"], given["y"], given["x"] + given["width"], given["y"] + given["height"]
        elif given["class"] == "shape" and tag in ("circle", "ellipse"):
            across, down = (given.get("r", given.get(radius)) for radius in ("rx", "ry"))
            yield given["cx"] - across, given["cy"] - down, given["cx"] + across, given["cy"] + down
        elif tag == "text" and words[0]:
            size = DETAIL_SIZE if "detail" in given["class"] else TITLE_SIZE
            half = text_width(words[0], size) / 2
            yield given["x"] - half, given["y"] - 0.8 * size, given["x"] + half, given["y"]


def _overlap(one, other):
    return all(min(one[axis + 2], other[axis + 2]) > max(one[axis], other[axis]) for axis in (0, 1))


@pytest.mark.parametrize(
    "path", [*STUDIES, EXAMPLES / "design/cooling-tree.xml"], ids=lambda path: str(path.relative_to(EXAMPLES))
)
def test_every_view_is_drawn_with_room_for_each_node_and_each_label_at_its_edge(path):
    file = StudyFile(path)
    session = Session(text := file.read()[0], file.path, file.table)
    for name, _ in session.answer["views"]:
        session.open(name)
        left, top, width, height = session.answer["drawing"]["box"]
        nodes = [item for item in session.items if "node" in item[1]["class"].split()]
        assert nodes
        assert [item for item in nodes if "unknown" in item[1]["class"]] == []
        boxes = [(number, box) for number, item in enumerate(nodes) for box in _boxes(item)]
        for _, (x0, y0, x1, y1) in boxes:
            assert left <= x0 < x1 <= left + width
            assert top <= y0 < y1 <= top + height
        for (first, one), (second, other) in itertools.combinations(boxes, 2):
            assert first == second or not _overlap(one, other), (nodes[first][1], nodes[second][1])
        for edge in (item for item in session.items if "edge" in item[1]["class"].split()):
            parts = {tree[1]["class"]: tree[1] for tree in edge[2:]}
            if label := parts.get("detail halo"):
                points = (map(float, point.split()) for point in parts["line"]["d"][1:].split("L"))
                assert min(math.hypot(x - label["x"], y - label["y"]) for x, y in points) < 30, edge[1]
    assert session.text == text


def test_every_example_saves_unchanged_after_a_change_and_its_reverse(tmp_path):
    for path in STUDIES:
        file = StudyFile(shutil.copy(path, tmp_path / "study.yaml"))
        text, revision = file.read()
        session = Session(text, file.path)
        name = session.open("").data.get("name", "")
        revision = file.save(session.fill("Study", "other").text, revision)
        assert file.path.read_bytes() != path.read_bytes()
        file.save(session.fill("Study", name).text, revision)
        assert file.path.read_bytes() == path.read_bytes(), path
