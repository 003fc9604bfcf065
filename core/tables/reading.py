"""Reading a table from CSV, TSV, text or a workbook, known by its content."""

from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..runtime.files import too_large
from ..runtime.limits import MAX_BYTES
from .cells import fold
from .decoding import clean, decode
from .delimited import split_text
from .grid import grid_of, head
from .header import TypicalRun
from .layout import cut_table
from .respelling import respelled
from .sides import without_side_tables
from .table import Table
from .workbook import Worksheet, is_workbook, read_sheets
from .writing import unescaped


def read_table(
    data: bytes | str, name: str = "", *, sheet: str | None = None, decimal: str | None = None
) -> Table:
    """`name` is only for messages. `decimal`, "." or ",", settles numbers such as 1,234.

    A refusal that `sheet` or `decimal` would mend has that word as its `field`.
    """
    if decimal not in (None, ".", ","):
        raise SnrxError(f'The decimal mark is {quoted(decimal)}. Use "." or ",".', "decimal")
    notes: list[str] = []
    try:
        _check_length(data)
        if isinstance(data, bytes) and is_workbook(data):
            grid, separator = _choose_sheet(read_sheets(data), sheet, notes).grid, None
        else:
            text = data if isinstance(data, str) else decode(data, notes)
            grid, separator = split_text(clean(text), notes)
            if "'" in text:
                grid = grid_of((line, map(unescaped, cells)) for line, cells in grid.items())
        table = cut_table(without_side_tables(grid, notes), separator, notes)
        return respelled(table, separator, decimal, notes)
    except SnrxError as error:
        raise SnrxError(f"{name}: {error}" if name else str(error), error.field) from None


def sheet_names(data: bytes) -> tuple[str, ...]:
    """A workbook's sheets, or nothing for any other file."""
    if not is_workbook(data):
        return ()
    _check_length(data)
    return tuple(sheet.name for sheet in read_sheets(data, names_only=True))


def _check_length(data: bytes | str) -> None:
    if len(data.encode(errors="replace") if isinstance(data, str) else data) > MAX_BYTES:
        raise too_large("The table")


def _choose_sheet(sheets: list[Worksheet], wanted: str | None, notes: list[str]) -> Worksheet:
    if not sheets:
        raise SnrxError("The workbook has no sheet of cells. Put the table on a worksheet.")
    if wanted is not None:
        for sheet in sheets:
            if fold(sheet.name) == fold(wanted):
                notes.append(f"Read sheet {quoted(sheet.name)}.")
                return sheet
        advice = suggestion(wanted, [sheet.name for sheet in sheets])
        raise SnrxError(f"The workbook has no sheet {quoted(wanted)}. {advice}", "sheet")
    chosen = max(sheets, key=_likeness_to_runs)
    others = [quoted(sheet.name) for sheet in sheets if sheet is not chosen and sheet.grid]
    if len(sheets) > 1:
        rest = f" It looks more like a table of runs than {listed(others, 'or')}." if others else ""
        notes.append(f"Read sheet {quoted(chosen.name)}.{rest}")
    return chosen


def _likeness_to_runs(sheet: Worksheet) -> tuple[bool, int, int]:
    runs = sum(map(TypicalRun.of(sheet.grid).is_run, head(sheet.grid))) if sheet.grid else 0
    return sheet.visible and runs > 0, runs, len(sheet.grid)
