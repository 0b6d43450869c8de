"""The one way in for tables, whatever they describe.

A family declares a `Schema` and calls `read_table`. For data with no header, such as a matrix,
it calls `read_grid`.
"""

from dispatch_ray.problems.tables.cells import (
    Cell,
    Numbers,
    as_text,
    counts_up,
    is_number,
    listing,
    plain,
    quote,
)
from dispatch_ray.problems.tables.files import read_toml
from dispatch_ray.problems.tables.grid import Grid, Row
from dispatch_ray.problems.tables.headers import Column, Schema, other_measure, words
from dispatch_ray.problems.tables.layout import arrange, has_header, read_table
from dispatch_ray.problems.tables.options import TableOptions
from dispatch_ray.problems.tables.sources import as_path, read_grid, side_table
from dispatch_ray.problems.tables.table import Table

__all__ = [
    "Cell",
    "Column",
    "Grid",
    "Numbers",
    "Row",
    "Schema",
    "Table",
    "TableOptions",
    "arrange",
    "as_path",
    "as_text",
    "counts_up",
    "has_header",
    "is_number",
    "listing",
    "other_measure",
    "plain",
    "quote",
    "read_grid",
    "read_table",
    "read_toml",
    "side_table",
    "words",
]
