"""Write fitted times as lines of a study file."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping

from ..._base.format import format_duration
from ...models._internal import (
    KEYWORDS,
    Exponential,
)
from .._data.record import Finding
from .fitted_time import FittedTime, distribution_spec, time_text


def study_lines(
    times: Mapping[str, tuple[FittedTime, FittedTime]],
    confidence: float,
    findings: Iterable[Finding],
    stages: bool,
) -> str:
    """The ``components:`` and ``uncertainty:`` sections, with the findings as comments above them."""
    lines = [line for finding in findings for line in _comment(finding.message)]
    components, uncertainty = [], []
    for (target, (life, repair)), name in zip(times.items(), _names(times), strict=True):
        if life.law is None or repair.law is None:
            components += _comment(f"{target}: {_why_not(life, repair)}", "  ")
            continue
        components.append(f"  {name}:" + f"  # {json.dumps(target, ensure_ascii=False)}" * (name != target))
        for time, short_key, long_key in ((life, "mttf", "failure"), (repair, "mttr", "repair")):
            distribution = time.stages if stages else time.law
            assert distribution
            value = f"{long_key}: {_flow(distribution_spec(distribution))}"
            value = (
                f"{short_key}: {time_text(distribution.mean)}"
                if isinstance(distribution, Exponential)
                else value
            )
            seen = f"{time.events:,} seen" + f", {time.censored:,} cut short" * bool(time.censored)
            if time.shape_interval and not stages:
                seen += "; the shape is {:.3g} to {:.3g}".format(*time.shape_interval)
            components.append(f"    {value}  # {seen}")
            low, high = time_text(time.mean_s.low / 3600), time_text(time.mean_s.high / 3600)
            if low != high:
                bounds = f"[{low}, {high}]"
                if confidence != 0.95:
                    bounds = f"{{interval: {bounds}, confidence: {confidence:g}}}"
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
