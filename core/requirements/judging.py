"""Judge a requirement on real results: by the runs that were made, as they were made."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from ..designs.design import Design
from ..observed.data import Observed, Scores
from ..observed.fitting.censored import fit_times
from ..observed.fitting.dispersion import overdispersion
from ..runtime.errors import SnrxError
from ..statistics.families import Weibull
from ..statistics.noncentral import signed_critical_value
from .demonstration import Demonstration
from .numerals import number
from .question import RequirementQuestion
from .rules.choice import fixed_rule
from .rules.rule import CONTRADICTS, Judgement
from .runs_made import claim_as_made, runs_made

_MOST_CELLS = 200
# In standard deviations: a random order seldom leaves a factor further out of balance.
_OUT_OF_ORDER = 2.5
_rule = lru_cache(maxsize=32)(fixed_rule)


def judge(tests: Demonstration, sheet: Design, scores: Scores, has_strayed: bool) -> Judgement:
    """`sheet` has a point for each row, made or not, and `scores` are in run order.

    A pass at a boundary waits for the fixed test if the runs are not as the boundaries assume.
    `has_strayed` says that many were skipped or moved on the way.
    """
    rule, counted = tests.sequential, tests.question.arms(sheet.points[scores.rows])[0]
    if rule is None or not counted.any():
        return _by_fixed_rule(tests, sheet, scores)
    scores = scores.ordered(np.flatnonzero(counted))
    if not (judged := rule.judge(scores)).passed:
        return judged
    made = np.cumsum(scores.sizes) / rule.runs.size
    used = scores.ordered(np.flatnonzero(made <= judged.runs))
    fixed = _by_fixed_rule(tests, sheet, used)
    runs = fixed.rule.runs
    gap = np.abs(runs.mixes[0] - runs.mixes[1]).max(initial=0) * math.sqrt(len(used.rows))
    is_skewed = not runs.is_pooled and (has_strayed or np.ptp(used.sizes) or gap > _OUT_OF_ORDER)
    if not is_skewed and (fixed.passed or not fixed.is_overdispersed):
        return judged
    why = "lean to some of the conditions" if is_skewed else "differ more than chance allows"
    note, enough = f"The runs {why}, so the pass line does not hold.", rule.fixed.counted.runs
    if made[-1] < enough:
        note += f" Make at least {rule.wording.size(enough)}."
        return judged._replace(passed=None, runs=float(made[-1]), note=note)
    fixed = _by_fixed_rule(tests, sheet, scores)
    return fixed._replace(note=fixed.note or note)


def _by_fixed_rule(tests: Demonstration, sheet: Design, scores: Scores) -> Judgement:
    claim = claim_as_made(tests.question, sheet, scores)
    inflation, note = _overdispersion(tests.question, sheet, scores)
    runs, by_row = runs_made(tests, claim, sheet, scores)
    judged = _rule(tests.question, claim, runs, simulate=True).judge(by_row, inflation)
    return _with_own_shape(judged._replace(note=note, is_overdispersed=inflation > 1), by_row)


def _overdispersion(
    question: RequirementQuestion, sheet: Design, scores: Scores
) -> tuple[float, str]:
    """Where runs vary more than their family allows: how many times less they tell, and a note.

    Rows that total many runs are set only against their like, as single trials would show nothing.
    """
    family = question.hardest.family
    if family.spread_key or question.groupings or question.analysis.known_dispersion:
        return 1.0, ""
    if family.is_probability and (scores.sizes == 1).all():
        return 1.0, ""
    observed = Observed.of(question.layout, sheet, family, scores)
    cells = len(observed.info.design.counts)
    has_replicates = len(observed.values) - cells >= observed.error_df / 2
    is_totals = observed.family.size > 1.5 * family.size or not family.can_be_overdispersed
    matrix = observed.matrix
    if cells <= _MOST_CELLS and (has_replicates or is_totals):
        matrix = np.tri(cells)[observed.points]
    found = overdispersion(observed, matrix)
    if found is None or not found.p_value < CONTRADICTS:
        return 1.0, ""
    alpha = min(question.analysis.alpha, 0.25)
    t_over_z = signed_critical_value(found.error_df, alpha) / -special.ndtri(alpha)
    note = (
        f"The runs differ more than chance allows, with {number(found.ratio, 2)} times the "
        "variance, so the bound is wider than the planned rule's."
    )
    return max(found.ratio * t_over_z**2, 1.0), note


def _with_own_shape(stated: Judgement, scores: Scores) -> Judgement:
    """By the results' own Weibull shape, if they contradict the stated one.

    A shape that flatters the system needs far stronger evidence, or luck would pass more often.
    """
    claim, runs, family = stated.rule.claim, stated.rule.runs, stated.rule.claim.family
    events = int(np.sum(~scores.censored))
    spare = events - runs.matrix.shape[1]
    if not isinstance(family, Weibull) or claim.estimates_spread or spare < 2:
        return stated
    if math.isnan(stated.estimate) or not runs.is_estimable:
        return stated
    try:
        own = fit_times(family, runs.matrix, scores.values, scores.censored)
        held = fit_times(family, runs.matrix, scores.values, scores.censored, known_spread=True)
    except SnrxError:
        return stated
    ratio = max(2 * (own.log_likelihood - held.log_likelihood), 0)
    if (chance := special.chdtrc(1, ratio * spare / events)) >= CONTRADICTS:
        return stated
    # The cutoff hardly depends on the shape, so a near one serves.
    near = replace(family, spread=2 ** (round(2 * math.log2(own.family.spread)) / 2))
    free = replace(claim, family=near, estimates_spread=True, allowed=None)
    judged = _rule(stated.rule.question, free, runs, simulate=True).judge(scores, 1.0)
    if judged.passed and not stated.passed and chance >= claim.alpha / 10:
        return stated
    return judged._replace(
        note=f"The results contradict the stated shape of {number(family.spread)}, so they are "
        f"judged with their own, {number(own.family.spread, 2)}."
    )
