"""Which rows hold a result, and which are runs that were lost or not made."""

from collections.abc import Sequence

import numpy as np

from ..plan.record import MADE, TO_DO
from ..runtime.arrays import Bools
from ..statistics.families import Family
from ..tables import names
from ..tables.cells import fold
from ..tables.columns import Column
from ..tables.detection import KEEP
from ..tables.roles import CHOSEN, ColumnReading
from .cell_reader import CellReader
from .cells import Unreadable

_DOUBTFUL = (names.NO_RESULT | {"aborted"}) - {TO_DO}
_MOST_MARKS = 100


def rows_with_results(
    reader: CellReader, columns: Sequence[str], families: Sequence[Family]
) -> list[Bools]:
    """For each response. A cell of any other column can mark its whole run lost."""
    filled = []
    for name, family in zip(columns, families, strict=True):
        column = reader.table.column(name)
        if family.discrete:
            _ask_about_absences(reader, column, family)
        reader.leave_out(name, ~column.has_result)
        filled.append(column.has_result)
    made = np.any(filled, axis=0)
    for other in (column for column in reader.reading.columns if column.name not in columns):
        _ask_about_marks(reader, other, made)
        reader.leave_out(other.name, lost := reader.answered(other.name, names.LOST))
        filled = [has & ~lost for has in filled]
    return filled


def _ask_about_absences(reader: CellReader, column: Column, family: Family) -> None:
    """A dash may be a miss or a count of none. Beside "delivered" alone, "lost" is an outcome."""
    cells = column
    first, *others = cells.labels[np.unique(cells.codes[column.has_result])].tolist() or ["0"]
    is_known = names.is_good(first) is not None or names.is_yes(first) is not None
    is_alone = family.is_probability and not others
    is_alone &= first in reader.reading.answers.values() or (not is_known and first in column.words)
    for cell in column.others[:_MOST_MARKS]:
        row = cells.first_row(cell)
        is_unclear = fold(cell) in ("-", "--") or (fold(cell) == names.LOST and is_alone)
        if is_unclear and not (column.has_result[row] or reader.reading.answer(column.name, cell)):
            meanings = {"0": "it is a failure" if family.is_probability else "there were none"}
            reader.ask_about_cell(column.name, row, Unreadable("which may be a result", meanings))


def _ask_about_marks(reader: CellReader, column: ColumnReading, made: Bools) -> None:
    """Such as "invalid", beside a result. A status that snrx wrote is from before the result."""
    cells = reader.table.column(column.name)
    labels = cells.labels[:_MOST_MARKS].tolist()
    if column.role != "ignore" or column.reason == CHOSEN or MADE in labels:
        return
    for cell in (cell for cell in labels if fold(cell) in _DOUBTFUL):
        rows = np.flatnonzero(made & (cells.codes == labels.index(cell))).tolist()
        if rows and not reader.reading.answer(column.name, cell):
            why = Unreadable("but the run has a result", {KEEP: "the result stands"})
            reader.ask_about_cell(column.name, rows[0], why)
