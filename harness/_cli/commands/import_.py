"""The `ninelab import` command."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..options import Json, MoreFiles, Settings, overrides
from ..output import print_json, say


class DecimalMark(StrEnum):
    """The values of ``--decimal``."""

    point = "point"
    comma = "comma"


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A Mercury, GreatSPN or Open-PSA model, or a table of components (CSV, xlsx).",
            show_default=False,
        ),
    ],
    more: MoreFiles = None,
    out: Annotated[Path | None, typer.Option(help="Write the study file here, not to the screen.")] = None,
    settings: Settings = None,
    submodel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of several models is the system.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="The unit of bare times, if not h.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark of a table.")] = None,
    as_json: Json = False,
) -> None:
    """Turn another tool's model, or a spreadsheet, into a study file."""
    from ...._base.errors import InputError
    from ....models._internal import import_model

    imported = import_model(
        [file, *(more or ())],
        overrides(settings),
        submodel=submodel,
        time_unit=time_unit,
        sheet=sheet,
        decimal=decimal.value if decimal else None,
    )
    if out:
        try:
            with out.open("x", encoding="utf-8") as stream:
                stream.write(imported.text)
        except FileExistsError:
            raise InputError("this file exists, and is never overwritten; name another", out) from None
    if as_json:
        print_json(vars(imported))
        return
    if out:
        for note in imported.notes:
            say(f"note: {note}")
        say(f"Wrote {out}. Next: ninelab solve {out}")
    else:
        sys.stdout.buffer.write(imported.text.encode())  # a study file is UTF-8 in any locale
        sys.stdout.flush()
    if imported.unset:
        say(f"These parameters have no value; fill them in, or use --set: {', '.join(imported.unset)}")
