"""Tables as spreadsheets and people save them: CSV in any dialect, and XLSX."""

from faultstream.formats.tables.sheet import Cell
from faultstream.formats.tables.table import Heading, Table, read_sheets, read_table

__all__ = ["Cell", "Heading", "Table", "read_sheets", "read_table"]
