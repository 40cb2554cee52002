"""The editor without its server and page: the same steps, called directly."""

import json

from ninelab._base.document import parse_document
from ninelab.harness._editor.editing import edit
from ninelab.harness._editor.playing import play
from ninelab.harness._editor.results import results
from ninelab.harness._editor.study.edited import EditedStudy
from ninelab.models._internal import build_model, steady_state
from support import EXAMPLES

NEW = "components:\nmodel: 1\n"
Q = 8 / 8768
"""The unavailability of a new component."""
THREE = """\
components:
  a: {mttf: 9h, mttr: 1h}  # the first
  b: {mttf: 4h, mttr: 1h}
  c: {mttf: 7h, mttr: 3h}
model: a and b and c
"""


def example(name):
    return Session((EXAMPLES / name).read_text(), EXAMPLES / name)


def elements(trees):
    for tree in trees:
        if not isinstance(tree, str):
            yield tree
            yield from elements(tree[2:])


class Session:
    """Holds what the page would. Every answer passes through JSON, as it does on its way there."""

    def __init__(self, text=NEW, file="study.yaml", table=None):
        self.text, self.file, self.table = text, str(file), table
        self.view = self.selected = None
        self.act()

    @property
    def study(self):
        return EditedStudy(self.text, self.file, self.table)

    @property
    def data(self):
        return parse_document(self.text).data

    def act(self, action=None, **more):
        answer = edit(self.study, self.view, self.selected, action and action | more)
        self.answer = json.loads(json.dumps(answer))
        self.text, self.view, self.selected = answer["text"], self.answer["view"], self.answer.get("selected")
        return self

    def open(self, name, gate=""):
        self.view, self.selected = [name, gate], None
        return self.act()

    @property
    def items(self):
        return [tree for tree in elements(self.answer["drawing"]["elements"]) if "data-id" in tree[1]]

    def id_of(self, key):
        return next(json.loads(tree[1]["data-id"]) for tree in self.items if tree[1]["data-key"] == key)

    def select(self, item):
        """By its key, or by its id."""
        self.selected = self.id_of(item) if isinstance(item, str) else item
        return self.act()

    @property
    def fields(self):
        """By the names that the page gives them."""
        return {
            "/".join(filter(None, (section["title"], field["label"]))): field
            for section in self.answer["panel"]["sections"]
            for field in section["fields"]
        }

    @property
    def buttons(self):
        sections = (*self.answer["palette"], *self.answer["panel"]["sections"])
        return [*self.answer["tools"], *(button for section in sections for button in section["buttons"])]

    def press(self, label, **more):
        action = next(button["action"] for button in self.buttons if button["label"] == label)
        assert action, f"{label} is disabled"
        return self.act(action, **more)

    def fill(self, name, value):
        return self.act({"do": "fill", "field": name, "value": value})

    def connect(self, tail, head):
        return self.select(tail).act({"do": "connect", "at": self.id_of(head)})

    def play(self, *clicks):
        return play(self.study, self.view, list(clicks))

    def results(self, at="", repair=None):
        """The last message of each kind."""
        found = {}
        results(EditedStudy(self.text, self.file, self.table, at), found.update, self.view, repair)
        return found

    def unavailability(self, submodel=None):
        model = build_model(self.study.document())
        return steady_state(model.submodel(submodel) if submodel else model).unavailability
