"""The `ninelab report` command."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..design import open_model
from ..judging import (
    AgainstModel,
    IntervalChoice,
    Predicted,
    Replications,
    Tolerance,
    WhichInterval,
    read_judged,
)
from ..options import Confidence, Json, Settings
from ..output import print_json
from ..source import Source, reads_source

_MODEL_SUFFIXES = (".yaml", ".yml", ".xml", ".pnpro", ".mry")
_MODEL_TEXT = re.compile(
    r'\A\W{0,3}<|^models?:|"(components|models)"\s*:\s*\{|^\s*(RBD|SPN|CTMC|markov)\s+\w+\s*\{|\A.*\bmttf\b',
    re.I | re.M,
)


class Format(StrEnum):
    """The file formats in which figures can be written."""

    svg = "svg"
    pdf = "pdf"
    png = "png"


@reads_source("DIR|LOG|URL|MODEL", "A run's folder, a log, a Prometheus server, or a model alone.")
def command(
    source: Source,
    more: Replications = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", help="Default: report.html in a run's folder, else NAME-report.html."
        ),
    ] = None,
    figures: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Also write each figure here, and each table as LaTeX, Markdown and CSV."
        ),
    ] = None,
    figure_format: Annotated[Format, typer.Option("--format", help="Of those figures.")] = Format.svg,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="A model's mission time, such as 1y.")
    ] = None,
    model: AgainstModel = None,
    predicted: Predicted = None,
    settings: Settings = None,
    confidence: Confidence = 0.95,
    interval: WhichInterval = IntervalChoice.both,
    tolerance: Tolerance = None,
    as_json: Json = False,
) -> None:
    """Write a report as one HTML file, with figures and tables fit for a paper.

    Exits with 0 once it is written, whatever the verdict.
    """
    from ...._base.errors import InputError
    from ....analysis._internal import Record, analyze, write_report
    from ....models._internal import Model

    path = Path(source.where)
    stem = "prometheus" if source.is_server else path.stem
    out = out or (path / "report.html" if source.is_run else Path(f"{stem}-report.html"))
    if out.is_file() and any(
        given and Path(given).is_file() and out.samefile(given) for given in (path, model)
    ):
        raise InputError("this is what the report is made from; give another --out", out)
    subject: Record | Model
    analysis, at_h = None, None
    if _is_model(path):
        if model or predicted is not None or tolerance or source.flags:
            raise InputError(
                "this is a model, which takes only --at and --set; a run or a log comes first", path
            )
        subject, at_h = open_model([path, *map(Path, more or ())], settings, at=at)
    elif at is not None:
        raise InputError("--at is for a report on a model alone")
    else:
        subject = record = read_judged(source, more, model=model, predicted=predicted, settings=settings)
        analysis = analyze(record, confidence=confidence, interval=interval.chosen, tolerance=tolerance)
    written = write_report(
        subject, out, analysis=analysis, at_h=at_h, figures=figures, figure_format=figure_format.value
    )
    if as_json:
        print_json({"report": str(written[0]), "files": list(map(str, written[1:]))})
    else:
        print(*written, sep="\n")


def _is_model(path: Path) -> bool:
    from ...._base.text import detect_encoding

    if path.suffix.lower() in _MODEL_SUFFIXES or not path.is_file():
        return path.suffix.lower() in _MODEL_SUFFIXES and not path.is_dir()
    with path.open("rb") as file:
        head = file.read(1 << 16)
    return _MODEL_TEXT.search(head.decode(detect_encoding(head), "replace")) is not None
