"""A table of runs embedded in a plan: plain comma-separated text with a header line."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import pandas as pd

from ..runtime.cache import bounded
from ..runtime.errors import quoted
from ..runtime.limits import MAX_BYTES, MAX_RUNS
from ..runtime.progress import checkpoint
from ..tables.columns import Column
from ..tables.table import Table
from .errors import Fault

_UNPRINTABLE = "\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff"
_WORD = rf'[^\s,"{_UNPRINTABLE}]++'
_TIDY_CELL = rf"(?:{_WORD}(?: {_WORD})*+)?+"
_MOST_COLUMNS = 16_384  # a spreadsheet's


def rows_text(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return table_text(Table.of(columns, list(rows)))


def table_text(table: Table) -> str:
    buffer, cells = io.StringIO(), (column.by_row(_tidy, object) for column in table)
    lines = chain([map(_tidy, table.columns)], zip(*cells, strict=True))
    csv.writer(buffer, lineterminator="\n").writerows(lines)
    return re.sub(f"[{_UNPRINTABLE}]", "\ufffd", buffer.getvalue())


def _tidy(cell: str) -> str:
    return " ".join(cell.split())


def in_first_block(rows: str, name: str) -> str:
    """The rows with this column of blocks. If they lack it, they are all in block 1."""
    if name in (table := embedded_table(rows)):
        return rows
    return table_text(Table((Column.of(name, ["1"] * table.row_count), *table)))


@bounded(
    lambda table: sum(24 * len(column) + 90 * column.distinct for column in table), megabytes=128
)
def embedded_table(text: str) -> Table:
    reader = csv.reader(io.StringIO(_canonical(text)))
    header, cells = next(reader), list(chain.from_iterable(reader))
    return Table(tuple(Column.of(name, cells[at :: len(header)]) for at, name in enumerate(header)))


def canonical_rows(value: Any) -> str:
    """Text, a DataFrame or a list of tables, as the text that a plan keeps."""
    if isinstance(value, pd.DataFrame):
        _check_size(value.size, len(value))
        lines = value.itertuples(index=False, name=None)
        value = rows_text(list(map(str, value.columns)), (list(map(str, row)) for row in lines))
    elif isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        keys = list(value[0])
        _check_size(len(keys) * len(value), len(value))
        cells = ([str(row.get(key, "")) for key in keys] for row in value)
        value = rows_text(list(map(str, keys)), cells)
    if not isinstance(value, str):
        raise Fault(f"Expected comma-separated text with a header line, not {quoted(value)}.")
    _check_size(len(value), value.count("\n") - 1)
    return _canonical(value)


def _check_size(characters: int, rows: int) -> None:
    if characters > MAX_BYTES or rows > MAX_RUNS:
        raise Fault(f"Too many rows. The limit is {MAX_RUNS:,} runs and {MAX_BYTES // 10**6} MB.")


@bounded(len)
def _canonical(text: str) -> str:
    """Most saved plans' rows are so already, which is far quicker to see than to write again."""
    header = text.partition("\n")[0].split(",")
    line = rf"(?!\n){_TIDY_CELL}(?:,{_TIDY_CELL}){{{len(header) - 1}}}\n"
    if re.fullmatch(rf"(?:{line}){{2,}}+", text):
        _check_header(header)
        return text
    checkpoint()
    try:
        reader = csv.reader(io.StringIO(text), strict=True, skipinitialspace=True)
        lines = [tuple(cells) for cells in reader if len(cells) > 1 or "".join(cells).strip()]
    except csv.Error as error:
        raise Fault(f"The rows are not comma-separated text ({error}). Check the quotes.") from None
    if len(lines) < 2:
        raise Fault("The rows need a header line and at least one run.")
    _check_header(header := list(map(_tidy, lines[0])))
    for number, cells in enumerate(lines):
        if len(cells) != len(header):
            raise Fault(f"Row {number} has {len(cells)} values. It needs {len(header)}.")
    return rows_text(header, lines[1:])


def _check_header(columns: Sequence[str]) -> None:
    if len(set(columns)) < len(columns) or not all(columns):
        raise Fault("Every column of the rows needs a name of its own. Check the header line.")
    if len(columns) > _MOST_COLUMNS:
        raise Fault(f"The rows have {len(columns):,} columns. The limit is {_MOST_COLUMNS:,}.")
