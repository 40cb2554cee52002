"""Write the report on a record or a model, with its figures and tables, to files."""

from __future__ import annotations

import re
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import jinja2
from markupsafe import Markup

from ..._base.errors import InputError
from .._data.record import Record
from .._verdict.analyze import Analysis, analyze
from .drawing import FigureFormat, inline_svg, render, styled
from .model_page import model_page
from .page import Page
from .record_page import record_page

if TYPE_CHECKING:
    from ...models._internal import Model

_MOST_ROWS = 300


def write_report(
    subject: Record | Model,
    out: str | PathLike[str],
    *,
    analysis: Analysis | None = None,
    at_h: float | None = None,
    figures: str | PathLike[str] | None = None,
    figure_format: FigureFormat = "svg",
) -> list[Path]:
    """Write one self-contained HTML file on a run, a log or a model. Return its path, then any others.

    ``analysis`` is the record's, if not by the defaults. ``at_h`` is a model's mission time. The folder
    ``figures`` gets each figure as a file, and each table as LaTeX, Markdown and CSV, named after ``out``.
    """
    out = Path(out)
    if out.is_dir() or (out.is_file() and out.suffix.lower() not in (".html", ".htm")):
        raise InputError("this exists, and a report is written only over an .html file", out)
    if figure_format not in get_args(FigureFormat):
        raise InputError(
            f"a figure's format is one of {', '.join(get_args(FigureFormat))}, not {figure_format!r}"
        )
    with styled():
        if isinstance(subject, Record):
            page = record_page(subject, analysis or analyze(subject))
        else:
            page = model_page(subject, at_h)
        contents = {out: _html(page).encode(errors="replace")}
        if figures is not None:
            contents |= {
                Path(figures, f"{out.stem}-{name}"): data
                for name, data in _extras(page, figure_format).items()
            }
    for path in contents:
        path.parent.mkdir(parents=True, exist_ok=True)
    for path, data in contents.items():
        path.write_bytes(data)
    return list(contents)


def _html(page: Page) -> str:
    here = files(__package__)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string((here / "report.html.j2").read_text(encoding="utf-8"))
    css = Markup((here / "page.css").read_text(encoding="utf-8"))
    text = template.render(
        page=page, css=css, most_rows=_MOST_ROWS, svg=lambda plot: Markup(inline_svg(plot))
    )
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", " ", text)


def _extras(page: Page, kind: FigureFormat) -> dict[str, bytes]:
    extras = {f"{plot.name}.{kind}": render(plot, kind) for plot in page.plots()}
    for table in (section.table for section in page.sections if section.table):
        for suffix, text in (("tex", table.latex()), ("md", table.markdown()), ("csv", table.csv())):
            extras[f"{table.name}.{suffix}"] = text.encode(errors="replace")
    return extras
