"""A contingency table's cells, checked and turned into an array."""

import math
from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_POINTS
from .arguments import as_float, shown

# Every dimension has two levels or more, so the limit on cells sets this one.
MAX_DIMENSIONS = MAX_POINTS.bit_length() - 1
LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:MAX_DIMENSIONS]


def refusal(message: str) -> SnrxError:
    return SnrxError(message, "table")


def check_size(cells: int, dimensions: int = 1) -> None:
    if cells > MAX_POINTS:
        raise refusal(f"The table has more than {MAX_POINTS:,} cells. Merge some levels.")
    if dimensions > MAX_DIMENSIONS:
        raise refusal(f"The table has more than {MAX_DIMENSIONS} dimensions. Leave some out.")


def as_cells(table: object) -> Floats:
    """Nested lists, an array or a DataFrame as a full array of numbers that are 0 or more."""
    if hasattr(table, "__array__"):
        table = np.asarray(table)
    shape: list[int] = []
    first = table
    while (entries := _entries(first)) is not None:
        if len(entries) == 0:
            raise refusal("The table or its first row is empty. Give a number for every cell.")
        shape.append(len(entries))
        check_size(math.prod(shape), len(shape))
        first = entries[0]
    if not shape:
        raise refusal(f"The table is {shown(table)}. Give rows, such as [[40, 60], [30, 70]].")
    return np.array(_checked(table, shape, ()), dtype=float)


def _entries(part: object) -> Sequence[object] | np.ndarray | None:
    if isinstance(part, np.ndarray):
        return part if part.ndim else None
    return part if isinstance(part, list | tuple | range) else None


def _checked(part: object, shape: list[int], index: tuple[int, ...]) -> object:
    if len(index) == len(shape):
        number = as_float(part)
        if not 0 <= number < math.inf:
            raise refusal(
                f"In the table, {_place(index, len(shape))} is {shown(part)}. "
                "Give a count, percentage or probability of 0 or more."
            )
        return number
    entries, wanted = _entries(part), shape[len(index)]
    if entries is None or len(entries) != wanted:
        found = "is a single value" if entries is None else f"has length {len(entries)}"
        raise refusal(
            f"In the table, {_place(index, len(shape))} {found}, but "
            f"{_place((0,) * len(index), len(shape))} has length {wanted}. "
            "Give every cell, with 0 for an empty one."
        )
    return [_checked(entry, shape, (*index, at)) for at, entry in enumerate(entries)]


def _place(index: tuple[int, ...], dimensions: int) -> str:
    words = {1: ["cell"], 2: ["row", "column"], 3: ["layer", "row", "column"]}
    names = words.get(dimensions, [f"{letter} level" for letter in LETTERS])
    return ", ".join(f"{name} {at + 1}" for name, at in zip(names, index, strict=False))
