"""Fitting a model to expected responses, several sets at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints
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


class _Projection:
    """Weighted least-squares fits, each by the model less the columns of one term."""

    def __init__(self, span: Span, terms: Sequence[slice]) -> None:
        self.span, self.columns = span, np.r_[tuple(terms)]
        self.owners = np.repeat(np.arange(len(terms)), [term.stop - term.start for term in terms])
        own = span.inverse[self.columns]
        blocks = own[:, self.columns] * (self.owners[:, None] == self.owners)
        # What each coefficient loses as a term's own are set to zero.
        self.transfers = np.linalg.solve(blocks, own)

    def __call__(self, rows: Floats, terms: Ints) -> Floats:
        matrix, counts, inverse, information = self.span
        full = rows * (counts * information) @ matrix @ inverse
        dropped = full[:, self.columns] * (terms[:, None] == self.owners)
        return (full - dropped @ self.transfers) @ matrix.T


@np.errstate(all="ignore")
def best_fitted(
    family: Family, span: Span, terms: Sequence[slice], etas: Sequence[Floats], tolerance: float
) -> list[BestFit]:
    """For each term, the first of its rows of η that the other columns fit with least deviance.

    Steps take the curvature to follow the span's information, so every row of every term shares one
    matrix, and rows that cannot win are soon dropped. Where that converges badly, `fit` takes over.
    """
    counts, true, project = span.counts, np.vstack(etas), _Projection(span, terms)
    term_of = np.repeat(np.arange(len(terms)), list(map(len, etas)))
    firsts = np.searchsorted(term_of, range(len(terms)))
    means, level = family.link.inverse(true), true[:, :1]
    eta = level + project(true - level, term_of)
    losses, gains = deviance(family, counts, means, eta), np.full(len(eta), np.inf)
    can_win, is_settled = np.ones(len(eta), bool), np.zeros(len(eta), bool)
    rows = np.flatnonzero(np.isfinite(losses))
    for turn in range(_MOST_CHEAP_STEPS):
        checkpoint()
        slope, curvature = family.expected_slopes(means[rows], eta[rows])
        curvature = curvature / span.information
        typical = curvature @ counts / counts.sum()
        step = project(slope / span.information, term_of[rows]) / typical[:, None]
        gain = typical * (np.square(step) @ (counts * span.information))
        if turn == 0 or (turn < 3 and len(rows) > 2 * len(terms)):
            if turn:
                losses[rows] = deviance(family, counts, means[rows], eta[rows])
            own, least = losses[rows], np.minimum.reduceat(losses, firsts)[term_of[rows]]
            # A few times what Newton's step would gain if the least curvature held everywhere.
            hope = 4 * gain * typical / curvature.min(axis=1)
            can_win[rows] = ~((own - hope > least * (1 + _TIE)) & (hope < 0.25 * own))
        eta[rows] += step
        is_settled[rows] = gain <= tolerance * losses[rows] + 1e-28
        is_converging, gains[rows] = gain < 0.4 * gains[rows], gain
        if not len(rows := rows[can_win[rows] & is_converging & ~is_settled[rows]]):
            break
    losses[:], rows = np.inf, np.flatnonzero(can_win & is_settled)
    losses[rows] = deviance(family, counts, means[rows], eta[rows])
    is_stuck = can_win & np.isinf(losses)
    for term in set(term_of[is_stuck].tolist()):
        rows, matrix = is_stuck & (term_of == term), np.delete(span.matrix, terms[term], axis=1)
        eta[rows] = fit(family, matrix, counts, means[rows]) @ matrix.T
        losses[rows] = deviance(family, counts, means[rows], eta[rows])
    losses = losses.clip(0)
    ties = np.flatnonzero(losses <= np.minimum.reduceat(losses, firsts)[term_of] * (1 + _TIE))
    return [
        BestFit(int(row - first), eta[row].copy(), float(losses[row]))
        for first, row in zip(firsts, ties[np.searchsorted(ties, firsts)], strict=True)
    ]
