"""The `ninelab demo` command."""

import shlex
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from ..lab_options import MetricsPort
from ..options import Json
from ..output import say


def command(
    wrong: Annotated[
        bool,
        typer.Option("--wrong", help="Use a model with imaginary redundancy, and see it refuted (exit 3)."),
    ] = False,
    forecast: Annotated[
        bool,
        typer.Option(
            "--forecast",
            help="Forecast a balanced pair's downtime a year, which its model understates (exit 3).",
        ),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the run and its study file here, to start from.")
    ] = None,
    metrics_port: MetricsPort = None,
    as_json: Json = False,
) -> None:
    """Validate a model against two local servers, in half a minute."""
    from .... import harness
    from ....analysis._internal import write_report
    from ..verdict import print_verdict

    folder = out or Path(tempfile.mkdtemp(prefix="ninelab-demo-"))
    if forecast:
        say("Two web servers stand behind a balancer. The model says that either is enough.")
        say("The demo starts all three on loopback, and measures what each fault really costs.\n")
    else:
        say("A video service needs a web server and a stream server. The demo starts both on loopback,")
        say("kills and restarts them at random times, and probes the service from outside.")
        say(f"The model {'wrongly says that either is enough' if wrong else 'says that it needs both'}.\n")
    analysis = harness.demo(folder, wrong=wrong, metrics_port=metrics_port, progress=True, forecast=forecast)
    say("")
    print_verdict(analysis, as_json)
    sys.stdout.flush()
    write_report(harness.read_run(folder), report := folder / "report.html", analysis=analysis)
    say(f"\nThe report is in {report}")
    study = shlex.quote(str(folder / "study.yaml"))
    steps = [("ninelab demo", "a campaign that bears its model out")] if wrong or forecast else []
    steps += [] if wrong else [("ninelab demo --wrong", "see a wrong model refuted")]
    steps += [] if forecast else [("ninelab demo --forecast", "measure a fail-over's cost in the field")]
    steps.append((f"ninelab solve {study}", "what the model says of the field"))
    steps.append((f"ninelab {'forecast' if forecast else 'run'} {study}", "edit the study, and run it again"))
    width = max(len(step) for step, _ in steps)
    say("\nTry next:\n" + "\n".join(f"  {step:{width}}  # {why}" for step, why in steps))
    raise typer.Exit(analysis.exit_code)
