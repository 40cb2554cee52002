"""Open-PSA's `periodic-test`: the chance that a part is down, if only tests find its failures."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

Define = Callable[[str, str], str]
"""Makes an expression a parameter, named after the given word, and gives that parameter's name."""

_DOUBLINGS = 20
"""The full form follows up to 2 ^ 20 tests, which is over a century of one an hour, and then stays there."""


def periodic_test(parts: Sequence[str], define: Define) -> str | None:
    """None if the format has no form with so many arguments."""
    if len(parts) == 11:
        return _InFull(*parts).unavailability(define)
    if len(parts) == 5:
        return _repaired_later(*parts)
    return _repaired_at_once(*parts) if len(parts) == 4 else None


def _ended(rate: str, span: str) -> str:
    """The chance that a time with this rate is over within the span."""
    return f"(-expm1(-{rate} * {span}))"


def _repaired_at_once(rate: str, period: str, first: str, time: str) -> str:
    """At the very time of a test, the failure is still there."""
    since = f"({time} - {first} - {period} * (ceil(({time} - {first}) / {period}) - 1))"
    return _ended(rate, f"if({time} <= {first}, {time}, {since})")


def _carried(rate: str, repair: str, span: str) -> str:
    """How much likelier a part is to be down after the span if it began under repair, than if it began up."""
    mixed = f"({repair} * exp(-{repair} * {span}) - {rate} * exp(-{rate} * {span})) / ({repair} - {rate})"
    return f"if({repair} == {rate}, (1 - {rate} * {span}) * exp(-{rate} * {span}), {mixed})"


def _repaired_later(rate: str, repair: str, period: str, first: str, time: str) -> str:
    tests, each = f"floor(({time} - {first}) / {period})", _carried(rate, repair, period)
    since, kept = f"({time} - {first} - {period} * {tests})", f"({each} ^ {tests})"
    at_last_test = f"({_ended(rate, first)} * {kept} + {_ended(rate, period)} * (1 - {kept}) / (1 - {each}))"
    later = f"{_ended(rate, since)} + {at_last_test} * {_carried(rate, repair, since)}"
    return f"if({time} <= {first}, {_ended(rate, time)}, {later})"


class _Down(NamedTuple):
    """The chances that a part has a failure that nobody knows of, and that it is under repair."""

    hidden: str
    in_repair: str

    def named(self, define: Define, word: str) -> "_Down":
        return _Down(define(f"{word}_hidden", self.hidden), define(f"{word}_in_repair", self.in_repair))


class _InFull(NamedTuple):
    """The eleven arguments. As in SCRAM, a repair begins when the test that found the failure is over."""

    rate: str
    rate_in_test: str
    repair: str
    period: str
    first: str
    broken_by_test: str
    test_length: str
    serves_in_test: str
    detected: str
    badly_repaired: str
    time: str

    def unavailability(self, define: Define) -> str:
        elapsed = define("elapsed", f"max({self.time} - {self.first}, 0)")
        tests = define("tests", f"floor({elapsed} / {self.period})")
        since = define("since", f"{elapsed} - {self.period} * {tests}")
        before = self._after_periods(f"min({tests}, {2**_DOUBLINGS - 1})", define)
        in_test, rest = f"min({since}, {self.test_length})", f"max({since} - {self.test_length}, 0)"
        tested = self._tested(before, in_test).named(define, "tested")
        is_off = f"{since} <= {self.test_length} and not {self.serves_in_test}"
        off = f"if({is_off}, {_up(before)} * (1 - {self._fails_in_test(in_test)}), 0)"
        later = f"min({' + '.join(self._waited(tested, rest))} + {off}, 1)"
        return f"if({self.time} <= {self.first}, {_ended(self.rate, self.time)}, {later})"

    def _fails_in_test(self, span: str) -> str:
        return f"({self.broken_by_test} + (1 - {self.broken_by_test}) * {_ended(self.rate_in_test, span)})"

    def _repairs(self, down: _Down, span: str) -> _Down:
        """What becomes within the span of the chance that the part is under repair."""
        going_on = f"exp(-{self.repair} * {span})"
        failed_again = f"({_carried(self.rate, self.repair, span)} + {_ended(self.rate, span)} - {going_on})"
        bad = self.badly_repaired
        hidden = f"({bad} * {_ended(self.repair, span)} + (1 - {bad}) * {failed_again})"
        return _Down(f"{down.in_repair} * {hidden}", f"{down.in_repair} * {going_on}")

    def _tested(self, down: _Down, span: str) -> _Down:
        failed = f"({down.hidden} + {_up(down)} * {self._fails_in_test(span)})"
        hidden, in_repair = self._repairs(down, span)
        return _Down(
            f"({hidden} + (1 - {self.detected}) * {failed})", f"({in_repair} + {self.detected} * {failed})"
        )

    def _waited(self, down: _Down, span: str) -> _Down:
        hidden, in_repair = self._repairs(down, span)
        return _Down(
            f"({down.hidden} + {_up(down)} * {_ended(self.rate, span)} + {hidden})", f"({in_repair})"
        )

    def _after_periods(self, count: str, define: Define) -> _Down:
        """A period takes the two chances from x to M x + b, and so n of them to y + M ^ n (x - y).

        y is the fixed point. M ^ n is u I + v M, as any power of a 2 by 2 matrix is. An expression has no
        loop, so u and v come from squaring, one binary digit of n at a time.
        """

        def a_period(word: str, down: _Down) -> _Down:
            tested = self._tested(down, self.test_length).named(define, f"{word}_tested")
            return self._waited(tested, f"({self.period} - {self.test_length})").named(define, word)

        b = a_period("from_up", _Down("0", "0"))
        images = a_period("from_hidden", _Down("1", "0")), a_period("from_repair", _Down("0", "1"))
        (m00, m10), (m01, m11) = ([f"({x} - {y})" for x, y in zip(each, b, strict=True)] for each in images)
        trace, determinant = (
            define("trace", f"{m00} + {m11}"),
            define("det", f"{m00} * {m11} - {m01} * {m10}"),
        )
        scale = f"((1 - {m00}) * (1 - {m11}) - {m01} * {m10})"
        fixed = _Down(
            f"if({self.detected} == 0, 1, ((1 - {m11}) * {b.hidden} + {m01} * {b.in_repair}) / {scale})",
            f"if({self.detected} == 0, 0, ({m10} * {b.hidden} + (1 - {m00}) * {b.in_repair}) / {scale})",
        ).named(define, "settled")
        u, v = "1", "0"
        for digit in reversed(range(_DOUBLINGS)):
            is_set = f"floor({count} / {2**digit}) > 2 * floor({count} / {2 ** (digit + 1)})"
            uu, vv = f"({u} * {u} - {determinant} * {v} * {v})", f"({v} * (2 * {u} + {trace} * {v}))"
            u = define(f"u{digit}", f"if({is_set}, -{determinant} * {vv}, {uu})")
            v = define(f"v{digit}", f"if({is_set}, {uu} + {trace} * {vv}, {vv})")
        x, y = f"({_ended(self.rate, self.first)} - {fixed.hidden})", f"(-{fixed.in_repair})"
        return _Down(
            f"{fixed.hidden} + {u} * {x} + {v} * ({m00} * {x} + {m01} * {y})",
            f"{fixed.in_repair} + {u} * {y} + {v} * ({m10} * {x} + {m11} * {y})",
        ).named(define, "last")


def _up(down: _Down) -> str:
    return f"(1 - {down.hidden} - {down.in_repair})"
