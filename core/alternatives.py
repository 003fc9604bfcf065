"""The alternative: a true mean at each design point, on the GLM's own scale."""

from dataclasses import dataclass

import numpy as np

from snrx.core import expected_fit
from snrx.core.arrays import Floats, Ints
from snrx.core.cache import bounded
from snrx.core.designs.information import Information, candidates
from snrx.core.errors import SnrxError
from snrx.core.families import Family
from snrx.core.model import Model
from snrx.core.patterns import even_spread
from snrx.core.plan.scenarios import Scenario
from snrx.core.study import Case, Study

Background = tuple[tuple[int, float], ...]


@dataclass(frozen=True, eq=False)
class Alternative:
    """Linear predictors at the design's points."""

    family: Family
    true: Floats
    # The same but for the tested term, which is zero.
    null: Floats
    # Where the fits with and without the tested term tend. `full` is `true` if the model can be.
    full: Floats
    reduced: Floats
    # The tested term's coefficients in `full`.
    coefficients: Floats

    @property
    def means(self) -> Floats:
        return self.family.link.inverse(self.true)

    def deviance_drop(self, counts: Ints) -> float:
        full, reduced = expected_fit.deviance(
            self.family, counts, self.means, np.array([self.full, self.reduced])
        )
        return max(float(reduced - full), 0.0)


def alternative(study: Study, case: Case) -> Alternative:
    info = study.information(case.runs)
    if case.scenario.cell_means:
        return _from_cell_means(info, case.scenario, case.term)
    others = tuple(item for item in study.background if item[0] != case.term)
    ratio = study.variance_ratio(case.scenario)
    return _weakest(info, case.scenario, case.term, study.plan.effect.pattern, others, ratio)


def cell_predictor(model: Model, scenario: Scenario, points: Floats) -> Floats:
    """g(mean) at each point, from the scenario's cell means."""
    cells = np.ravel_multi_index(tuple(points.astype(np.intp).T), model.levels)
    return scenario.family.link.apply(np.array(scenario.cell_means)[cells])


def predictor_at(study: Study, case: Case, points: Floats) -> Floats:
    """The alternative's η at any points, in the design or not."""
    if case.scenario.cell_means:
        return cell_predictor(study.model, case.scenario, points)
    others = tuple(item for item in study.background if item[0] != case.term)
    matrix, psi = study.model.matrix(points), alternative(study, case).coefficients
    baseline = _baseline(study.model, matrix, case.scenario, others)
    return baseline + _centred(study.model, matrix, case.term) @ psi


def _centred(model: Model, matrix: Floats, term: int) -> Floats:
    """A term's columns. A square spans 0…1, so it is shifted to straddle the mean."""
    factors = model.terms[term]
    is_square = len(factors) == 2 and factors[0] == factors[1]
    return matrix[:, model.slices[term]] - 0.5 * is_square


def _baseline(model: Model, matrix: Floats, scenario: Scenario, background: Background) -> Floats:
    eta = np.full(len(matrix), scenario.on_link_scale()[0])
    rising = np.sign(scenario.family.link.slope(eta[0]))
    for term, delta in background:
        spread = scenario.with_delta(abs(delta)).on_link_scale()[1] * np.sign(delta) * rising
        eta = eta + _centred(model, matrix, term) @ even_spread(model, model.terms[term]) * spread
    return eta


def _weigh(result: Alternative) -> int:
    return 4 * result.true.nbytes


@bounded(_weigh)
def _weakest(
    info: Information,
    scenario: Scenario,
    term: int,
    pattern: str,
    background: Background,
    variance_ratio: float,
) -> Alternative:
    """Of the pattern's candidates, the one with the least likelihood-ratio noncentrality."""
    family, counts = scenario.family, info.design.counts
    whole = info.model.matrix(info.design.points)
    null = _baseline(info.model, whole, scenario, background)
    tested = _centred(info.model, whole, term)
    options = _shortlist(info, term, pattern, variance_ratio) * scenario.on_link_scale()[1]
    etas = null + options @ tested.T
    possible = family.admits(etas).all(axis=1)
    if not (possible.any() and family.admits(null).all()):
        raise _impossible(family)
    options, etas = options[possible], etas[possible]
    nuisance = np.delete(info.matrix(), info.columns(term), axis=1)
    means = family.link.inverse(etas)
    reduced = expected_fit.fit(family, nuisance, counts, means) @ nuisance.T
    drops = expected_fit.deviance(family, counts, means, reduced)
    best = int(np.argmax(drops <= drops.min() * (1 + 1e-9)))
    true = etas[best].copy()
    return Alternative(family, true, null, true, reduced[best].copy(), options[best].copy())


def _shortlist(info: Information, term: int, pattern: str, variance_ratio: float) -> Floats:
    """Every candidate, unless fitting them all would take seconds: then the weakest by SNRx."""
    found = candidates(info, term, pattern, variance_ratio)
    cells = len(info.design.counts) * len(info.basis)
    room = max(2, min(1000, int(5e6 / cells), int(2e8 / (cells * len(info.basis)))))
    ranked = np.argsort(np.round(found.strengths / found.strengths.min(), 9), kind="stable")
    options = np.array([found.coefficients(index) for index in ranked[:room].tolist()])
    return np.vstack([options, -options]) if found.either_sign else options


@bounded(_weigh)
def _from_cell_means(info: Information, scenario: Scenario, term: int) -> Alternative:
    family, counts = scenario.family, info.design.counts
    matrix, columns = info.matrix(), info.columns(term)
    true = cell_predictor(info.model, scenario, info.design.points)
    means = family.link.inverse(true)[None]
    coefficients = expected_fit.fit(family, matrix, counts, means)[0]
    nuisance = np.delete(matrix, columns, axis=1)
    reduced = nuisance @ expected_fit.fit(family, nuisance, counts, means)[0]
    null = nuisance @ np.delete(coefficients, columns)
    return Alternative(family, true, null, matrix @ coefficients, reduced, coefficients[columns])


def _impossible(family: Family) -> SnrxError:
    return SnrxError(
        f"With the {family.link.name} link these effects give an impossible "
        f"{family.mean_noun} at some design point. Use smaller effects or another link."
    )
