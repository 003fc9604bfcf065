"""A column's distinct values, and how columns relate to each other."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints, Texts
from ..runtime.errors import listed, quoted
from .cells import Cells
from .table import are_missing, fold, is_blank


@dataclass(frozen=True, eq=False)
class Column:
    """`counts`, `numbers` and `levels` are slow on a column of very many labels."""

    name: str
    cells: Cells

    @property
    def distinct(self) -> int:
        return len(self.cells.labels)

    @cached_property
    def counts(self) -> Counter[str]:
        """In order of first appearance."""
        return Counter(dict(zip(self.cells.labels, self.cells.frequencies.tolist(), strict=True)))

    @cached_property
    def numbers(self) -> dict[str, float]:
        found = ~np.isnan(self.cells.numbers)
        return dict(zip(self.cells.labels[found], self.cells.numbers[found].tolist(), strict=True))

    @property
    def number_count(self) -> int:
        """Of the distinct cells."""
        return self.distinct - len(self.others)

    @cached_property
    def others(self) -> Texts:
        """The distinct cells that are not numbers."""
        return self.cells.labels[np.isnan(self.cells.numbers)]

    @cached_property
    def _are_missing(self) -> Bools:
        return are_missing(self.others)

    @cached_property
    def words(self) -> list[str]:
        """The distinct cells that are neither numbers nor marks for a missing one."""
        return list(self.others[~self._are_missing].tolist())

    @cached_property
    def blanks(self) -> list[str]:
        return list(filter(is_blank, self.others[self._are_missing]))

    def rows_of(self, others: list[str]) -> int:
        """How many rows hold one of these cells, which are not numbers."""
        if not others:
            return 0
        found = np.fromiter(map(set(others).__contains__, self.others), bool)
        return int(self.cells.frequencies[np.isnan(self.cells.numbers)][found].sum())

    @property
    def is_numeric(self) -> bool:
        return not len(self.others)

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self.cells)

    @cached_property
    def is_tally(self) -> bool:
        values = self.cells.numbers
        return bool(((values >= 0) & (values == np.floor(values))).all())

    @property
    def is_numbering(self) -> bool:
        """Whether the values are 1, 2, 3, ... or 0, 1, 2, ..., with none left out."""
        return (
            self.is_tally
            and self.settings[0] <= 1
            and self.settings[-1] - self.settings[0] == len(self.settings) - 1
        )

    @cached_property
    def settings(self) -> list[float]:
        values = np.sort(self.cells.numbers)[: self.number_count]
        return [*values[:1].tolist(), *values[1:][values[1:] > values[:-1]].tolist()]

    @cached_property
    def _order(self) -> Ints:
        if self.is_numeric:
            return np.argsort(self.cells.numbers, kind="stable")
        return np.arange(self.distinct)

    @cached_property
    def levels(self) -> tuple[str, ...]:
        return tuple(self.cells.labels[self._order].tolist())

    @cached_property
    def codes(self) -> Ints:
        """Each row's index in `levels`."""
        return np.argsort(self._order)[self.cells.codes]

    @cached_property
    def values(self) -> Floats:
        """NaN where a cell is not a number."""
        return self.cells.numbers[self.cells.codes]

    def is_constant_within(self, groups: "Column") -> bool:
        if self.distinct > groups.distinct:
            return False
        last = np.zeros(groups.distinct, dtype=np.int64)
        # The first rows nearly always settle it.
        for rows in (slice(1000), slice(None)):
            own, theirs = self.cells.codes[rows], groups.cells.codes[rows]
            last[theirs] = own
            if not np.array_equal(last[theirs], own):
                return False
        return True

    def is_crossed_with(self, other: "Column") -> bool:
        """Whether each level meets the other's levels in the same proportions."""
        pairs = self.distinct * other.distinct
        if pairs > len(self.cells):
            return False
        both = np.bincount(self.cells.codes * other.distinct + other.cells.codes, minlength=pairs)
        expected = np.outer(self.cells.frequencies, other.cells.frequencies)
        return bool(np.array_equal(both * len(self.cells), expected.ravel()))


def unified(name: str, cells: Cells, notes: list[str]) -> Column:
    """The column with each level in its commonest spelling."""
    column = Column(name, cells)
    if cells.is_varied:
        return column
    # Longer numbers are serial numbers, whose last digits a float would lose.
    numbers = {cell: value for cell, value in column.numbers.items() if len(cell) < 16}
    keys = {cell: numbers[cell] if cell in numbers else fold(cell) for cell in column.counts}
    known = set(keys.values())
    usual: dict[str | float, str] = {}
    respelled = {}
    for cell, _ in column.counts.most_common():
        key = keys[cell]
        if isinstance(key, str) and key.endswith(".") and key[:-1] in known and len(key) > 1:
            key = key[:-1]
        if usual.setdefault(key, cell) != cell:
            respelled[cell] = usual[key]
    if not respelled:
        return column
    changes = listed((f"{quoted(old)} as {quoted(new)}" for old, new in respelled.items()), most=4)
    notes.append(f"Column {quoted(name)}: read {changes}.")
    return Column(name, cells.relabelled([respelled.get(cell, cell) for cell in cells.labels]))
