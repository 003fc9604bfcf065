"""A file's cells, before anything is known about where its table lies."""

from dataclasses import dataclass
from typing import NamedTuple

from snrx.core.errors import SnrxError
from snrx.core.limits import MAX_RUNS

MAX_TABLE_COLUMNS = 200
MAX_CELLS = 5_000_000
SPACES = " "


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. `separator` is None for a sheet or a single column."""

    rows: list[Row]
    separator: str | None = None


def check_size(rows: int, columns: int) -> None:
    """`rows` counts the header."""
    if rows > MAX_RUNS + 1:
        raise SnrxError(
            f"The table has {rows - 1:,} rows, and the limit is {MAX_RUNS:,}. "
            "List each run once, with a column of counts."
        )
    if columns > MAX_TABLE_COLUMNS:
        raise SnrxError(
            f"The table has {columns:,} columns, and the limit is {MAX_TABLE_COLUMNS}. "
            "Delete those that are not needed."
        )
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise SnrxError(
            f"The table spans at least {cells:,} cells, and the limit is {MAX_CELLS:,}. "
            "Copy only the rows and columns that are needed to a new file."
        )
