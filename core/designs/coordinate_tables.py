"""A model on a grid, laid out for the coordinate search's kernel."""

from functools import lru_cache

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..statistics.model import CONTINUOUS, sum_to_zero
from . import coordinate_kernels as kernels
from .grid import Grid, fine_grid
from .problem import Problem


@lru_cache(maxsize=8)
def tables_for(problem: Problem, fine: bool) -> tuple[Grid, kernels.Tables]:
    model = problem.model
    grid = fine_grid(model, problem.region.grid) if fine else problem.region.grid
    codings = [
        values[:, None] if levels == CONTINUOUS else sum_to_zero(levels)
        for levels, values in zip(model.levels, grid, strict=True)
    ]
    widths = [coding.shape[1] for coding in codings]
    first_setting = np.cumsum([0, *map(len, grid)])
    first_code = np.cumsum([1, *widths])
    parts = np.zeros((model.columns, max([2, *map(len, model.terms)])), dtype=np.int64)
    for term, columns in zip(model.terms, model.slices, strict=True):
        within = np.indices([widths[factor] for factor in term]).reshape(len(term), -1).T
        parts[columns, : len(term)] = within + first_code[list(term)]
    parts = parts[problem.columns]
    owners = np.searchsorted(first_code, parts, side="right") - 1
    touched = [np.flatnonzero((owners == factor).any(axis=1)) for factor in range(len(grid))]
    escapes = np.zeros((first_setting[-1], len(model.excluded)), dtype=bool)
    for index, rule in enumerate(model.excluded):
        for condition in rule:
            factor = condition.factor
            holds = condition.holds(np.tile(grid[factor][:, None], len(grid)))
            escapes[first_setting[factor] : first_setting[factor + 1], index] |= ~holds
    codes = np.zeros((first_setting[-1], max(widths)))
    for first, coding in zip(first_setting, codings, strict=False):
        codes[first : first + len(coding), : coding.shape[1]] = coding
    lengths = [len(columns) for columns in touched]
    corners = [length * _padded(length) for length in lengths]
    # The bits that fill the last word stand for rules that every setting escapes.
    bits = np.pad(escapes, ((0, 0), (0, -len(model.excluded) % 64)), constant_values=True)
    return grid, kernels.Tables(
        _indices(first_setting),
        _indices(first_code),
        codes,
        _indices(parts.T),
        _indices(np.cumsum([0, *lengths])),
        _indices(np.concatenate(touched)),
        _indices(np.cumsum([0, *corners])),
        np.packbits(bits, axis=1).view(np.uint64),
    )


def work_for(tables: kernels.Tables) -> kernels.Work:
    columns = tables.parts.shape[1]
    width = _padded(columns)
    return kernels.Work(
        inverse=_aligned(columns * width).reshape(columns, width),
        corners=_aligned(int(tables.first_corner[-1])),
        coded=np.ones(int(tables.first_code[-1])),
        row=np.zeros(columns),
        image=_aligned(width),
        old_image=_aligned(width),
        totals=_aligned(width),
        places=np.zeros(width, np.uint64),
        offsets=np.zeros(width, np.uint64),
        values=np.zeros(width),
        walker=np.zeros(len(tables.first_code) - 1, np.uint64),
        escaped=np.zeros(tables.escapes.shape[1], np.uint64),
    )


def _indices(values: Ints) -> kernels.Indices:
    return np.ascontiguousarray(values, dtype=np.uint64)


def _padded(length: int) -> int:
    return length + -length % kernels.BLOCK


def _aligned(size: int) -> Floats:
    """Zeros that begin on a cache line."""
    spare = np.zeros(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size]
