"""A table of text cells, and how its cells compare."""

import math
import re
import unicodedata
from dataclasses import dataclass

from snrx.core.errors import SnrxError, quoted, suggestion

_PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#nv"}
_NEVER_A_LEVEL = {"", ".", "•", "nan", "<na>", *_SPREADSHEET_ERRORS}
_NO_VALUE = {"na", "n/a", "n.a.", "*", "-", "--", "?", "null", "missing", "tbd", *_NEVER_A_LEVEL}


@dataclass(frozen=True)
class Table:
    """Cells are trimmed text, and numbers in a numeric column are in Python's syntax."""

    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()
    # Each row's line or row number in the file, when known.
    lines: tuple[int, ...] = ()
    # What stood above each column's name, such as Design-Expert's "Factor 1", when anything did.
    headings: tuple[str, ...] = ()

    def column(self, name: str) -> tuple[str, ...]:
        index = self.columns.index(self.find(name))
        return tuple([row[index] for row in self.rows])

    def find(self, name: str) -> str:
        """The table's own spelling of a column's name."""
        if name in self.columns:
            return name
        for column in self.columns:
            if fold(column) == fold(name):
                return column
        raise SnrxError(f"The table has no column {quoted(name)}. {suggestion(name, self.columns)}")

    def line(self, row: int) -> int:
        """Where the user finds a row. A table built in code counts its header as line 1."""
        return self.lines[row] if self.lines else row + 2

    def cell_name(self, column: str, cell: str) -> str:
        """The start of a message about the first cell of `column` that holds `cell`."""
        line = self.line(self.column(column).index(cell))
        content = f"holds {quoted(cell)}" if cell else "is blank"
        return f"Column {quoted(column)} {content} on line {line}"


def number(text: str) -> float | None:
    """The finite number in a normalised cell, if it holds one."""
    if not _PLAIN_NUMBER.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`: 5, not 5.0."""
    return repr(float(value) + 0.0).removesuffix(".0")


def fold(text: str) -> str:
    """The key under which stray case, spaces and Unicode forms compare equal."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE))
        text = unicodedata.normalize("NFKC", text.casefold()).translate(_DASHES)
    return " ".join(text.casefold().split())


def is_missing(text: str) -> bool:
    """Whether a cell marks an absent number. Among labels, "NA" or "-" may be a level."""
    return fold(text) in _NO_VALUE


def is_blank(text: str) -> bool:
    """Whether a cell is empty even among labels."""
    return fold(text) in _NEVER_A_LEVEL
