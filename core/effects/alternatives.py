"""The alternative: a true mean at each design point, on the GLM's own scale."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..designs.information import Information, Ratios, covariance
from ..plan.scenarios import Scenario
from ..runtime.arrays import Floats
from ..runtime.cache import bounded
from ..runtime.errors import SnrxError
from ..statistics import expected_fit
from ..statistics.families import Family
from ..statistics.model import Model
from ..statistics.newton import weighted_gram
from ..statistics.patterns import even_spread
from ..study.grouping import variance_ratio
from .cell_means import cell_predictor, without_term
from .question import Case, EffectQuestion

Background = tuple[tuple[int, float], ...]
# In a model matrix of more entries, only a term's few weakest candidates are fitted, and roughly.
_LARGE_MATRIX, _FEW = 30_000, 3
# Terms are fitted together, up to this many of them times the design's points.
_BATCH = 30_000


class ImpossibleHere(SnrxError):
    """An alternative that this design cannot carry, though a better balanced one might."""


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
    # The deviance of `reduced` less that of `full`: the likelihood ratio's noncentrality.
    deviance_drop: float

    @property
    def means(self) -> Floats:
        return self.family.link.inverse(self.true)


class _Setting(NamedTuple):
    """All that a term's alternative depends on."""

    info: Information
    scenario: Scenario
    pattern: str
    # The other terms that are active.
    background: Background
    variance_ratio: Ratios


@dataclass
class _Slot:
    """A place in the cache, so that one fit can fill many."""

    points: int
    alternative: Alternative | None = None


@bounded(lambda slot: 32 * slot.points)
def _slot(info: Information, term: int, *setting: object) -> _Slot:
    return _Slot(len(info.design.counts))


def _setting(question: EffectQuestion, case: Case) -> _Setting:
    others = tuple(item for item in question.background if item[0] != case.term)
    info, ratio = question.information(case.runs), variance_ratio(question.layout, case.scenario)
    return _Setting(info, case.scenario, question.effect.pattern, others, ratio)


def alternative(question: EffectQuestion, case: Case) -> Alternative:
    if case.scenario.cell_means:
        return _from_cell_means(question.information(case.runs), case.scenario, case.term)
    return _alternatives(_setting(question, case), [case.term])[0]


def fitted_together(question: EffectQuestion, cases: Sequence[Case]) -> Iterator[int]:
    """Each case's position, once its `alternative` is at hand. One by one, they take far longer."""
    alike = defaultdict(list)
    for index, case in enumerate(cases):
        alike[_setting(question, case)].append(index)
    for setting, indices in alike.items():
        step = max(_BATCH // len(setting.info.design.counts), 1)
        for batch in (indices[at : at + step] for at in range(0, len(indices), step)):
            if not setting.scenario.cell_means:
                with suppress(SnrxError):  # `alternative` refuses the one that is at fault.
                    _alternatives(setting, [cases[index].term for index in batch])
            yield from batch


def _alternatives(setting: _Setting, terms: list[int]) -> list[Alternative]:
    slots = {term: _slot(setting.info, term, *setting[1:]) for term in terms}
    if missing := [term for term, slot in slots.items() if not slot.alternative]:
        for term, found in zip(missing, _weakest(setting, missing), strict=True):
            slots[term].alternative = found
    return [slot.alternative for slot in slots.values() if slot.alternative]


def predictor_at(question: EffectQuestion, case: Case, points: Floats) -> Floats:
    """The alternative's η at any points, in the design or not."""
    if case.scenario.cell_means:
        return cell_predictor(question.model, case.scenario, points)
    others = _setting(question, case).background
    info, psi = question.information(case.runs), alternative(question, case).coefficients
    matrix = info.recoded(question.model.matrix(points))
    baseline = _baseline(question.model, matrix, case.scenario, others)
    return baseline + _tested(info, matrix, case.term) @ psi


def _tested(info: Information, matrix: Floats, term: int) -> Floats:
    columns = _centred(info.model, matrix, term)
    return columns[:, info.shortened[term].kept] if term in info.shortened else columns


def _centred(model: Model, matrix: Floats, term: int) -> Floats:
    """A term's columns. A square spans 0…1, so it is shifted to straddle the mean.

    The shift falls on simpler terms, so it is made only where the model has them.
    """
    factors, own = model.terms[term], matrix[:, model.slices[term]]
    squared = [factor for factor in set(factors) if factors.count(factor) == 2]
    centred = own
    for count in range(1, len(squared) + 1):
        for removed in itertools.combinations(squared, count):
            rest = tuple(factor for factor in factors if factor not in removed)
            if rest and rest not in model.terms:
                return own
            simpler = matrix[:, model.slices[model.terms.index(rest)]] if rest else 1.0
            centred = centred + (-0.5) ** count * simpler
    return centred


def _baseline(model: Model, matrix: Floats, scenario: Scenario, background: Background) -> Floats:
    eta = np.full(len(matrix), scenario.on_link_scale()[0])
    for term, delta in background:
        eta += _centred(model, matrix, term) @ _active(model, scenario, term, delta)
    return eta


@lru_cache(maxsize=1024)
def _active(model: Model, scenario: Scenario, term: int, delta: float) -> Floats:
    """The coefficients of a term in the background."""
    level, spread = scenario.with_delta(abs(delta)).on_link_scale()
    direction = np.sign(delta * scenario.family.link.slope(level))
    return even_spread(model, model.terms[term]) * spread * direction


def _weakest(setting: _Setting, terms: list[int]) -> list[Alternative]:
    """Of each term's candidates, the one with the least likelihood-ratio noncentrality."""
    info, scenario, pattern, background, ratio = setting
    family, size, matrix = scenario.family, scenario.on_link_scale()[1], _whole_matrix(info)
    null, span = _surroundings(info, scenario, background)
    options, etas = [], []
    for term in terms:
        if background:
            own = info.columns(term)
            psi = size * _shortlist(info, term, pattern, ratio, span.inverse[own, own])
        else:
            psi = size * _plain_shortlist(info, term, pattern, ratio)
        tested = _tested(info, matrix, term)
        eta = null + psi @ tested.T
        if not (is_possible := family.admits(eta).all(axis=1)).any():
            # Imbalance alone can push a mean past the two stated, and another size may not.
            passing = not background and np.abs(tested).max() <= 1 and pattern == "worst"
            raise _impossible(family, ImpossibleHere if passing else SnrxError)
        options.append(psi[is_possible])
        etas.append(eta[is_possible])
    tolerance = 1e-6 if _is_large(info) else 1e-16
    fits = expected_fit.best_fitted(family, span, list(map(info.columns, terms)), etas, tolerance)
    found = []
    for psi, eta, (row, reduced, drop) in zip(options, etas, fits, strict=True):
        true = eta[row].copy()
        found.append(Alternative(family, true, null, true, reduced, psi[row].copy(), drop))
    return found


def _whole_matrix(info: Information) -> Floats:
    """With every column of the model, estimable or not."""
    is_complete = len(info.basis) == info.model.columns + info.design.block_columns
    return info.matrix() if is_complete else _recoded_matrix(info)


@bounded(lambda matrix: matrix.nbytes)
def _recoded_matrix(info: Information) -> Floats:
    return info.recoded(info.model.matrix(info.design.points))


@bounded(lambda found: found[1].matrix.nbytes + found[1].inverse.nbytes, megabytes=32)
def _surroundings(
    info: Information, scenario: Scenario, background: Background
) -> tuple[Floats, expected_fit.Span]:
    """η without the tested term. Other effects leave some runs less informative than the rest."""
    matrix, counts, family = info.matrix(), info.design.counts, scenario.family
    null = _baseline(info.model, _whole_matrix(info), scenario, background)
    if not family.admits(null).all():
        raise _impossible(family, SnrxError)
    if not background:
        return null, expected_fit.Span(matrix, counts, covariance(info, ()))
    information = family.information(null)
    # It only steers the fits, so it is kept clear of zero.
    information = np.maximum(information / information.max(), 1e-6)
    inverse = np.linalg.inv(weighted_gram(matrix, counts * information)).astype(float)
    return null, expected_fit.Span(matrix, counts, inverse, information)


def _is_large(info: Information) -> bool:
    return len(info.design.counts) * len(info.basis) > _LARGE_MATRIX


def _room(info: Information) -> int:
    """How many candidates are fitted."""
    entries = len(info.design.counts) * len(info.basis)
    return _FEW if _is_large(info) else min(1000, int(5e6 / entries))


def _shortlist(
    info: Information, term: int, pattern: str, variance_ratio: Ratios, amid: Floats | None = None
) -> Floats:
    """Every candidate, if there is room, or else the weakest.

    `amid` is the term's covariance amid other effects. Without it, they are the weakest by SNRx.
    """
    listed = info.candidates(term, pattern, covariance(info, variance_ratio))
    ranked = np.zeros(1, np.int64)
    if len(strengths := listed.strengths) > 1:
        if amid is not None:
            strengths = listed.strengths_under(np.linalg.inv(amid).astype(float))
        ranked = np.argsort(np.round(strengths / strengths.min(), 9), kind="stable")
    if info.design.groups:  # The fits ignore groups, so they may only settle near ties.
        ranked = ranked[listed.strengths[ranked] <= 1.02 * listed.strengths.min()]
    options = listed.coefficients(ranked[: _room(info)])
    return np.concatenate([options, -options]) if listed.either_sign else options


# Scenarios share it.
_plain_shortlist = bounded(lambda options: options.nbytes, megabytes=32)(_shortlist)


@bounded(lambda found: 4 * found.true.nbytes)
def _from_cell_means(info: Information, scenario: Scenario, term: int) -> Alternative:
    family, counts = scenario.family, info.design.counts
    matrix, columns = info.matrix(), info.columns(term)
    true = cell_predictor(info.model, scenario, info.design.points)
    means = family.link.inverse(true)[None]
    coefficients = expected_fit.fit(family, matrix, counts, means)[0]
    nuisance = np.delete(matrix, columns, axis=1)
    reduced = nuisance @ expected_fit.fit(family, nuisance, counts, means)[0]
    null = without_term(info, family, true, coefficients, term)
    full = matrix @ coefficients
    kept, lost = expected_fit.deviance(family, counts, means[0], np.array([full, reduced]))
    drop = max(float(lost - kept), 0.0)
    return Alternative(family, true, null, full, reduced, coefficients[columns], drop)


def _impossible(family: Family, kind: type[SnrxError]) -> SnrxError:
    return kind(
        f"With the {family.link.name} link these effects give an impossible "
        f"{family.mean_noun} at some design point. Use smaller effects or another link."
    )
