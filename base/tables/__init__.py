"""Tables as people save them: any delimiter, decimal commas, a title above the header, or a workbook."""

from .delimited import parse_table
from .read import read_table
from .table import Known, Table, name_key
from .workbook import is_workbook, read_workbook

__all__ = ["Known", "Table", "is_workbook", "name_key", "parse_table", "read_table", "read_workbook"]
