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
_NUMBER_CHARACTERS = b"0123456789+-.eE"
_STRIDE = 1024


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct cells in order of first appearance, and each row's index among them."""

    labels: Texts
    codes: Ints

    @staticmethod
    def of(cells: Sequence[str] | Texts) -> "Cells":
        # Several times quicker than a dict. Among 20,000 cells, keys clash once in 10¹¹ tables.
        # The length matters: a wide character hashes like the narrow ones with the same bytes.
        hashes, lengths = (np.fromiter(map(key, cells), np.int64) for key in (hash, len))
        codes = pd.factorize(hashes ^ lengths)[0]
        return Cells(np.asarray(cells, dtype=object)[first_rows(codes)], codes)

    @staticmethod
    def picked(labels: Texts, indexes: Ints) -> "Cells":
        """The cells `labels[indexes]`, where the labels are all different."""
        indexes = np.ascontiguousarray(indexes)
        rows, first = np.arange(len(indexes)), np.empty(len(labels), np.int64)
        first[indexes] = len(indexes)
        np.minimum.at(first, indexes, rows)
        first = first[indexes]
        is_first = first == rows
        return Cells(labels[indexes[is_first]], (np.cumsum(is_first) - 1)[first])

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
        values = np.empty(len(self.labels))
        for start in range(0, len(values), _STRIDE):
            values[start : start + _STRIDE] = _numbers(self.labels[start : start + _STRIDE])
        return np.where(np.isfinite(values), values, np.nan)


def _numbers(labels: Texts) -> Floats:
    if not "".join(labels.tolist()).encode(errors="replace").strip(_NUMBER_CHARACTERS):
        try:
            return labels.astype(float)
        except ValueError:
            pass
    values = np.full(len(labels), np.nan)
    plain = np.fromiter(map(_PLAIN_NUMBER.fullmatch, labels), bool, len(labels))
    values[plain] = labels[plain].astype(float)
    return values


def number(text: str) -> float | None:
    """The finite number in a normalised cell, if it holds one."""
    if not _PLAIN_NUMBER.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def first_rows(codes: Ints) -> Ints:
    """Where each code first stands, for codes that count up in order of first appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def combinations_of(rows: int, columns: Iterable[Ints]) -> Ints:
    """Numbers the distinct rows of these columns of codes, in order of first appearance."""
    combined, bound = np.zeros(rows, np.int64), 1
    for codes in columns:
        if bound > 2**38:
            combined, bound = pd.factorize(combined)[0], rows
        count = int(codes.max(initial=0)) + 1
        combined, bound = combined * count + codes, bound * count
    return np.asarray(pd.factorize(combined)[0])
