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

_TOLD = ("pooled", "producer", "read as", "states", "not read", "window")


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
    told = {key: record.provenance[key] for key in _TOLD if key in record.provenance}
    if told and not as_json:
        for key, text in told.items():
            print_wrapped(f"{key.capitalize()}: {text}", indent="  ")
        print()
    reading = {key.replace(" ", "_"): told.get(key) for key in _TOLD[1:]}
    print_verdict(analysis, as_json, target, {"log": reading} if "read as" in told else {})
    raise typer.Exit(analysis.exit_code)
