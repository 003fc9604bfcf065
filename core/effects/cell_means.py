"""An effect that is given as a mean for every cell, and what the model makes of it."""

import numpy as np

from ..designs.information import Information, covariance
from ..plan.scenarios import Scenario
from ..runtime.arrays import Floats
from ..runtime.cache import bounded
from ..statistics import expected_fit
from ..statistics.families import Family
from ..statistics.model import Model
from .question import Case, EffectQuestion


def cell_predictor(model: Model, scenario: Scenario, points: Floats) -> Floats:
    """g(mean) at each point, from the scenario's cell means."""
    cells = np.ravel_multi_index(tuple(points.astype(np.intp).T), model.levels)
    return scenario.family.link.apply(np.array(scenario.cell_means)[cells])


def lack_of_fit(question: EffectQuestion, case: Case) -> float:
    """The share by which cell means outside the model inflate the estimate of the error."""
    if not case.scenario.cell_means:
        return 0.0
    info = question.information(case.runs)
    return _misfit(info, case.scenario) / max(info.error_df[case.term], 1)


def _signal(info: Information, scenario: Scenario) -> Floats:
    """g(mean) over σ̌ at each point, less a constant."""
    eta = cell_predictor(info.model, scenario, info.design.points)
    return (eta - eta[0]) / scenario.family.noise(scenario.mean)


@bounded(lambda coefficients: coefficients.nbytes, megabytes=16)
def cell_coefficients(info: Information, scenario: Scenario) -> Floats:
    """The least-squares fit to `_signal`. What is only rounding error is exactly zero."""
    signal = _signal(info, scenario)
    fitted = covariance(info, ()) @ (info.matrix().T @ (info.design.counts * signal))
    level = abs(float(scenario.family.link.apply(scenario.mean)))
    rounding = 1e-11 * np.abs(signal).max() + 1e-15 * level / scenario.family.noise(scenario.mean)
    return np.where(np.abs(fitted) > rounding, fitted, 0.0)


@bounded(lambda _: 0, megabytes=16)
def _misfit(info: Information, scenario: Scenario) -> float:
    residual = _signal(info, scenario) - info.matrix() @ cell_coefficients(info, scenario)
    return float(info.design.counts @ residual**2)


def without_term(
    info: Information, family: Family, eta: Floats, coefficients: Floats, term: int
) -> Floats:
    """η less the tested term. Effects outside the model stay, as they would in the real test.

    With such effects and a curved link, a little of the term comes back on refitting, so repeat.
    """
    matrix, columns, counts = info.matrix(), info.columns(term), info.design.counts
    negligible = 1e-9 * np.ptp(eta)
    for _ in range(50):
        part = matrix[:, columns] @ coefficients[columns]
        eta = eta - part
        if np.abs(part).max() <= negligible or not family.admits(eta).all():
            break
        coefficients = expected_fit.fit(family, matrix, counts, family.link.inverse(eta)[None])[0]
    return eta
