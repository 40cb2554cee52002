"""The `ninelab analyze` command."""

import typer

from ..judging import (
    AgainstModel,
    IntervalChoice,
    Predicted,
    Replications,
    Target,
    Tolerance,
    WhichInterval,
    read_judged,
)
from ..options import Confidence, Json, Settings
from ..source import Source, reads_source
from ..verdict import print_verdict, print_wrapped


@reads_source()
def command(
    source: Source,
    more: Replications = None,
    model: AgainstModel = None,
    predicted: Predicted = None,
    settings: Settings = None,
    confidence: Confidence = 0.95,
    interval: WhichInterval = IntervalChoice.both,
    tolerance: Tolerance = None,
    target: Target = None,
    as_json: Json = False,
) -> None:
    """Measure availability from a run or a log, and judge a model by it.

    Exits with 0 if the model is consistent or there is none, 3 if it is refuted, and 4 if that is not known.
    """
    from ....analysis._internal import analyze

    record = read_judged(source, more, model=model, predicted=predicted, settings=settings)
    analysis = analyze(record, confidence=confidence, interval=interval.chosen, tolerance=tolerance)
    told = [key for key in ("pooled", "read as", "window") if key in record.provenance]
    if told and not as_json:
        for key in told:
            print_wrapped(f"{key.capitalize()}: {record.provenance[key]}", indent="  ")
        print()
    print_verdict(analysis, as_json, target)
    raise typer.Exit(analysis.exit_code)
