"""A table of text cells."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arrays import Bools, Ints
from ..runtime.errors import SnrxError, quoted, suggestion
from .cells import fold
from .columns import Column


@dataclass(frozen=True, eq=False)
class Table:
    """Cells are trimmed text, and numbers in a numeric column are in Python's syntax."""

    cells: tuple[Column, ...]
    notes: tuple[str, ...] = ()
    # Each row's line or row number in the file, when known.
    lines: Ints | None = None

    @staticmethod
    def of(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> "Table":
        cells = (Column.of(name, [row[at] for row in rows]) for at, name in enumerate(columns))
        return Table(tuple(cells))

    def __iter__(self) -> Iterator[Column]:
        return iter(self.cells)

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(column.name for column in self)

    @property
    def row_count(self) -> int:
        return len(self.cells[0].codes) if self.cells else 0

    @property
    def rows(self) -> tuple[tuple[str, ...], ...]:
        return tuple(zip(*(column.expanded() for column in self), strict=True))

    def get(self, name: str) -> Column | None:
        """The column of this name, or else of one that differs only in case and spaces."""
        if name in self.columns:
            return self.cells[self.columns.index(name)]
        return next((column for column in self if fold(column.name) == fold(name)), None)

    def column(self, name: str) -> Column:
        if found := self.get(name):
            return found
        raise SnrxError(f"The table has no column {quoted(name)}. {suggestion(name, self.columns)}")

    def find(self, name: str) -> str:
        """The table's own spelling of a column's name."""
        return self.column(name).name

    def line(self, rows: Any) -> Any:
        """Where the user finds a row, or each of several. In code, the header is line 1."""
        return rows + 2 if self.lines is None else self.lines[rows].tolist()

    def picked(self, rows: Bools | Ints) -> "Table":
        lines = np.array(self.line(np.arange(self.row_count)[rows]))
        return replace(self, cells=tuple(column.picked(rows) for column in self), lines=lines)

    def with_columns(self, columns: Iterable[Column], notes: Iterable[str] = ()) -> "Table":
        """The same rows with other columns, and with further notes."""
        return Table(tuple(columns), (*self.notes, *notes), self.lines)

    def combined(self, columns: Iterable[Column]) -> Column:
        """A column with a number for each distinct row of these, in place of labels."""
        codes, used = np.zeros(self.row_count, np.int64), np.zeros(1)
        for column in columns:
            codes, used = pd.factorize(codes * column.distinct + column.codes)
        return Column("", used.astype(object), codes)

    def cell_name(self, column: Column, cell: str) -> str:
        """The start of a message about the first cell of `column` that holds `cell`."""
        content = f"holds {quoted(cell)}" if cell else "is blank"
        return f"Column {quoted(column.name)} {content} on line {self.line(column.first_row(cell))}"
