"""Recognising a plan's levels after a spreadsheet has turned them into dates and numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.limits import MAX_LEVELS, MAX_POINTS
from ..tables.cells import fold
from ..tables.columns import Column
from ..tables.numerals import amount
from ..tables.respelling import spelling_notes
from ..tables.roles import Answers
from ..tables.table import Table
from .columns import Tables, answers_of, named

_MONTHS = (
    *("jan", "feb|fév", "mar|mär|mrz", "apr|avr", "may|mai", "jun|juin"),
    *("jul|juil", "aug|aoû", "sep", "oct|okt", "nov", "dec|dez|déc"),
)
_DATE_PART = re.compile(r"[0-9]{1,4}|[^\W\d]+")
_TIME = re.compile(r"(\d+):(\d+)(?::(\d+))?( [ap]m)?")


def in_plan_labels(tables: Tables, table: Table) -> Table:
    """The table with each factor named, and its cells spelled, as the plan has them."""
    factors = {fold(str(factor["name"])): factor for factor in named(tables, "factors")}
    table = with_factors_named(table, answers_of(tables), named(tables, "factors"))
    columns, notes = [], []
    for column in table:
        factor, written = factors.get(fold(column.name), {}), column.as_written
        levels = factor.get("levels")
        if factor and not levels:
            column = _as_settings(column, factor)
        elif isinstance(levels, list | tuple) and written.distinct <= 4 * MAX_LEVELS:
            known = list(map(str, levels))
            found = {cell: _level(table, column, cell, known) for cell in written.labels}
            column = written.respelled(found)
            restored = {c: new for c, new in found.items() if new in known and fold(c) != fold(new)}
            notes += spelling_notes(column.name, restored)
        columns.append(column)
    return table.with_columns(columns, notes)


def with_factors_named(table: Table, answers: Answers, factors: Sequence[Tables]) -> Table:
    """The answer "Light: factor" says that a column holds the plan's factor Light."""
    planned, names = {fold(str(factor["name"])): str(factor["name"]) for factor in factors}, {}
    for key, answer in answers.items():
        owner, _, role = map(fold, answer.rpartition(":"))
        if role == "factor" and owner in planned and owner not in table:
            names[table.get(key)] = planned[owner]
    return table.with_columns(replace(c, name=names[c]) if c in names else c for c in table)


def _as_settings(column: Column, factor: Tables) -> Column:
    """Without a unit that they share. A plan whose range ends by 1 means 50% as 0.5."""
    is_share = isinstance(high := factor.get("high"), int | float) and high <= 1
    units, plain = set(), {}
    for cell in column.words[:MAX_POINTS]:
        if (found := amount(cell)) is None or found.prefix or found.is_scaled:
            continue
        if found.point == found.comma or "," not in cell:
            units.add(found.unit)
            plain[cell] = f"{found.point / (100 if is_share and found.unit == '%' else 1):.15g}"
    return column.respelled(plain) if len(units) == 1 else column


def _level(table: Table, column: Column, cell: str, levels: Sequence[str]) -> str:
    """What a cell as it was written stands for."""
    plain = column[column.as_written.first_row(cell)]
    if len(matches := _matches(cell, plain, levels)) > 1:
        raise SnrxError(
            f"{table.cell_name(column, plain)}, which a spreadsheet makes of both "
            f"{listed(map(quoted, matches))}. Retype the column as text, or fill in the "
            "run sheet's workbook, which keeps labels as they are."
        )
    return matches[0] if matches else plain


def _matches(cell: str, plain: str, levels: Sequence[str]) -> list[str]:
    if cell in levels:
        return [cell]
    if same := [level for level in levels if fold(level) == fold(cell)]:
        return same[:1]
    if (value := _amount(plain)) is not None:
        return [level for level in levels if _amount(level) == value]
    dates = _dates(cell)
    return [level for level in levels if _date_parts(level) in dates]


def _amount(text: str) -> float | None:
    """The number that a spreadsheet keeps for 007, 1E3, 50%, $5 or 1:30."""
    text = fold(text)
    if time := _TIME.fullmatch(text):
        hours = int(time[1]) % 12 + 12 * (time[4] == " pm") if time[4] else int(time[1])
        return (3600 * hours + 60 * int(time[2]) + int(time[3] or 0)) / 86_400
    if (found := amount(text)) is None or (found.prefix + found.unit).strip("$€£%"):
        return None
    return float(f"{found.point / 100 if found.unit == '%' else found.point:.12g}")


def _ordered_parts(text: str) -> list[int]:
    """The numbers in a date, with a month's name as its number. None at all for other text."""
    parts = []
    for part in _DATE_PART.findall(fold(text).removesuffix(" 00:00:00")):
        months = (month for month, name in enumerate(_MONTHS, 1) if re.match(name, part))
        parts.append(int(part) if part.isdecimal() else next(months, -1))
    return parts if 2 <= len(parts) <= 3 and min(parts) >= 0 else []


def _date_parts(text: str) -> list[int]:
    """In no order, since that depends on the country."""
    return sorted(part % 100 for part in _ordered_parts(text))


def _dates(cell: str) -> list[list[int]]:
    """What may have been typed. A spreadsheet adds the year, or else the first of the month."""
    parts = _ordered_parts(cell)
    if len(parts) < 3:
        return [_date_parts(cell)] if parts else []
    year, *rest = parts if parts[0] > 31 else parts[::-1]
    typed = [[year, *rest], rest]
    if 1 in rest:
        typed.append([year, max(rest)])
    return [sorted(part % 100 for part in each) for each in typed]
