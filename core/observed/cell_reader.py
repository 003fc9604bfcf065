"""Reading a table's columns cell by cell. What cannot be read becomes a question."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..runtime.arrays import Bools
from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.progress import checkpoint
from ..tables.cells import fold
from ..tables.names import LOST
from ..tables.roles import BLANK, ColumnQuery, ReadColumns
from .cells import Unreadable

Read = TypeVar("Read")


class CellReader:
    """Gathers the questions, so that one message can ask several."""

    def __init__(self, reading: ReadColumns) -> None:
        self.reading, self.table = reading, reading.table
        self.notes = [*self.table.notes, reading.account()]
        self.left_out: dict[int, str] = {}
        self._questions: dict[str, tuple[int, ColumnQuery]] = {}

    def cells(
        self, column: str, read: Callable[[str], Read], needed: Bools, instead: Read
    ) -> Sequence[Read]:
        """Each row's cell, read once for each distinct one. Only a `needed` row is asked about."""
        checkpoint()
        if column not in self.table:
            raise SnrxError(
                f"The sheet has no column {quoted(column)}, and the analysis needs each run's. "
                f"Its columns are {listed(map(quoted, self.table.columns), most=12)}."
            )
        cells = self.table.column(column)
        found, rows = [instead] * len(cells.labels), np.flatnonzero(needed)
        first_needed = np.full(len(cells.labels), -1)
        first_needed[cells.codes[rows][::-1]] = rows[::-1]
        for at, (cell, row) in enumerate(zip(cells.labels, first_needed.tolist(), strict=True)):
            try:
                found[at] = read(cell)
            except Unreadable as why:
                if row >= 0:
                    self.ask_about_cell(column, row, why)
        return [found[code] for code in cells.codes.tolist()]

    def ask_about_cell(self, column: str, row: int, why: Unreadable) -> None:
        column, cell = self.table.find(column), self.table.column(column)[row]
        said = f"holds {quoted(cell)}, {why}" if cell else "is blank, but the run has a result"
        text = f"Line {self.table.line(row)}: {quoted(column)} {said}."
        meanings = why.meanings | {LOST: "such runs are to be left out"}
        self.ask(ColumnQuery.about(column, cell or BLANK, text, meanings), row)

    def ask(self, question: ColumnQuery, row: int = -1) -> None:
        self._questions.setdefault(question.choices[0].key, (row, question))

    def settle(self) -> None:
        self.reading.settle([question for _, question in sorted(self._questions.values())])

    def leave_out(self, column: str, rows: Bools, why: str = "") -> None:
        """The first reason that is found against a row stands."""
        cells = self.table.column(column)
        for row in np.flatnonzero(rows).tolist():
            content = f"is {quoted(cells[row])}{why}" if cells[row] else "is blank"
            self.left_out.setdefault(row, f"{column} {content}")

    def answered(self, column: str, answer: str) -> Bools:
        """The rows whose cell was given this answer."""
        cells = self.table.column(column)
        if not any(fold(given) == answer for given in self.reading.answers.values()):
            return np.zeros(len(cells), bool)
        given = [fold(self.reading.answer(column, cell) or "") for cell in cells.labels]
        return np.asarray(np.array(given) == answer)[cells.codes]
