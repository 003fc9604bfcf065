"""Reading a table's columns cell by cell. What cannot be read becomes a question."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..runtime.arrays import Bools
from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.progress import checkpoint
from ..tables.columns import Column
from ..tables.names import LOST
from ..tables.roles import BLANK, ColumnQuery, ReadColumns, answer_to
from .cells import Unreadable


class CellReader:
    """Gathers the questions, so that one message can ask several."""

    def __init__(self, reading: ReadColumns) -> None:
        self.reading, self.table = reading, reading.table
        self.notes = [*self.table.notes, reading.account()]
        self.left_out: dict[int, str] = {}
        self._questions: dict[str, tuple[int, ColumnQuery]] = {}

    def cells(self, name: str, read: Callable[[str], Any], needed: Bools) -> np.ndarray:
        """Each row's cell, read once for each distinct one. One that cannot be read is NaN."""
        checkpoint()
        if (column := self.table.get(name)) is None:
            raise SnrxError(
                f"The sheet has no column {quoted(name)}, and the analysis needs each run's. "
                f"Its columns are {listed(map(quoted, self.table.columns), most=12)}."
            )
        found, faults = np.full(column.distinct, np.nan), {}
        for at, cell in enumerate(column.labels):
            try:
                found[at] = read(cell)
            except Unreadable as why:
                faults[cell] = why
        for row in column.first_rows(needed & np.isnan(found)[column.codes]):
            self.ask_about_cell(column, row, faults[column[row]])
        return found[column.codes]

    def answer(self, column: Column, topic: str) -> str | None:
        return answer_to(self.reading.answers, column.name, topic)

    def ask(
        self, column: Column, topic: str, text: str, meanings: Mapping[str, str], row: int = -1
    ) -> None:
        question = ColumnQuery.about(column.name, topic, text, meanings)
        self._questions.setdefault(question.choices[0].key, (row, question))

    def ask_about_cell(self, column: Column, row: int, why: Unreadable) -> None:
        cell = column[row]
        said = f"holds {quoted(cell)}, {why}" if cell else "is blank, but the run has a result"
        text = f"Line {self.table.line(row)}: {quoted(column.name)} {said}."
        meanings = why.meanings | {LOST: "such runs are to be left out"}
        self.ask(column, cell or BLANK, text, meanings, row)

    def settle(self) -> None:
        self.reading.settle([question for _, question in sorted(self._questions.values())])

    def leave_out(self, column: Column, rows: Bools, why: str = "") -> None:
        """The first reason that is found against a row stands."""
        for row in np.flatnonzero(rows).tolist():
            content = f"is {quoted(column[row])}{why}" if column[row] else "is blank"
            self.left_out.setdefault(row, f"{column.name} {content}")
