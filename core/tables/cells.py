"""A column of text, kept so that work on it grows with its distinct cells and not with its rows."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Ints, Texts
from ..runtime.limits import MAX_POINTS

_PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct cells in order of first appearance, and each row's index among them."""

    labels: Texts
    codes: Ints

    @staticmethod
    def of(cells: Sequence[str] | Texts) -> "Cells":
        index: dict[str, int] = {}
        codes = np.fromiter((index.setdefault(c, len(index)) for c in cells), np.int64, len(cells))
        return Cells(np.array(list(index), dtype=object), codes)

    @staticmethod
    def picked(labels: Texts, indexes: Ints) -> "Cells":
        """The cells `labels[indexes]`, where the labels are all different."""
        codes, used = pd.factorize(indexes)
        return Cells(labels[used], codes)

    def relabelled(self, labels: Sequence[str] | Texts) -> "Cells":
        """With a new spelling for each label. Those spelled alike become one."""
        merged = Cells.of(labels)
        return Cells(merged.labels, merged.codes[self.codes])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return str(self.labels[self.codes[row]])

    def expanded(self) -> list[str]:
        return list(self.labels[self.codes].tolist())

    def first_row(self, cell: str) -> int:
        return int(np.argmax((self.labels == cell)[self.codes]))

    @property
    def is_varied(self) -> bool:
        """Whether there are too many labels for levels or groups, so that spelling is moot."""
        return len(self.labels) > MAX_POINTS

    @cached_property
    def frequencies(self) -> Ints:
        return np.bincount(self.codes)

    @cached_property
    def numbers(self) -> Floats:
        """`number` of each label, or NaN."""
        return np.array(list(map(number, self.labels)), dtype=float)


def number(text: str) -> float | None:
    """The finite number in a normalised cell, if it holds one."""
    if not _PLAIN_NUMBER.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def combinations_of(rows: int, columns: Iterable[Ints]) -> Ints:
    """Numbers the distinct rows of these columns of codes, in order of first appearance."""
    combined = np.zeros(rows, np.int64)
    for codes in columns:
        combined = pd.factorize(combined * (int(codes.max(initial=0)) + 1) + codes)[0]
    return combined
