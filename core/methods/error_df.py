"""The error degrees of freedom that a test is referred to."""

import math

from ..study.question import Case, EffectQuestion
from .grouped import fit_at_mean


def reference_df(question: EffectQuestion, case: Case) -> float:
    """The F test's error degrees of freedom, or infinity for the χ² test.

    A group variance is always estimated, so with groups they are Satterthwaite's for any family.
    """
    if question.layout.is_grouped:
        return _satterthwaite(question, case, question.estimates_dispersion)
    if question.estimates_dispersion:
        return question.information(case.runs).error_df[case.term]
    return math.inf


def error_df(question: EffectQuestion, case: Case) -> float:
    """The linear model's, which SNRx uses. Whole plots alone have those of their stratum."""
    if question.layout.groups:
        return _satterthwaite(question, case, estimates_scale=True)
    return question.information(case.runs).error_df[case.term]


def _satterthwaite(question: EffectQuestion, case: Case, estimates_scale: bool) -> float:
    columns = question.information(case.runs).columns(case.term)
    fit = fit_at_mean(question, case.runs, case.scenario)
    return max(fit.error_df(columns, estimates_scale), 1.0)
