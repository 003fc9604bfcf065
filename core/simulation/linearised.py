"""Each replicate's rank under the test's linear approximation: a control variate.

To first order a term's statistic is |δ + A′e|², where e holds the standardised residuals and group
effects as they were drawn, and A has orthonormal columns. That distribution is known, so a rank is
uniform, and it shows where a sample of replicates happens to have too many or too few.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special
from scipy.sparse.linalg import splu

from ..runtime.arrays import Floats
from ..statistics.random_effects import RandomEffect
from .layout import WIDTH
from .problem import Problem

# Past this sum of fourth moments, too few runs decide A′e for its distribution to be known.
_MOST_LUMPINESS = 0.12
# Counts put A′e on a lattice. Noise of this many of its steps fills the gaps.
_BLUR = 0.45
# A shift so far from zero that |δ + z| rises with z, as a one-sided statistic does.
_FAR = 8.0
_GRID_POINTS, _GRID_REACH = 128, 5.0


class Linearised:
    def __init__(self, problem: Problem) -> None:
        self.counts, family = problem.counts, problem.family
        with np.errstate(all="ignore"):
            eta = family.link.apply(problem.means)
            root = family.link.slope(eta) * np.sqrt(self.counts / family.variance(problem.means))
            shape = _shape(problem, eta)
        self.terms: list[_Term | None] = [None] * len(problem.tested)
        if not (np.isfinite(shape).all() and np.isfinite(root).all() and root.all()):
            return
        scores, signal = (
            score_loadings(problem.matrix, root, problem.groups),
            root * (eta - eta.mean()),
        )
        loadings = scores @ np.linalg.pinv(scores.T @ scores, hermitian=True)
        for index, columns in enumerate(problem.tested):
            axes = np.linalg.qr(loadings[:, columns])[0]
            is_signed = problem.signed and len(columns) == 1
            shift = np.full(1, _FAR) if is_signed else signal @ axes[: len(root)]
            self.terms[index] = _term(axes, shift, *shape)

    def ranks(
        self, groups: range, sets: slice, residuals: Floats, effects: Sequence[Floats] = ()
    ) -> NDArray[np.float32]:
        """Sets by replicates, or NaN where the distribution is not known.

        `residuals` is groups × runs × lanes, or has each point's average in place of its runs.
        `effects` has the same for each grouping, in units of its SD.
        """
        if residuals.shape[1] > len(self.counts):
            totals = np.add.reduceat(residuals, np.cumsum(self.counts) - self.counts, axis=1)
            residuals = totals / self.counts[:, None]
        drawn = np.concatenate([residuals * np.sqrt(self.counts)[:, None], *effects], axis=1)
        ranks = np.full((len(self.terms[sets]), len(groups) * WIDTH), np.nan, np.float32)
        for row, term in zip(ranks, self.terms[sets], strict=True):
            if term is not None:
                row[:] = term.ranks(drawn, groups.start * WIDTH)
        return ranks


def score_loadings(matrix: Floats, root: Floats, groups: Sequence[RandomEffect]) -> Floats:
    """What each point's residual, and then each group's effect, adds to the score X′V⁻¹y.

    `root` is the root of each point's information. The result's cross product is X′V⁻¹X.
    """
    matrix, points = matrix * root[:, None], np.arange(len(root))
    if not groups:
        return matrix
    effects = sparse.hstack(
        [
            sparse.csc_array((root * sd, (points, np.unique(labels, return_inverse=True)[1])))
            for labels, sd in groups
        ]
    )
    precision = sparse.csc_array(effects.T @ effects + sparse.eye_array(effects.shape[1]))
    of_groups = splu(precision).solve(effects.T @ matrix)
    return np.vstack([matrix - effects @ of_groups, of_groups])


def _shape(problem: Problem, eta: Floats) -> Floats:
    """The skewness, excess kurtosis and squared lattice step of each point's residual."""
    family, spread = problem.family, math.hypot(*(group.sd for group in problem.groups))
    shifts = (-spread, spread) if spread else (0.0,)
    means = family.link.inverse(np.add.outer(shifts, eta))
    skewness, kurtosis = family.residual_shape(means)
    step = family.discrete / (family.size**2 * family.variance(means))
    each = np.array([skewness * np.sqrt(problem.counts), kurtosis, step]).mean(axis=1)
    return each / problem.counts


class _Term(NamedTuple):
    """One tested set's |δ + A′e|, and its distribution function on a grid."""

    axes: Floats
    shift: Floats
    blur: float
    grid: Floats
    shares: Floats

    def ranks(self, drawn: Floats, first: int) -> Floats:
        """`first` is the index of the first replicate."""
        moved = (self.axes.T @ drawn).transpose(0, 2, 1).reshape(-1, len(self.shift)) + self.shift
        if self.blur:
            rng = np.random.Generator(np.random.PCG64(0).advance(first * len(self.shift)))
            moved += self.blur * special.ndtri(rng.random(moved.shape))
        return np.interp(np.linalg.norm(moved, axis=1), self.grid, self.shares)


def _term(
    axes: Floats, shift: Floats, skewness: Floats, kurtosis: Floats, step: Floats
) -> _Term | None:
    """None where a few runs decide the statistic."""
    df, weights = len(shift), np.square(axes[: len(step)]).sum(axis=1) ** 2 / len(shift)
    if not weights @ np.max([skewness**2, np.abs(kurtosis), step], axis=0) <= _MOST_LUMPINESS:
        return None
    blur = _BLUR * math.sqrt(weights @ step)
    scale = math.hypot(1, blur)
    axes, shift = axes / scale, shift / scale
    centre = math.sqrt(shift @ shift + df)
    grid = np.linspace(max(centre - _GRID_REACH, 0), centre + _GRID_REACH, _GRID_POINTS)
    shares = _edgeworth(grid, axes[: len(step)], shift, skewness, kurtosis)
    return _Term(axes, shift, blur / scale, grid, shares)


def _edgeworth(
    grid: Floats, axes: Floats, shift: Floats, skewness: Floats, kurtosis: Floats
) -> Floats:
    """The noncentral χ², corrected for the residuals' third and fourth cumulants.

    Each correction is a derivative in δ along one row of A, which is a difference in the df.
    """
    along, leverage = axes @ shift, np.square(axes).sum(axis=1)
    shares = special.chndtr(grid**2, len(shift) + 2 * np.arange(5)[:, None], shift @ shift)
    orders = {
        2: skewness @ (along * leverage) / 2 + kurtosis @ leverage**2 / 8,
        3: skewness @ along**3 / 6 + kurtosis @ (along**2 * leverage) / 4,
        4: kurtosis @ along**4 / 24,
    }
    correction = sum(size * np.diff(shares, order, axis=0)[0] for order, size in orders.items())
    return np.maximum.accumulate(shares[0] + correction).clip(0, 1)
