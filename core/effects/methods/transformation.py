"""SNRx: the linear model's F test on the signal-to-noise transformation (Johnson et al.)."""

import math
from functools import lru_cache

import numpy as np

from ...designs.information import covariance, strengths
from ...plan.scenarios import Scenario
from ...runtime.arrays import Floats
from ...statistics.binary_ratios import binary_ratios
from ...statistics.noncentral import equivalent_noncentrality
from ...statistics.patterns import balanced_strength
from ..cell_means import cell_coefficients
from ..question import Case, EffectQuestion
from .base import NoncentralMethod
from .error_df import error_df
from .grouped import fit_at_mean


def kappa(question: EffectQuestion, scenario: Scenario) -> float:
    """κ, or the ratio that the plan puts in its place."""
    if scenario.cell_means:  # too large a key to keep
        return scenario.kappa
    return _kappa(scenario, question.effect.signal_to_noise)


@lru_cache(maxsize=256)
def _kappa(scenario: Scenario, stand_in: str | None) -> float:
    if stand_in is None or scenario.delta == 0:
        return scenario.kappa
    ratio = binary_ratios(scenario.mean, scenario.delta)[stand_in]
    return ratio * math.sqrt(scenario.family.size)


def _covariance(question: EffectQuestion, case: Case) -> Floats:
    """Of the coefficients, in units of the noise, with every run at the mean."""
    if not question.layout.is_grouped:
        return covariance(question.information(case.runs), ())
    noise = case.scenario.family.noise(case.scenario.mean)
    return fit_at_mean(question, case.runs, case.scenario).covariance / noise**2


def strength(question: EffectQuestion, case: Case, pattern: str) -> float:
    """The noncentrality per κ²."""
    info = question.information(case.runs)
    if not question.layout.is_grouped:
        return strengths(info, pattern)[case.term]
    return float(info.candidates(case.term, pattern, _covariance(question, case)).strengths.min())


def coefficients(question: EffectQuestion, case: Case) -> Floats:
    """ψ in units of the noise: what JMP calls anticipated coefficients, with an RMSE of 1."""
    info, scenario = question.information(case.runs), case.scenario
    if scenario.cell_means:
        return cell_coefficients(info, scenario)[info.columns(case.term)].copy()
    found = info.candidates(case.term, question.effect.pattern, _covariance(question, case))
    return kappa(question, scenario) * found.coefficients(found.weakest)


class Transformation(NoncentralMethod):
    name = "snrx"
    label = "SNRx"
    summary = "The F test on the signal-to-noise transformation, as JMP or Design-Expert would."
    honours_groups = True
    uses_kappa = True

    def noncentrality(self, question: EffectQuestion, case: Case) -> float:
        if not case.scenario.cell_means:
            per_kappa = strength(question, case, question.effect.pattern)
            return per_kappa * kappa(question, case.scenario) ** 2
        psi, own = coefficients(question, case), question.information(case.runs).columns(case.term)
        return float(psi @ np.linalg.solve(_covariance(question, case)[own, own], psi))

    def error_df(self, question: EffectQuestion, case: Case) -> float:
        return error_df(question, case)

    def least_possible_runs(self, question: EffectQuestion, case: Case) -> float:
        """No design in the region beats perfect balance, and no F test beats the χ² test."""
        analysis, term = question.analysis, question.model.terms[case.term]
        # Group effects can add information to counts, by raising their mean.
        is_plain = question.layout.choice.rows is None and not question.layout.groups
        is_whole = question.layout.term_dfs[case.term] == question.model.width(term)
        is_bounded = is_plain and is_whole and question.effect.pattern != "alternating"
        if not is_bounded or case.scenario.cell_means or kappa(question, case.scenario) == 0:
            return 0.0
        df = question.model.width(term)
        needed = equivalent_noncentrality(analysis.target_power, df, analysis.alpha, analysis.sides)
        per_run = balanced_strength(question.model, term) * kappa(question, case.scenario) ** 2
        return needed / per_run
