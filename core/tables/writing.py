"""Writing tables as CSV and Excel, so that users' text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from .cells import number, number_text

# Apostrophes already there are matched too, so that taking one off restores any text.
_FORMULA = re.compile(r"'*(?:[\t\r]\s*\S|\s*[=+\-@])")
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384


def escaped(text: str) -> str:
    """With an apostrophe before anything that a spreadsheet would evaluate."""
    return "'" + text if _FORMULA.match(text) and number(text) is None else text


def unescaped(cell: str) -> str:
    return cell[1:].strip() if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def csv_text(frame: pd.DataFrame) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    careful = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in _rows(frame):
        cells = [_csv_cell(value) for value in row]
        # Where a spreadsheet splits at another separator, a formula could start after one.
        is_plain = not any(mark in cell for cell in cells for mark in ";\t\r|")
        (writer if is_plain else careful).writerow(cells)
    return output.getvalue()


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    return csv_text(frame).encode("utf-8-sig", errors="replace")


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        for name, frame in sheets.items():
            write_sheet(workbook, name, frame)
    return output.getvalue()


def write_sheet(workbook: Any, name: str, frame: pd.DataFrame) -> Any:
    """Add `frame` to an XlsxWriter workbook, and return the new worksheet."""
    if len(frame) >= _EXCEL_ROWS or len(frame.columns) > _EXCEL_COLUMNS:
        raise SnrxError(
            f"A table of {len(frame):,} rows and {len(frame.columns):,} columns does not fit on "
            "an Excel sheet. Save it as CSV."
        )
    sheet = workbook.add_worksheet(_sheet_name(workbook, name))
    bold = workbook.add_format({"bold": True, "bottom": 1})
    widths = [8] * len(frame.columns)
    for line, row in enumerate(_rows(frame)):
        for column, value in enumerate(row):
            if isinstance(value, bool):
                sheet.write_boolean(line, column, value)
            elif not isinstance(value, str):
                sheet.write_number(line, column, value)
                widths[column] = max(widths[column], min(len(number_text(value)), 12))
            elif value:
                write_text(sheet, line, column, value, None if line else bold)
                widths[column] = max(widths[column], len(value))
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(width + 2, 60))
    sheet.freeze_panes(1, 0)
    return sheet


def write_text(sheet: Any, line: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a string into the file as markup.
        parts = filter(None, (text[0], text[1], text[2:], style))
        sheet.write_rich_string(line, column, *parts)
    else:
        sheet.write_string(line, column, text, style)


def _sheet_name(workbook: Any, name: str) -> str:
    """The nearest name that Excel allows and the workbook does not yet have."""
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", name)[:31].strip("' ") or "Sheet"
    taken = {sheet.name.lower() for sheet in workbook.worksheets()}
    choices = [stem, *(f"{stem[:25]} ({copy})" for copy in range(2, len(taken) + 2))]
    return next(choice for choice in choices if choice.lower() not in taken)


def _rows(frame: pd.DataFrame) -> Iterator[list[str | float]]:
    yield [str(name) for name in frame.columns]
    for index, row in enumerate(frame.itertuples(index=False, name=None)):
        if index % 10_000 == 0:
            checkpoint()
        yield [_value(value) for value in row]


def _value(value: Any) -> str | float:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return "" if pd.isna(value) is True else str(value)


def _csv_cell(value: str | float) -> str:
    if isinstance(value, str):
        return escaped(value)
    return number_text(value) if isinstance(value, float) else str(value)
