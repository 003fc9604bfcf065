"""The type of a printed report, and how much of a page each block takes. Lengths are in inches."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ..answer.document import PAGE_WIDTH, Block, Entry, Figure, Paragraph
from ..answer.text_table import Short, TextTable
from ..answer.words import NO_NUMBER
from .text import BOLD, inches, line_count

PAGE_HEIGHT = 9.3
MOST_ROWS = 16
LABEL_WIDTH, COLUMN_GAP = 1.3, 0.3
_PADDING, _MOST_SLACK = 0.13, 0.9


class Type(NamedTuple):
    """In points. Lines are a fixed height apart, whichever fonts the reader's letters need."""

    size: float
    before: float
    after: float
    indent: float = 0

    @property
    def leading(self) -> float:
        return round(1.22 * self.size, 1)

    @property
    def width(self) -> float:
        return PAGE_WIDTH - self.indent / 72

    def height(self, text: str, width: float | None = None, weight: float = 1) -> float:
        lines = line_count(text, self.size * weight, width or self.width)
        return (self.before + lines * self.leading + self.after) / 72


TYPES = {
    "Normal": Type(9.5, 5, 3),
    "Title": Type(19, 0, 2),
    "Subtitle": Type(9, 0, 0),
    "Heading 1": Type(13, 12, 6),
    "Heading 2": Type(10, 8, 3),
    "Caption": Type(9.5, 8, 3),
    "Footer": Type(8, 0, 0),
    "Note": Type(8.5, 2, 3),
    "Entry": Type(9.5, 5, 0, 72 * LABEL_WIDTH),
    "Entry Line": Type(9.5, 1.5, 0, 72 * LABEL_WIDTH),
    "Table Text": Type(8.5, 1.5, 1.5),
    "Table Number": Type(8.5, 1.5, 1.5),
    "Code": Type(8, 0, 0),
    "Answer": Type(12, 4, 6, 9),
    "Confirmation": Type(9.5, 4, 8, 9),
    "Warning": Type(9.5, 4, 8, 9),
    "Signature": Type(9.5, 20, 0),
}
STYLE_OF_TONE = {
    "info": "Normal",
    "answer": "Answer",
    "good": "Confirmation",
    "warn": "Warning",
    "signature": "Signature",
}


def weight(paragraph: Paragraph) -> float:
    """How much wider its bold lead makes it."""
    return 1 + (BOLD - 1) * len(paragraph.lead) / max(len(paragraph.whole), 1)


def height(block: Block) -> float:
    match block:
        case Paragraph(tone=tone):
            style = TYPES[STYLE_OF_TONE[tone]]
            return style.height(block.whole, weight=weight(block)) + (0.13 if style.indent else 0)
        case Entry(lines=lines):
            style = TYPES["Entry Line"]
            return 0.05 + sum(style.height(line.whole, weight=weight(line)) for line in lines)
        case Figure():
            return block.height + _trimmings(block.chart.title, filter(None, [block.note]))
        case TextTable():
            widths, cell = column_widths(block), TYPES["Table Text"]
            rows = (
                0.01 + max(cell.height(x, w - 0.1) for x, w in zip(row, widths, strict=True))
                for row in cell_texts(block)
            )
            return sum(rows) + _trimmings(block.caption, table_notes(block))
    return (2 + block.text.count("\n")) * TYPES["Code"].leading / 72


def _trimmings(caption: str, notes: Iterable[str]) -> float:
    above = TYPES["Caption"].height(f"Figure 10. {caption}", weight=BOLD)
    return above + sum(map(TYPES["Note"].height, notes))


def page_count(heights: Iterable[float]) -> int:
    """If no block is split between pages."""
    count, used = 1, 0.0
    for each in heights:
        if used and used + each > PAGE_HEIGHT:
            count, used = count + 1, 0.0
        filled, used = divmod(used + each, PAGE_HEIGHT)
        count += int(filled)
    return count


def abridged(table: TextTable, most_rows: int = MOST_ROWS) -> TextTable:
    """Without its later rows, or any column that says nothing."""
    if (count := len(table.rows)) > most_rows:
        note = f"The first {most_rows} of {count:,} rows. The Excel report has them all."
        table = replace(table.with_rows(range(most_rows)), notes=(*table.notes, note))
    return table.without_columns_of(NO_NUMBER)


def table_notes(table: TextTable) -> list[str]:
    is_marked = any(isinstance(cell, Short) for row in table.rows for cell in row)
    return [*table.notes, *(["▼ marks a power that is short of the target."] if is_marked else [])]


def cell_texts(table: TextTable) -> list[list[str]]:
    """The headers, then the rows. A short power is marked by more than colour, for print."""
    rows = table.headers, *table.rows
    return [[Short(f"▼ {x}") if isinstance(x, Short) else x for x in row] for row in rows]


def least_widths(table: TextTable) -> tuple[list[float], list[float], list[float]]:
    """Each column's width if cells may wrap, if only its header may, and if nothing may."""

    def width(text: str, weight: float = 1) -> float:
        return _PADDING + inches(text, weight * TYPES["Table Text"].size)

    by_word, by_cell, whole = [], [], []
    for header, *body in zip(*cell_texts(table), strict=True):
        # An empty column is for writing in.
        cells = set(filter(None, body)) or {"0" * 7}
        head = max(width(word, BOLD) for word in header.split(" "))
        by_word.append(max(head, *(width(word) for cell in cells for word in cell.split(" "))))
        by_cell.append(max(head, *map(width, cells)))
        whole.append(max(by_cell[-1], width(header, BOLD)))
    return by_word, by_cell, whole


def column_widths(table: TextTable, room: float = PAGE_WIDTH) -> list[float]:
    """They fit the room. Headers wrap first, then the longest cells, then words."""
    by_word, by_cell, whole = least_widths(table)
    if sum(whole) <= room:
        return [width + min((room - sum(whole)) / len(whole), _MOST_SLACK) for width in whole]
    if sum(by_cell) <= room:
        return _shared_out(room, by_cell, whole)
    return _shared_out(room, by_word if sum(by_word) <= room else [0.0] * len(whole), by_cell)


def _shared_out(room: float, least: list[float], wanted: list[float]) -> list[float]:
    """Each column gets its least. What is left goes first to those that want little more."""
    room, widths = room - sum(least), list(least)
    for done, column in enumerate(sorted(range(len(least)), key=lambda c: wanted[c] - least[c])):
        extra = min(wanted[column] - least[column], room / (len(least) - done))
        widths[column], room = least[column] + extra, room - extra
    return widths


def text_width(columns: int) -> float:
    return (PAGE_WIDTH - COLUMN_GAP * (columns - 1)) / columns
