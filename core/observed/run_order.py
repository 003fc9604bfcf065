"""Which runs a table's rows stand for, and in what order they were made."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import SnrxError, listed, quoted
from ..tables.columns import Column
from ..tables.faults import count_fault
from ..tables.roles import REPEATS, ColumnQuery, ReadColumns
from .cell_reader import CellReader
from .cells import Unreadable

_REPEATS = {
    "first": "the first row of each stands",
    "last": "the last row of each stands",
    "all": "they are different runs",
}


def with_a_row_for_each_run(reading: ReadColumns, needs_order: bool) -> ReadColumns:
    """A row with a count is repeated, and the count becomes 1."""
    table, name = reading.table, reading.holder("count")
    if name is None:
        return reading
    column = table.column(name)
    if fault := count_fault(table, column):
        raise SnrxError(fault, "columns")
    if (column.values == 1).all():
        return reading
    if needs_order and column.values.max() > 1:
        raise SnrxError(
            f"{quoted(name)} makes a row stand for several runs, but a test that stops early needs "
            "each run in its order. Give each a row of its own."
        )
    table = table.picked(np.repeat(np.arange(table.row_count), column.values.astype(np.int64)))
    cells = {each.name: each for each in table}
    cells[name] = Column.of(name, ["1"] * table.row_count)
    if run := reading.holder("run"):
        cells[run] = Column.of(run, list(map(str, range(1, table.row_count + 1))))
    return replace(reading, table=replace(table, cells=tuple(cells.values())))


def _numbers(reader: CellReader) -> Floats:
    """NaN for a row without one."""
    if (name := reader.reading.holder("run")) is None:
        return np.full(reader.table.row_count, np.nan)
    column = reader.table.column(name)
    numbers = [column.serials.get(cell, np.nan) for cell in column.labels]
    return np.array(numbers, dtype=float)[column.codes]


def repeats_dropped(reader: CellReader, made: Bools) -> Bools:
    """The rows that another of the same number replaces, as a repeat does a run that was lost."""
    numbers, name = pd.Series(_numbers(reader)), reader.reading.holder("run")
    if name is None:
        return made & False
    answer, results = reader.reading.answer(name, REPEATS), numbers.where(made)
    is_numbered = numbers.notna().to_numpy()
    again = (
        made & is_numbered & results.duplicated("last" if answer == "last" else "first").to_numpy()
    )
    if again.any() and answer not in _REPEATS:
        which = listed((f"{n:.0f}" for n in numbers[again].unique()), most=6)
        row = int(again.argmax())
        text = f"{quoted(name)} repeats {which}, from line {reader.table.line(row)} on."
        reader.ask(ColumnQuery.about(name, REPEATS, text, _REPEATS), row)
    if answer == "all":
        return made & False
    reader.leave_out(name, again, ", as on another line")
    is_replaced = (numbers.isin(results) | numbers.duplicated()).to_numpy() & is_numbered & ~made
    return np.asarray(again | is_replaced)


def run_numbers(reader: CellReader, rows: Ints, needed: Bools) -> Ints | None:
    """If each of these rows has its own. A `needed` row without one is asked about."""
    numbers = _numbers(reader)
    if name := reader.reading.holder("run"):
        for row in np.flatnonzero(needed & np.isnan(numbers)).tolist():
            reader.ask_about_cell(name, row, Unreadable("which is not a run's number"))
    numbers = numbers[rows]
    if not len(rows) or np.isnan(numbers).any() or len(np.unique(numbers)) < len(rows):
        return None
    return np.asarray(numbers, dtype=np.int64)
