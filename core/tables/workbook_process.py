"""A program that reads a workbook from standard input and prints its cells as JSON.

Calamine aborts its process when a damaged or hostile workbook asks for too much memory, so it
runs apart from snrx. This file imports nothing of snrx's, to start quickly.
"""

import datetime
import io
import json
import re
import sys
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum


def cell_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, (int, float)):
        # The 15 digits that a workbook shows. 1.2340 cannot be taken for 1234.
        text = f"{value + 0.0:.15g}"
        return text + "0" if text[-4:-3] == "." and 1 <= abs(value) < 1000 else text
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().replace("T", " ")
    return str(value).strip()


def percent_cells(data: bytes) -> dict[str, set[tuple[int, int]]]:
    """By sheet, the row and column of each cell that shows as a percentage, counted from 0.

    Calamine gives no formats, and openpyxl is slow, so it is asked only if a style needs it.
    """
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    if not re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%', styles):
        return {}
    import openpyxl  # type: ignore[import-untyped]

    found: dict[str, set[tuple[int, int]]] = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets:
        sheet.reset_dimensions()
        found[sheet.title] = {
            (cell.row - 1, cell.column - 1)
            for row in sheet.iter_rows()
            for cell in row
            if cell.value is not None and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        }
    return found


def sheet_rows(sheet: Any, percents: set[tuple[int, int]]) -> list[tuple[int, list[str]]]:
    if sheet.start is None:
        return []
    top, left = sheet.start
    values = sheet.to_python()
    rows = [list(map(cell_text, row)) for row in values]
    for row, column in ((row - top, column - left) for row, column in percents):
        is_inside = 0 <= row < len(values) and 0 <= column < len(values[row])
        if is_inside and type(value := values[row][column]) in (int, float):
            rows[row][column] = f"{100 * value:.14g}%"
    # A setting merged over several runs belongs to each of them.
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        if column == last_column and first >= top and 0 <= column - left < sheet.width:
            for cells in rows[first - top + 1 : last - top + 1]:
                if cells.count("") < len(cells):
                    cells[column - left] = rows[first - top][column - left]
    return [(top + 1 + i, row) for i, row in enumerate(rows) if row.count("") < len(row)]


def read(data: bytes, max_cells: int, max_characters: int) -> dict[str, Any]:
    """With `max_cells` of 0, only the sheets' names."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, cells, characters = [], 0, 0
    percents = percent_cells(data) if max_cells else {}
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        rows = []
        if max_cells:
            sheet = workbook.get_sheet_by_name(about.name)
            cells += sheet.height * sheet.width
            if cells > max_cells:
                return {"fault": "size"}
            rows = sheet_rows(sheet, percents.get(about.name, set()))
        characters += sum(len(cell) for _, row in rows for cell in row)
        if characters > max_characters:
            return {"fault": "size"}
        sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, rows))
    return {"sheets": sheets}


def main() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        answer = read(sys.stdin.buffer.read(), int(sys.argv[1]), int(sys.argv[2]))
    except PasswordError:
        answer = {"fault": "password"}
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    main()
