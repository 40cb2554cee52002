"""A fit as lines of a study file."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..._base.units import HOURS, format_duration
from ...models._internal import (
    KEYWORDS,
    Deterministic,
    Erlang,
    Exponential,
    Hyperexponential,
    Law,
    Lognormal,
    Weibull,
)

if TYPE_CHECKING:
    from .fit import Fit, FittedTime


def law_data(law: Law) -> dict[str, object]:
    """What stands under ``failure:`` or ``repair:``."""
    mean = _time(law.mean)
    match law:
        case Weibull(shape):
            return {"weibull": {"shape": _rounded(shape), "mean": mean}}
        case Lognormal(_, sigma):
            return {"lognormal": {"sigma": _rounded(sigma), "mean": mean}}
        case Erlang(stages):
            return {"erlang": {"stages": stages, "mean": mean}}
        case Hyperexponential(weights, means):
            branches = sorted(zip(means, weights, strict=True))
            return {
                "hyperexponential": [{"weight": _rounded(share), "mean": _time(h)} for h, share in branches]
            }
    return {"deterministic" if isinstance(law, Deterministic) else "exponential": mean}


def study_lines(fit: Fit, stages: bool) -> str:
    lines = [line for finding in fit.findings for line in _comment(finding.message)]
    components, uncertainty = [], []
    for (target, (life, repair)), name in zip(fit.times.items(), _names(fit.times), strict=True):
        if life.law is None or repair.law is None:
            components += _comment(f"{target}: {_why_not(life, repair)}", "  ")
            continue
        components.append(f"  {name}:" + f"  # {json.dumps(target, ensure_ascii=False)}" * (name != target))
        for time, short_key, long_key in ((life, "mttf", "failure"), (repair, "mttr", "repair")):
            law = time.stages if stages else time.law
            assert law
            value = f"{long_key}: {_flow(law_data(law))}"
            value = f"{short_key}: {_time(law.mean)}" if isinstance(law, Exponential) else value
            seen = f"{time.events:,} seen" + f", {time.censored:,} cut short" * bool(time.censored)
            components.append(f"    {value}  # {seen}")
            low, high = _time(time.mean_s.low / 3600), _time(time.mean_s.high / 3600)
            if low != high:
                bounds = f"[{low}, {high}]"
                if fit.confidence != 0.95:
                    bounds = f"{{interval: {bounds}, confidence: {fit.confidence:g}}}"
                uncertainty.append(f"  {name}.{short_key}: {bounds}")
    lines += ["components:", *components]
    return "\n".join([*lines, *(["uncertainty:", *uncertainty] if uncertainty else [])]) + "\n"


def _why_not(life: FittedTime, repair: FittedTime) -> str:
    label, bound = ("MTTF", life) if life.law is None else ("MTTR", repair)
    what = "no failure" if life.law is None else "no repair"
    at_least = f"; the {label} is at least {format_duration(bound.mean_s.low)}" if bound.mean_s.low else ""
    known = f", and the MTTF is {format_duration(life.mean_s.value)}" if life.law else ""
    return f"{what} was seen{at_least}{known}"


def _names(targets: Iterable[str]) -> list[str]:
    """Names that an up-condition can hold, each its own."""
    names: dict[str, None] = {}
    for target in targets:
        name = re.sub(r"\W+", "_", target).strip("_") or "part"
        if not name[0].isalpha() or name.lower() in {*KEYWORDS, "null"}:
            name = f"part_{name}"
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def _comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, 110, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")


def _flow(data: object) -> str:
    return json.dumps(data).replace('"', "")


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _time(hours: float) -> str:
    unit = "h" if hours >= 2 else format_duration(3600 * hours).split()[-1]
    return f"{_rounded(hours / HOURS[unit]):.10g}{unit}"
