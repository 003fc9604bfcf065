"""Where the noncentral F is the power itself, so that simulation can only add noise to it."""

import math
from collections.abc import Iterable

from ...designs.information import grouped_fit
from ...simulation.mixed.support import is_linear
from ..cell_means import lack_of_fit
from ..question import Case, EffectQuestion

EXACT = "exact"


def is_exact(question: EffectQuestion, cases: Iterable[Case]) -> bool:
    """For a normal response whose model holds every effect, in groups only if they are balanced."""
    return all(_is_linear_model(question, c) and lack_of_fit(question, c) < 1e-9 for c in cases)


def _is_linear_model(question: EffectQuestion, case: Case) -> bool:
    if not question.layout.is_grouped:
        return case.scenario.family.shifts
    if not (is_linear(case.scenario.family) and question.estimates_dispersion):
        return False
    # Only in a textbook error stratum are the degrees of freedom the same at any variance ratio.
    info, groupings = question.information(case.runs), len(question.layout.groups)
    few, many = (
        grouped_fit(info, (ratio,) * groupings).error_df(info.columns(case.term))
        for ratio in (0.25, 4.0)
    )
    return math.isclose(few, many, rel_tol=1e-6) and abs(few - round(few)) < 1e-4
