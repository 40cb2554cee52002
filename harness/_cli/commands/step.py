"""The `ninelab step` command."""

from typing import Annotated

import typer

from ..options import Json, ModelPath, Settings, overrides
from ..output import print_json, print_table


def command(
    file: ModelPath,
    transitions: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TRANSITION]...", help="The transitions to fire, in turn.", show_default=False
        ),
    ] = None,
    submodel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which net, if there are several.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Fire a Petri net's transitions by hand, and see what can fire next."""
    from dataclasses import asdict

    from ...._base.format import format_duration
    from ....models._internal import load_model, step

    steps = step(load_model(file, overrides(settings)), transitions or (), submodel=submodel)
    if as_json:
        print_json({"steps": [asdict(each) for each in steps]})
        return
    print_table(
        (
            [
                each.fired or "(start)",
                {True: "up", False: "down", None: "-"}[each.up],
                ", ".join(f"{place}: {tokens}" for place, tokens in each.marking.items() if tokens),
            ]
            for each in steps
        ),
        ["fired", "state", "marking"],
    )
    print()
    if not steps[-1].enabled:
        print("Nothing can fire: the net is deadlocked.")
        return
    print_table(
        (
            [each.name, f"at once, with chance {each.probability:.4g}"]
            if each.mean_h is None
            else [each.name, f"after {format_duration(each.mean_h * 3600)} on average"]
            for each in steps[-1].enabled
        ),
        ["enabled", "fires"],
    )
