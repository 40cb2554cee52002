"""How a study file writes the distribution of a time, and how that becomes a `Law`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from .._expressions.quantity import Amount, Kind, Quantity, Scope, Site, Spec, single
from .delays import Pareto, Triangular, TruncatedExponential, Uniform
from .distributions import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Hyperexponential,
    Law,
    Lognormal,
    Weibull,
)

MAX_STAGES = 1000
"""Each Erlang stage is a state of a Markov chain.

A judgement: a nearly fixed time against the chain's size.
"""


def exactly_one(spec: Spec, *keys: str) -> None:
    """For a validator: refuse a mapping that has none, or several, of ``keys``."""
    given = [key for key in keys if getattr(spec, key) is not None]
    if len(given) != 1:
        extra = f", not both {given[0]} and {given[1]}" if given else ""
        raise ValueError(f"give one of {', '.join(keys)}{extra}")


class WeibullSpec(Spec):
    """Survival exp(-(t / scale) ^ shape)."""

    shape: Amount
    """Below 1 for early failures, above 1 for wear-out."""
    scale: Amount | None = None
    """The characteristic life, by which 63% have failed."""
    mean: Amount | None = None
    """The mean, in place of the scale."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        exactly_one(self, "scale", "mean")
        return self


class LognormalSpec(Spec):
    """A time whose logarithm is normal."""

    sigma: Amount
    """The standard deviation of the logarithm."""
    mean: Amount | None = None
    """The mean of the time itself."""
    median: Amount | None = None
    """The median, exp(mu), in place of the mean."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        exactly_one(self, "mean", "median")
        return self


class ErlangSpec(Spec):
    """Equal exponential stages in a row."""

    stages: Amount
    """How many stages. More make the time more regular."""
    mean: Amount
    """The mean of all stages together."""


class BranchSpec(Spec):
    """One branch of a mixture of exponential times."""

    weight: Amount
    """The chance of this branch, relative to the others."""
    mean: Amount
    """The mean time in this branch."""


class LawSpec(Spec):
    """The distribution of a time. Give one of these keys."""

    exponential: Amount | None = None
    """The mean of a time with a constant rate."""
    deterministic: Amount | None = None
    """A time that is always the same."""
    weibull: WeibullSpec | None = None
    """A Weibull distribution."""
    lognormal: LognormalSpec | None = None
    """A lognormal distribution."""
    erlang: ErlangSpec | None = None
    """An Erlang distribution."""
    empirical: Annotated[list[Amount], Field(min_length=1)] | None = None
    """Observed times, each drawn with equal chance."""
    hyperexponential: Annotated[list[BranchSpec], Field(min_length=1, max_length=100)] | None = None
    """A mixture of exponential times."""

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        exactly_one(self, *type(self).model_fields)
        return self


Time: TypeAlias = Annotated[
    Annotated[Amount, Tag("<mean>")] | Annotated[LawSpec, Tag("<law>")],
    Discriminator(lambda value: "<law>" if isinstance(value, dict | LawSpec) else "<mean>"),
]
"""The type of a field that holds the mean of an exponential time, or a named distribution."""


class RangeSpec(Spec):
    """The shortest and the longest time."""

    low: Amount
    """The shortest time."""
    high: Amount
    """The longest time."""


class ParetoSpec(Spec):
    """Survival (scale / t) ^ shape."""

    shape: Amount
    """Above 1. The lower it is, the longer the tail."""
    scale: Amount
    """The shortest time."""


class TruncatedSpec(Spec):
    """An exponential time that ends at a limit, if not before."""

    scale: Amount
    """The mean that it would have without the limit."""
    limit: Amount
    """The longest time."""


class DelaySpec(LawSpec):
    """The distribution of a transition's time. Give one of these keys."""

    uniform: RangeSpec | None = None
    """Any time in a range, each as likely."""
    triangular: RangeSpec | None = None
    """A time in a range, likeliest halfway."""
    pareto: ParetoSpec | None = None
    """A Pareto distribution."""
    truncated_exponential: TruncatedSpec | None = None
    """An exponential time with a limit."""


Delay: TypeAlias = Annotated[
    Annotated[Amount, Tag("<mean>")] | Annotated[DelaySpec, Tag("<law>")],
    Discriminator(lambda value: "<law>" if isinstance(value, dict | LawSpec) else "<mean>"),
]
"""A `Time` of a transition, which has more distributions."""


@dataclass(frozen=True, slots=True)
class DistributionTemplate:
    """A distribution whose numbers are still expressions. A list's items are under the keys 0, 1, ..."""

    family: str
    arguments: Mapping[str, Quantity]

    @classmethod
    def read(cls, time: float | str | LawSpec, site: Site, *keys: str | int) -> "DistributionTemplate":
        """From a `Time` that stands at ``keys`` below ``site``."""
        if not isinstance(time, LawSpec):
            return cls("exponential", {"mean": site.quantity(time, *keys, kind="time")})
        ((family, given),) = time.model_dump(exclude_none=True, warnings=False).items()
        site = site.at(*keys, family)
        if isinstance(given, dict):
            return cls(family, {key: site.quantity(given[key], key, kind=_kind(key)) for key in given})
        if not isinstance(given, list):
            return cls(family, {"mean": site.quantity(given, kind="time")})
        arguments: dict[str, Quantity] = {}
        for index, item in enumerate(given):
            if isinstance(item, dict):
                arguments |= {
                    f"{key}{index}": site.quantity(item[key], index, key, kind=_kind(key)) for key in item
                }
            else:
                arguments[str(index)] = site.quantity(item, index, kind="time")
        return cls(family, arguments)

    def with_mean(self, mean: Quantity) -> "DistributionTemplate":
        """The distribution of the same shape that has this mean."""
        shape = {key: given for key, given in self.arguments.items() if key not in ("scale", "median")}
        return DistributionTemplate(self.family, shape | {"mean": mean})

    def is_zero(self, scope: Scope) -> bool:
        """Whether the time is 0, for the places where that means "at once"."""
        return "mean" in self.arguments and bool(single(scope.value(self.arguments["mean"]) == 0))

    def law(self, scope: Scope) -> Law | None:
        """The distribution in hours, or None if its mean is infinite: the event never happens."""
        given = self.arguments
        if self.family in ("uniform", "triangular"):
            low = single(scope.amount(given["low"]))
            high = single(
                scope.within(given["high"], lambda high: (high > low) & (high < math.inf), "above `low`")
            )
            return (Uniform if self.family == "uniform" else Triangular)(
                low * scope.unit_h, high * scope.unit_h
            )
        size = given.get("mean") or given.get("scale") or given.get("median")
        if size is None:
            return self._mixture(scope)
        hours = scope.time_h(size)
        if single(hours == math.inf):
            return None
        match self.family:
            case "exponential":
                return Exponential(hours)
            case "deterministic":
                return Deterministic(hours)
            case "empirical" | "hyperexponential":
                return (mixture := self._mixture(scope)).scaled(single(hours) / mixture.mean)
            case "pareto":
                return Pareto(
                    single(scope.within(given["shape"], lambda k: (k > 1) & (k <= 1000), "above 1, to 1000")),
                    hours,
                )
            case "truncated_exponential":
                return TruncatedExponential(hours, single(scope.positive(given["limit"])) * scope.unit_h)
            case "erlang":
                return Erlang(scope.count(given["stages"], 1, MAX_STAGES), hours)
            case "weibull":
                shape = single(
                    scope.within(given["shape"], lambda k: (k >= 0.05) & (k <= 1000), "0.05 to 1000")
                )
                return Weibull(shape, hours if "scale" in given else hours / math.gamma(1 + 1 / shape))
        sigma = single(
            scope.within(given["sigma"], lambda sigma: (sigma > 0) & (sigma <= 10), "above 0, to 10")
        )
        return Lognormal(hours if "median" in given else hours * math.exp(-(sigma**2) / 2), sigma)

    def _mixture(self, scope: Scope) -> Law:
        quantities = [given for key, given in self.arguments.items() if key != "mean"]
        if self.family == "empirical":
            times = tuple(single(scope.amount(quantity)) * scope.unit_h for quantity in quantities)
            if not any(times):
                raise quantities[0].error("the observed times cannot all be 0")
            return Empirical(times)
        weights = np.array([single(scope.amount(quantity)) for quantity in quantities[::2]])
        if not weights.any():
            raise quantities[0].error("the weights cannot all be 0")
        means = tuple(single(scope.positive(quantity)) * scope.unit_h for quantity in quantities[1::2])
        return Hyperexponential(tuple((weights / weights.sum()).tolist()), means)


def _kind(key: str) -> Kind:
    return "time" if key in ("mean", "scale", "median", "low", "high", "limit") else "number"
