"""The `ninelab fit` command."""

from dataclasses import replace
from typing import Annotated

import typer

from ..options import Confidence, Json
from ..output import print_json
from ..source import Source, reads_source


@reads_source()
def command(
    source: Source,
    stages: Annotated[
        bool,
        typer.Option(
            "--stages", help="Give Erlang or hyperexponential distributions, which a chain can hold."
        ),
    ] = False,
    together: Annotated[
        bool, typer.Option("--together", help="Take all targets for copies of one part, as in a fleet.")
    ] = False,
    failure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Fit this to the times to failure: exponential, weibull or lognormal."
        ),
    ] = None,
    repair: Annotated[
        str | None, typer.Option(metavar="NAME", help="The same, for the times to repair.")
    ] = None,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """Estimate MTTF, MTTR and their distributions from a run or a log, as lines for a study file."""
    from ....analysis._internal import fit

    record = source.read()
    if "service" in source.flags:
        record = replace(record, targets={})
    result = fit(record, confidence=confidence, together=together, failure=failure, repair=repair)
    if as_json:
        print_json(result.to_dict(stages=stages))
    else:
        print(result.to_yaml(stages=stages), end="")
