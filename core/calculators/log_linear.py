"""The nearest table that obeys a log-linear model, and the degrees of freedom of its test."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from ..runtime.arrays import Floats, Ints
from ..runtime.progress import checkpoint
from .cells import refusal
from .null_text import Margin

_TOLERANCE = 1e-11
# Cell updates, about a second's worth. Each pass over a margin also costs a fixed overhead.
_WORK, _OVERHEAD = 200_000_000, 2_000
_MOST_TOTALS_TO_RANK = 1_500


class LogLinearFit(NamedTuple):
    """Probabilities of the cells that lie in no empty margin, flattened."""

    actual: Floats
    fitted: Floats
    df: int


def fit(probabilities: Floats, margins: list[Margin]) -> LogLinearFit:
    """Fit by iterative proportional fitting.

    The cells of an empty margin are 0 under both hypotheses. They are left out, and so are the
    parameters that only they would determine.
    """
    shape, flat = probabilities.shape, probabilities.ravel()
    coordinates = np.indices(shape).reshape(len(shape), -1)
    # Each cell's total in each margin, as the cell at the first level of every other axis.
    within = (np.isin(range(len(shape)), margin)[:, None] * coordinates for margin in margins)
    groups = [np.ravel_multi_index(tuple(each), shape) for each in within]
    kept = np.logical_and.reduce([np.bincount(group, flat)[group] > 0 for group in groups])
    groups = [np.unique(group[kept], return_inverse=True)[1] for group in groups]
    actual = flat[kept]
    levels = [len(np.unique(along[kept])) for along in coordinates]
    complete = math.prod(levels) == len(actual)
    parameters = _count_parameters(levels, margins) if complete else _rank(groups)
    return LogLinearFit(actual, _scale_to_margins(actual, groups), len(actual) - parameters)


def _count_parameters(levels: list[int], margins: list[Margin]) -> int:
    terms = {
        term
        for margin in margins
        for order in range(len(margin) + 1)
        for term in combinations(margin, order)
    }
    return sum(math.prod(levels[axis] - 1 for axis in term) for term in terms)


def _rank(groups: list[Ints]) -> int:
    """How many of the fitted totals are free to vary, in a table with cells missing."""
    if sum(group.max() + 1 for group in groups) > _MOST_TOTALS_TO_RANK:
        raise refusal(
            f"The table has empty margins and the null model fits over {_MOST_TOTALS_TO_RANK:,} "
            "totals, too many to find the degrees of freedom. Merge levels, or replace each 0 "
            "with a small number."
        )
    cells = np.arange(len(groups[0]))
    margins = [scipy.sparse.csr_array((np.ones(len(cells)), (cells, group))) for group in groups]
    membership = scipy.sparse.hstack(margins)
    return int(np.linalg.matrix_rank((membership.T @ membership).toarray(), hermitian=True))


def _scale_to_margins(actual: Floats, groups: list[Ints]) -> Floats:
    targets = [np.bincount(group, actual) for group in groups]
    fitted = np.full(len(actual), 1 / len(actual))
    for _ in range(_WORK // (len(groups) * (len(actual) + _OVERHEAD))):
        checkpoint()
        worst = 0.0
        for group, target in zip(groups, targets, strict=True):
            ratio = target / np.bincount(group, fitted)
            fitted *= ratio[group]
            worst = max(worst, np.abs(ratio - 1).max())
        if worst < _TOLERANCE:
            return fitted
    # Some patterns of zeros leave every margin filled, yet push fitted cells towards 0 for ever.
    raise refusal(
        "The null model's fit does not settle, because of where the table's zeros or smallest "
        "cells lie. Raise those cells, merge levels, or choose a simpler null model."
    )
