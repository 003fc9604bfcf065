"""A column's distinct values, and how columns relate to each other."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snrx.core.arrays import Floats, Ints
from snrx.core.errors import listed, quoted
from snrx.core.tables.table import fold, is_blank, is_missing, number


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Sequence[str]

    @cached_property
    def counts(self) -> Counter[str]:
        """In order of first appearance."""
        return Counter(self.cells)

    @cached_property
    def numbers(self) -> dict[str, float]:
        return {cell: value for cell in self.counts if (value := number(cell)) is not None}

    @cached_property
    def words(self) -> list[str]:
        """The distinct cells that are neither numbers nor marks for a missing one."""
        return [cell for cell in self.counts if cell not in self.numbers and not is_missing(cell)]

    @cached_property
    def blanks(self) -> list[str]:
        return [cell for cell in self.counts if cell not in self.numbers and is_blank(cell)]

    @property
    def is_numeric(self) -> bool:
        return len(self.numbers) == len(self.counts)

    @property
    def is_unique(self) -> bool:
        return len(self.counts) == len(self.cells)

    @property
    def is_tally(self) -> bool:
        return self.is_numeric and all(v >= 0 and v.is_integer() for v in self.numbers.values())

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
        return sorted(set(self.numbers.values()))

    @cached_property
    def levels(self) -> tuple[str, ...]:
        if self.is_numeric:
            return tuple(sorted(self.counts, key=self.numbers.__getitem__))
        return tuple(self.counts)

    @cached_property
    def codes(self) -> Ints:
        """Each row's index in `levels`."""
        index = {level: code for code, level in enumerate(self.levels)}
        return np.fromiter(map(index.__getitem__, self.cells), np.int64, len(self.cells))

    @cached_property
    def values(self) -> Floats:
        """NaN where a cell is not a number."""
        return np.array([self.numbers.get(level, np.nan) for level in self.levels])[self.codes]

    def is_constant_within(self, groups: "Column") -> bool:
        if len(self.counts) > len(groups.counts):
            return False
        last = np.zeros(len(groups.counts), dtype=np.int64)
        last[groups.codes] = self.codes
        return bool(np.array_equal(last[groups.codes], self.codes))

    def is_crossed_with(self, other: "Column") -> bool:
        """Whether each level meets the other's levels in the same proportions."""
        pairs = len(self.counts) * len(other.counts)
        if pairs > len(self.cells):
            return False
        both = np.bincount(self.codes * len(other.counts) + other.codes, minlength=pairs)
        expected = np.outer(np.bincount(self.codes), np.bincount(other.codes))
        return bool(np.array_equal(both * len(self.cells), expected.ravel()))


def unified(name: str, cells: Sequence[str], notes: list[str]) -> Column:
    """The column with each level in its commonest spelling."""
    column = Column(name, cells)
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
    return Column(name, [respelled.get(cell, cell) for cell in cells])
