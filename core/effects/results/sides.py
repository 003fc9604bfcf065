"""Which way a one-sided test looks."""

import numpy as np

from ...answer.results.departures import setting_text
from ...plan.factor import Factor
from ...plan.scenarios import Scenario
from ...statistics.noncentral import is_one_sided
from ..cell_means import cell_predictor
from ..question import EffectQuestion


def looked_for(question: EffectQuestion, scenario: Scenario, term: int, df: int) -> tuple[int, str]:
    """The sign of the term's coefficient, and that in words. 0 for a two-sided test.

    Cell means say which way an effect goes. Otherwise it rises, unless listed as falling.
    """
    if not is_one_sided(df, question.analysis.sides):
        return 0, ""
    model, falls = question.model, term in question.falling
    factors = [question.layout.factors[factor] for factor in model.terms[term]]
    # The coefficient's sign when the later levels have the higher means.
    rising = (-1) ** sum(bool(factor.levels) for factor in factors)
    rising *= int(np.sign(scenario.family.link.slope(np.float64(1.0))))
    if scenario.cell_means:
        cells = model.factorial()
        column = model.matrix(cells)[:, model.slices[term].start]
        falls = rising * column @ cell_predictor(model, scenario, cells) < -1e-12
    return -rising if falls else rising, f"One-sided, for {_change_text(factors, falls)}."


def _change_text(factors: list[Factor], falls: bool) -> str:
    def ends(factor: Factor) -> tuple[str, ...]:
        return factor.levels or (setting_text(factor.low or 0.0), setting_text(factor.high or 0.0))

    first, *others = factors
    if others and others[0] is first:
        return f"a curve that bends {'down' if falls else 'up'}"
    text = f"a {'fall' if falls else 'rise'} from {' to '.join(ends(first))} in {first.name}"
    at = " and ".join(f"{other.name} {ends(other)[-1]}" for other in others)
    return f"more of {text} at {at}" if others else text
