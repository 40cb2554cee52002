"""The readers of expressions, YAML and tables, on generated input.

What is written by an independent writer must be read back, and any other text gives a value or an InputError.
"""

import csv
import io
import json
import math
import operator
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, assume, example, given, reject, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML, YAMLError

from ninelab._base.tables import parse_table
from ninelab._base.yaml import parse_yaml
from ninelab.models import InputError, load_model

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck)
)


def soup(words, *others):
    """Text made of a language's own pieces, which gets further into its reader than random letters do."""
    piece = st.sampled_from([*words.split(), *others])
    return st.lists(st.one_of(piece, piece, piece, st.characters(codec="utf-8")), max_size=30).map("".join)


# Expressions

VALUES = {"x": 3.0, "web-1": 0.25, "power strip": -2.0}
HOURS = {"ms": 1 / 3_600_000, "s": 1 / 3600, "min": 1 / 60, "h": 1, " Hours": 1, "d": 24, "y": 8760}
OPERATORS = {
    "or": (1, lambda a, b: bool(a) or bool(b)),
    "xor": (2, lambda a, b: bool(a) != bool(b)),
    "and": (3, lambda a, b: bool(a) and bool(b)),
    "==": (5, operator.eq),
    "!=": (5, operator.ne),
    "<": (5, operator.lt),
    "<=": (5, operator.le),
    ">": (5, operator.gt),
    ">=": (5, operator.ge),
    "+": (6, operator.add),
    "-": (6, operator.sub),
    "*": (7, operator.mul),
    "/": (7, operator.truediv),
}
NOT, COMPARISON, MINUS, POWER, ATOM = 4, 5, 8, 9, 10
CALLS = {
    "min": (2, min),
    "MAX": (3, max),
    "abs": (1, abs),
    "floor": (1, math.floor),
    "ceil": (1, math.ceil),
    "if": (3, lambda test, then, otherwise: then if test else otherwise),
    "atleast": (4, lambda least, *values: sum(map(bool, values)) >= least),
}


@st.composite
def expressions(draw, depth=3, least=0):
    """Text with only the brackets that precedence asks for, and the value that Python gives it."""

    def operand(least):
        return draw(expressions(depth - 1, least))

    kinds = ["operator"] * 4 + ["call", "minus", "not", "power"] if depth else []
    kind = draw(st.sampled_from([*kinds, "number", "name"]))
    if kind == "number":
        level, value = ATOM, draw(st.integers(0, 40)) / 4
        text = f"{value:g}"
    elif kind == "name":
        level, (text, value) = ATOM, draw(st.sampled_from(sorted(VALUES.items())))
    elif kind == "call":
        level, (name, (count, function)) = ATOM, draw(st.sampled_from(list(CALLS.items())))
        texts, values = zip(*(operand(0) for _ in range(count)), strict=True)
        text, value = f"{name}({', '.join(texts)})", function(*values)
    elif kind == "minus":
        level, (text, value) = MINUS, operand(MINUS)
        text, value = f"-{text}", -value
    elif kind == "not":
        level, (text, value) = NOT, operand(NOT)
        text, value = f"not {text}", not value
    elif kind == "power":
        level, (text, value) = POWER, operand(ATOM)
        text, value = f"{text} {draw(st.sampled_from(['^', '**']))} 2", value * value
    else:
        sign, (level, function) = draw(st.sampled_from(list(OPERATORS.items())))
        (left, a), (right, b) = operand(level + (level == COMPARISON)), operand(level + 1)
        right, b = ("2", 2.0) if sign == "/" and not b else (right, b)
        text, value = f"{left} {sign} {right}", function(a, b)
    return text if level >= least else f"({text})", float(value)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    path.write_text(
        json.dumps({"parameters": VALUES, "components": {"a": {"mttf": 9, "mttr": 1}}, "model": "a"})
    )
    return load_model(path)


@seeded
@given(expressions())
def test_an_expression_has_the_value_that_python_gives_it(model, expression):
    text, value = expression
    assert model.evaluate(text) == pytest.approx(value, rel=1e-12, abs=1e-12)


@seeded
@given(
    st.integers(1, 10**9),
    st.integers(0, 99),
    st.sampled_from([("", "."), ("", ","), (" ", "."), (" ", ","), (",", "."), (".", ","), ("'", ".")]),
    st.sampled_from(sorted(HOURS)),
)
def test_a_time_is_read_in_any_notation(model, whole, cents, marks, unit):
    text = f"{whole:,}".replace(",", marks[0]) + f"{marks[1]}{cents:02}{unit}"
    assert model.time_h(text) == pytest.approx((whole + cents / 100) * HOURS[unit], rel=1e-12)


@seeded
@given(
    soup(
        "0 1 9 1e999 1,234 . , ( ) ( ) + - * / ^ % < == ! ` ' \" x web-1 a a.mttf .mttr h min never",
        *[" ", " and ", " or ", "not ", "xor(", "if(", "min(", "ln(", "atleast(", "true", "\u00a0", "\u0663"],
    )
)
def test_any_expression_gives_a_number_or_an_input_error(model, text):
    try:
        assert isinstance(model.evaluate(text), float)
    except InputError as error:
        assert error.cause


# YAML

# The reader turns a no-break space at the start of a line, or after a colon, into a plain one.
# YAML allows a key 1,024 characters as written, and JSON may write 12 for one.
WORDS = st.text(
    st.characters(codec="utf-8", exclude_categories=["C", "Z"], include_characters=" \n\t"), max_size=80
)
TRICKY = st.sampled_from(["null", "True", "~", "007", "1e3", "1,5", "a: b", "- a", "#", "*a", "f(", "//", ""])
DATA = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**17), 10**17)
    | st.floats(allow_nan=False, allow_infinity=False)
    | WORDS
    | TRICKY,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS | TRICKY, inner, max_size=4),
    max_leaves=12,
)


def same(left, right):
    """Unlike ``==``, this tells 1 from 1.0 and from true."""
    return len({json.dumps(each, sort_keys=True, ensure_ascii=False) for each in (left, right)}) == 1


@seeded
@example({"\U00020bb7": "\U0001f4be"}, None, True)
@given(DATA, st.sampled_from([None, 2, "\t"]), st.booleans())
def test_json_is_read_back(data, indent, escaped):
    assert same(parse_yaml(json.dumps(data, indent=indent, ensure_ascii=escaped), None)[0], data)


def test_half_of_an_escaped_character_is_refused():
    with pytest.raises(InputError, match=r"study\.json:2: .*half of a character"):
        parse_yaml('{\n"name": "\\ud83d"}', "study.json")


@seeded
@given(DATA, st.booleans())
def test_yaml_is_read_back(data, flow):
    writer = YAML(typ="safe", pure=True)
    writer.default_flow_style, writer.width = flow, 10**6
    writer.dump(data, text := io.StringIO())
    try:
        assume(same(writer.load(text.getvalue()), data))
    except YAMLError:  # the writer leaves out some quotes that are needed, as in {:0: null}
        reject()
    assert same(parse_yaml(text.getvalue(), None)[0], data)


@seeded
@given(
    soup(
        "a 1 1,5 . [ ] { } , ' \" \\ \\x \\U # | > ! !!str ? ( ) &a *a << %YAML %TAG --- ... // ```",
        *[": ", ": ", "- ", "\n", "\n", "\n  ", " ", "\t", "\u00a0", "\x85", "\ufeff", "<<: ", "&a ", " 1.3"],
    )
)
def test_any_yaml_gives_data_or_an_input_error(text):
    try:
        data, _ = parse_yaml(text, "study.yaml")
    except InputError as error:
        assert str(error).startswith("study.yaml")
    else:
        assert same(json.loads(json.dumps(data)), data)


# Tables

KNOWN = {"name", "mttf", "mttr"}.__contains__
NAMES = st.from_regex(r"x[a-zç,;|\"'#]{0,5}( [a-z0-9]{1,3})?", fullmatch=True)
ROWS = st.lists(st.tuples(NAMES, st.integers(0, 10**10), st.integers(0, 10**4)), min_size=1, max_size=8)


@seeded
@given(
    ROWS,
    st.sampled_from(",;|\t"),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["", "Parts list\n\n", "# Exported today\n"]),
)
def test_a_table_is_read_back(rows, delimiter, marks, quoting, title):
    def written(cents):
        return f"{cents // 100:,}".replace(",", marks[0]) + f"{marks[1]}{cents % 100:02}"

    writer = csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerow(["name", "mttf", "mttr"])
    writer.writerows((name, written(mttf), written(mttr)) for name, mttf, mttr in rows)
    table = parse_table(title + text.getvalue(), "parts.csv", KNOWN)
    assert table.header == ("name", "mttf", "mttr")
    assert list(zip(table.texts(0), table.numbers(1), table.numbers(2), strict=True)) == [
        (name, mttf / 100, mttr / 100) for name, mttf, mttr in rows
    ]
    assert table.lines[0] == title.count("\n") + 2


@seeded
@given(
    soup(
        'name mttf total (h) h a 1 0.5 1,234 1e999 - . , , , ; ; | " " \' # sep=',
        *["\n", "\n", "\n", "\t", " ", "\u00a0", "\ufeff", "\u2212", "name,mttf\n", "sep=;\n"],
    ).filter(lambda text: not {"\0", "\r"} & set(text)),  # a file's text has neither
    st.sampled_from([None, ".", ","]),
)
def test_any_table_gives_cells_or_an_input_error(text, decimal):
    try:
        table = parse_table(text, "parts.csv", KNOWN, decimal)
    except InputError as error:
        assert str(error).startswith("parts.csv")
        return
    for column in range(len(table.columns)):
        for read in (table.texts, table.quantities, table.numbers):
            with suppress(InputError):
                assert len(read(column)) == len(table)
