"""A table of runs embedded in a plan: plain comma-separated text with a header line."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.cache import bounded
from ..runtime.errors import quoted
from ..runtime.limits import MAX_BYTES, MAX_RUNS
from ..runtime.progress import checkpoint
from ..tables.columns import Column
from ..tables.table import Table
from .fields import Fault

_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
_MOST_COLUMNS = 16_384  # a spreadsheet's
_STRAY_SPACES = ("  ", " ,", ", ", " \n", "\n ")
_CONTENT = bytes(set(range(256)) - set(b",\n"))


def rows_text(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return _written(map(_squeezed, (columns, *rows)))


def table_text(table: Table) -> str:
    """`rows_text` of a table, tidying each distinct cell once."""
    tidy = [np.array(_squeezed(c.labels), dtype=object)[c.codes].tolist() for c in table.cells]
    return _written(itertools.chain([_squeezed(table.columns)], zip(*tidy, strict=True)))


def in_first_block(rows: str, name: str) -> str:
    """The rows with this column of blocks. If they lack it, they are all in block 1."""
    table = embedded_table(rows)
    if name in table:
        return rows
    return rows_text((name, *table.columns), (("1", *row) for row in table.rows))


def _squeezed(cells: Iterable[str]) -> list[str]:
    return list(map(" ".join, map(str.split, cells)))


def _written(lines: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(lines)
    return _UNPRINTABLE.sub("\ufffd", buffer.getvalue())


def _lines(text: str) -> Iterator[tuple[str, ...]]:
    """The header and then each run, trimmed and checked."""
    reader = csv.reader(io.StringIO(text), strict=True, skipinitialspace=True)
    width, number = 0, 0
    try:
        for line in reader:
            cells = tuple(_squeezed(line))
            if cells in ((), ("",)):
                continue
            if not number:
                width = _check_header(cells)
            elif len(cells) != width:
                raise Fault(f"Row {number} has {len(cells)} values. It needs {width}.")
            if number % 20_000 == 0:
                checkpoint()
            number += 1
            yield cells
    except csv.Error as error:
        raise Fault(f"The rows are not comma-separated text ({error}). Check the quotes.") from None
    if number < 2:
        raise Fault("The rows need a header line and at least one run.")


def _check_header(columns: Sequence[str]) -> int:
    if len(set(columns)) < len(columns) or not all(columns):
        raise Fault("Every column of the rows needs a name of its own. Check the header line.")
    if len(columns) > _MOST_COLUMNS:
        raise Fault(f"The rows have {len(columns):,} columns. The limit is {_MOST_COLUMNS:,}.")
    return len(columns)


@bounded(lambda table: sum(8 * len(cells) + 80 * len(cells.labels) for cells in table.cells))
def embedded_table(text: str) -> Table:
    text = _tidied(text)
    if '"' in text:
        cells = Column.of("", list(itertools.chain.from_iterable(csv.reader(io.StringIO(text)))))
    else:
        cells = Column.of("", text[:-1].replace("\n", ",").split(","))
    columns = _header(text)
    body = cells.codes.reshape(-1, len(columns))[1:]
    return Table(
        tuple(
            Column(name, cells.labels, codes).picked(np.arange(len(codes)))
            for name, codes in zip(columns, body.T, strict=True)
        )
    )


def _header(text: str) -> tuple[str, ...]:
    return next(_lines(text[: text.index("\n")]))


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
        value = rows_text([str(key) for key in keys], cells)
    if not isinstance(value, str):
        raise Fault(f"Expected comma-separated text with a header line, not {quoted(value)}.")
    _check_size(len(value), value.count("\n") - 1)
    return _tidied(value)


def _check_size(characters: int, rows: int) -> None:
    if characters > MAX_BYTES or rows > MAX_RUNS:
        raise Fault(f"Too many rows. The limit is {MAX_RUNS:,} runs and {MAX_BYTES // 10**6} MB.")


@bounded(len)
def _tidied(text: str) -> str:
    return text if _is_tidy(text) else _written(_lines(_UNPRINTABLE.sub("\ufffd", text)))


def _is_tidy(text: str) -> bool:
    """Whether writing the rows again is sure to change nothing, as with most saved plans."""
    if text[:1] in " \n" or text[-1] != "\n" or '"' in text or "\n\n" in text:
        return False
    if " " in text and any(mark in text for mark in _STRAY_SPACES):
        return False
    lines = text.count("\n")
    if lines < 2 or not text.replace("\n", "").isprintable():
        return False
    shape, line = text.encode().translate(None, _CONTENT), b"," * (len(_header(text)) - 1) + b"\n"
    return len(shape) == len(line) * lines and shape == line * lines
