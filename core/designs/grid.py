"""The values that a search may give each factor."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Floats
from ..statistics.model import CONTINUOUS, Model, every_point

Grid = tuple[Floats, ...]  # each factor's values, ascending
# Wider than the tolerance with which a Condition includes its edges.
CLEARANCE = 2e-9
_TENTHS = np.arange(-10, 11) / 10


def stretches(model: Model, factor: int) -> list[tuple[float, float]]:
    """The parts of a continuous factor's range within which no condition changes."""
    cuts = sorted({-1.0, 1.0, *(edge for edge in _edges(model, factor) if -1 < edge < 1)})
    return [(low, high) for low, high in itertools.pairwise(cuts) if high - low > 4 * CLEARANCE]


def coarse_grid(model: Model, slivers: bool = False) -> Grid:
    """Levels; or low and high, the tenths beside each disallowed range, and middles if squared.

    A factor in a linear limit has every tenth. With `slivers`, a stretch that holds too few tenths
    gets values with more decimals.
    """
    return tuple(_coarse_values(model, factor, slivers) for factor in range(len(model.levels)))


def fine_grid(model: Model, coarse: Grid) -> Grid:
    """Adds every tenth for factors with powers. Any other is best at the end of a stretch."""
    return tuple(
        np.union1d(values, _TENTHS)
        if model.degree(factor) > 1 and model.is_adjustable(factor)
        else values
        for factor, values in enumerate(coarse)
    )


def centre(model: Model) -> Floats:
    """The middle of each continuous factor, or its nearest listed setting.

    The others are NaN, unless one of those is nested in them.
    """
    middle = np.where(np.array(model.levels) == CONTINUOUS, 0.0, np.nan)
    for factor, values in model.listed:
        middle[factor] = min(values, key=abs)
    for parent, level in model.parents_of(np.flatnonzero(~np.isnan(middle)).tolist()).items():
        middle[parent] = level
    return middle


def size(grid: Sequence[Floats]) -> int:
    return math.prod(len(values) for values in grid)


def allowed_points(model: Model, grid: Grid) -> Floats:
    points = every_point(grid)
    return points[model.allowed(points)]


def _edges(model: Model, factor: int) -> list[float]:
    conditions = [part for rule in model.excluded for part in rule if part.factor == factor]
    return [edge for condition in conditions for span in condition.ranges for edge in span]


def _coarse_values(model: Model, factor: int, slivers: bool) -> Floats:
    usual, edges = model.settings(factor), _edges(model, factor)
    if not model.is_adjustable(factor):
        return usual
    limits = [limit for limit in model.limits if limit.weights[factor]]
    if limits:
        corners = [value for limit in limits for at, value in limit.corners if at == factor]
        usual = np.union1d(np.arange(-100, 101) / 100 if slivers else _TENTHS, corners)
    if not edges:
        return usual
    inside = [
        _round_values(stretch, edges, model.degree(factor) + 1 if slivers else 0)
        for stretch in stretches(model, factor)
    ]
    inside = [values for values in inside if len(values)]
    chosen = {*usual, *(values[end] for values in inside for end in (0, -1))}
    if model.degree(factor) > 2:
        chosen.update(np.concatenate([usual, *inside]))
    elif model.degree(factor) > 1:
        for first, last in itertools.combinations(range(len(inside) + 1), 2):
            values = np.concatenate(inside[first:last])
            chosen.add(values[np.argmin(np.abs(values - (values[0] + values[-1]) / 2))])
    return np.array(sorted(chosen)) + 0.0  # turns −0 into 0


def _round_values(stretch: tuple[float, float], edges: list[float], least: int) -> Floats:
    """The stretch's tenths, with further decimals until there are `least` values."""
    low, high = stretch
    for scale in 10 ** np.arange(1, 10):
        values = np.arange(math.floor(low * scale), math.ceil(high * scale) + 1) / scale
        clear = np.abs(values[:, None] - np.array(edges)).min(axis=1) > CLEARANCE
        values = values[clear & (values >= low) & (values <= high)]
        if len(values) >= least:
            break
    return values
