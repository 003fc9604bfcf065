"""The runs that were made, with their own sizes, limits and mix of conditions."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..designs.design import Design
from ..observed.data import Scores, merged
from ..plan.claim import Claim
from .design_runs import design_runs, rows_used
from .question import RequirementQuestion
from .runs import Runs
from .sizing import FixedTests


def claim_as_made(question: RequirementQuestion, sheet: Design, scores: Scores) -> Claim:
    """The claim, with the limit that the runs had. With no failure there is no spread to see."""
    claim = question.hardest
    counted = rows_used(question, claim, sheet.points[scores.rows])
    if not claim.family.can_be_censored or not counted.any():
        return claim
    stopped = scores.values[scores.censored & counted]
    limit = float(max(stopped, default=claim.family.censor_at))
    claim = replace(claim, family=replace(claim.family, censor_at=limit))
    return replace(claim, estimates_spread=False) if scores.censored[counted].all() else claim


def runs_made(
    tests: FixedTests, claim: Claim, sheet: Design, scores: Scores
) -> tuple[Runs, Scores]:
    """In an order, and for plain counts in totals, that the way they were written cannot change."""
    question, family, issued = tests.question, claim.family, _issued(tests, sheet, scores)
    scores = scores.ordered(np.flatnonzero(rows_used(question, claim, sheet.points[scores.rows])))
    if not len(scores.rows):
        return Runs.plain(claim, 0), scores
    design, points = merged(sheet, scores.rows)
    if family.discrete and family.spread_key is None:
        totals: Any = np.bincount(points, scores.sizes)
        means = np.bincount(points, scores.values * scores.sizes) / totals
        scores = Scores(np.arange(len(means)), means, np.zeros(len(means), bool), totals)
        runs = design_runs(question, claim, replace(design, counts=totals / family.size), issued)
    else:
        # Each run would have been stopped when the next that lasted as long was.
        stops = np.union1d(scores.values[scores.censored], [family.censor_at, math.inf])
        limits = stops[np.searchsorted(stops, scores.values)]
        order = np.lexsort((scores.sizes, limits, points))
        runs, scores = design_runs(question, claim, design, issued), scores.ordered(order)
        if runs.has_each_arm:
            runs = replace(runs.split(), sizes=scores.sizes, limits=limits[order])
    # Runs are pooled only in the requirement's mix of conditions, or the run sheet's.
    mix, wanted = runs.mixes
    if issued and runs.is_pooled and not runs.is_small(claim, mix - wanted):
        planned = design_runs(question, claim, issued).mixes[0]
        is_alike = planned.shape == mix.shape and runs.is_small(claim, mix - planned)
        runs = replace(runs, is_pooled=is_alike)
    return runs, scores


def _issued(tests: FixedTests, sheet: Design, scores: Scores) -> Design | None:
    """The plan's design for a sheet of this size, where the conditions vary."""
    if not (question := tests.question).is_mixed:
        return None
    runs = scores.sizes.sum() / tests.claim.family.size + len(sheet.counts) - len(scores.rows)
    planned = question.layout.choice.runs or (tests.least_fixed.runs if tests.least_fixed else 0)
    return question.information(question.source.size_from(max(round(runs), planned))).design
