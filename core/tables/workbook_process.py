"""A program that reads a workbook from standard input and prints its cells as JSON.

Calamine aborts its process when a damaged or hostile workbook asks for too much memory, so it
runs apart from snrx. This file imports nothing of snrx's, to start quickly.
"""

import datetime
import io
import json
import sys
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


def sheet_rows(sheet: Any) -> list[tuple[int, list[str]]]:
    if sheet.start is None:
        return []
    top, left = sheet.start
    rows = [list(map(cell_text, row)) for row in sheet.to_python()]
    # A setting merged over several runs belongs to each of them.
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        if column == last_column and first >= top and 0 <= column - left < sheet.width:
            for row in rows[first - top + 1 : last - top + 1]:
                if row.count("") < len(row):
                    row[column - left] = rows[first - top][column - left]
    return [(top + 1 + i, row) for i, row in enumerate(rows) if row.count("") < len(row)]


def read(data: bytes, max_cells: int, max_characters: int) -> dict[str, Any]:
    """With `max_cells` of 0, only the sheets' names."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, cells, characters = [], 0, 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        rows = []
        if max_cells:
            sheet = workbook.get_sheet_by_name(about.name)
            cells += sheet.height * sheet.width
            if cells > max_cells:
                return {"fault": "size"}
            rows = sheet_rows(sheet)
        texts = [cell for _, row in rows for cell in row]
        characters += sum(map(len, texts))
        if characters > max_characters:
            return {"fault": "size"}
        width, lines = len(rows[0][1]) if rows else 0, [line for line, _ in rows]
        sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, width, lines, texts))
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
