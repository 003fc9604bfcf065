"""A column of text, kept so that work on it grows with its distinct cells and not with its rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arrays import Bools, Floats, Ints, Texts
from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_POINTS
from ..runtime.progress import checkpoint
from .cells import fold, is_blank, is_missing, number
from .names import NO_RESULT
from .numerals import amount

_SERIAL = re.compile(r"(?:[^\W\d]+\W?|#)?([0-9]{1,9})")
_MOST_WORDS_READ = 20_000


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    # The distinct cells in order of first appearance, and each row's index among them.
    labels: Texts
    codes: Ints
    # What stood above its name, such as Design-Expert's "Factor 1".
    heading: str = ""
    # The column before its numbers were respelled, since a label may look like one: 007.
    written: "Column | None" = None

    @staticmethod
    def of(name: str, cells: Sequence[str] | Texts) -> "Column":
        index = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
        return Column(name, np.array(list(index), dtype=object), codes)

    def picked(self, rows: Bools | Ints) -> "Column":
        codes, used = pd.factorize(self.codes[rows])
        return Column(self.name, self.labels[used], codes)

    def relabelled(self, labels: Sequence[str] | Texts) -> "Column":
        """With a new spelling for each label. Those spelled alike become one."""
        merged = Column.of(self.name, labels)
        return replace(self, labels=merged.labels, codes=merged.codes[self.codes])

    def respelled(self, spellings: Mapping[str, str]) -> "Column":
        return self.relabelled([spellings.get(cell, cell) for cell in self.labels])

    @property
    def as_written(self) -> "Column":
        return replace(self.written, name=self.name, written=self.written) if self.written else self

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return str(self.labels[self.codes[row]])

    def expanded(self) -> list[str]:
        return list(self.labels[self.codes].tolist())

    def by_row(self, read: Callable[[str], Any]) -> np.ndarray:
        """`read` of each row's cell, called once for each distinct one."""
        return np.array(list(map(read, self.labels)))[self.codes]

    def first_row(self, cell: str) -> int:
        return int(np.argmax((self.labels == cell)[self.codes]))

    @property
    def is_varied(self) -> bool:
        """Whether there are too many labels for levels or groups, so that spelling is moot."""
        return len(self.labels) > MAX_POINTS

    @cached_property
    def frequencies(self) -> Ints:
        return np.bincount(self.codes)

    @property
    def distinct(self) -> int:
        return len(self.labels)

    @cached_property
    def counts(self) -> Counter[str]:
        """In order of first appearance."""
        return Counter(dict(zip(self.labels, self.frequencies.tolist(), strict=True)))

    @cached_property
    def numbers(self) -> Floats:
        """`number` of each label, or NaN."""
        return np.array(list(map(number, self.labels)), dtype=float)

    @property
    def number_count(self) -> int:
        """Of the distinct cells."""
        return self.distinct - len(self.others)

    @cached_property
    def others(self) -> Texts:
        """The distinct cells that are not numbers."""
        return self.labels[np.isnan(self.numbers)]

    @cached_property
    def words(self) -> list[str]:
        """The distinct cells that are neither numbers nor marks for a missing one."""
        return [cell for cell in self.others if not is_missing(cell)]

    @cached_property
    def blanks(self) -> list[str]:
        return list(filter(is_blank, self.others))

    @cached_property
    def are_blank(self) -> Bools:
        return np.isin(self.labels, self.blanks)[self.codes]

    @property
    def are_gaps(self) -> Bools:
        """The rows with no setting. Among labels, "NA" may be a level."""
        return np.isnan(self.values) if self.number_count and not self.words else self.are_blank

    @property
    def is_numeric(self) -> bool:
        return not len(self.others)

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self)

    @cached_property
    def is_tally(self) -> bool:
        values = self.numbers
        return bool(((values >= 0) & (values == np.floor(values))).all())

    @property
    def is_numbering(self) -> bool:
        """Whether the values are 1, 2, 3, ... or 0, 1, 2, ..., with none left out."""
        values = self.settings
        return self.is_tally and values[0] <= 1 and values[-1] - values[0] == len(values) - 1

    @cached_property
    def settings(self) -> list[float]:
        return list(np.unique(self.numbers[~np.isnan(self.numbers)]).tolist())

    @cached_property
    def _order(self) -> Ints:
        if self.is_numeric:
            return np.argsort(self.numbers, kind="stable")
        return np.arange(self.distinct)

    @cached_property
    def levels(self) -> tuple[str, ...]:
        return tuple(self.labels[self._order].tolist())

    @cached_property
    def ranks(self) -> Ints:
        """Each row's index in `levels`."""
        return np.argsort(self._order)[self.codes]

    @cached_property
    def values(self) -> Floats:
        """NaN where a cell is not a number."""
        return self.numbers[self.codes]

    @cached_property
    def amounts(self) -> Floats:
        """As `values`, but with the likes of ">30 s" read too."""
        found = self.numbers.copy()
        for at in np.flatnonzero(np.isnan(found))[:_MOST_WORDS_READ].tolist():
            written = amount(self.labels[at].partition("/")[0].rstrip("+"))
            if written and not written.prefix[:1].isalpha():
                found[at] = written.point
        return found[self.codes]

    @property
    def has_amounts(self) -> bool:
        return bool(np.isfinite(self.amounts).any())

    @cached_property
    def serials(self) -> dict[str, int]:
        """The number in each cell such as 7 or R07, if most of the cells are such."""
        if not any(map(_SERIAL.fullmatch, self.labels[:100])):
            return {}
        found = {cell: int(m[1]) for cell in self.labels if (m := _SERIAL.fullmatch(cell))}
        return found if 2 * len(found) > self.distinct else {}

    @cached_property
    def has_result(self) -> Bools:
        """The rows that hold anything but a mark for a run not made, or lost."""
        words = {cell: fold(cell) for cell in self.others}
        absent = {cell for cell, word in words.items() if word in NO_RESULT or is_missing(word)}
        absent -= {cell for cell in absent if words[cell] == "-" and "+" in words}
        return np.array([cell not in absent for cell in self.labels], bool)[self.codes]

    @property
    def labels_rows(self) -> bool:
        return len(self) >= 4 and self.distinct > 0.8 * len(self)

    @property
    def stands_together(self) -> bool:
        """Whether each value has one stretch of rows, as a group has on a run sheet."""
        return bool((np.diff(self.codes) >= 0).all())

    def is_constant_within(self, groups: "Column") -> bool:
        last = np.zeros(groups.distinct, dtype=np.int64)
        last[groups.codes] = self.codes
        return bool(np.array_equal(last[groups.codes], self.codes))

    def counts_within(self, groups: "Column") -> bool:
        """Whether the rows of each group are numbered 1, 2, 3, ..., in any order."""
        order = np.lexsort((self.values, groups.codes))
        sizes = groups.frequencies
        expected = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes) + 1
        return bool(np.array_equal(self.values[order], expected))

    def is_crossed_with(self, other: "Column") -> bool:
        """Whether each level meets the other's levels in the same proportions."""
        pairs = self.distinct * other.distinct
        if pairs > len(self):
            return False
        both = np.bincount(self.codes * other.distinct + other.codes, minlength=pairs)
        expected = np.outer(self.frequencies, other.frequencies)
        return bool(np.array_equal(both * len(self), expected.ravel()))


def combinations_of(rows: int, columns: Iterable[Ints]) -> Ints:
    """Numbers the distinct rows of these columns of codes, in order of first appearance."""
    combined = np.zeros(rows, np.int64)
    for codes in columns:
        combined = pd.factorize(combined * (int(codes.max(initial=0)) + 1) + codes)[0]
    return combined


def unified(column: Column, notes: list[str]) -> Column:
    """The column with each level in its commonest spelling."""
    checkpoint()
    if column.is_varied:
        return column
    # Longer numbers are serial numbers, whose last digits a float would lose.
    pairs = zip(column.labels, column.numbers.tolist(), strict=True)
    numbers = {cell: value for cell, value in pairs if len(cell) < 16 and not np.isnan(value)}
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
    notes.append(f"Column {quoted(column.name)}: read {changes}.")
    return column.relabelled([respelled.get(cell, cell) for cell in column.labels])
