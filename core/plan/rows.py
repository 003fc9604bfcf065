"""A table of runs embedded in a plan: plain comma-separated text with a header line."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from snrx.core.cache import bounded
from snrx.core.errors import quoted
from snrx.core.limits import MAX_BYTES, MAX_RUNS
from snrx.core.plan.fields import Fault
from snrx.core.tables.table import Table

_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")


def rows_text(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (columns, *rows):
        writer.writerow([" ".join(cell.split()) for cell in row])
    return _UNPRINTABLE.sub("\ufffd", buffer.getvalue())


@bounded(lambda table: 70 * len(table.columns) * (len(table.rows) + 1))
def embedded_table(text: str) -> Table:
    try:
        lines = [row for row in csv.reader(io.StringIO(text), strict=True) if row]
    except csv.Error as error:
        raise Fault(f"The rows are not comma-separated text ({error}). Check the quotes.") from None
    if len(lines) < 2:
        raise Fault("The rows need a header line and at least one run.")
    columns, *rows = (tuple(" ".join(cell.split()) for cell in line) for line in lines)
    if len(set(columns)) < len(columns) or not all(columns):
        raise Fault("Every column of the rows needs a name of its own. Check the header line.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(columns):
            raise Fault(f"Row {number} has {len(row)} values. It needs {len(columns)}.")
    return Table(columns, tuple(rows))


def canonical_rows(value: Any) -> str:
    """Text, a DataFrame or a list of tables, as the text that a plan keeps."""
    if hasattr(value, "to_dict"):
        value = value.to_dict("records")
    if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        keys = list(value[0])
        cells = ([str(row.get(key, "")) for key in keys] for row in value)
        value = rows_text([str(key) for key in keys], cells)
    if not isinstance(value, str):
        raise Fault(f"Expected comma-separated text with a header line, not {quoted(value)}.")
    if len(value) > MAX_BYTES or value.count("\n") > MAX_RUNS + 1:
        raise Fault(f"Too many rows. The limit is {MAX_RUNS:,} runs and {MAX_BYTES // 10**6} MB.")
    return _tidied(value)


@bounded(len)
def _tidied(text: str) -> str:
    table = embedded_table(_UNPRINTABLE.sub("\ufffd", text))
    return rows_text(table.columns, table.rows)
