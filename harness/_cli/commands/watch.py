"""The `ninelab watch` command."""

from typing import Annotated

import typer

from ..lab_options import MetricsHost, MetricsPort, Out, Resume, folder_for, seconds
from ..options import Confidence, Json, Settings, StudyPath, overrides


def command(
    study: StudyPath,
    out: Out = None,
    duration: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="How long in all, such as 2h. Default: the study's stop, or until Ctrl-C."
        ),
    ] = None,
    resume: Resume = False,
    metrics_port: MetricsPort = None,
    metrics_host: MetricsHost = "127.0.0.1",
    confidence: Confidence = 0.95,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Observe and record the service, and fail nothing."""
    from .... import harness
    from ..verdict import print_verdict

    duration_s = seconds(duration, "--duration")
    loaded = harness.load_study(study, overrides(settings))
    analysis = harness.watch(
        loaded,
        folder_for(loaded.name, out, resume),
        duration_s=duration_s,
        resume=resume,
        confidence=confidence,
        metrics_port=metrics_port,
        metrics_host=metrics_host,
        progress=True,
    )
    print_verdict(analysis, as_json)
    raise typer.Exit(analysis.exit_code)
