"""Effect patterns: how an effect of size 1 is spread over a term's coefficients.

A term's size is its largest contrast c′ψ. Every contrast is a product of one piece per factor: a
difference of two levels, twice a slope or a cube's coefficient, or a square's coefficient, halved
for each further factor.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np

from ..runtime.arrays import Floats
from .model import CONTINUOUS, Model, Term, sum_to_zero


@dataclass(frozen=True)
class Candidates:
    """The coefficient vectors that a pattern allows, and each one's ψ′V⁻¹ψ."""

    strengths: Floats
    # The one at an index, or a row for each of several.
    coefficients: Callable[[Any], Floats]
    # Each one's ψ′Aψ, for any other precision matrix A.
    strengths_under: Callable[[Floats], Floats]
    # Whether −ψ belongs to the pattern too.
    either_sign: bool = True

    @property
    def weakest(self) -> int:
        """Ties go to the first, so that rounding cannot change which coefficients are shown."""
        return int(np.argmax(self.strengths <= self.strengths.min() * (1 + 1e-9)))


@cache
def _pairs(levels: int) -> Floats:
    """eᵢ − eⱼ for each pair of levels."""
    identity = np.eye(levels)
    return np.array(
        [identity[i] - identity[j] for i, j in itertools.combinations(range(levels), 2)]
    )


def _halves(power: int) -> float:
    """2 over the range of x to this power: a square runs from 0 to 1, and others from −1."""
    return 1.0 if power % 2 else 2.0


@cache
def _contrast_pieces(levels: int, power: int) -> Floats:
    if levels == CONTINUOUS:
        return np.array([[2.0 / _halves(power)]])
    return _pairs(levels) @ sum_to_zero(levels)


@cache
def _placement_pieces(levels: int, power: int) -> Floats:
    return np.array([[_halves(power)]]) if levels == CONTINUOUS else _pairs(levels)[:, :-1]


def _pieces(model: Model, term: Term, make: Callable[[int, int], Floats]) -> list[Floats]:
    return [make(model.levels[factor], term.count(factor)) for factor in sorted(set(term))]


def _product(pieces: list[Floats], index: Any) -> Floats:
    rows = np.unravel_index(index, [len(piece) for piece in pieces])
    product = pieces[0][rows[0]]
    for piece, row in zip(pieces[1:], rows[1:], strict=True):
        product = (product[..., None] * piece[row, None]).reshape(*np.shape(index), -1)
    return product


def _quadratic_forms(pieces: list[Floats], matrix: Floats) -> Floats:
    """u′Au for every product u, one factor at a time so that the products are never listed."""
    forms = matrix[None]
    for piece in pieces:
        width = piece.shape[1]
        rest = forms.shape[1] // width
        # np.tensordot gives the same, but its overhead is a twentieth of a small plan's curve.
        split = forms.reshape(len(forms), width, -1).swapaxes(0, 1).reshape(width, -1)
        halfway = np.dot(piece, split).reshape(len(piece), len(forms), rest, width, rest)
        forms = np.einsum("cb,cnibj->ncij", piece, halfway).reshape(-1, rest, rest)
    return forms.ravel()


def worst(model: Model, term: Term, covariance: Floats) -> Candidates:
    """For each contrast, the least detectable ψ of that size: Vc / c′Vc."""
    pieces = _pieces(model, term, _contrast_pieces)
    scale = 0.5 ** (len(pieces) - 1)
    variances = scale**2 * _quadratic_forms(pieces, covariance)

    def coefficients(index: Any) -> Floats:
        return scale * _product(pieces, index) @ covariance / variances[index, None]

    def under(precision: Floats) -> Floats:
        forms = _quadratic_forms(pieces, covariance @ precision @ covariance)
        return scale**2 * forms / variances**2

    return Candidates(1 / variances, coefficients, under)


def contrasts_of(model: Model, term: Term) -> Floats:
    """Every one of the term's contrasts, as a row. `worst` has no need to list them."""
    pieces = _pieces(model, term, _contrast_pieces)
    products = reduce(lambda left, right: np.kron(left, right).astype(float), pieces)
    return 0.5 ** (len(pieces) - 1) * products


def worst_among(contrasts: Floats, covariance: Floats) -> Candidates:
    """`worst`, for these contrasts alone."""
    directions = contrasts @ covariance
    variances = np.sum(directions * contrasts, axis=1)
    effects = directions / variances[:, None]

    def under(precision: Floats) -> Floats:
        return np.asarray(np.sum(effects @ precision * effects, axis=1), float)

    return Candidates(1 / variances, effects.__getitem__, under)


def pairwise(model: Model, term: Term, covariance: Floats) -> Candidates:
    """The paper's placements of (+½, −½, 0, …)."""
    pieces = _pieces(model, term, _placement_pieces)

    def under(precision: Floats) -> Floats:
        return _quadratic_forms(pieces, precision) / 4

    strengths = under(np.linalg.inv(covariance).astype(float))
    return Candidates(strengths, lambda i: _product(pieces, i) / 2, under)


def alternating(model: Model, term: Term, covariance: Floats) -> Candidates:
    """+½, −½, … in turn, first factor fastest, as skpr and JMP do."""
    shape = [max(model.levels[factor] - 1, 1) for factor in term]
    signs = (-1.0) ** np.arange(len(covariance))
    psi = signs.reshape(shape, order="F").ravel() / 2
    strength = np.array([psi @ np.linalg.solve(covariance, psi)])
    return Candidates(strength, psi[None].__getitem__, lambda other: psi[None] @ other @ psi, False)


PATTERNS = {"worst": worst, "pairwise": pairwise, "alternating": alternating}


def even_spread(model: Model, term: Term) -> Floats:
    """A ψ of size 1 that rises evenly from each factor's first level to its last."""

    def piece(levels: int, power: int) -> Floats:
        if levels == CONTINUOUS:
            return np.array([[_halves(power)]])
        return np.linspace(-1.0, 1.0, levels)[None, :-1]

    return _product(_pieces(model, term, piece), 0) / 2


def balanced_strength(model: Model, term: Term) -> float:
    """A worst-case ψ′V⁻¹ψ per run that no design in the region beats.

    Perfect balance reaches it, unless the term multiplies a square by something else.
    """
    shares = math.prod(2 / model.levels[f] for f in term if model.levels[f] != CONTINUOUS)
    # Alone, x² is measured from its mean. In a product it may be measured from zero.
    squares = sum(term.count(f) == 2 for f in set(term)) if len(set(term)) > 1 else 0
    return shares * 4.0**squares / 4
