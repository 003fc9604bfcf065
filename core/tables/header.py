"""Telling a table's header from its runs, and from the titles and units around it."""

import re
from collections import Counter
from dataclasses import dataclass

from .cells import fold, is_missing
from .grid import Grid, Row, head
from .numerals import is_numeral

_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[-%#°$€£]|°\s?[cfk]|deg(rees?)?\.?( ?[cf])?|units?|text|n/a"
    r"|([kcmnμ]?(m|g|s|l|v|w|hz|pa|n|j)|h|hrs?|hours?|min|minutes|sec|seconds|days|ft|feet|in|mi"
    r"|nmi|kts?|knots|mph|kph|lbs?|psi|bar|rpm|dbm?|ppm|t|c|f|k|pct|percent|count|usd|eur)"
    r"[23]?(/\w{1,4})?"
)
# Design-Expert's row above the names.
ROLE_HEADING = re.compile(r"(factor|response|component) \d+")


@dataclass(frozen=True)
class TypicalRun:
    """What a typical run looks like: the columns that it fills, and what with."""

    columns: tuple[int, ...]
    numeric: frozenset[int]
    # For each column of repeated labels, the different rows in which each label stands.
    labels: dict[int, dict[str, set[tuple[str, ...]]]]

    @staticmethod
    def of(grid: Grid) -> "TypicalRun":
        sample = head(grid)
        shapes = Counter(row.filled for row in sample)
        # Weighing by width keeps a few lines of titles from outvoting a short table.
        columns = max(shapes, key=lambda shape: (shapes[shape] - 0.9) * min(len(shape), 4))
        body = [row.cells for row in sample if set(columns) <= set(row.filled)]
        numeric, labels = set(), {}
        for column in columns:
            cells = [cells[column] for cells in body[1:] or body]
            numbers = sum(map(is_numeral, cells))
            if numbers and 2 * numbers >= sum(not is_missing(cell) for cell in cells):
                numeric.add(column)
                continue
            places: dict[str, set[tuple[str, ...]]] = {}
            for row in body:
                places.setdefault(fold(row[column]), set()).add(tuple(row[i] for i in columns))
            # A column that only its header keeps from being constant tells nothing.
            settled = body[3:] if len(body) > 8 else body
            varies = len({fold(row[column]) for row in settled}) > 1
            if varies and any(len(rows) > 1 for rows in places.values()):
                labels[column] = places
        return TypicalRun(columns, frozenset(numeric), labels)

    def spans(self, row: Row) -> bool:
        """Whether the row reaches across the table. Row names may lack a heading."""
        present = tuple(filter(row.cell, self.columns))
        lacks_first = len(present) > 0 and present == self.columns[1:]
        return lacks_first or 2 * len(present) > len(self.columns)

    def likeness(self, row: Row) -> int:
        """How many of the row's cells look like a run's."""
        own = tuple(map(row.cell, self.columns))
        numbers = sum(_is_amount(row.cell(column)) for column in self.numeric)
        return numbers + sum(
            any(other != own for other in places.get(fold(row.cell(column)), ()))
            for column, places in self.labels.items()
        )

    def is_run(self, row: Row) -> bool:
        return self.spans(row) and 2 * self.likeness(row) > len(self.numeric) + len(self.labels)

    def has_words_for_numbers(self, row: Row) -> bool:
        return not all(_is_amount(cell) or is_missing(cell) for cell in map(row.cell, self.numeric))

    def is_units(self, row: Row) -> bool:
        """Whether a row just below the header gives units, and so is not a run."""
        if self.likeness(row):
            return False
        units = [bool(_UNIT.fullmatch(fold(cell))) for cell in row.cells if cell]
        if not self.numeric:
            return all(units) and all(cell[0] in "([-" for cell in row.cells if cell)
        is_section_title = row.filled == self.columns[:1] != self.columns
        return all(units) or (self.has_words_for_numbers(row) and not is_section_title)


def find_header(grid: Grid, pattern: TypicalRun) -> int | None:
    """The index of the row of names, or None when the table starts with a run."""
    top = head(grid)
    first_run = next((i for i, row in enumerate(top) if pattern.is_run(row)), None)
    if first_run is None:
        at = _first_of_table(top, pattern)
        return None if _recurs(top, at) and not _is_one_too_many(grid, at) else at
    above = [i for i in range(first_run) if pattern.spans(top[i])]
    candidates = [i for i in above if not pattern.likeness(top[i])] or above
    if not candidates:
        if pattern.numeric:
            return first_run if pattern.has_words_for_numbers(top[first_run]) else None
        is_unlike = pattern.likeness(top[first_run]) < len(top[first_run].filled)
        return first_run if is_unlike or _is_one_too_many(grid, first_run) else None
    # Export details end at an empty line; the header is in the last group above the runs.
    group = candidates[-1:]
    for index in reversed(candidates[:-1]):
        touches = top[group[0]].line - top[index].line == group[0] - index
        if not touches and _name_count(top[group[0]]) > 0:
            break
        group.insert(0, index)
    # Words above numbers cannot be a run, so the lowest row is safe. Among labels it may be one.
    order = reversed(group) if pattern.numeric else group
    return max(order, key=lambda index: _name_count(top[index]))


def _is_one_too_many(grid: Grid, first: int) -> bool:
    """Whether the rows are evenly replicated without the first: factor A may have a level A."""
    rows = list(grid.values())[first:]
    return len(set(Counter(rows[1:]).values())) == 1 < len(set(Counter(rows).values()))


def _is_amount(cell: str) -> bool:
    return is_numeral(cell) or fold(cell) in ("none", "off", "control", "zero")


def _first_of_table(rows: list[Row], pattern: TypicalRun) -> int:
    """With nothing to tell runs by, the header is the first full row with another just below."""
    spanning = [i for i, row in enumerate(rows) if pattern.spans(row)]
    for index in spanning[:5]:
        if index + 1 < len(rows) and rows[index + 1].line == rows[index].line + 1:
            return spanning[0] if _recurs(rows, index) else index
    return spanning[0]


def _recurs(rows: list[Row], at: int) -> bool:
    return any(row.cells == rows[at].cells for row in rows[at + 1 :])


def _name_count(row: Row) -> float:
    """Rows of units, and of headings over groups of columns, have few distinct names."""
    cells = [fold(cell) for cell in row.cells if cell]
    if all(_UNIT.fullmatch(cell) for cell in cells):
        could_be_letters = len(set(cells)) == len(cells) and max(map(len, cells)) == 1
        return len(cells) - 0.5 if could_be_letters else 0
    return len({cell for cell in cells if not ROLE_HEADING.fullmatch(cell)})
