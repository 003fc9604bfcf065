"""A file's cells, before anything is known about where its table lies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Ints, Texts
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_RUNS
from .columns import Column

MAX_TABLE_COLUMNS = 200
MAX_CELLS = 5_000_000
SPACES = " "


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class TextGrid:
    """The rows that hold anything. `separator` is None for a sheet or a single column."""

    texts: Texts  # all different, with the blank first
    codes: Ints  # rows × columns, padded with blanks
    widths: Ints
    lines: Ints
    separator: str | None = None

    @staticmethod
    def of(cells: Column, widths: Sequence[int] | Ints, lines: Sequence[int] | Ints) -> "TextGrid":
        """`cells` holds a blank, and then the rows end to end."""
        codes, widths = cells.codes[1:], np.asarray(widths, np.int64)
        so_far = np.concatenate([[0], np.cumsum(codes > 0, dtype=np.int32)])
        filled = np.diff(so_far[np.cumsum(widths)], prepend=0)
        check_size(1, int(filled.max(initial=0)))
        kept = filled > 0
        codes, widths = codes[np.repeat(kept, widths)], widths[kept]
        widest = int(widths.max(initial=1))
        check_cells(len(widths) * widest)
        padded = np.zeros((len(widths), widest), np.int64)
        padded[np.arange(widest) < widths[:, None]] = codes
        return TextGrid(cells.labels, padded, widths, np.asarray(lines, np.int64)[kept])

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def __getitem__(self, rows: slice | Bools | Ints) -> "TextGrid":
        codes, widths, lines = self.codes[rows], self.widths[rows], self.lines[rows]
        return replace(self, codes=codes, widths=widths, lines=lines)

    def row(self, index: int) -> Row:
        cells = self.texts[self.codes[index, : self.widths[index]]]
        return Row(int(self.lines[index]), tuple(cells.tolist()))

    def column(self, index: int) -> Column:
        return Column("", self.texts, self.codes[:, index]).picked(np.arange(len(self)))

    def respelled(self, texts: Sequence[str]) -> "TextGrid":
        merged = Column.of("", texts)
        return replace(self, texts=merged.labels, codes=merged.codes[self.codes])

    def with_first_row_indented(self) -> "TextGrid":
        """The first row must be shorter than another."""
        codes, widths = self.codes.copy(), self.widths.copy()
        codes[0], widths[0] = np.roll(codes[0], 1), widths[0] + 1
        return replace(self, codes=codes, widths=widths)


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
