"""Hrdličková's expansions: the statistic as a quadratic form in the standardised cell means.

With z standard normal, T ≈ constant + 2 b′z + z′Az. Rotating z to A's eigenvectors leaves a
weighted sum of noncentral χ², whose tail comes from Imhof's inversion.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...designs.information import Information
from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...runtime.progress import checkpoint
from ...statistics.families import GlmFamily
from ...statistics.model import CONTINUOUS
from ...statistics.noncentral import (
    critical_value,
    is_one_sided,
    signed_critical_value,
    signed_tail,
)
from ..alternatives import Alternative, alternative
from ..question import Case, EffectQuestion
from .asymptotic import adjusted_columns
from .base import Method, Outcome, misfit_remark, refusal
from .error_df import reference_df
from .imhof import exceedance

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(32)


class Expansion(NamedTuple):
    """A = factor × diag(signs) × factor′, kept apart so that it is never points × points."""

    constant: float
    linear: Floats
    factor: Floats
    signs: Floats


class QuadraticMethod(Method):
    def check(self, question: EffectQuestion) -> None:
        super().check(question)
        family, levels = question.scenarios[0].family, question.model.levels
        if not isinstance(family, GlmFamily):
            message = f"The {self.name} method does not cover times. Use lr, wald or simulation."
            raise SnrxError(message, "analysis.method")
        # With one categorical factor both fits are plain averages, whatever the link.
        is_one_way = (
            len(levels) == 1 and levels[0] != CONTINUOUS and not question.layout.choice.block
        )
        if family.link.name != family.canonical_link and not is_one_way:
            link = f"the {family.canonical_link} link or " if family.canonical_link else ""
            raise SnrxError(
                f"The {self.name} method needs {link}a single categorical factor. "
                f"Use {self.name.removesuffix('-quadratic')} or simulation.",
                "analysis.method",
            )

    @abstractmethod
    def expand(self, info: Information, truth: Alternative, term: int) -> Expansion: ...

    def evaluate(
        self, question: EffectQuestion, cases: Sequence[Case]
    ) -> Iterator[tuple[int, Outcome]]:
        for index, case in enumerate(cases):
            checkpoint()
            try:
                yield index, self._outcome(question, case)
            except SnrxError as error:
                yield index, refusal(error)

    def _outcome(self, question: EffectQuestion, case: Case) -> Outcome:
        form = self.expand(question.information(case.runs), alternative(question, case), case.term)
        basis, triangle = np.linalg.qr(form.factor)
        weights, rotation = np.linalg.eigh((triangle * form.signs) @ triangle.T)
        inside = basis.T @ form.linear
        # What A does not span is a plain normal piece.
        weights = np.append(weights, 0.0)
        shifts = np.append(rotation.T @ inside, np.linalg.norm(form.linear - basis @ inside))
        dfs = np.ones(len(weights))
        df = question.information(case.runs).df(case.term)
        error_df, alpha = reference_df(question, case), question.analysis.alpha

        def beyond(critical: float) -> float:
            if math.isinf(error_df):
                return exceedance(critical - form.constant, weights, shifts, dfs)
            # The F test compares T with critical × χ²(ν)/ν, which is one more piece.
            pieces = np.column_stack([[weights, shifts, dfs], [-critical / error_df, 0, error_df]])
            return exceedance(-form.constant, *pieces)

        if is_one_sided(df, question.analysis.sides):
            power = _one_sided(beyond, form.constant, error_df, alpha)
        else:
            power = beyond(critical_value(df, error_df, alpha))
        return Outcome(power, {"noncentrality": form.constant}, misfit_remark(question, case))


def _one_sided(
    beyond: Callable[[float], float], noncentrality: float, error_df: float, alpha: float
) -> float:
    """T has no sign, so the small chance of a rejection in the wrong direction is first-order."""
    critical = signed_critical_value(error_df, alpha)
    wrong_way = float(signed_tail(abs(critical), error_df, -math.sqrt(noncentrality)))
    return max(beyond(critical**2) - wrong_way, 0.0) if critical > 0 else 1 - wrong_way


def _canonical_weights(info: Information, truth: Alternative, eta: Floats) -> Floats:
    return info.design.counts * truth.family.variance(truth.family.link.inverse(eta))


class LikelihoodRatioQuadratic(QuadraticMethod):
    name = "lr-quadratic"
    label = "Likelihood ratio, second order"
    summary = "A second-order expansion of the deviance, for large effects (Hrdličková)."

    def expand(self, info: Information, truth: Alternative, term: int) -> Expansion:
        family, matrix = truth.family, info.matrix()
        spread = np.sqrt(_canonical_weights(info, truth, truth.true))

        def curvature(columns: Floats, eta: Floats) -> Floats:
            root = np.sqrt(_canonical_weights(info, truth, eta))[:, None]
            return np.linalg.qr(columns * root)[0] * spread[:, None] / root

        full = curvature(matrix, truth.full)
        reduced = curvature(np.delete(matrix, info.columns(term), axis=1), truth.reduced)
        # The gradient is the gap in the natural parameter, ∫ dμ / variance, taken along η.
        half = (truth.full - truth.reduced)[:, None] / 2
        eta = truth.reduced[:, None] + half * (1 + _NODES)
        slope = family.link.slope(eta) / family.variance(family.link.inverse(eta))
        return Expansion(
            truth.deviance_drop,
            spread * ((half * slope) @ _NODE_WEIGHTS),
            np.hstack([full, reduced]),
            np.repeat([1.0, -1.0], [full.shape[1], reduced.shape[1]]),
        )


class ScoreQuadratic(QuadraticMethod):
    name = "score-quadratic"
    label = "Score, second order"
    summary = "The score statistic with its true variance under the effect (Hrdličková)."

    def expand(self, info: Information, truth: Alternative, term: int) -> Expansion:
        null_weights = _canonical_weights(info, truth, truth.reduced)
        basis = np.linalg.qr(adjusted_columns(info, term, null_weights))[0]
        residual = info.design.counts * (truth.means - truth.family.link.inverse(truth.reduced))
        score = basis.T @ (residual / np.sqrt(null_weights))
        stretch = np.sqrt(_canonical_weights(info, truth, truth.true) / null_weights)
        factor = basis * stretch[:, None]
        return Expansion(float(score @ score), factor @ score, factor, np.ones(len(score)))
