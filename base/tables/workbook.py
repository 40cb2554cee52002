"""Read a sheet of an Excel workbook as a table."""

import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, time, timedelta
from pathlib import Path

from ..errors import InputError
from .layout import Row, build_table, find_layout, head_of, to_columns
from .table import Known, Table

MOST_UNPACKED_BYTES = 500_000_000
MOST_CELLS = 20_000_000
_MOST_ROWS = 1_048_576


def read_workbook(path: Path, known: Known, sheet: str | None = None, decimal: str | None = None) -> Table:
    """Read the named sheet, or the one whose header is best known. Dates become ISO text."""
    sheets = _sheets(path, sheet)
    layouts = {name: find_layout(head_of(rows), known) for name, rows in sheets.items()}
    fits = {
        name: (min(layout.names_known, 2), layout.width > 1)
        for name, layout in layouts.items()
        if layout.width
    }
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if not best:
        raise InputError("the workbook has no rows", path)
    if len(best) > 1:
        raise InputError(f"several sheets hold a table ({', '.join(best)}): pick one with --sheet", path)
    layout, file = layouts[best[0]], str(path)
    body = sheets[best[0]][layout.first :]
    # Unlike a stray delimiter, a remark beside the table cannot have moved the other cells.
    beside = tuple(line for line, cells in body if any(map(str.strip, cells[layout.width :])))
    body = [(line, cells[: layout.width]) for line, cells in body]
    return replace(build_table(file, layout, *to_columns(file, body, layout), decimal), beside=beside)


def _sheets(path: Path, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                cause = f"the workbook unpacks to over {MOST_UNPACKED_BYTES // 10**6} MB: save it as CSV"
                raise InputError(cause, path)
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                if page.title.casefold() == wanted.casefold() if wanted else page.sheet_state == "visible":
                    page.reset_dimensions()  # The stated size may be too small.
                    sheets[page.title] = _rows(page.iter_rows(values_only=True), path)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(f"this is not an xlsx workbook that can be read ({error})", path) from None
    if wanted and not sheets:
        raise InputError(f"no sheet is called {wanted!r}; there are: {', '.join(book.sheetnames)}", path)
    return sheets


def _rows(values: Iterable[tuple[object, ...]], path: Path) -> list[Row]:
    rows: list[Row] = []
    cells = 0
    for line, row in enumerate(values, 1):
        cells += len(row)
        if cells > MOST_CELLS or line > _MOST_ROWS:
            raise InputError(f"a sheet may have {_MOST_ROWS:,} rows and {MOST_CELLS:,} cells at most", path)
        if any(value is not None for value in row):
            rows.append((line, [_text(value) for value in row]))
    return rows


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value:.4f}"  # 1.234 is known to be decimal here, and 1.2340 keeps it so.
    return "" if value is None else str(value)
