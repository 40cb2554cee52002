"""The `ninelab audit` command."""

from typing import Annotated

import typer

from ..lab_options import DryRun, Out, Yes, ask, folder_for, seconds
from ..options import Json, Settings, StudyPath, overrides
from ..output import print_json, print_table


def command(
    study: StudyPath,
    out: Out = None,
    budget: Annotated[int, typer.Option(metavar="N", min=1, help="The most trials to plan.")] = 100,
    hold: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="How long each set stays failed. Default: by the rehearsal."),
    ] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Test the model's structure by failing chosen sets of parts.

    Each minimal cut set must bring the service down, and each largest set that the model survives must not.
    The exit codes are those of `run`.
    """
    from .... import harness
    from ..._commands.audit import auditor_for
    from ..verdict import print_findings

    hold_s = seconds(hold, "--hold")
    loaded = harness.load_study(study, overrides(settings))
    if dry_run:
        auditor = auditor_for(loaded, budget)
        trials = [(sorted(trial.down), trial.expect_up) for trial in auditor.planned]
        if as_json:
            planned = [{"down": down, "expect_up": up} for down, up in trials]
            print_json({"covered": auditor.planned_coverage, "trials": planned})
        else:
            rows = [(", ".join(down), "stay up" if up else "go down") for down, up in trials]
            print_table(rows, ("fail together", "the service must"))
            print("This was a dry run: nothing was touched.")
        return
    folder = folder_for(f"{loaded.name}-audit", out)
    result = harness.audit(loaded, folder, budget=budget, hold_s=hold_s, yes=yes or ask, progress=True)
    if as_json:
        print_json(result.to_dict())
    else:
        print(result.summary)
        print_findings(result.findings)
    raise typer.Exit(result.exit_code)
