"""Generalised least squares under random group effects, with Satterthwaite's degrees of freedom.

The points' means have covariance V = diag(1 / weights) + Σ θₖ ZₖZₖ′, where Zₖ marks the groups of
grouping k. The grouping with most groups is inverted in closed form, and the others join the
model's columns as in Henderson's equations, so nothing is ever points × points.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..statistics.newton import weighted_gram

# The most groups that the groupings other than the finest may have between them.
MAX_COARSER_GROUPS = 500
# A variance of zero is still estimated, so it is kept as this share of a point's variance.
_LEAST_VARIANCE = 1e-8
_AS_GOOD_AS_KNOWN = 1e7  # degrees of freedom


@dataclass(frozen=True, eq=False)
class Gls:
    """The arrays over variances list the overall scale first, and then each grouping's θ."""

    # The coefficients' covariance, and its derivative in each variance.
    covariance: Floats
    slopes: Floats
    # The expected information about the variances in the restricted likelihood.
    variance_information: Floats

    @property
    def nbytes(self) -> int:
        return self.covariance.nbytes + self.slopes.nbytes

    def noncentrality(self, columns: slice, coefficients: Floats) -> float:
        block = self.covariance[columns, columns]
        return float(coefficients @ np.linalg.solve(block, coefficients))

    def group_share(self, columns: slice, variances: Floats) -> float:
        """The share of these coefficients' variance that comes of these group variances."""
        block = self.covariance[columns, columns]
        of_groups = np.tensordot(variances, self.slopes[1:, columns, columns], 1)
        return float(np.trace(np.linalg.solve(block, of_groups)) / len(block))

    def error_df(self, columns: slice, estimates_scale: bool = True) -> float:
        """Satterthwaite's for one column. For several, 2q / A₂ in Kenward and Roger's notation.

        Both give the ANOVA's in a balanced design, and neither depends on the columns' coding.
        """
        first = 0 if estimates_scale else 1
        block = self.covariance[columns, columns]
        relative = np.linalg.solve(block, self.slopes[first:, columns, columns])
        products = np.einsum("jab,kba->jk", relative, relative)
        information = self.variance_information[first:, first:]
        scale = np.outer(*[np.sqrt(np.diag(information))] * 2)
        # The ridge makes a variance that cannot be estimated cost every degree of freedom.
        padded = information / scale + 1e-12 * np.eye(len(scale))
        unsteadiness = float(np.trace(np.linalg.solve(padded, products / scale)))
        if unsteadiness * _AS_GOOD_AS_KNOWN <= 2 * len(block):
            return math.inf
        return float(f"{2 * len(block) / unsteadiness:.7g}")


def group_totals(labels: Ints, values: Floats) -> Floats:
    """The sum of the rows of `values` in each group."""
    width = values.shape[1]
    cells = (labels[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, values.ravel()).reshape(-1, width).astype(float, copy=False)


def group_means(labels: Ints, weights: np.ndarray, values: Floats) -> tuple[Floats, Floats]:
    """Each group's total weight, and its weighted mean of the rows of `values`."""
    sizes = np.bincount(labels, weights).astype(float)
    return sizes, group_totals(labels, values * weights[:, None]) / sizes[:, None]


def within_groups(deviations: Floats, weights: np.ndarray) -> Floats:
    """X′WX for rows less their groups' means. What is only rounding error is exactly zero."""
    return weighted_gram(np.where(np.abs(deviations) < 1e-12, 0.0, deviations), weights)


def generalised(
    matrix: Floats,
    weights: Floats,
    runs: int,
    groupings: Sequence[Ints],
    variances: Sequence[float],
) -> Gls:
    """`matrix` has full column rank, and `weights` is each point's information about its mean."""
    width = matrix.shape[1]
    thetas = np.maximum(variances, _LEAST_VARIANCE / weights.sum())
    counts = [int(labels.max()) + 1 for labels in groupings]
    finest = int(np.argmax(counts))
    others = [k for k in range(len(counts)) if k != finest]
    ends = np.cumsum([width, *(counts[k] for k in others)]).tolist()
    places = {k: slice(ends[i], ends[i + 1]) for i, k in enumerate(others)}
    columns = np.hstack([matrix, *(np.eye(counts[k])[groupings[k]] for k in others)])

    sizes, means = group_means(groupings[finest], weights, columns)
    precisions = sizes / (1 + thetas[finest] * sizes)
    between = means.T * precisions
    products = within_groups(columns - means[groupings[finest]], weights) + between @ means
    prior = np.concatenate([np.zeros(width), *(np.full(counts[k], 1 / thetas[k]) for k in others)])
    inverse = np.linalg.inv(products + np.diag(prior))

    # For each grouping, the columns' products with its groups, and those times `inverse`.
    loads = [between if k == finest else products[:, places[k]] for k in range(len(counts))]
    solved = [inverse @ load for load in loads]
    information = np.zeros((len(counts) + 1,) * 2)
    information[0, 0] = runs - width
    # With P the REML projection, the entries are tr(Zₖ′PZₖ) and the squared norms of Zⱼ′PZₖ.
    leverages = np.einsum("ij,ij->j", between, solved[finest])
    square = solved[finest] @ between.T
    information[0, finest + 1] = information[finest + 1, 0] = np.sum(precisions - leverages)
    information[finest + 1, finest + 1] = precisions @ (precisions - 2 * leverages) + np.sum(
        square * square.T
    )
    for k in others:
        for j in range(len(counts)):
            block = solved[j][places[k]] / thetas[k]
            information[j + 1, k + 1] = information[k + 1, j + 1] = np.sum(block**2)
        information[0, k + 1] = information[k + 1, 0] = np.trace(solved[k][places[k]]) / thetas[k]
    # Where the model's columns use up a grouping, only rounding error is left of its information.
    typical = np.array([1, *(1 / (thetas.sum() + count / weights.sum()) ** 2 for count in counts)])
    for k in np.flatnonzero(np.diag(information) < 1e-9 * typical).tolist():
        information[k] = information[:, k] = 0
        information[k, k] = 1e-12 * typical[k]
    covariance = np.asarray(inverse[:width, :width], float)
    slopes = np.array([covariance, *(part[:width] @ part[:width].T for part in solved)])
    return Gls(covariance.copy(), slopes, information / 2)
