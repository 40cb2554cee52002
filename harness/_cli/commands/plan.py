"""The `ninelab plan` command."""

from typing import Annotated

import typer

from ..judging import share
from ..lab_options import seconds
from ..options import Confidence, Json, Settings, StudyPath, overrides
from ..output import print_json, print_table
from ..verdict import print_findings, print_wrapped


def command(
    path: StudyPath,
    precision: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            parser=share,
            help="Know the downtime this closely. Default: the study's, or 20%.",
        ),
    ] = None,
    detect: Annotated[
        float | None,
        typer.Option(metavar="SHARE", parser=share, help="Refute a model whose downtime is this far off."),
    ] = None,
    within: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The wall time to aim for. Default: the study's, or 1h."),
    ] = None,
    latency: Annotated[
        str | None, typer.Option(metavar="TIME", help="How long a target takes to fail or to come back.")
    ] = None,
    settings: Settings = None,
    confidence: Confidence = 0.95,
    as_json: Json = False,
) -> None:
    """Tell how long a campaign must run, and how far it may be sped up. Touches nothing."""
    from ...._base.format import format_availability, format_duration
    from ... import load_study, plan

    study = load_study(path, overrides(settings))
    result = plan(
        study,
        precision=precision,
        detect=detect,
        within_s=seconds(within, "--within"),
        latency_s=seconds(latency, "--latency") or 0,
        confidence=confidence,
    )
    if as_json:
        print_json(result.to_dict())
        return

    def percent(error: float) -> str:
        return "-" if error > 10 else f"{100 * error:.3g}%"

    schedules = {
        "as the study stops": result.as_written,
        "to the goal": result.needed,
        "suggested": result.suggested,
    }
    rows = [
        [
            label,
            f"{each.acceleration:.10g}",
            f"{each.time_scale:.10g}",
            format_availability(each.availability),
            f"{each.outages:,}",
            format_duration(each.wall_time_s),
            percent(each.precision),
            percent(each.detects),
        ]
        for label, each in schedules.items()
        if each
    ]
    header = [
        "",
        "acceleration",
        "time_scale",
        "availability",
        "outages",
        "wall time",
        "precision",
        "detects",
    ]
    print_table(rows, header)
    print()
    print_wrapped(
        "Precision is how closely the error in the model's downtime will be known. An excess of the "
        "size under "
        '"detects" is refuted 9 times in 10. For the suggestion, write:'
    )
    best = result.suggested
    print(f"\ncampaign:\n  acceleration: {best.acceleration:.10g}\n  time_scale: {best.time_scale:.10g}")
    print(f"  stop: {{cycles: {best.outages}}}")
    print_findings(result.findings)
