"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ModelPath = Annotated[Path, typer.Argument(metavar="FILE", help="A study or model file.", show_default=False)]
MoreFiles = Annotated[
    list[Path] | None,
    typer.Argument(metavar="MORE", help="The other files of an Open-PSA model.", show_default=False),
]
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter, or a time such as apache.mttr."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on the cluster of this Dask scheduler, not on local cores."),
]


def _between_0_and_1(value: float) -> float:
    if not 0 < value < 1:
        raise typer.BadParameter("give a number between 0 and 1, such as 0.95")
    return value


Confidence = Annotated[float, typer.Option(callback=_between_0_and_1, help="Confidence level of intervals.")]


def overrides(settings: list[str] | None) -> dict[str, str]:
    """Split each ``--set name=value``."""
    pairs = {}
    for setting in settings or ():
        name, _, value = setting.partition("=")
        if not name.strip() or not value.strip():
            raise typer.BadParameter(f"write name=value, not {setting!r}", param_hint="--set")
        pairs[name.strip()] = value.strip()
    return pairs
