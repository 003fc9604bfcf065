"""The error degrees of freedom that a test is referred to."""

import math

from ..study.question import Case, EffectQuestion


def reference_df(question: EffectQuestion, case: Case) -> float:
    """The F test's error degrees of freedom, or infinity for the χ² test."""
    if question.estimates_dispersion:
        return question.information(case.runs).error_df[case.term]
    return math.inf
