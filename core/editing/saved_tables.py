"""A table as compact text, for the browser to keep through a reload."""

import base64
import json
import zlib
from dataclasses import replace

import numpy as np

from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_BYTES
from ..tables.columns import Column
from ..tables.table import Table

# A tab's storage holds about 5 million characters, and the plan needs some.
_MOST_CHARACTERS = 3_500_000
_MOST_UNPACKED = 8 * MAX_BYTES


def packed(table: Table) -> str:
    """Empty if even so it is too large. Takes time."""
    columns = [
        (each.name, each.heading, each.expanded(), each.written and each.written.expanded())
        for each in table
    ]
    # Most lines follow the one before.
    steps = np.diff(table.line(np.arange(table.row_count)), prepend=0).tolist()
    data = json.dumps([columns, table.notes, steps], separators=(",", ":")).encode()
    text = base64.b64encode(zlib.compress(data)).decode()
    return text if len(text) <= _MOST_CHARACTERS and len(data) <= _MOST_UNPACKED else ""


def unpacked(text: str) -> Table:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), _MOST_UNPACKED)
        columns, notes, steps = json.loads(data)
        cells = (
            replace(Column.of(name, read), heading=heading, written=was and Column.of(name, was))
            for name, heading, read, was in columns
        )
        return Table(tuple(cells), tuple(notes), np.cumsum(steps, dtype=np.int64))
    except (ValueError, TypeError, zlib.error, RecursionError):
        raise SnrxError("This tab's table could not be restored. Bring it again.") from None
