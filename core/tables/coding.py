"""Which settings of a design's continuous factors stand for −1 and 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Ints
from .cells import number_text
from .columns import Column


class Coding(NamedTuple):
    low: float
    high: float
    # What in the design shows that the factor is continuous, if anything does.
    evidence: str | None = None
    doubt: str | None = None


def is_symmetric(column: Column) -> bool:
    """Whether the settings pair off about their middle, to within rounding."""
    halves = np.array(column.settings) / 2
    middles = halves + halves[::-1]
    return bool(np.all(np.abs(middles - middles[0]) <= 0.02 * (halves[-1] - halves[0])))


def coding_of(column: Column, numeric: Sequence[Column]) -> Coding:
    """For one of a design's `numeric` factors, which all have two or more settings."""
    settings, ranks = column.settings, _ranks(column)
    low, high = settings[0], settings[-1]
    peers = [c for c in numeric if len(c.settings) == len(settings) < 6 and is_symmetric(c)]
    has_three, has_five = (column in peers and len(settings) == count for count in (3, 5))
    if has_three and sum(np.array_equal(ranks == 1, _ranks(peer) == 1) for peer in peers) > 1:
        return Coding(low, high, "with centre points")
    if has_five and len(peers) > 1 and (corners := _cube_corners(ranks, peers)):
        return Coding(settings[corners[0]], settings[corners[1]], "with axial points")
    if (low, high) == (-1, 1):
        return Coding(low, high, "in coded units")
    if len(settings) <= 5 and {-1, 1} <= set(settings[1:-1]):
        doubt = (
            f"It runs from {number_text(low)} to {number_text(high)}, and was taken to be in coded "
            "units with axial points. If the effect spans the whole range, change low and high."
        )
        return Coding(-1.0, 1.0, "in coded units", doubt)
    if has_five and (runs := np.bincount(ranks))[[0, 4]].max() < runs[[1, 3]].min():
        inner = f"{number_text(settings[1])} and {number_text(settings[3])}"
        doubt = f"Its outer settings may be axial points. If so, low and high are {inner}."
        return Coding(low, high, None, doubt)
    return Coding(low, high)


def _ranks(column: Column) -> Ints:
    return np.searchsorted(column.settings, column.values)


def _cube_corners(ranks: Ints, columns: list[Column]) -> list[int]:
    """In a central composite design: the ranks at the runs where no factor is at its middle."""
    off_centre = sum(_ranks(column) != 2 for column in columns)
    corners = np.unique(ranks[off_centre == len(columns)]).tolist()
    are_axial = ~np.isin(ranks, [2, *corners])
    is_star = np.all(off_centre == 1, where=are_axial)
    return corners if is_star and corners in ([1, 3], [0, 4]) else []
