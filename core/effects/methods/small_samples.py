"""How far a case is from the large sample that the likelihood-ratio formula and test assume.

The coefficients were fitted to simulations of random plans. benchmarks/recommendation.py judges
them on others.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ...simulation.mixed.support import is_linear
from ...statistics.families import TimeFamily
from ...statistics.noncentral import critical_value
from ..alternatives import alternative
from ..cell_means import lack_of_fit
from ..question import Case, EffectQuestion
from .planned_test import is_one_sided, term_df

# With this many events for each of the model's columns, sparseness costs no power.
_AMPLE_EVENTS = 8
_FEW_EVENTS_A_RUN = 2
# Past this loss of noncentrality, the correction is itself too rough to plan on.
_MOST_TRUSTED_LOSS = 0.04
# How much of the likelihood ratio's stretch on sparse data each test shares.
_SPARSE_SHARE = {"lr": 1.0, "quasi": 1.2, "score": 0.4, "wald": 0.4, "firth": 0.0}


class SmallSampleCorrection(NamedTuple):
    # The shares by which the likelihood ratio overshoots χ² with no effect: from having few events,
    # and from estimating a spread.
    sparse_stretch: float
    spread_stretch: float
    # The share of the formula's noncentrality that a test which holds does not get.
    loss: float
    # The totals are so coarse that power jumps about from one size to the next.
    is_lumpy: bool

    @property
    def needs_simulation(self) -> bool:
        return self.is_lumpy or self.loss > _MOST_TRUSTED_LOSS


def small_sample_correction(question: EffectQuestion, case: Case) -> SmallSampleCorrection:
    """For a case that has a power by formula."""
    family, info = case.scenario.family, question.information(case.runs)
    misfit = lack_of_fit(question, case) if question.estimates_dispersion else 0.0
    if family.shifts:
        return SmallSampleCorrection(0.0, 0.0, misfit / (1 + misfit), False)
    events = _events_a_run(question, case) * case.runs
    sparseness, df = len(info.basis) / events, term_df(question, case.term)
    spread_stretch, spread_loss = _cost_of_the_spread(question, case, events)
    loss = 0.3 * max(sparseness - 1 / _AMPLE_EVENTS, 0.0) + spread_loss + misfit
    # Near a half, a probability's critical difference is the same whatever the total.
    fine_enough = 300 / df**2 if family.is_probability else 40 / df
    is_lumpy = family.discrete and not question.layout.is_grouped and events < fine_enough
    return SmallSampleCorrection(0.45 * sparseness, spread_stretch, loss / (1 + loss), is_lumpy)


def expected_inflation(question: EffectQuestion, case: Case, test: str) -> float:
    """The test's false-alarm rate over α, erring on the high side."""
    found = small_sample_correction(question, case)
    stretch = _SPARSE_SHARE[test] * found.sparse_stretch + found.spread_stretch
    return _inflation(question, case, stretch)


def overdispersed_inflation(question: EffectQuestion, case: Case) -> float:
    """The same for the quasi test, if runs have three times their family's variance.

    Rare events then come in a few clumps, which show little of how much runs vary.
    """
    if _events_a_run(question, case) >= _FEW_EVENTS_A_RUN:
        return 1.0
    return _inflation(question, case, 6 * small_sample_correction(question, case).sparse_stretch)


def _inflation(question: EffectQuestion, case: Case, stretch: float) -> float:
    df = term_df(question, case.term)
    alpha = min(question.analysis.alpha * (1 + is_one_sided(question, case.term)), 0.999)
    return float(special.chdtrc(df, critical_value(df, math.inf, alpha) / (1 + stretch))) / alpha


def _events_a_run(question: EffectQuestion, case: Case) -> float:
    """Counts, rarer outcomes or finished times. A geometric mean lets the sparsest points tell."""
    family, means = case.scenario.family, alternative(question, case).means
    if isinstance(family, TimeFamily) and math.isfinite(family.censor_at):
        each = 1 - family.share_censored(means)
    elif family.discrete:
        each = family.size * np.minimum(means, family.bounds[1] - means)
    else:
        return math.inf
    counts = question.information(case.runs).design.counts
    return math.exp(counts @ np.log(np.maximum(each, 1e-30)) / case.runs)


def _cost_of_the_spread(question: EffectQuestion, case: Case, events: float) -> tuple[float, float]:
    """The stretch and the loss that come of a skewed response, or of estimating its spread."""
    family, info = case.scenario.family, question.information(case.runs)
    columns, error_df = len(info.basis), max(info.error_df[case.term], 1)
    share = columns / case.runs
    if question.layout.is_grouped:
        return _cost_of_groups(question, case)
    if isinstance(family, TimeFamily):
        # Maximum likelihood takes the spread to be too small, and the test is read against χ².
        stretch = 1.2 * (columns + 1) / error_df if question.estimates_dispersion else 0.3 * share
        is_exact = family.name == "lognormal" and math.isinf(events)
        return stretch, 0.0 if is_exact else max(0.3 * share - 0.01, 0.0)
    if family.spread_key is None:
        return 0.0, 0.0
    skew = family.spread * share
    if not question.estimates_dispersion:
        return 0.4 * skew, max(0.3 * skew - 0.01, 0.0)
    if family.discrete:
        return 1.15 * columns / error_df, max(0.6 * skew - 0.01, 0.0)
    return 1.8 * skew * (1 - share), max(0.7 * skew - 0.01, 0.0)


def _cost_of_groups(question: EffectQuestion, case: Case) -> tuple[float, float]:
    """From benchmarks/accuracy_groups.py."""
    family, info = case.scenario.family, question.information(case.runs)
    columns, error_df = len(info.basis), max(info.error_df[case.term], 1)
    if is_linear(family):
        return 0.0, 0.0
    if info.between_plots[case.term]:
        return 2.5 / error_df, 0.0
    if not question.estimates_dispersion:
        return 0.0, 0.0
    # Whatever its shape, a Weibull time is a power of the exponential: a gamma of dispersion 1.
    skew = {"weibull": 1.0, "lognormal": 0.4}.get(family.name, family.spread)
    return 1.2 * (columns + 1) / error_df, (0.5 * skew * columns + 0.7) / error_df
