"""What predicts a formula's error, worked out with no design and no fit."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...designs.source_brought import Brought
from ...plan.scenarios import Scenario
from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.model import Model
from ..methods.transformation import kappa
from ..question import EffectQuestion


class Caution(NamedTuple):
    rule: str
    # The error in power, which the wording may quote as {points}.
    error: float
    wording: str

    @property
    def text(self) -> str:
        return self.wording.format(points=f"{100 * self.error:.0f} points")


class ErrorPredictors(NamedTuple):
    runs_per_column: float
    error_df: int
    # Expected events, or rarer outcomes, per model column: at the mean and at the rarer end.
    events: float
    fewest_events: float
    # The share of κ² that the likelihood finds between the two means.
    kappa_share: float
    # Largest over smallest: the variance across the effect, and a run's weight across the others.
    variance_ratio: float
    weight_ratio: float
    # The variance of the cell means that the model cannot fit, over a run's.
    misfit: float


def error_predictors(question: EffectQuestion, scenario: Scenario, runs: int) -> ErrorPredictors:
    family, columns = scenario.family, _columns(question, runs)
    if question.term_deltas:
        deltas = (question.term_deltas.get(term, scenario.delta) for term in question.required)
        scenario = scenario.with_delta(max(deltas))

    def events(mean: float) -> float:
        rarer = min(mean - family.bounds[0], family.bounds[1] - mean)
        return rarer * family.size * runs / columns if family.discrete else math.inf

    others = math.hypot(*(delta for _, delta in question.background))
    reach = min(others, 0.99 * scenario.largest_delta) / 2
    span = scenario.ends if scenario.cell_means else (scenario.mean - reach, scenario.mean + reach)
    with np.errstate(all="ignore"):
        means = np.array([scenario.mean, *span])
        weights = family.link.slope(family.link.apply(means)) ** 2 / family.variance(means)
        variances = family.variance(np.array([scenario.mean, *scenario.ends]))
        return ErrorPredictors(
            runs / columns,
            runs - columns,
            events(scenario.mean),
            min(map(events, scenario.ends)),
            _kappa_share(question, scenario),
            float(variances.max() / variances.min()),
            float(weights.max() / weights.min()),
            float(_misfit(question.model, scenario) * weights[0]) if scenario.cell_means else 0.0,
        )


def shares_stopped(scenario: Scenario) -> Floats:
    """The runs that reach any time limit, at each of the effect's medians."""
    medians = np.array(scenario.cell_means or scenario.ends)
    return np.asarray(scenario.family.share_censored(medians))


def _columns(question: EffectQuestion, runs: int) -> int:
    source = question.source
    if not isinstance(source, Brought) or source.table.blocks is None:
        return question.model.columns
    copies = 1 if source.within else max(runs // source.table.runs, 1)
    return question.model.columns + copies * (source.table.block_columns + 1) - 1


def _kappa_share(question: EffectQuestion, scenario: Scenario) -> float:
    if scenario.cell_means or scenario.delta == 0:
        return 1.0
    try:
        ends, claimed = np.array(scenario.implied_ends()), kappa(question, scenario)
    except SnrxError:
        return 1.0
    return float(4 * scenario.family.deviance(ends, ends.mean()).mean() / np.square(claimed))


@lru_cache(maxsize=16)
def _misfit(model: Model, scenario: Scenario) -> float:
    """On the link's scale. A Fourier transform splits the cells' variance among the terms."""
    eta = scenario.family.link.apply(np.array(scenario.cell_means)).reshape(model.levels)
    spectrum = np.abs(np.fft.fftn(eta - eta.mean(), norm="forward")) ** 2
    for term in model.terms:
        spectrum[tuple(slice(1, None) if axis in term else 0 for axis in range(eta.ndim))] = 0
    return float(spectrum.sum())
