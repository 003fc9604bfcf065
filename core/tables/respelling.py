"""One spelling for each level, and for each number by the decimal mark that the table shows."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.progress import checkpoint
from .cells import fold, is_missing, number_text
from .columns import Column
from .numerals import Numeral, is_numeral, numeral
from .table import Table

# A column's distinct numbers, by how they are written.
Numerals = dict[str, Numeral]
_ACCOUNTING = re.compile(r"\(([0-9.,]+)\)|([0-9.,]+)-")
_SAMPLE = 1000


def usual_spellings(column: Column) -> dict[str, str]:
    """The commonest spelling of each level, by its others."""
    checkpoint()
    if column.is_vast:
        return {}
    order = np.argsort(-column.frequencies, kind="stable")
    known, found = set(map(fold, column.labels)), {}
    usual: dict[str, str] = {}
    for cell, value in zip(column.labels[order], column.numbers[order].tolist(), strict=True):
        key, bare = fold(cell), fold(cell).removesuffix(".")
        # Longer numbers are serial numbers, whose last digits a float would lose.
        if len(cell) < 16 and not np.isnan(value):
            key = number_text(value)
        elif bare and bare in known:
            key = bare
        if usual.setdefault(key, cell) != cell:
            found[cell] = usual[key]
    return found


def spelling_notes(name: str, spellings: Mapping[str, str]) -> list[str]:
    changes = listed((f"{quoted(old)} as {quoted(new)}" for old, new in spellings.items()), most=4)
    return [f"Column {quoted(name)}: read {changes}."] if changes else []


def respelled(table: Table, separator: str | None, decimal: str | None, notes: list[str]) -> Table:
    has_points = decimal == "." or (decimal is None and separator != ";")
    numerals = {column: _numerals(column, has_points) for column in table}
    proven = set().union(*map(_proven, numerals.values()))
    columns, with_commas = [], []
    for column, own in numerals.items():
        mark = decimal or _mark(table, column, own, proven, separator, notes)
        plain = {cell: each.point if mark == "." else each.comma for cell, each in own.items()}
        if any("," in cell and "." in plain[cell] and own[cell].marks != "." for cell in own):
            with_commas.append(quoted(column.name))
        _note_merged_spellings(column.name, plain, notes)
        plainer = column.respelled(plain)
        columns.append(column if plainer is column else replace(plainer, written=column))
    if with_commas:
        notes.append(f"Commas in {listed(with_commas)} were read as decimal commas.")
    return table.with_columns(columns, notes)


def _numerals(column: Column, has_points: bool) -> Numerals:
    """None at all if most of its cells are labels."""
    checkpoint()
    examined = np.ones(column.distinct, bool)
    if column.is_vast:  # a look at each of so many is slow, and plain numbers need none
        if not any(map(is_numeral, column.labels[:: column.distinct // _SAMPLE])):
            return {}
        if has_points:
            examined[_SAMPLE:] = np.isnan(column.numbers[_SAMPLE:])
    rows = dict(zip(column.labels[examined], column.frequencies[examined].tolist(), strict=True))
    found = {cell: each for cell in rows if (each := numeral(cell))}
    others = [cell for cell in rows if cell not in found]
    # On their own, (1) and (2) are labels. Beside plain numbers they are accountants' negatives.
    if others and found and not any(each.point.startswith("-") for each in found.values()):
        for digits in filter(None, map(_ACCOUNTING.fullmatch, others)):
            if negative := numeral("-" + (digits[1] or digits[2])):
                found[digits[0]] = negative
    absent = sum(rows[cell] for cell in others if is_missing(cell))
    words = sum(rows[cell] for cell in others if cell not in found) - absent
    return found if 2 * words < len(column) - absent else {}


def _proven(numerals: Numerals) -> set[str]:
    return {each.marks for each in numerals.values()} & {".", ","}


def _mark(
    table: Table,
    column: Column,
    numerals: Numerals,
    elsewhere: set[str],
    separator: str | None,
    notes: list[str],
) -> str:
    """The decimal mark for a column's cells like 1,234, which could be read either way."""
    unclear = [cell for cell, each in numerals.items() if each.point != each.comma]
    if not unclear:
        return "."
    cell, (point, comma, _) = unclear[0], numerals[unclear[0]]
    place = f"{quoted(cell)} in column {quoted(column.name)}"
    if (mark := _likely_mark(numerals, unclear, elsewhere, separator)) is None:
        raise SnrxError(
            f"{place}, line {table.line(column.first_row(cell))}, could be {point} or {comma}. "
            "Choose the decimal mark, or save the numbers with a decimal point and no separator "
            "for thousands.",
            "decimal",
        )
    if "," in cell or mark == "," or (separator == ";" and not _proven(numerals)):
        read, other = (point, comma) if mark == "." else (comma, point)
        advice = f"If it means {other}, choose the other decimal mark."
        notes.append(f"{place} was read as {read}. {advice}")
    return mark


def _likely_mark(
    numerals: Numerals, unclear: list[str], elsewhere: set[str], separator: str | None
) -> str | None:
    written, proven = {"," if "," in cell else "." for cell in unclear}, _proven(numerals)
    if proven or len(written) > 1:
        return proven.pop() if len(proven) == 1 else None
    symbol, other = ".," if "." in written else ",."
    if elsewhere == {symbol} or (symbol == "." and separator == ","):
        return symbol
    has_hundreds = any(re.fullmatch(r"-?[0-9]{3}", each.point) for each in numerals.values())
    like_thousands = has_hundreds or all(cell.rstrip(")-").endswith("00") for cell in unclear)
    if elsewhere == {other} or (separator == "," and not elsewhere):
        # One program wrote all of a file with tabs or semicolons, so its other columns settle it.
        return other if like_thousands or separator in (";", "\t") else None
    if separator == ";":
        return None if like_thousands else symbol
    return "." if symbol == "." else None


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
