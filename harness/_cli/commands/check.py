"""The `ninelab check` command."""

from dataclasses import asdict
from typing import Annotated

import typer

from ..lab_options import print_intentions
from ..options import Json, Settings, StudyPath, overrides
from ..output import print_json, print_table


def command(
    study: StudyPath,
    live: Annotated[
        bool,
        typer.Option("--live", help="Also read every host, target and probe. Exits with 1 if one fails."),
    ] = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Check a study file, and change nothing."""
    from .... import harness

    loaded = harness.load_study(study, overrides(settings))
    intentions = harness.dry_run(loaded)
    readings = harness.check_live(loaded) if live else ()
    components = len(loaded.model.components) if loaded.model else 0
    if as_json:
        print_json(
            {"name": loaded.name, "components": components, "targets": [asdict(each) for each in intentions]}
            | ({"live": [asdict(reading) for reading in readings]} if live else {})
        )
    else:
        counts = {
            "Components": components,
            "injected": len(intentions),
            "service probes": len(loaded._testbed.service),
        }
        print(f"{study} is valid.", "; ".join(f"{what}: {count}" for what, count in counts.items()) + ".")
        if live:
            rows = [(each.kind, each.name, each.result, each.detail) for each in readings]
            print_table(rows, ("kind", "name", "result", "detail"))
        else:
            print_intentions(intentions)
    if any(reading.result == "failed" for reading in readings):
        raise typer.Exit(1)
