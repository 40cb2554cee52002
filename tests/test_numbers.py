"""A number means the same in a study file, a table and a flag."""

import pytest
import typer

from ninelab._base.errors import InputError
from ninelab._base.tables import parse_table
from ninelab._base.units import parse_number, parse_time_h
from ninelab.harness._cli.judging import availability, exact_share


def in_a_table(text, beside="1", decimal=None):
    known = {"mttf", "mttr"}.__contains__
    return parse_table(f"mttf\tmttr\n{text}\t{beside}\n", "parts.tsv", known, decimal).numbers(0)[0]


READERS = [parse_number, parse_time_h, in_a_table, exact_share]
REFUSALS = (ValueError, InputError, typer.BadParameter)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234", 1.234),
        ("1,23", 1.23),
        ("0,234", 0.234),
        ("1234,567", 1234.567),
        ("1,234e-5", 1.234e-5),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,567", 1234.567),
        ("1,234,567", 1234567),
        ("1'234", 1234),
        ("1_234", 1234),
    ],
)
def test_every_reader_gives_the_same_value(read, text, value):
    assert float(read(text)) == value


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("text", ["1,234", "99,999"])
def test_a_comma_that_may_be_either_mark_is_refused_everywhere(read, text):
    with pytest.raises(REFUSALS, match=r"ambiguous|decimals or thousands"):
        read(text)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("text", ["1,23,4", "1_0", "1,234 567", "1.2.3"])
def test_a_malformed_number_is_refused_everywhere(read, text):
    with pytest.raises(REFUSALS):
        read(text)


@pytest.mark.parametrize(("mark", "value"), [(",", 1.234), (".", 1234)])
def test_a_known_decimal_mark_settles_it(mark, value):
    assert parse_number("1,234", mark) == value
    assert in_a_table("1,234", decimal=mark) == value
    assert in_a_table("1,234", beside=f"0{mark}5") == value


def test_an_availability_has_no_thousands_so_its_comma_is_a_decimal_mark():
    assert float(availability("99,999%")) == 0.99999
