"""Tables as people save them: any delimiter, decimal commas, a title above the header, or a workbook."""

from .delimited import parse_table, read_long_table
from .read import read_table
from .table import Known, Table, name_key
from .workbook import read_workbook
from .writing import csv_text

__all__ = [
    "Known",
    "Table",
    "csv_text",
    "name_key",
    "parse_table",
    "read_long_table",
    "read_table",
    "read_workbook",
]
