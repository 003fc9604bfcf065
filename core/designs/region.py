"""The allowed region: points that span it, and points drawn from it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..statistics.model import Model, every_point
from .estimability import dependencies, independent_rows, rank_of
from .grid import CLEARANCE, Grid, allowed_points, coarse_grid, size, stretches
from .sampler import PointSampler

MAX_LISTED = 2048
_MOST_DRAWN = 400_000  # points, to find some within the limits


@dataclass(frozen=True, eq=False)
class Region:
    """`points` span the model matrix's rows over the region, which have this `rank`."""

    sampler: PointSampler
    points: Floats
    rank: int

    @property
    def grid(self) -> Grid:
        return self.sampler.grid

    @property
    def is_listed(self) -> bool:
        """Whether `points` holds every allowed point of the grid."""
        return size(self.grid) <= MAX_LISTED


def random_points(model: Model, count: int, seed: int) -> Floats:
    """Points drawn uniformly from the allowed region."""
    continuous = list(filter(model.is_adjustable, range(len(model.levels))))
    grid = [model.settings(factor) for factor in range(len(model.levels))]
    widths = [np.ones(len(values)) for values in grid]
    for factor in continuous:
        ends = np.array(stretches(model, factor))
        grid[factor], widths[factor] = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    rng, found = np.random.default_rng(seed), np.empty((0, len(grid)))
    sampler = PointSampler(replace(model, limits=()), tuple(grid))
    for _ in range(_MOST_DRAWN // max(count, 1000) + 1):
        points = sampler.draw(count, rng, widths)
        for factor in continuous:
            width = widths[factor][np.searchsorted(grid[factor], points[:, factor])]
            points[:, factor] += (width - 2 * CLEARANCE) * rng.uniform(-0.5, 0.5, len(points))
        found = np.vstack([found, points[model.allowed(points)]])
        if len(found) >= count:
            return found[:count]
    # The limits leave so little room that its points on the grid must stand for it.
    return allowed_region(model).sampler.draw(count, rng)


@lru_cache(maxsize=32)
def allowed_region(model: Model) -> Region:
    """The region on the grid of tenths, unless only finer settings reach the greatest rank."""
    region = _on_grid(model, coarse_grid(model))
    if region.rank < model.columns:
        finer = coarse_grid(model, slivers=True)
        if not all(map(np.array_equal, finer, region.grid)):
            region = max(region, _on_grid(model, finer), key=lambda found: found.rank)
    if not len(region.points):
        raise _nothing_allowed(model)
    region.points.setflags(write=False)
    return region


def _on_grid(model: Model, grid: Grid) -> Region:
    sampler, rng = PointSampler(model, grid), np.random.default_rng(0)
    if size(grid) <= MAX_LISTED:
        points = allowed_points(model, grid)
    elif len(points := sampler.draw(2 * model.columns + 50, rng)):
        for batch in _rare_points(sampler, model.matrix(points), rng):
            added = independent_rows(model.matrix(batch), model.matrix(points))
            points = np.vstack([points, batch[added]])
    return Region(sampler, points, rank_of(model.matrix(points)))


def _rare_points(
    sampler: PointSampler, matrix: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """Points in every cell of each term that `matrix` leaves short: chance can miss a cell."""
    model, grid = sampler.model, sampler.grid
    tangles = dependencies(matrix.T @ matrix)
    ruled = model.restricted
    for term, columns in zip(model.terms, model.slices, strict=True):
        is_summed = any(limit.weights[factor] for limit in model.limits for factor in term)
        if is_summed or not tangles[:, columns].any():
            continue
        bound, free = sorted(set(term) & ruled), sorted(set(term) - ruled)
        free_cells = every_point([grid[factor] for factor in free])
        batches = []
        for cell in itertools.product(*(grid[factor] for factor in bound)):
            weights = [np.ones(len(values)) for values in grid]
            for factor, value in zip(bound, cell, strict=True):
                weights[factor] = (grid[factor] == value).astype(float)
            points = sampler.draw(4 * len(free_cells), rng, weights)
            if len(points):
                points[:, free] = np.tile(free_cells, (4, 1))
                batches.append(points)
        if batches:
            yield np.vstack(batches)


def _nothing_allowed(model: Model) -> SnrxError:
    if model.limits:
        return SnrxError(
            "The limits leave no room for runs, or too little to find. Loosen one, or narrow the "
            "factors' ranges to what the limits allow.",
            "design.limits",
        )
    return SnrxError(
        "The disallowed combinations leave no run that can be made. Remove or narrow one of them.",
        field="design.exclude",
    )
