"""Which runs a table's rows stand for: several, none that was made, or one that was repeated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..plan.record import MADE, TO_DO
from ..runtime.arrays import Bools
from ..runtime.errors import SnrxError, listed, quoted
from ..statistics.families import Family
from ..tables import names
from ..tables.cells import fold
from ..tables.columns import Column
from ..tables.faults import count_fault
from ..tables.roles import CHOSEN, KEEP, REPEATS, ReadColumns, cell_answers
from .cell_reader import CellReader
from .cells import Unreadable

_DOUBTFUL = (names.NO_RESULT | {"aborted"}) - {TO_DO}
_REPEATS = {
    "first": "the first row of each stands",
    "last": "the last row of each stands",
    "all": "they are different runs",
}


def with_a_row_for_each_run(reading: ReadColumns, needs_order: bool) -> ReadColumns:
    """A row with a count is repeated, and the count becomes 1."""
    counts = reading.held("count")
    if counts is None or (counts.values == 1).all():
        return reading
    if fault := count_fault(reading.table, counts):
        raise SnrxError(fault, "columns")
    if needs_order and counts.values.max() > 1:
        raise SnrxError(
            f"{quoted(counts.name)} makes a row stand for several runs, but a test that stops "
            "early needs each run in its order. Give each a row of its own."
        )
    rows = np.repeat(np.arange(len(counts)), counts.values.astype(np.int64))
    table, fresh = reading.table.picked(rows), {counts.name: ["1"] * len(rows)}
    if run := reading.holder("run"):
        fresh[run] = list(map(str, range(1, len(rows) + 1)))
    columns = (Column.of(c.name, fresh[c.name]) if c.name in fresh else c for c in table)
    return replace(reading, table=table.with_columns(columns))


def rows_with_results(
    reader: CellReader, results: Sequence[Column], families: Sequence[Family]
) -> Bools:
    """For each response. A cell of any other column can mark its whole run lost."""
    for column, family in zip(results, families, strict=True):
        if family.discrete:
            _ask_about_absences(reader, column, family)
        reader.leave_out(column, ~column.has_result)
    filled = np.array([column.has_result for column in results])
    made = np.logical_or.reduce(filled)
    for column, own in zip(reader.table, reader.reading.columns, strict=True):
        if column not in results:
            # A status that snrx wrote is from before the result.
            if own.role == "ignore" and own.reason != CHOSEN and MADE not in column.others:
                _ask_about_marks(reader, column, made)
            said = cell_answers(reader.reading.answers, column)
            lost = column.among([cell for cell in said if fold(said[cell]) == names.LOST])
            reader.leave_out(column, lost)
            filled &= ~lost
    return filled


def _ask_about_absences(reader: CellReader, column: Column, family: Family) -> None:
    """A dash may be a miss or a count of none. Beside "delivered" alone, "lost" is an outcome."""
    first, *others = column.picked(column.has_result).labels.tolist() or ["0"]
    is_strange = first in column.words and names.is_success(first) is None
    is_alone = not others and (is_strange or first in reader.reading.answers.values())
    unclear = ("-", "--", names.LOST) if family.is_probability and is_alone else ("-", "--")
    meanings = {"0": "it is a failure" if family.is_probability else "there were none"}
    for row in column.first_rows(~column.has_result):
        if fold(column[row]) in unclear and not reader.answer(column, column[row]):
            reader.ask_about_cell(column, row, Unreadable("which may be a result", meanings))


def _ask_about_marks(reader: CellReader, column: Column, made: Bools) -> None:
    """Such as "invalid", beside a result."""
    marks = [c for c in column.others if fold(c) in _DOUBTFUL and not reader.answer(column, c)]
    why = Unreadable("but the run has a result", {KEEP: "the result stands"})
    for row in column.first_rows(made & column.among(marks)):
        reader.ask_about_cell(column, row, why)


def repeats_dropped(reader: CellReader, made: Bools) -> Bools:
    """The rows that another of the same number replaces, as a repeat does a run that was lost."""
    column = reader.reading.held("run")
    if column is None or (answer := reader.answer(column, REPEATS)) == "all":
        return np.zeros_like(made)
    numbers = pd.Series(column.serials)
    results = numbers.where(made)
    again = results.notna() & results.duplicated("last" if answer == "last" else "first")
    if again.any() and answer not in _REPEATS:
        which = listed((f"{number:.0f}" for number in numbers[again].unique()), most=6)
        row = int(again.argmax())
        text = f"{quoted(column.name)} repeats {which}, from line {reader.table.line(row)} on."
        reader.ask(column, REPEATS, text, _REPEATS, row)
    reader.leave_out(column, again, ", as on another line")
    is_replaced = numbers.notna() & ~made & (numbers.isin(results) | numbers.duplicated())
    return np.asarray(again | is_replaced)
