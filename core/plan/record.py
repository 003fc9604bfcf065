"""A plan's table as a record: the run sheet, with the results that have come back on it."""

import numpy as np

from ..runtime.arrays import Bools
from ..runtime.errors import quoted, suggestion
from ..tables.cells import fold
from ..tables.names import LOST
from ..tables.table import Table
from .fields import Fault

RESPONSE, STATUS = "Response", "Status"
# The column that says how a run's settings differ from those planned.
DEPARTURE = "Departure"
MADE, TO_DO, NEW = "made", "to do", "new"
# For runs that were brought as made, from a table that had no results at all.
MADE_UNRECORDED = "made, no result"
STATUSES = (MADE, TO_DO, NEW, LOST, MADE_UNRECORDED)
_LOST = {LOST, "invalid", "void"}


def with_results(table: Table, results: tuple[str, ...]) -> Bools:
    """The rows that hold any result. "Response" may be a column that is still to come."""
    filled = np.zeros(table.row_count, bool)
    for name in results:
        if name in table:
            filled |= table.column(name).has_result
        elif name != RESPONSE:
            advice = suggestion(name, table.columns)
            raise Fault(f"The table has no column {quoted(name)}. {advice}", "results")
    return filled


def status_column(table: Table) -> str | None:
    """The one that snrx wrote, if the table has it."""
    for column in table:
        if column.name.rstrip(" #") == STATUS and set(column.labels) <= {"", *STATUSES}:
            return column.name
    return None


def are_made(table: Table, results: tuple[str, ...], kind: str) -> Bools:
    """A row with no result is not yet made, unless runs are brought as made and none has one."""
    made = with_results(table, results)
    if status := status_column(table):
        made |= table.column(status).by_row(lambda cell: cell == MADE_UNRECORDED)
    return made if made.any() or kind == "table" else ~made


def are_lost(table: Table, results: tuple[str, ...]) -> Bools:
    """The rows of runs that were tried, and gave no result."""
    lost = np.zeros(table.row_count, bool)
    for column in filter(None, map(table.get, results)):
        lost |= column.by_row(lambda cell: fold(cell) in _LOST)
    return lost & ~with_results(table, results)
