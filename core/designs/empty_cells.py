"""What can still be tested when some combinations of levels are never run.

A term that is short of columns keeps those that the simpler terms within it do not explain, with
every combination that is run weighted alike. Dropping a term's columns then tests SAS's Type III
hypothesis, which is the usual one where no cell is empty.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..runtime.arrays import Floats, Ints
from ..statistics.model import CONTINUOUS, Model, Term
from ..statistics.patterns import contrasts_of
from .estimability import independent_columns

_ROUNDING = 1e-9


class Shortened(NamedTuple):
    """A term that has lost columns."""

    # Those of its own columns that are left.
    kept: Ints
    # The terms that it has given way to.
    simpler: tuple[int, ...]
    # The contrasts that can be estimated, over the kept columns. The term's size is the largest.
    contrasts: Floats


@dataclass(frozen=True, eq=False)
class Recoding:
    # The model matrix times this has the simpler terms taken out of each shortened one.
    matrix: Floats
    shortened: dict[int, Shortened]


def recoding(model: Model, points: Floats) -> Recoding | None:
    """None if no term is short of columns for want of a combination of levels."""
    parents = _parents(model, points)
    reach = [_reach(model, term, parents) for term in model.terms]
    matrix, shortened = np.eye(model.columns), {}
    for index, (term, own) in enumerate(zip(model.terms, model.slices, strict=True)):
        if reach[index] == Counter(term) and _is_complete(model, points, term):
            continue
        simpler = tuple(
            other
            for other, theirs in enumerate(reach)
            if theirs < reach[index]
            or (theirs == reach[index] and len(model.terms[other]) < len(term))
        )
        table = model.matrix(_cells(model, points, reach[index]))
        others = np.r_[(0, *(model.slices[other] for other in simpler))]
        explained = np.linalg.lstsq(table[:, others], table[:, own], rcond=_ROUNDING)[0]
        rest = table[:, own] - table[:, others] @ explained
        rest[np.abs(rest) < _ROUNDING] = 0.0
        if len(kept := independent_columns(rest.T @ rest)) < rest.shape[1]:
            matrix[others, own] = -explained
            shortened[index] = Shortened(kept, simpler, _estimable(model, term, rest, kept))
    return Recoding(matrix, shortened) if shortened else None


def _parents(model: Model, points: Floats) -> dict[int, list[int]]:
    """For each categorical factor, those with fewer levels that its level fixes: it is nested."""
    categorical = [factor for factor, levels in enumerate(model.levels) if levels != CONTINUOUS]

    def count(*factors: int) -> int:
        return len(np.unique(points[:, factors], axis=0))

    seen = {factor: count(factor) for factor in categorical}
    return {
        inner: [f for f in categorical if 1 < seen[f] < seen[inner] == count(inner, f)]
        for inner in categorical
    }


def _reach(model: Model, term: Term, parents: dict[int, list[int]]) -> Counter[int]:
    """The term's factors with their powers, and those that they are nested in."""
    outers = {outer for f in term for outer in parents.get(f, ())}
    return Counter(term) | Counter(outers.union(model.parents_of(term)))


def _is_complete(model: Model, points: Floats, term: Term) -> bool:
    categorical = [factor for factor in term if model.levels[factor] != CONTINUOUS]
    cells = math.prod(model.levels[factor] for factor in categorical)
    return len(set(map(tuple, points[:, categorical].tolist()))) == cells


def _cells(model: Model, points: Floats, reach: Counter[int]) -> Floats:
    """Each combination of these factors' levels that is run, crossed with the continuous ones."""
    continuous = [factor for factor in reach if model.levels[factor] == CONTINUOUS]
    categorical = [factor for factor in reach if factor not in continuous]
    firsts = np.unique(points[:, categorical], axis=0, return_index=True)[1] if categorical else [0]
    grid = list(itertools.product(*(np.linspace(-1, 1, reach[f] + 1) for f in continuous)))
    cells = np.repeat(points[firsts], len(grid), axis=0)
    cells[:, continuous] = np.tile(grid, (len(firsts), 1))
    return cells


def _estimable(model: Model, term: Term, columns: Floats, kept: Ints) -> Floats:
    contrasts = contrasts_of(model, term)
    unseen = np.abs(contrasts @ scipy.linalg.null_space(columns, _ROUNDING)).sum(axis=1)
    if (unseen < 1e-6).any() or not len(kept):
        return contrasts[unseen < 1e-6][:, kept]
    # No two levels, or four cells, are all run. An effect's size is then the span of its means.
    return np.diag(np.ptp(columns[:, kept], axis=0))
