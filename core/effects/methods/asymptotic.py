"""Large-sample power from the test statistic's value on the expected responses."""

import numpy as np

from ...designs.information import Information
from ...runtime.arrays import Floats
from ...statistics.expected_fit import weights
from ...study.grouped_information import fit_at
from ...study.grouping import group_sds
from ..alternatives import alternative
from ..question import Case, EffectQuestion
from .base import NoncentralMethod


def adjusted_columns(info: Information, term: int, point_weights: Floats) -> Floats:
    """√W Z, less what the other columns explain. Its cross product is the term's information."""
    scaled = info.matrix() * np.sqrt(point_weights)[:, None]
    others = np.linalg.qr(np.delete(scaled, info.columns(term), axis=1))[0]
    tested = scaled[:, info.columns(term)]
    return tested - others @ (others.T @ tested)


def _wald(question: EffectQuestion, case: Case, eta: Floats, in_groups: bool) -> float:
    """The tested coefficients against their covariance, with the information at this predictor."""
    info, truth = question.information(case.runs), alternative(question, case)
    if in_groups:
        fit = fit_at(info, truth.family, eta, group_sds(question.layout, case.scenario))
        return fit.noncentrality(info.columns(case.term), truth.coefficients)
    scaled = info.matrix() * np.sqrt(weights(truth.family, info.design.counts, eta))[:, None]
    # With the term's columns last, R's last block is the root of its information.
    own, df = info.columns(case.term), len(truth.coefficients)
    root = np.asarray(np.linalg.qr(np.roll(scaled, -own.stop, axis=1), mode="r"))[-df:, -df:]
    return float(np.sum((root @ truth.coefficients) ** 2))


class LikelihoodRatio(NoncentralMethod):
    name = "lr"
    label = "Likelihood ratio"
    summary = "The drop in deviance on the expected responses (Self, Mauritsen and Ohara)."
    honours_groups = True

    def noncentrality(self, question: EffectQuestion, case: Case) -> float:
        truth = alternative(question, case)
        drop = truth.deviance_drop
        if not question.layout.is_grouped:
            return drop
        # To third order, the drop is Wald's statistic with the information a third of the way to
        # the reduced fit. The groups take the same share of it as they take of that.
        eta = (2 * truth.full + truth.reduced) / 3
        independent = _wald(question, case, eta, in_groups=False)
        return drop * _wald(question, case, eta, in_groups=True) / independent if independent else 0


class Score(NoncentralMethod):
    name = "score"
    label = "Score"
    summary = "The score statistic, Pearson's X², on the expected responses (Brunner)."

    def noncentrality(self, question: EffectQuestion, case: Case) -> float:
        info, truth = question.information(case.runs), alternative(question, case)
        family = truth.family
        point_weights = weights(truth.family, info.design.counts, truth.reduced)
        slopes = family.expected_slopes(truth.means, truth.reduced)[0]
        residual = slopes / family.information(truth.reduced)
        basis = np.linalg.qr(adjusted_columns(info, case.term, point_weights))[0]
        return float(np.sum((basis.T @ (np.sqrt(point_weights) * residual)) ** 2))


class Wald(NoncentralMethod):
    name = "wald"
    label = "Wald"
    summary = "The coefficients against their covariance, as G*Power and PASS report."
    honours_groups = True

    def noncentrality(self, question: EffectQuestion, case: Case) -> float:
        return _wald(question, case, alternative(question, case).full, question.layout.is_grouped)

    def remark(self, question: EffectQuestion, case: Case) -> str:
        family = case.scenario.family
        if not family.discrete:
            return ""
        columns = len(question.information(case.runs).basis)
        low, high = case.scenario.ends
        rarest = min(low - family.bounds[0], family.bounds[1] - high)
        if rarest * family.size * case.runs / columns >= 1:
            return ""
        return (
            "Separation is likely here, and the Wald test collapses under it. "
            "This formula does not see that: simulate."
        )
