"""How long a transition of a chain or a net takes."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from .._distributions.distributions import Law
from .._distributions.spec import DistributionTemplate, LawSpec
from .._expressions.quantity import Quantity, Scope, Site
from .._expressions.syntax import Value
from .spec import TimingSpec
from .terms import Term


@dataclass(frozen=True, slots=True)
class Timing:
    """The timing of one transition.

    Either ``strength`` (a weight, or the rate or mean of an exponential time) or another distribution.
    """

    strength: Term | None
    law: DistributionTemplate | None = None
    is_repair: bool = False

    @classmethod
    def read(cls, spec: TimingSpec, site: Site, places: Collection[str] = ()) -> "Timing":
        strength = law = None
        if spec.rate is not None:
            strength = Term.read(spec.rate, site, "rate", known=places, kind="rate")
        elif spec.mean is not None:
            strength = Term.read(spec.mean, site, "mean", known=places, kind="time")
        elif isinstance(spec.time, LawSpec) and spec.time.exponential is None:
            law = DistributionTemplate.read(spec.time, site, "time")
        else:
            mean = spec.time.exponential if isinstance(spec.time, LawSpec) else spec.time
            assert mean is not None
            strength = Term.read(mean, site, "time", known=places, kind="time")
        reads = [name for quantity in cls(strength, law).quantities for name in quantity.reads]
        if named := next((name for name in reads if name in places), None):
            raise site.error(f"only an exponential time can depend on a place, such as {named!r}", "time")
        by_name = any(name.endswith(".mttr") for name in reads)
        return cls(strength, law, by_name if spec.repair is None else spec.repair)

    def rate(self, scope: Scope) -> Value | None:
        """The rate per hour, which must not depend on the state; None if the time is not exponential."""
        if self.strength:
            return self.strength.strength(scope, scope.lookup)
        assert self.law
        if (law := self.law.law(scope)) is None:
            return 0.0
        return 1 / law.mean if len(law.phases or ()) == 1 else None

    def memory_h(self, scope: Scope) -> float:
        """The mean of a repair, or of a time that is not exponential; otherwise 0."""
        if self.law:
            law = self.law.law(scope)
            return law.mean if law else 0.0
        if self.is_repair and self.strength and not self.strength.variables and (rate := self.rate(scope)):
            return float(1 / rate) * (self.strength.quantity.kind != "number")
        return 0.0

    @property
    def quantities(self) -> list[Quantity]:
        if self.law:
            return list(self.law.arguments.values())
        return [self.strength.quantity] if self.strength else []


def named_laws(timings: Iterable[Timing], scope: Scope) -> list[Law]:
    return [law for timing in timings if timing.law and (law := timing.law.law(scope))]


def require_repairs(timings: Iterable[Timing], site: Site) -> None:
    """Before repairs are left out: it must be known which they are."""
    if not any(timing.is_repair for timing in timings):
        raise site.error("to solve this without repair, mark its repairs with `repair: true`", "transitions")
