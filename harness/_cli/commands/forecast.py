"""The `ninelab forecast` command."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..judging import Target, share
from ..lab_options import DryRun, Out, Resume, Yes, ask, folder_for, seconds
from ..options import Confidence, Json, Settings, StudyPath, overrides
from ..output import print_json, print_table, say

if TYPE_CHECKING:
    from ..._study.study import Study

_MOST_LISTED = 40


def command(
    study: StudyPath,
    out: Out = None,
    precision: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", parser=share, help="Stop when the downtime is known this closely. Default: 10%."
        ),
    ] = None,
    within: Annotated[
        str, typer.Option(metavar="TIME", help="Stop after this long at the latest.")
    ] = "10min",
    hold: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Hold each fault at least this long. Default: as the testbed needs."
        ),
    ] = None,
    target: Target = None,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the study with the measured transients.")
    ] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    resume: Resume = False,
    confidence: Confidence = 0.95,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Measure what each fault and repair costs, and give the downtime a year in the field.

    It runs in real time, and needs no acceleration, time_scale or stop. The exit codes are those of `run`.
    """
    from .... import harness
    from ...._base.errors import InputError, SolverError
    from ....analysis._internal import analyze
    from ..verdict import print_verdict

    within_s, hold_s = seconds(within, "--within") or 0, seconds(hold, "--hold")
    loaded = harness.load_study(study, overrides(settings))
    if dry_run:
        _print_plan(loaded, precision or 0.1, as_json)
        return
    folder = folder_for(f"{loaded.name}-forecast", out, resume)
    try:
        analysis = harness.forecast(
            loaded,
            folder,
            precision=precision or 0.1,
            within_s=within_s,
            hold_s=hold_s,
            write=write,
            yes=yes or ask,
            resume=resume,
            confidence=confidence,
            progress=True,
        )
    except (harness.RunError, harness.RestoreError):
        with suppress(InputError, SolverError, OSError, KeyboardInterrupt):  # nothing may hide how it ended
            if (record := harness.read_run(folder)).transitions:
                print_verdict(analyze(record, confidence=confidence), as_json, target)
        raise
    print_verdict(analysis, as_json, target)
    if write:
        moved = write.resolve().parent != study.resolve().parent
        say(
            f"The study with the measured transients is in {write}."
            + " Its relative paths now start there." * moved
        )
    raise typer.Exit(analysis.exit_code)


def _print_plan(study: "Study", precision: float, as_json: bool) -> None:
    from dataclasses import asdict

    from .... import harness
    from ....analysis._internal import a_year
    from ..._commands.forecast import planner_for
    from ..._study.study import require_lab

    planner, model = planner_for(study, precision)[0], require_lab(study)
    states = [(sorted(down), model.is_up(down), chance) for down, chance in planner.planned.items()]
    intentions = harness.dry_run(study)
    if as_json:
        planned = [{"down": down, "expect_up": up, "probability": chance} for down, up, chance in states]
        actions = [
            {key: asdict(each)[key] for key in ("component", "driver", "fail", "repair", "remote")}
            for each in intentions
        ]
        print_json({"states": planned, "targets": actions})
        return
    print_table(
        [(each.component, each.fail, each.repair) for each in intentions], ("component", "fail", "repair")
    )
    print()
    rows = [
        (", ".join(down), "up" if up else "down", a_year(chance))
        for down, up, chance in states[:_MOST_LISTED]
    ]
    print_table(rows, ("may be failed together", "the model says", "time a year in the field"))
    if len(states) > _MOST_LISTED:
        print(f"and {len(states) - _MOST_LISTED:,} less likely states, which --json lists")
    print("This was a dry run: nothing was touched.")
