"""The one reader of users' tables, and the CSV writer.

`files` turns text, `workbooks` or `trios` JSON into `rows` of `cells`. `layout` finds the tables
among them, and `left_out` the rows that are no readings. `columns` converts to SI.
"""

from .columns import Column, Table
from .layout import read_table, read_tables
from .rows import Options
from .writer import csv_text

__all__ = ["Column", "Options", "Table", "csv_text", "read_table", "read_tables"]
