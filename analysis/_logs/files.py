"""Load a log of any supported format as a table, and tell which program wrote it."""

import re
from functools import cache
from pathlib import Path

from ..._base.errors import InputError
from ..._base.tables import Known, Table, name_key, parse_table, read_long_table, read_workbook
from ..._base.text import is_workbook, read_start, read_text
from .columns import is_known
from .json_logs import JSON, json_table, json_values
from .lines import kind_of_lines, parse_lines
from .options import LogOptions
from .producers.recognition import Producer, by_header, by_lines, candidates, from_json, is_producers_column

MOST_BYTES = 2 << 30
_START_BYTES = 1 << 20
"""A longer file is first tried as a regular table, which needs no copy of its text in memory."""
_XML = re.compile(r"\s*<[?!a-zA-Z]")
_DECIMALS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def load_table(path: Path, options: LogOptions) -> tuple[Table, Producer | None]:
    """Tell the format by the content, whatever the file is called."""
    if options.decimal not in _DECIMALS:
        raise InputError(f"--decimal {options.decimal}: give point or comma")
    decimal, file, among = _DECIMALS[options.decimal], str(path), candidates(options.producer)
    is_forced = options.producer not in (None, "none")
    known = _known(options)
    if is_workbook(path):
        return by_header(read_workbook(path, known, options.sheet, decimal), among, is_forced)
    if not options.encoding and path.is_file() and _START_BYTES < path.stat().st_size <= MOST_BYTES:
        start = read_start(path, _START_BYTES)
        is_table = start and not (
            JSON.match(start)
            or _XML.match(start)
            or by_lines(start, among, is_forced)
            or kind_of_lines(start)
        )
        if start and is_table and (table := read_long_table(path, start, known, decimal)) is not None:
            return by_header(table, among, is_forced)
    text = read_text(path, options.encoding, max_bytes=MOST_BYTES)
    if JSON.match(text):
        values = list(json_values(text, file))
        for producer in among:
            if (records := from_json(producer, values, file)) is not None:
                return json_table([(1, records)], file, decimal), producer
        return by_header(json_table(values, file, decimal), among, is_forced)
    if _XML.match(text):
        raise InputError("this is XML or HTML, which is not read as a log: save it as CSV or JSON", file)
    if (writer := by_lines(text, among, is_forced)) and writer.read_lines:
        return writer.read_lines(text, file), writer
    return by_header(
        parse_lines(text, file, decimal) or parse_table(text, file, known, decimal), among, is_forced
    )


def _known(options: LogOptions) -> Known:
    given = [text for field, text in vars(options).items() if field.endswith("_column") and text]
    names = {name_key(part) for text in given for part in [text, *text.split("+")] if not part.isdecimal()}
    return cache(lambda key: key in names or is_known(key) or is_producers_column(key))
