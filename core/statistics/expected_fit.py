"""Fitting a model to expected responses, several sets at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from .families import Family
from .glm import deviance as deviance
from .glm import glm_objective
from .newton import minimise

# Deviances that differ by less than this share are equal.
_TIE = 1e-9
_MOST_CHEAP_STEPS = 40


def weights(family: Family, counts: Ints, eta: Floats) -> Floats:
    """Each point's Fisher information about its own η."""
    return counts * family.information(eta)


@np.errstate(all="ignore")
def fit(family: Family, matrix: Floats, counts: Ints, means: Floats) -> Floats:
    """Coefficients for each row of `means`. Column 0 is the intercept."""
    start = np.zeros((len(means), matrix.shape[1]))
    start[:, 0] = family.link.apply(means @ counts / counts.sum())
    # In step with the effect, which may be tiny.
    tolerance = 1e-14 * deviance(family, counts, means, start @ matrix.T) + 1e-25
    coefficients = minimise(glm_objective(family, matrix, counts, means), start, tolerance)
    if np.isnan(coefficients).any():
        raise SnrxError(
            "The model could not be fitted to means this extreme. Try a smaller effect."
        )
    return coefficients


class Span(NamedTuple):
    """A model matrix X, and (X′WX)⁻¹.

    W is the counts times `information`, which need only be in proportion to each run's.
    """

    matrix: Floats
    counts: Ints
    inverse: Floats
    information: Floats | float = 1.0


class BestFit(NamedTuple):
    row: int
    eta: Floats
    deviance: float


class _Reduced:
    """Rows that are each fitted by the model less one term. A term's rows lie together."""

    def __init__(self, span: Span, terms: Sequence[slice], heights: list[int]) -> None:
        self.span, self.term_of = span, np.repeat(np.arange(len(terms)), heights)
        self.firsts = np.cumsum([0, *heights[:-1]])
        pairs = [(at, c) for at, term in enumerate(terms) for c in range(term.start, term.stop)]
        self._owners, self._columns = np.array(pairs).T
        own = span.inverse[self._columns]
        blocks = own[:, self._columns] * (self._owners[:, None] == self._owners)
        # What each coefficient loses as a term's own are set to zero.
        self._transfers = np.linalg.solve(blocks, own)

    def project(self, values: Floats, rows: Ints) -> Floats:
        """The weighted least-squares fits to these rows' values."""
        matrix, counts, inverse, information = self.span
        full = values * (counts * information) @ matrix @ inverse
        dropped = full[:, self._columns] * (self.term_of[rows, None] == self._owners)
        return (full - dropped @ self._transfers) @ matrix.T

    def least(self, losses: Floats) -> Floats:
        """For each row, the most that ties with the least of its term's."""
        return np.minimum.reduceat(losses, self.firsts)[self.term_of] * (1 + _TIE)


@np.errstate(all="ignore")
def best_fitted(
    family: Family, span: Span, terms: Sequence[slice], etas: Sequence[Floats], tolerance: float
) -> list[BestFit]:
    """For each term, the first of its rows of η that the other columns fit with least deviance."""
    reduced, true = _Reduced(span, terms, list(map(len, etas))), np.vstack(etas)
    means, level, rows = family.link.inverse(true), true[:, :1], np.arange(len(true))
    eta, losses = level + reduced.project(true - level, rows), np.full(len(true), np.inf)
    can_win, is_settled = _descend(family, reduced, means, eta, tolerance)
    done = can_win & is_settled
    losses[done] = deviance(family, span.counts, means[done], eta[done])
    is_stuck = can_win & np.isinf(losses)
    for term in set(reduced.term_of[is_stuck].tolist()):
        own, matrix = is_stuck & (reduced.term_of == term), np.delete(span.matrix, terms[term], 1)
        eta[own] = fit(family, matrix, span.counts, means[own]) @ matrix.T
        losses[own] = deviance(family, span.counts, means[own], eta[own])
    losses = np.maximum(losses, 0.0)
    ties = rows[losses <= reduced.least(losses)]
    return [
        BestFit(int(row - first), eta[row].copy(), float(losses[row]))
        for first, row in zip(reduced.firsts, ties[ties.searchsorted(reduced.firsts)], strict=True)
    ]


def _descend(
    family: Family, reduced: _Reduced, means: Floats, eta: Floats, tolerance: float
) -> tuple[Bools, Bools]:
    """Improve `eta` in place. Returns which rows might be their term's best, and which settled.

    Steps take the curvature to follow the span's information, so every row shares one matrix. A row
    is given up once it cannot win, or if it converges badly.
    """
    _, counts, _, information = reduced.span
    losses, gains = deviance(family, counts, means, eta), np.full(len(eta), np.inf)
    can_win, is_settled = np.ones(len(eta), bool), np.zeros(len(eta), bool)
    rows = np.flatnonzero(np.isfinite(losses))
    for turn in range(_MOST_CHEAP_STEPS):
        checkpoint()
        slope, curvature = family.expected_slopes(means[rows], eta[rows])
        curvature = curvature / information
        typical = curvature @ counts / counts.sum()
        step = reduced.project(slope / information, rows) / typical[:, None]
        gain = typical * (np.square(step) @ (counts * information))
        if turn == 0 or (turn < 3 and len(rows) > 2 * len(reduced.firsts)):
            if turn:
                losses[rows] = deviance(family, counts, means[rows], eta[rows])
            # A few times what Newton's step would gain if the least curvature held everywhere.
            hope, own = 4 * gain * typical / curvature.min(axis=1), losses[rows]
            can_win[rows] = ~((own - hope > reduced.least(losses)[rows]) & (hope < 0.25 * own))
        eta[rows] += step
        is_settled[rows] = gain <= tolerance * losses[rows] + 1e-28
        is_converging, gains[rows] = gain < 0.4 * gains[rows], gain
        if not len(rows := rows[can_win[rows] & is_converging & ~is_settled[rows]]):
            break
    return can_win, is_settled
