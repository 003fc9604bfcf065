"""A file's rows, before anything is known about where its table lies."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import NamedTuple

from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_RUNS

MAX_CELLS = 5_000_000
_MAX_COLUMNS = 200
_SAMPLE_ROWS = 400
# The cells of each row that holds anything, by its line.
Grid = dict[int, tuple[str, ...]]


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> tuple[int, ...]:
        return tuple(at for at, cell in enumerate(self.cells) if cell)

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


def grid_of(rows: Iterable[tuple[int, Iterable[str]]]) -> Grid:
    trimmed = ((line, tuple(map(str.strip, cells))) for line, cells in rows)
    grid = {line: cells for line, cells in trimmed if any(cells)}
    check_size(columns=fullest(grid), cells=len(grid) * width_of(grid))
    return grid


def head(grid: Grid) -> list[Row]:
    """Enough rows to show what the table looks like."""
    return list(map(Row._make, islice(grid.items(), _SAMPLE_ROWS)))


def tail(grid: Grid) -> list[Row]:
    return list(map(Row._make, islice(reversed(grid.items()), _SAMPLE_ROWS)))[::-1]


def fullest(grid: Grid) -> int:
    return max((len(row.filled) for row in head(grid)), default=0)


def width_of(grid: Grid) -> int:
    return max(map(len, grid.values()), default=0)


def columns_of(grid: Grid) -> list[list[str]]:
    """With blanks where a row is short."""
    blanks = ("",) * (width := width_of(grid))
    cells = list(chain.from_iterable(row + blanks[len(row) :] for row in grid.values()))
    return [cells[at::width] for at in range(width)]


def check_size(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """`rows` leaves out the header."""
    for count, noun, most, fix in (
        (rows, "rows", MAX_RUNS, "List each run once, with a column of counts."),
        (columns, "columns", _MAX_COLUMNS, "Delete those that are not needed."),
        (cells, "cells or more", MAX_CELLS, "Copy only what is needed to a new file."),
    ):
        if count > most:
            raise SnrxError(f"The table has {count:,} {noun}, and the limit is {most:,}. {fix}")
