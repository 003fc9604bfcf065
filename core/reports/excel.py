"""A report as an Excel workbook: a summary, the figures, the tidy tables and the plan."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd
import xlsxwriter

from ..answer.document import Code, Document, Entry, Figure, Paragraph
from ..answer.text_table import Short, TextTable
from ..tables.writing import write_sheet, write_text

_LAST_COLUMN, _FIRST_WIDTH, _OTHER_WIDTH = 6, 32, 17
_LINE_POINTS, _MOST_POINTS = 13.5, 409
_MOST_ROWS, _MOST_CHARACTERS = 1_000_000, 32_767
_FIGURE_SCALE, _FIGURE_ROW_POINTS = 1.4, 18
_NUMBER = re.compile(r"([$€£¥]?)-?[\d,]+(?:\.(\d+))?(%?)")
_OPTIONS = {"in_memory": True, "default_format_properties": {"font_name": "Arial", "font_size": 10}}
_HEADING: dict[str, Any] = {"bold": True, "font_color": "#14405e"}
_NOTE: dict[str, Any] = {"font_color": "#505a66", "font_size": 9}
_TONES: dict[str, dict[str, Any]] = {
    "answer": {"bg_color": "#eaf3f9", "bold": True, "font_size": 14},
    "good": {"bg_color": "#ebf6f1"},
    "warn": {"bg_color": "#fdf2e7"},
}


def excel_bytes(
    document: Document, pictures: Sequence[bytes], sheets: Mapping[str, pd.DataFrame]
) -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, _OPTIONS) as workbook:
        workbook.set_properties({"title": document.title, "author": "snrx"})
        _summary(_Page(workbook, "Summary"), document)
        _figures(_Page(workbook, "Figures"), document.every(Figure), pictures)
        for name, frame in sheets.items():
            sheet = write_sheet(workbook, name, frame)
            sheet.repeat_rows(0)
            if len(frame.columns) > 8:
                sheet.set_landscape()
        for code in document.every(Code):
            _code(workbook, code)
        for sheet in workbook.worksheets():
            sheet.fit_to_pages(1, 0)
            sheet.set_footer("&R&A, page &P")
    return output.getvalue()


class _Page:
    """A sheet that is written from the top down, like a document."""

    def __init__(self, workbook: Any, name: str) -> None:
        self.sheet, self.row = workbook.add_worksheet(name), 0
        self.style = cache(lambda **settings: workbook.add_format(settings))
        self.sheet.hide_gridlines(2)
        self.sheet.set_column(0, 0, _FIRST_WIDTH)
        self.sheet.set_column(1, _LAST_COLUMN, _OTHER_WIDTH)

    def text(self, text: str, label: str | None = None, **settings: Any) -> None:
        """Across the page, or beside a label. Excel does not fit a row to merged cells."""
        style = self.style(text_wrap=True, valign="top", **settings)
        scale, width, first = settings.get("font_size", 10) / 10, _LAST_COLUMN * _OTHER_WIDTH, 1
        if label is None:
            width, first = width + _FIRST_WIDTH, 0
        elif label:
            write_text(self.sheet, self.row, 0, label, self.style(valign="top", **_HEADING))
        lines = _lines(text, width / scale)
        self.sheet.merge_range(self.row, first, self.row, _LAST_COLUMN, "", style)
        write_text(self.sheet, self.row, first, text, style)
        self.sheet.set_row(self.row, min(lines * _LINE_POINTS * scale + 6, _MOST_POINTS))
        self.row += 1

    def cells(self, texts: Sequence[str], labels: int, **look: Any) -> None:
        """A table's row. Where all are labels, the last one runs on to the edge of the page."""
        heights = [1]
        for column, text in enumerate(texts):
            settings = {"text_wrap": True, "valign": "top", "bottom": 1, **look}
            settings |= {"align": "left" if column < labels else "right"}
            settings |= {"bold": True, "font_color": "#a63d00"} if isinstance(text, Short) else {}
            if column >= labels and (number := _NUMBER.fullmatch(text)):
                currency, decimals, percent = number.groups("")
                shown = f'"{currency}"#,##0' if currency else "#,##0"
                shown += f".{'0' * len(decimals)}{percent}" if decimals else percent
                value = float(text.removeprefix(currency).replace(",", "").replace("%", "e-2"))
                style = self.style(num_format=shown, **settings)
                self.sheet.write_number(self.row, column, value, style)
                continue
            style, width = self.style(**settings), _OTHER_WIDTH if column else _FIRST_WIDTH
            if labels == len(texts) == column + 1 <= _LAST_COLUMN:
                self.sheet.merge_range(self.row, column, self.row, _LAST_COLUMN, "", style)
                width *= _LAST_COLUMN - column + 1
            write_text(self.sheet, self.row, column, text, style)
            heights.append(_lines(text, width))
        self.sheet.set_row(self.row, min(max(heights) * _LINE_POINTS + 3, _MOST_POINTS))
        self.row += 1


def _lines(text: str, width: float) -> int:
    # Letters outside Latin take more bytes and, roughly in step, more room.
    return max(1, math.ceil((len(text) + len(text.encode())) / 2 / width))


def _summary(page: _Page, document: Document) -> None:
    page.text(document.title, font_size=20, **_HEADING)
    page.text(document.subtitle, **_NOTE)
    for section in document.sections:
        page.row += 1
        page.text(section.heading, font_size=14, bottom=1, **_HEADING)
        for block in section.blocks:
            match block:
                case Paragraph():
                    page.text(block.whole, **_TONES.get(block.tone, {}))
                case Entry(label, lines):
                    for index, line in enumerate(lines):
                        page.text(line.whole, "" if index else label, **_TONES.get(line.tone, {}))
                case TextTable():
                    _table(page, block)
                case Code(caption):
                    page.text(f'See the sheet "{caption}".', **_NOTE)


def _table(page: _Page, table: TextTable) -> None:
    page.row += 1
    page.text(table.caption, **_HEADING)
    page.cells(table.headers, table.label_columns, bold=True, bg_color="#eef1f5")
    for texts in table.rows:
        page.cells(texts, table.label_columns, bottom_color="#dde2e8")
    for note in table.notes:
        page.text(note, **_NOTE)
    if any(isinstance(cell, Short) for row in table.rows for cell in row):
        page.text("Bold powers are short of the target.", **_NOTE)


def _figures(page: _Page, figures: list[Figure], pictures: Sequence[bytes]) -> None:
    starts = []
    # Pictures are pinned to cells, so the rows must not take a height from the reader's font.
    page.sheet.set_default_row(_FIGURE_ROW_POINTS)
    for figure, picture in zip(figures, pictures, strict=True):
        starts.append(page.row)
        page.text(figure.chart.title, font_size=12, **_HEADING)
        placing = {"image_data": io.BytesIO(picture), "description": figure.description}
        scales = {"x_scale": _FIGURE_SCALE, "y_scale": _FIGURE_SCALE}
        page.sheet.insert_image(page.row, 0, "figure.png", placing | scales)
        page.row += math.ceil(figure.height * _FIGURE_SCALE * 72 / _FIGURE_ROW_POINTS)
        if figure.note:
            page.text(figure.note, **_NOTE)
        page.row += 1
    page.sheet.set_h_pagebreaks(starts[2::2])


def _code(workbook: Any, code: Code) -> None:
    """A line to a cell, so that the column can be copied straight into a text file."""
    sheet = workbook.add_worksheet(code.caption)
    style = workbook.add_format({"font_name": "Courier New"})
    sheet.set_column(0, 0, 100)
    sheet.hide_gridlines(2)
    lines = code.text.split("\n")
    if len(lines) > _MOST_ROWS or max(map(len, lines)) > _MOST_CHARACTERS:
        lines = ["This is too long for a sheet. The HTML report holds it in full."]
    for row, line in enumerate(lines):
        if line:
            write_text(sheet, row, 0, line, style)
