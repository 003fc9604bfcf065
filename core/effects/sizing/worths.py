"""What one run at each point is worth toward finding each term's effect."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy

from ...designs.information import Information
from ...runtime.arrays import Floats
from ...statistics.noncentral import tail_power
from ..alternatives import alternative
from ..methods.best_formula import Corrected
from ..methods.error_df import reference_df
from ..question import Case, EffectQuestion
from .reading import Reading


def term_worths(
    question: EffectQuestion, scenario: int, balanced: Reading, info: Information
) -> Floats:
    """The deviance that the run adds without the term, over the noncentrality that is needed.

    Groups and small samples are taken to cost the same share as at the `balanced` count. A term
    that it leaves out, having no effect or no test, needs nothing.
    """
    own = replace(question, layout=question.layout.with_only(info))
    analysis, rows = question.analysis, []
    for term in balanced.counted:
        usual = question.case(balanced.runs or 0, scenario, term)
        case = usual._replace(runs=info.design.runs)
        truth = alternative(own, case)
        df = (
            reference_df(question, usual) if question.layout.is_grouped else reference_df(own, case)
        )
        needed = _needed(info.df(term), df, analysis.alpha, analysis.sides, analysis.target_power)
        with np.errstate(over="ignore"):
            fitted = truth.family.link.inverse(np.array([truth.full, truth.reduced]))
            full, reduced = truth.family.deviance(truth.means, fitted)
            rows.append((reduced - full) * _share_kept(question, usual) / needed)
    # However vast the effect, a run can do no more than meet the need.
    return np.minimum(rows, 1.0)


@lru_cache(maxsize=256)
def _share_kept(question: EffectQuestion, case: Case) -> float:
    plain = alternative(question, case).deviance_drop
    return Corrected().noncentrality(question, case) / plain


@lru_cache(maxsize=1024)
def _needed(df: int, error_df: float, alpha: float, sides: int, power: float) -> float:
    def excess(log: float) -> float:
        return float(tail_power(np.exp(log), df, error_df, alpha, sides)) - power

    return float(np.exp(scipy.optimize.brentq(excess, -30, 70, xtol=1e-5)))
