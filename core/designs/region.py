"""The allowed region: points that span it, and points drawn from it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..statistics.model import Model
from .grid import CLEARANCE, Grid, coarse_grid, size, stretches
from .sampler import Sampler
from .span import independent_rows

MAX_LISTED = 2048


@dataclass(frozen=True, eq=False)
class Region:
    """`points` span the model matrix's rows over the region, and `basis` does so orthonormally."""

    sampler: Sampler
    points: Floats
    basis: Floats

    @property
    def grid(self) -> Grid:
        return self.sampler.grid

    @property
    def is_listed(self) -> bool:
        """Whether `points` holds every allowed point of the grid."""
        return size(self.grid) <= MAX_LISTED


def spanning_points(model: Model) -> Floats:
    """Allowed points whose model matrix has the greatest rank that the region permits."""
    return allowed_region(model).points


def random_points(model: Model, count: int, seed: int) -> Floats:
    """Points drawn uniformly from the allowed region."""
    continuous = list(filter(model.is_adjustable, range(len(model.levels))))
    grid = [model.settings(factor) for factor in range(len(model.levels))]
    widths = [np.ones(len(values)) for values in grid]
    for factor in continuous:
        ends = np.array(stretches(model, factor))
        grid[factor], widths[factor] = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    rng = np.random.default_rng(seed)
    points = Sampler(model, tuple(grid)).draw(count, rng, widths)
    if len(points) < count:
        raise _nothing_allowed()
    for factor in continuous:
        width = widths[factor][np.searchsorted(grid[factor], points[:, factor])]
        points[:, factor] += (width - 2 * CLEARANCE) * rng.uniform(-0.5, 0.5, count)
    return points


@lru_cache(maxsize=32)
def allowed_region(model: Model) -> Region:
    """The region on the grid of tenths, unless only finer settings reach the greatest rank."""
    region = _on_grid(model, coarse_grid(model))
    if len(region.basis) < model.columns:
        finer = coarse_grid(model, slivers=True)
        if not all(map(np.array_equal, finer, region.grid)):
            region = max(region, _on_grid(model, finer), key=lambda found: len(found.basis))
    if not len(region.points):
        raise _nothing_allowed()
    region.points.setflags(write=False)
    return region


def _on_grid(model: Model, grid: Grid) -> Region:
    sampler = Sampler(model, grid)
    if size(grid) <= MAX_LISTED:
        points = np.array(list(itertools.product(*grid)))
        points = points[model.allowed(points)]
        return Region(sampler, points, independent_rows(model.matrix(points))[1])
    rng = np.random.default_rng(0)
    points = sampler.draw(2 * model.columns + 50, rng)
    basis = independent_rows(model.matrix(points))[1]
    if len(points) and len(basis) < model.columns:
        for batch in _rare_points(sampler, basis, rng):
            rows, basis = independent_rows(model.matrix(batch), basis)
            points = np.vstack([points, batch[rows]])
            if len(basis) == model.columns:
                break
    return Region(sampler, np.unique(points, axis=0), basis)


def _rare_points(sampler: Sampler, basis: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Points in every cell of each term that `basis` leaves short: chance can miss a cell."""
    model, grid = sampler.model, sampler.grid
    missing = 1 - np.einsum("ij,ij->j", basis, basis) > 1e-9
    ruled = {condition.factor for rule in model.excluded for condition in rule}
    for term, columns in zip(model.terms, model.slices, strict=True):
        if not missing[columns].any():
            continue
        bound, free = sorted(set(term) & ruled), sorted(set(term) - ruled)
        free_cells = np.array(list(itertools.product(*(grid[factor] for factor in free))))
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


def _nothing_allowed() -> SnrxError:
    return SnrxError(
        "The disallowed combinations leave no run that can be made. Remove or narrow one of them.",
        field="design.exclude",
    )
