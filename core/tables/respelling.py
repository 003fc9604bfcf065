"""Writing a table's numbers plainly, by the decimal mark that the table shows."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.progress import checkpoint
from .cells import is_missing
from .columns import Column
from .numerals import Numeral, is_numeral

_OTHER = {".": ",", ",": "."}
_SAMPLE = 1000
_ACCOUNTING = re.compile(r"\(([0-9.,]+)\)|([0-9.,]+)-")


class Respeller:
    """Finds the plain spelling of each cell in a table's numeric columns."""

    def __init__(
        self,
        columns: Mapping[str, Column],
        lines: Sequence[int],
        separator: str | None,
        decimal: str | None,
    ) -> None:
        self._columns, self._lines, self._separator = columns, lines, separator
        self._decimal = decimal
        has_points = decimal == "." or (decimal is None and separator != ";")
        self._numerals = {name: _numerals(cells, has_points) for name, cells in columns.items()}
        self._marks = {
            name: {numeral.mark for numeral in numerals.values()} & set(_OTHER)
            for name, numerals in self._numerals.items()
        }

    def respell(self, notes: list[str]) -> list[Column]:
        columns = []
        with_commas = []
        for name, cells in self._columns.items():
            checkpoint()
            numerals = self._numerals[name]
            mark = self._decimal or self._mark(name, notes)
            plain = {cell: numeral.plain(mark) for cell, numeral in numerals.items()}
            if any(
                "," in cell and "." in plain[cell] and n.mark != "." for cell, n in numerals.items()
            ):
                with_commas.append(quoted(name))
            _note_merged_spellings(name, plain, notes)
            spellings = [plain.get(cell, cell) for cell in cells.labels]
            columns.append(
                cells if spellings == list(cells.labels) else cells.relabelled(spellings)
            )
        if with_commas:
            notes.append(f"Commas in {listed(with_commas)} were read as decimal commas.")
        return columns

    def _mark(self, name: str, notes: list[str]) -> str:
        """The decimal mark for a column's cells like 1,234, which could be read either way."""
        numerals = self._numerals[name]
        unclear = {cell: numeral for cell, numeral in numerals.items() if numeral.mark == "?"}
        if not unclear:
            return "."
        cell, example = next(iter(unclear.items()))
        mark = self._likely_mark(name, [numeral.text for numeral in unclear.values()])
        place = f"{quoted(cell)} in column {quoted(name)}"
        if mark is None:
            raise SnrxError(
                f"{place}, line {self._lines[self._columns[name].first_row(cell)]}, could be "
                f"{example.plain('.')} or {example.plain(',')}. Choose the decimal mark, or save "
                "the numbers with a decimal point and no separator for thousands.",
                "decimal",
            )
        if "," in example.text or mark == "," or (self._separator == ";" and not self._marks[name]):
            notes.append(
                f"{place} was read as {example.plain(mark)}. If it means "
                f"{example.plain(_OTHER[mark])}, choose the other decimal mark."
            )
        return mark

    def _likely_mark(self, name: str, unclear: list[str]) -> str | None:
        written = {"," if "," in text else "." for text in unclear}
        proven = self._marks[name]
        if proven or len(written) > 1:
            return next(iter(proven)) if len(proven) == 1 else None
        (symbol,) = written
        if symbol == "." and self._separator == ",":
            return "."
        elsewhere = set().union(*self._marks.values())
        like_thousands = all(text.endswith("00") for text in unclear) or any(
            re.fullmatch(r"-?[0-9]{3}", numeral.text) for numeral in self._numerals[name].values()
        )
        if elsewhere == {symbol}:
            return symbol
        if elsewhere == {_OTHER[symbol]} or (self._separator == "," and not elsewhere):
            return _OTHER[symbol] if like_thousands or self._is_whole(name, elsewhere) else None
        if self._separator == ";":
            return None if like_thousands else symbol
        return "." if symbol == "." else None

    def _is_whole(self, name: str, elsewhere: set[str]) -> bool:
        """Whether a text file's other columns settle it: one program wrote all of them."""
        return bool(elsewhere) and self._separator in (";", "\t") and not self._marks[name]


def _numerals(cells: Column, has_points: bool) -> dict[str, Numeral]:
    """The column's distinct numbers, or none if most of its cells are labels."""
    checkpoint()
    numerals, negatives, absent = {}, {}, set()
    examined = np.ones(len(cells.labels), bool)
    if cells.is_varied:  # a look at each of so many is slow, and plain numbers need none
        if not any(map(is_numeral, cells.labels[:: len(examined) // _SAMPLE])):
            return {}
        examined[_SAMPLE:] = np.isnan(cells.numbers[_SAMPLE:]) | (not has_points)
    rows = dict(zip(cells.labels[examined], cells.frequencies[examined].tolist(), strict=True))
    for cell in rows:
        if numeral := Numeral.of(cell):
            numerals[cell] = numeral
        elif is_missing(cell):
            absent.add(cell)
        elif (digits := _ACCOUNTING.fullmatch(cell)) and (
            numeral := Numeral.of("-" + (digits[1] or digits[2]))
        ):
            negatives[cell] = numeral
    # On their own, (1) and (2) are labels. Beside plain numbers they are accountants' negatives.
    if numerals and not any(numeral.text.startswith("-") for numeral in numerals.values()):
        numerals |= negatives
    present = len(cells) - sum(map(rows.__getitem__, absent))
    words = sum(
        count for cell, count in rows.items() if cell not in numerals and cell not in absent
    )
    return numerals if 2 * words < present else {}


def _note_merged_spellings(name: str, plain: dict[str, str], notes: list[str]) -> None:
    """Versions 1.1 and 1.10 are one number, which the user must hear of."""
    first: dict[str, str] = {}
    for cell, text in plain.items():
        if "." in text and first.setdefault(text, cell) != cell:
            notes.append(
                f"{quoted(first[text])} and {quoted(cell)} in column {quoted(name)} were read as "
                "the same number. If they are different levels, put a letter before each."
            )
            return
