"""SNRx: the linear model's F test on the signal-to-noise transformation (Johnson et al.)."""

import math
from functools import lru_cache

import numpy as np

from ..calculators.binary import signal_to_noise
from ..designs.information import candidates, covariance, strengths
from ..plan.scenarios import Scenario
from ..runtime.arrays import Floats
from ..statistics.noncentral import equivalent_noncentrality
from ..statistics.patterns import balanced_strength
from ..study.alternatives import cell_coefficients
from ..study.study import Case, Study
from .base import NoncentralMethod


def kappa(study: Study, scenario: Scenario) -> float:
    """κ, or the ratio that the plan puts in its place."""
    if scenario.cell_means:  # too large a key to keep
        return scenario.kappa
    return _kappa(scenario, study.plan.effect.signal_to_noise)


@lru_cache(maxsize=256)
def _kappa(scenario: Scenario, stand_in: str | None) -> float:
    if stand_in is None or scenario.delta == 0:
        return scenario.kappa
    ratio = signal_to_noise(scenario.mean, scenario.delta)[stand_in]
    return ratio * math.sqrt(scenario.family.size)


def coefficients(study: Study, case: Case) -> Floats:
    """ψ in units of the noise: what JMP calls anticipated coefficients, with an RMSE of 1."""
    info, scenario = study.information(case.runs), case.scenario
    if not scenario.cell_means:
        ratio = study.variance_ratio(scenario)
        found = candidates(info, case.term, study.plan.effect.pattern, ratio)
        return kappa(study, scenario) * found.coefficients(found.weakest)
    return cell_coefficients(info, scenario)[info.columns(case.term)].copy()


class Transformation(NoncentralMethod):
    name = "snrx"
    label = "SNRx"
    summary = "The F test on the signal-to-noise transformation, as JMP or Design-Expert would."
    honours_whole_plots = True

    def noncentrality(self, study: Study, case: Case) -> float:
        info, ratio = study.information(case.runs), study.variance_ratio(case.scenario)
        if not case.scenario.cell_means:
            strength = strengths(info, study.plan.effect.pattern, ratio)[case.term]
            return strength * kappa(study, case.scenario) ** 2
        psi, columns = coefficients(study, case), info.columns(case.term)
        return float(psi @ np.linalg.solve(covariance(info, ratio)[columns, columns], psi))

    def error_df(self, study: Study, case: Case) -> float:
        return study.information(case.runs).error_df[case.term]

    def least_possible_runs(self, study: Study, case: Case) -> float:
        """No design in the region beats perfect balance, and no F test beats the χ² test."""
        plan, term = study.plan, study.model.terms[case.term]
        is_bounded = plan.effect.pattern != "alternating" and plan.design.rows is None
        if not is_bounded or case.scenario.cell_means or kappa(study, case.scenario) == 0:
            return 0.0
        needed = equivalent_noncentrality(plan.target_power, study.model.width(term), plan.alpha)
        return needed / (balanced_strength(study.model, term) * kappa(study, case.scenario) ** 2)
