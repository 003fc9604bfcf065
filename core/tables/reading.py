"""Reading a table from CSV, TSV, text or a workbook, known by its content."""

from dataclasses import replace

import numpy as np

from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..runtime.files import too_large
from ..runtime.limits import MAX_BYTES
from .cells import fold
from .decoding import clean, decode
from .delimited import split_text
from .grid import TextGrid
from .header import TypicalRun
from .layout import cut_table
from .respelling import Respeller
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
    try:
        _check_length(data)
        notes: list[str] = []
        if isinstance(data, bytes) and is_workbook(data):
            grid = _choose_sheet(read_sheets(data), sheet, notes).grid
        else:
            grid = _text_grid(data if isinstance(data, str) else decode(data, notes), notes)
        table = cut_table(without_side_tables(grid, notes), notes)
        cells = dict(zip(table.columns, table.cells, strict=True))
        columns = Respeller(
            cells, table.line(np.arange(table.row_count)), grid.separator, decimal
        ).respell(notes)
    except SnrxError as error:
        raise SnrxError(f"{name}: {error}" if name else str(error), error.field) from None
    columns = [
        new if new is old else replace(new, written=old)
        for new, old in zip(columns, table, strict=True)
    ]
    return replace(table, cells=tuple(columns), notes=tuple(notes))


def sheet_names(data: bytes) -> tuple[str, ...]:
    """A workbook's sheets, or nothing for any other file."""
    if not is_workbook(data):
        return ()
    _check_length(data)
    return tuple(sheet.name for sheet in read_sheets(data, names_only=True))


def _check_length(data: bytes | str) -> None:
    if len(data.encode(errors="replace") if isinstance(data, str) else data) > MAX_BYTES:
        raise too_large("The table")


def _text_grid(text: str, notes: list[str]) -> TextGrid:
    grid = split_text(clean(text), notes)
    return grid.respelled(list(map(unescaped, grid.texts))) if "'" in text else grid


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
    runs = {sheet.name: _run_count(sheet.grid) for sheet in sheets}
    chosen = max(sheets, key=lambda s: (s.visible and runs[s.name] > 0, runs[s.name], len(s.grid)))
    others = [quoted(s.name) for s in sheets if s is not chosen and s.grid]
    if len(sheets) > 1:
        rest = f" It looks more like a table of runs than {listed(others, 'or')}." if others else ""
        notes.append(f"Read sheet {quoted(chosen.name)}.{rest}")
    return chosen


def _run_count(grid: TextGrid) -> int:
    if not grid:
        return 0
    pattern = TypicalRun.of(grid)
    return sum(map(pattern.is_run, grid[:400]))
