"""The `ninelab run` command."""

from contextlib import suppress
from dataclasses import asdict

import typer

from ..lab_options import (
    DryRun,
    MetricsHost,
    MetricsPort,
    Out,
    Resume,
    Yes,
    ask,
    folder_for,
    print_intentions,
)
from ..options import Confidence, Json, Settings, StudyPath, overrides
from ..output import print_json


def command(
    study: StudyPath,
    out: Out = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    resume: Resume = False,
    metrics_port: MetricsPort = None,
    metrics_host: MetricsHost = "127.0.0.1",
    confidence: Confidence = 0.95,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Inject faults, measure the service, and judge the model.

    Exits with 0 if the model is consistent, 3 if refuted, 4 if inconclusive, 1 if the run failed or was
    interrupted, and 5 if a target may still be failed.
    """
    from .... import harness
    from ...._base.errors import InputError, SolverError
    from ....analysis._internal import analyze
    from ..._study.study import require_lab
    from ..verdict import print_verdict

    loaded = harness.load_study(study, overrides(settings))
    require_lab(loaded)
    if dry_run:
        intentions = harness.dry_run(loaded)
        if as_json:
            print_json({"targets": [asdict(intention) for intention in intentions]})
        else:
            print_intentions(intentions)
            print("This was a dry run: nothing was touched.")
        return
    folder = folder_for(loaded.name, out, resume)
    try:
        analysis = harness.run(
            loaded,
            folder,
            yes=yes or ask,
            resume=resume,
            confidence=confidence,
            metrics_port=metrics_port,
            metrics_host=metrics_host,
            progress=True,
        )
    except (harness.RunError, harness.RestoreError):
        with suppress(
            InputError, SolverError, OSError, KeyboardInterrupt
        ):  # nothing may hide how the run ended
            if len((record := harness.read_run(folder)).service.states):
                print_verdict(analyze(record, confidence=confidence), as_json)
        raise
    print_verdict(analysis, as_json)
    raise typer.Exit(analysis.exit_code)
