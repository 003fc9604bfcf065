"""Warnings, before any simulation, that a plan lies where its formula or test is poor.

Thresholds and figures come from benchmarks/accuracy.py. A figure is about the 90th percentile of
the error among the plans that get that warning first.
"""

import bisect
import math
from collections.abc import Iterator
from dataclasses import replace

from ...plan.scenarios import Scenario
from ...plan.settings import DERIVED_TESTS
from ...runtime.errors import SnrxError
from ...statistics.noncentral import tail_power
from ..methods.planned_test import term_df
from ..methods.registry import FORMULAS
from ..question import EffectQuestion
from .error_predictors import Caution, ErrorPredictors, error_predictors, shares_stopped
from .group_cautions import group_cautions

# The formulas that suffer most from sparse data.
_HOPEFUL = ("snrx", "lr-quadratic")
# With this many, the F test has about the power of the χ² test.
_MANY_ERROR_DF = 200
_NEARLY_ALL = 0.85


def cautions(question: EffectQuestion, method: str, scenario: Scenario, runs: int) -> list[Caution]:
    """At most two, the gravest first. Any `method` but a formula has none about its error."""
    shown = formula_cautions(question, method, scenario, runs)
    if not scenario.fault and (share := shares_stopped(scenario).mean()) > _NEARLY_ALL:
        text = (
            f"About {min(share, 0.99):.0%} of runs will reach the limit of "
            f"{scenario.family.censor_at:.6g}, so the medians lie beyond nearly all that is seen, "
            "and rest on the family's shape. A longer limit would need far fewer runs."
        )
        shown.insert(0, Caution("nearly all stopped", 0.0, text))
    return shown[:2]


def formula_cautions(
    question: EffectQuestion, method: str, scenario: Scenario, runs: int
) -> list[Caution]:
    """Only a design with groups, or with few runs to spare, is built."""
    if runs < 1 or scenario.fault or method not in FORMULAS:
        return []
    seen, found = error_predictors(question, scenario, runs), []
    if question.estimates_dispersion and seen.misfit > 0.06:
        text = (
            "The cell means hold effects that the model leaves out, and these inflate the noise. "
            "Power can be {points} too high, or more. Add the missing terms."
        )
        error = 0.1 if seen.misfit < 0.2 else 0.25
        found.append(Caution("cell means outside the model", error, text))
    found += group_cautions(question, method, scenario, runs)
    if scenario.family.can_be_censored:
        found += _of_times(question, method, scenario, seen)
    elif not scenario.family.shifts:
        found += _sparse_data(question, method, seen)
        found += _small_sample(question, method, scenario, seen)
    if method == "snrx":
        # These share one remedy, and can pull opposite ways, so only the gravest is told.
        own = [*_of_snrx(scenario, seen), *_known_dispersion(question, scenario, runs, seen)]
        found += [max(own, key=lambda each: each.error)] if own else []
    return sorted(found, key=lambda each: -each.error)


def _false_alarms(question: EffectQuestion, at_5_percent: float) -> str:
    """The rate has less room to grow from a large alpha."""
    times = at_5_percent if question.analysis.alpha <= 0.1 else (1 + at_5_percent) / 2
    return f"up to {times:g} times the false alarms"


def _sparse_data(question: EffectQuestion, method: str, seen: ErrorPredictors) -> Iterator[Caution]:
    test, hopeful = question.analysis.test, method in _HOPEFUL
    if test == "wald" and seen.fewest_events < 3:
        better = "Firth" if "firth" in question.scenarios[0].family.tests else "likelihood-ratio"
        text = "The Wald test breaks down on data this sparse, so power can be {points} too high."
        error = 0.6 if seen.fewest_events < 1 else 0.15
        yield Caution("Wald test, sparse data", error, f"{text} Analyse with the {better} test.")
    elif seen.events < (4 if hopeful or method == "wald" else 1 if test == "firth" else 3):
        tier = bisect.bisect([1, 2], seen.events)
        error = ((0.45, 0.25, 0.1) if hopeful else (0.25, 0.15, 0.1))[tier]
        text = "With data this sparse, power can be {points} " + (
            "too high." if hopeful else "out."
        )
        if test not in ("firth", *DERIVED_TESTS):  # Those hold the rate.
            text += f" Expect {_false_alarms(question, 3 if tier < 2 else 2)}."
        yield Caution("sparse data", error, text)


def _small_sample(
    question: EffectQuestion, method: str, scenario: Scenario, seen: ErrorPredictors
) -> Iterator[Caution]:
    family, each = scenario.family, seen.runs_per_column
    if family.discrete and family.spread_key and question.estimates_dispersion and each < 8:
        error, times = (0.15, 4) if each < 3 else (0.1, 2)
        text = "With so few runs to estimate overdispersion, power can be {points} out."
        if question.analysis.test not in DERIVED_TESTS:
            text += f" Expect {_false_alarms(question, times)}."
        yield Caution("few runs, overdispersion estimated", error, text)
    elif not family.discrete and family.spread > 0.15 * each:
        text = "These are few runs for so skewed a response, so power can be {points} out."
        yield Caution("few runs, skewed response", 0.1, text)
    # The three statistics part company as the effect grows.
    uses_likelihood = question.analysis.test in ("lr", "quasi", "firth")
    if uses_likelihood and method.startswith(("score", "wald")) and seen.variance_ratio > 5:
        text = (
            "This formula is for another test than the analysis will use. With an effect this "
            "large, its power can be {points} out."
        )
        yield Caution("formula for another test", 0.1, text)


def _of_times(
    question: EffectQuestion, method: str, scenario: Scenario, seen: ErrorPredictors
) -> Iterator[Caution]:
    # The runs that end before the limit, for each of the model's columns, at each median.
    ended, test = seen.runs_per_column * (1 - shares_stopped(scenario)), question.analysis.test
    tier = bisect.bisect([1, 2, 3, 4, 6], ended.mean())
    errors = (0.45, 0.3, 0.15, 0.15, 0, 0) if method == "snrx" else (0.4, 0.15, 0.1, 0, 0, 0)
    inflation = (6, 5, 3, 3, 2, 0) if question.estimates_dispersion else (3, 3, 0, 0, 0, 0)
    alarms = inflation[tier] if test in ("lr", "wald") else 0
    if test == "wald" and ended.min() < 3:
        text = (
            "The Wald test breaks down when so few runs end before the limit, so power can be "
            "{points} too high. Analyse with the likelihood-ratio test."
        )
        yield Caution("Wald test, few times", 0.55 if ended.min() < 1 else 0.2, text)
    elif errors[tier] or alarms:
        text = "With so few times seen, power can be {points} out."
        if alarms:
            text = f"{text} Expect" if errors[tier] else "With so few times seen, expect"
            text += f' {_false_alarms(question, alarms)}, unless the test is "auto".'
        yield Caution("few times", max(errors[tier], 0.05), text)
    if method == "snrx" and seen.kappa_share > 1.2:
        text = "SNRx overstates what the limit costs here, so its power can be {points} too low."
        yield Caution("limit overstated", 0.1, text)


def _of_snrx(scenario: Scenario, seen: ErrorPredictors) -> Iterator[Caution]:
    if seen.kappa_share < 0.9:
        error = (0.35, 0.2, 0.1)[bisect.bisect([0.7, 0.8], seen.kappa_share)]
        text = "For an effect this large, SNRx's power can be {points} too high."
        yield Caution("large effect", error, text)
    if seen.weight_ratio > 2:
        cause = "these cell means" if scenario.cell_means else "the other active effects"
        text = f"SNRx takes the noise to be the same everywhere, but {cause} change it."
        error = 0.2 if seen.weight_ratio > 4 else 0.1
        yield Caution("uneven noise", error, text + " Its power can be {points} out.")


def _known_dispersion(
    question: EffectQuestion, scenario: Scenario, runs: int, seen: ErrorPredictors
) -> Iterator[Caution]:
    """SNRx always uses the F test. What that costs at this size is worked out exactly."""
    # With sparse data SNRx errs the other way, and by more.
    is_known = not (question.estimates_dispersion or question.layout.is_grouped)
    if not (is_known and seen.events >= 4 and 0 < seen.error_df < _MANY_ERROR_DF):
        return
    question = replace(question, scenarios=(scenario,))
    try:
        cases = [question.case(runs, 0, term) for term in question.required]
        outcomes = FORMULAS["snrx"].outcomes(question, cases)
    except SnrxError:  # The design does not come in this size.
        return
    alpha, sides, loss = question.analysis.alpha, question.analysis.sides, 0.0
    for term, outcome in zip(question.required, outcomes, strict=True):
        if outcome.details:
            shift, df = outcome.details["noncentrality"], term_df(question, term)
            loss = max(loss, float(tail_power(shift, df, math.inf, alpha, sides)) - outcome.power)
    if loss > 0.045:
        text = (
            "SNRx allows for estimating the noise, which this analysis need not do. With so few "
            "runs, its power can be {points} too low."
        )
        yield Caution("few runs, dispersion known", loss, text)
