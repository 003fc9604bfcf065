"""Which settings of a design's continuous factors stand for −1 and 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .cells import number_text
from .columns import Column


@dataclass(frozen=True)
class Coding:
    low: float
    high: float
    # What in the design shows that the factor is continuous, if anything does.
    evidence: str | None = None
    doubt: str | None = None


def is_symmetric(column: Column) -> bool:
    """Whether the settings pair off about their middle, to within rounding."""
    settings = column.settings
    middle, half = settings[0] / 2 + settings[-1] / 2, settings[-1] / 2 - settings[0] / 2
    pairs = zip(settings, reversed(settings), strict=True)
    return all(abs(a / 2 + b / 2 - middle) <= 0.02 * half for a, b in pairs)


def find_codings(columns: Sequence[Column]) -> dict[str, Coding]:
    """For numeric columns of two or more settings."""
    codings = {column.name: _by_range(column) for column in columns}
    three = [c for c in columns if len(c.settings) == 3 and is_symmetric(c)]
    for column in three:
        if any(other is not column and _share_centres(column, other) for other in three):
            codings[column.name] = Coding(
                column.settings[0], column.settings[2], "with centre points"
            )
    five = [c for c in columns if len(c.settings) == 5 and is_symmetric(c)]
    if len(five) > 1:
        codings |= _central_composite(five)
    return codings


def _by_range(column: Column) -> Coding:
    low, high = column.settings[0], column.settings[-1]
    if np.isin((-1.0, 1.0), column.numbers).all():
        if (low, high) == (-1, 1):
            return Coding(-1.0, 1.0, "in coded units")
        extent = f"{number_text(low)} to {number_text(high)}"
        if len(column.settings) <= 5 and low < -1 and high > 1:
            doubt = (
                f"It runs from {extent}, and was taken to be in coded units with axial points. "
                "If the effect spans the whole range, change low and high."
            )
            return Coding(-1.0, 1.0, "in coded units", doubt)
    if len(column.settings) == 5 and is_symmetric(column):
        runs = np.bincount(column.ranks)
        if max(runs[0], runs[-1]) < min(runs[1], runs[-2]):
            inner = " and ".join(number_text(column.settings[i]) for i in (1, 3))
            doubt = f"Its outer settings may be axial points. If so, low and high are {inner}."
            return Coding(low, high, None, doubt)
    return Coding(low, high)


def _share_centres(one: Column, other: Column) -> bool:
    return bool(np.array_equal(one.ranks == 1, other.ranks == 1))


def _central_composite(columns: list[Column]) -> dict[str, Coding]:
    """The cube's corners, where no factor is at its middle, are at −1 and 1."""
    off_centre = np.sum([column.ranks != 2 for column in columns], axis=0)
    corners = off_centre == len(columns)
    codings = {}
    for column in columns:
        at_corners = set(column.ranks[corners].tolist())
        if at_corners in ({1, 3}, {0, 4}):
            axial = (column.ranks != 2) & ~np.isin(column.ranks, list(at_corners))
            if np.all(off_centre[axial] == 1):
                low, high = (column.settings[code] for code in sorted(at_corners))
                codings[column.name] = Coding(low, high, "with axial points")
    return codings
