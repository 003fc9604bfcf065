"""A term's p-value from tests that are simulated from the fit without it."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ...observed.data import Observed
from ...observed.fitting.model import fit_model
from ...runtime.errors import SnrxError
from ...runtime.limits import MAX_REPLICATES
from ...runtime.progress import checkpoint
from ...simulation.problem import Problem
from ...study.question import PlannedAnalysis

if TYPE_CHECKING:
    from ...simulation.engines import Engine

_FEWEST_BEYOND = 50
# The first round has about this many runs in all. A mixed model's count for more.
_RUNS_AT_FIRST, _COST_OF_GROUPS, _FEWEST_AT_FIRST = 2_000_000, 30, 400
# It stops once a p-value of α would give so few, or so many, beyond with less than this chance.
_CLEARLY = 1e-4


def null_problem(problem: Problem, observed: Observed, columns: tuple[int, ...]) -> Problem:
    """The problem whose truth is the fit without these columns."""
    known, overdispersion = problem.known_dispersion, 1.0
    null = fit_model(observed, np.delete(observed.matrix, columns, axis=1), known)
    if problem.test == "quasi":  # from the whole model, or a real effect would count as scatter
        overdispersion = max(fit_model(observed, observed.matrix).dispersion or 1, 1)
    eta = np.delete(problem.matrix, columns, axis=1) @ null.coefficients
    sds = [np.nan_to_num(sd.best) for sd in null.sds.values()]
    return replace(
        problem,
        means=null.family.link.inverse(eta.clip(-300, 300) if null.separated else eta),
        family=null.family,
        tested=(columns,),
        groups=tuple(g._replace(sd=sd) for g, sd in zip(problem.groups, sds, strict=True)),
        overdispersion=overdispersion,
    )


def bootstrap(
    null: Problem, value: float, sign: int, analysis: PlannedAnalysis, engine: "Engine"
) -> tuple[float, int]:
    """The share of simulated tests that look as strong, and how many there were.

    `sign` is that of the statistic that a one-sided test looks for, and otherwise 0.
    """
    from ...simulation.run import simulate

    alpha, value = analysis.alpha, value * sign if sign else abs(value)
    most = min(max(analysis.replicates, math.ceil(_FEWEST_BEYOND / alpha)), MAX_REPLICATES)
    cost = int(null.counts.sum()) * (_COST_OF_GROUPS if null.groups else 1)
    first, drawn, fitted, beyond = max(_RUNS_AT_FIRST // cost, _FEWEST_AT_FIRST), 0, 0, 0
    while drawn < most:
        count = min(max(first, drawn), most - drawn)
        round_ = replace(null, stream=null.stream + (drawn << 16))
        (simulated,) = simulate([round_], count, engine, lambda _: checkpoint())
        values = simulated.values[0][~np.isnan(simulated.values[0])]
        values = values * sign if sign else np.abs(values)
        # Discrete results repeat a statistic up to the fits' rounding, and a tie counts as beyond.
        beyond += int(np.count_nonzero(values >= value - 1e-5 * abs(value) - 1e-6))
        drawn, fitted = drawn + count, fitted + len(values)
        if fitted < drawn / 2:
            raise SnrxError("Most fits to the simulated results failed.")
        at_alpha = scipy.stats.binom(fitted, alpha)
        if min(at_alpha.cdf(beyond), at_alpha.sf(beyond - 1)) < _CLEARLY:
            break
    return (beyond + 1) / (fitted + 1), fitted
