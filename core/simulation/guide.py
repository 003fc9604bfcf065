"""Whether a problem's fits should be guided, and each model's guide."""

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..statistics.glm import rarer_outcomes
from .basis import Spans
from .guided import Guide
from .problem import Problem

# A guide pays once factorising costs this many of its steps. Discrete data take more steps, and
# Firth's fit factorises far more often.
_WORTH_STEPS, _WORTH_DISCRETE_STEPS, _WORTH_FIRTH_STEPS = 0.8, 1.0, 0.6
_MOST_UNEVEN = 1e4
# Of a fitted η, and of a fitted mean over its square. Noisier fits stray too far from the guide.
_MOST_VARIANCE, _MOST_RELATIVE_VARIANCE = 1.5, 0.3
_ALWAYS_LARGE = 80
# With fewer entries in the matrix, statistics repeat, and must be exact enough to tie.
_LEAST_SIZE = 1000
# A statistic may then be out by about one part in 10⁴.
_TOLERANCE = 1e-3
# For what depends on η itself, whose error is the root of the deviance's.
_FINE_TOLERANCE = 1e-7
# Firth's statistic may be out by a few parts in 10³. Below `_STEADY`, guessed leverages are good
# enough for that. Otherwise they are checked, more closely if a column has less information.
_STEADY, _STEADY_TOLERANCE = 1.0, 2e-2
_AMPLE_INFORMATION, _FIRTH_TOLERANCE = 1.5, 4e-3


def is_worth_guiding(problem: Problem, spans: Spans, weights: Floats) -> bool:
    family, (points, columns) = problem.family, problem.matrix.shape
    if problem.matrix.size < _LEAST_SIZE or weights.max() >= _MOST_UNEVEN * weights.min():
        return False
    if points < 1.5 * columns and columns < _ALWAYS_LARGE:  # then an anchored basis is cheaper
        return False
    if family.discrete:
        is_ample = columns < _MOST_VARIANCE * weights.sum()
        steps = _WORTH_FIRTH_STEPS if problem.test == "firth" else _WORTH_DISCRETE_STEPS
    else:
        precision = problem.counts.sum() / family.spread
        is_ample = family.shifts or columns < _MOST_RELATIVE_VARIANCE * precision
        steps = _WORTH_STEPS
    filled = np.count_nonzero(spans.dense, axis=1)
    factorising = np.square(filled).sum() / 2 + columns**3 / 6
    stepping = 2 * filled.sum() + columns**2 + 12 * points
    return bool(is_ample and factorising > steps * stepping)


def guides_for(problem: Problem, spans: Spans, weights: Floats, models: list[Bools]) -> list[Guide]:
    """For each set of kept columns."""
    inverse = np.linalg.inv((spans.dense.T * weights) @ spans.dense).astype(np.float64)
    leverages = weights * np.einsum("ij,ij->i", spans.dense @ inverse, spans.dense)
    shared, guides = (spans.full, weights, leverages, inverse), []
    for kept in models:
        constraints = spans.back[~kept]
        root = np.linalg.cholesky(constraints @ inverse @ constraints.T)
        duals = np.linalg.solve(root, constraints)
        gives_dispersion = kept.all() and problem.estimates_dispersion
        needs_eta = gives_dispersion or problem.test in ("wald", "score")
        tolerance = _FINE_TOLERANCE if needs_eta else _TOLERANCE
        guides.append(Guide(*shared, duals @ inverse, duals, tolerance))
    return guides


def for_firth(problem: Problem, guide: Guide) -> tuple[Guide, bool]:
    """The guide at its own tolerance, and whether the leverages can be guessed without a check."""
    events = problem.counts * rarer_outcomes(problem.family, problem.means)
    if guide.leverages @ (guide.leverages / events) ** 4 < _STEADY:
        return guide._replace(tolerance=_STEADY_TOLERANCE), True
    share = min(guide.weights.sum() / len(guide.inverse) / _AMPLE_INFORMATION, 1.0)
    return guide._replace(tolerance=_FIRTH_TOLERANCE * share**2), False
