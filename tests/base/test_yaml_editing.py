"""Changing one value of a YAML text."""

import json
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ninelab._base.document import value_at
from ninelab._base.errors import InputError
from ninelab._base.yaml import parse_yaml
from ninelab._base.yaml_editing import YamlText
from support import EXAMPLES


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a:\n  x: 1  # why\n  # next\n  z: 1\n", "a:\n  x: 1  # why\n  y: 2s\n  # next\n  z: 1\n"),
        ("a: {x: 1, z: 1}  # why\n", "a: {x: 1, y: 2s, z: 1}  # why\n"),
        ("a:\n  y:    1s   # why\n", "a:\n  y:    2s   # why\n"),
        ("a:\n  y:\n    fixed: 1s\n# end\nb: 1\n", "a:\n  y: 2s\n# end\nb: 1\n"),
        ("a:\n  y:  # to come\n  z: 1\n", "a:\n  y: 2s  # to come\n  z: 1\n"),
        ("a:\n  y: >-\n    one\n    two\n\nb: 1\n", "a:\n  y: 2s\n\nb: 1\n"),
        ("a:\n  y: >  # why\n     one\n     two\nb: 1\n", "a:\n  y: >-  # why\n     2s\nb: 1\n"),
        ("t: &t 1s\na: {y: *t, z: 1}\n", "t: &t 1s\na: {y: 2s, z: 1}\n"),
        ("a: {y: &t 1s}\nb: *t\n", "a: {y: &t 2s}\nb: *t\n"),
        ("b: &b {x: 1}\na: *b\n", "b: &b {x: 1}\na: {<<: *b, y: 2s}\n"),
        ("b: &b {y: 1}\na:\n  <<: *b\n", "b: &b {y: 1}\na:\n  <<: *b\n  y: 2s\n"),
        ("a: {y: 788,4 h, z: 1}\n", "a: {y: 2s, z: 1}\n"),
        ("a: {x: atleast(2, b, c)}\n", "a: {x: atleast(2, b, c), y: 2s}\n"),
        ("# é 🙂\na:\n\tx: 1", "# é 🙂\na:\n\tx: 1\n\ty: 2s"),
        ("a: {\n  x: 1,  # why\n}\n", "a: {\n  x: 1,\n  y: 2s,  # why\n}\n"),
        ('{"a": {\n "x": "1h"\n}}', '{"a": {\n "x": "1h",\n "y": "2s"\n}}'),
        ("# only this", "# only this\na: {y: 2s}\n"),
        ("a:\nb: 1\n", "a: {y: 2s}\nb: 1\n"),
    ],
)
def test_a_value_is_set_and_no_other_text_changes(before, after):
    text = YamlText(before)
    text.set(("a", "y"), "2s", after=["x"])
    assert text.text == after


@pytest.mark.parametrize(
    ("before", "keys", "after"),
    [
        ("a: 1  # mine\n# not mine\nb: 2\n", ("a",), "# not mine\nb: 2\n"),
        ("a: {x: 1, y: 2, z: 3}\n", ("a", "x"), "a: {y: 2, z: 3}\n"),
        ("a: {x: 1, y: 2, z: 3}\n", ("a", "z"), "a: {x: 1, y: 2}\n"),
        ("a: [\n  1,\n  2,\n  3,\n]\n", ("a", 1), "a: [\n  1,\n  3,\n]\n"),
        ("a:\n- x: 1\n  y: 2\n- 3\n", ("a", 0, "x"), "a:\n- y: 2\n- 3\n"),
        ("a:\n- x: 1\n  y: 2\n- 3\n", ("a", 0), "a:\n- 3\n"),
        ("a:\n  x: 1\nb: 2\n", ("a", "x"), "a: {}\nb: 2\n"),
        ("a: &p {x: 1}\nb: *p\nc: *p\n", ("a",), "b: &p {x: 1}\nc: *p\n"),
        ("a:\n  x: &p 1\nb: *p\n", ("a", "x"), "a: {}\nb: &p 1\n"),
        ("a: &p {x: 1, y: 2}\nb: *p\n", ("b", "x"), "a: &p {x: 1, y: 2}\nb: {y: 2}\n"),
        ("a: &p {x: 1, y: 2}\nb: {<<: *p, x: 3}\n", ("b", "x"), "a: &p {x: 1, y: 2}\nb: {y: 2}\n"),
        (
            "a: &p {x: 1, y: 2, z: 3}\nb:\n  <<: *p\n  z: 4  # why\n",
            ("b", "x"),
            "a: &p {x: 1, y: 2, z: 3}\nb:\n  y: 2\n  z: 4  # why\n",
        ),
        ("a: &p {x: 1}\nb: {<<: *p, y: 3}\n", ("b", "y"), "a: &p {x: 1}\nb: {<<: *p}\n"),
        ("a: 1\n", ("b", "c"), "a: 1\n"),
    ],
)
def test_a_value_is_removed(before, keys, after):
    text = YamlText(before)
    text.remove(keys)
    assert text.text == after


def test_a_key_is_renamed_in_its_place():
    text = YamlText("a: &p {x: 1}  # why\nb: *p\n")
    text.rename(("a",), "c: d")
    assert text.text == '"c: d": &p {x: 1}  # why\nb: *p\n'


def test_a_change_that_would_not_read_back_is_refused_and_the_text_stays():
    text = YamlText(before := "a: {x: 1, y: 2}\n")
    with pytest.raises(InputError, match="only be changed by hand"):
        text.set(("a", "x"), float("inf"))
    assert text.text == before


def places(data, keys=()):
    for key in data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ():
        yield (*keys, key)
        yield from places(data[key], (*keys, key))


PLAIN = [text for path in sorted(EXAMPLES.rglob("*.yaml")) if "&" not in (text := path.read_text())]
TEXTS = [text for text in PLAIN if len(text) < 2500]
TEXTS += [json.dumps(parse_yaml(text, None)[0], indent=2) for text in TEXTS[:5]]
WORDS = st.text("ab 1.,:#-[{'\"*&`é\n", max_size=8) | st.just("a and b " * 30 + "c")
VALUES = st.recursive(
    WORDS | st.integers(-9, 9) | st.floats(0, 1e30) | st.booleans(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(WORDS.map(lambda w: w[:8]), inner, max_size=3)
    ),
    max_leaves=5,
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(TEXTS), st.integers(0, 999), st.sampled_from(["set", "add", "remove"]), VALUES)
def test_any_change_to_an_example_is_that_change_of_its_data(source, which, change, value):
    text = YamlText(source, listed=("components",))
    wanted, every = deepcopy(text.data), list(places(text.data))
    *keys, key = every[which % len(every)]
    holder = value_at(wanted, keys)
    if change == "remove":
        del holder[key]
        text.remove((*keys, key))
    else:
        if change == "add":
            key = "new" if isinstance(holder, dict) else len(holder)
        holder[slice(key, key + 1) if isinstance(holder, list) else key] = (
            [value] if isinstance(holder, list) else value
        )
        text.set((*keys, key), value)
    assert parse_yaml(text.text, None)[0] == wanted
    assert not source.startswith("{") or json.loads(text.text) == wanted


def test_a_text_of_several_lines_keeps_its_form():
    text = YamlText("model: |  # when\n  a and\n  (b or c)\nx: 1\n")
    text.set(("model",), "d and\n(b or c)\n")
    assert text.text == "model: |  # when\n  d and\n  (b or c)\nx: 1\n"
