"""A column of text, kept so that work on it grows with its distinct cells and not with its rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arrays import Bools, Floats, Ints, Texts
from ..runtime.limits import MAX_POINTS
from .cells import fold, is_blank, is_missing, number
from .names import NO_RESULT, is_named
from .numerals import amount

_SERIAL = re.compile(r"(?:[^\W\d]+\W?|#)([0-9]{1,9})")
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
        index: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
        return Column(name, np.array(list(index), dtype=object), codes)

    def picked(self, rows: Bools | Ints) -> "Column":
        codes, used = pd.factorize(self.codes[rows])
        return Column(self.name, self.labels[used], codes)

    def respelled(self, spellings: Mapping[str, str]) -> "Column":
        """Labels that are then spelled alike become one."""
        if list(spellings) == list(spellings.values()):
            return self
        merged = Column.of(self.name, [spellings.get(cell, cell) for cell in self.labels])
        return replace(self, labels=merged.labels, codes=merged.codes[self.codes])

    @property
    def as_written(self) -> "Column":
        return replace(self.written, name=self.name, written=self.written) if self.written else self

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return str(self.labels[self.codes[row]])

    def expanded(self) -> list[str]:
        return list(self.labels[self.codes].tolist())

    def by_row(self, read: Callable[[str], Any], dtype: type | None = None) -> np.ndarray:
        """`read` of each row's cell, called once for each distinct one."""
        return np.array(list(map(read, self.labels)), dtype)[self.codes]

    def among(self, cells: Sequence[str]) -> Bools:
        return np.isin(self.labels, cells)[self.codes]

    def first_row(self, cell: str) -> int:
        return int(self.among([cell]).argmax())

    def first_rows(self, rows: Bools) -> list[int]:
        """Among these rows, the first that holds each label."""
        return list(pd.Series(self.codes)[rows].drop_duplicates().index)

    def is_named(self, *kinds: re.Pattern[str]) -> bool:
        return is_named(self.name, *kinds)

    @property
    def distinct(self) -> int:
        return len(self.labels)

    @property
    def is_vast(self) -> bool:
        """Whether there are too many labels for levels or groups, so that spelling is moot."""
        return self.distinct > MAX_POINTS

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self)

    @property
    def labels_rows(self) -> bool:
        return len(self) >= 4 and self.distinct > 0.8 * len(self)

    @cached_property
    def frequencies(self) -> Ints:
        return np.bincount(self.codes)

    @cached_property
    def numbers(self) -> Floats:
        """Of each label, or NaN."""
        return np.array(list(map(number, self.labels)), dtype=float)

    @cached_property
    def values(self) -> Floats:
        """Of each row, or NaN."""
        return self.numbers[self.codes]

    @cached_property
    def settings(self) -> list[float]:
        return list(np.unique(self.numbers[~np.isnan(self.numbers)]).tolist())

    @cached_property
    def others(self) -> list[str]:
        """The labels that are not numbers."""
        return list(self.labels[np.isnan(self.numbers)])

    @cached_property
    def words(self) -> list[str]:
        """The labels that are neither numbers nor marks for a missing one."""
        return [cell for cell in self.others if not is_missing(cell)]

    @cached_property
    def blanks(self) -> list[str]:
        return list(filter(is_blank, self.others))

    @cached_property
    def are_blank(self) -> Bools:
        return self.among(self.blanks)

    @property
    def are_gaps(self) -> Bools:
        """The rows with no setting. Among labels, "NA" may be a level."""
        return np.isnan(self.values) if self.settings and not self.words else self.are_blank

    @cached_property
    def has_result(self) -> Bools:
        """The rows that hold anything but a mark for a run not made, or lost."""
        absent = [cell for cell in self.others if fold(cell) in NO_RESULT or is_missing(cell)]
        has_signs = "+" in self.others
        return ~self.among([cell for cell in absent if not (has_signs and fold(cell) == "-")])

    @property
    def is_filled(self) -> bool:
        return bool(self.has_result.any())

    @property
    def is_numeric(self) -> bool:
        return not self.others

    @cached_property
    def is_tally(self) -> bool:
        return bool(((self.numbers >= 0) & (self.numbers % 1 == 0)).all())

    @property
    def is_numbering(self) -> bool:
        """Whether the values are 1, 2, 3, ... or 0, 1, 2, ..., with none left out."""
        values = self.settings
        return self.is_tally and values[0] <= 1 and values[-1] - values[0] == len(values) - 1

    @property
    def levels(self) -> tuple[str, ...]:
        order = np.argsort(self.numbers, kind="stable") if self.is_numeric else slice(None)
        return tuple(self.labels[order].tolist())

    @cached_property
    def amounts(self) -> Floats:
        """As `values`, but with the likes of ">30 s" read too."""
        found = self.numbers.copy()
        for at in np.flatnonzero(np.isnan(found))[:_MOST_WORDS_READ]:
            written = amount(self.labels[at].partition("/")[0].rstrip("+"))
            if written and not written.prefix[:1].isalpha():
                found[at] = written.point
        return found[self.codes]

    @property
    def has_amounts(self) -> bool:
        return bool(np.isfinite(self.amounts).any())

    @cached_property
    def serials(self) -> Floats:
        """The number in each row's cell, such as 7 or R07, if most labels are such. Else NaN."""
        is_serial = (self.numbers % 1 == 0) & (self.numbers >= 0) & (self.numbers < 1e9)
        found = np.where(is_serial, self.numbers, np.nan)
        marked = map(_SERIAL.fullmatch, self.others)
        found[np.isnan(self.numbers)] = [int(match[1]) if match else np.nan for match in marked]
        return np.where(np.isfinite(found).mean() > 0.5, found, np.nan)[self.codes]

    def run_numbers(self, rows: Ints | slice = slice(None)) -> Ints | None:
        """The `serials` of these rows, if each has one of its own."""
        numbers = pd.Index(self.serials[rows])
        return None if numbers.hasnans or not numbers.is_unique else np.array(numbers, np.int64)

    @property
    def has_serials(self) -> bool:
        return bool(np.isfinite(self.serials).any())

    @property
    def stands_together(self) -> bool:
        """Whether each value has one stretch of rows, as a group has on a run sheet."""
        return bool((np.diff(self.codes) >= 0).all())

    def is_constant_within(self, groups: "Column") -> bool:
        last = np.zeros(groups.distinct, dtype=np.int64)
        last[groups.codes] = self.codes
        return np.array_equal(last[groups.codes], self.codes)

    def counts_within(self, groups: "Column") -> bool:
        """Whether the rows of each group are numbered 1, 2, 3, ..., in any order."""
        order, sizes = np.lexsort((self.values, groups.codes)), groups.frequencies
        expected = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes) + 1
        return np.array_equal(self.values[order], expected)

    def is_crossed_with(self, other: "Column") -> bool:
        """Whether each level meets the other's levels in the same proportions."""
        if (pairs := self.distinct * other.distinct) > len(self):
            return False
        both = np.bincount(self.codes * other.distinct + other.codes, minlength=pairs)
        return np.array_equal(both * len(self), np.kron(self.frequencies, other.frequencies))
