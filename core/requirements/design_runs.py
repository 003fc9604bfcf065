"""A design's runs as a requirement takes them: which count, and what they are adjusted for."""

import math
from dataclasses import replace

import numpy as np

from ..designs.design import Design
from ..designs.estimability import independent_columns
from ..plan.claim import Claim
from ..runtime.arrays import Bools, Floats, Ints
from ..statistics.model import sum_to_zero
from ..study.mixtures import working_sds
from .question import RequirementQuestion
from .runs import Population, Runs

# With fewer runs than this for each column, interactions cost more precision than they are worth.
_RUNS_PER_COLUMN = 3


def design_runs(
    question: RequirementQuestion, claim: Claim, design: Design, planned: Design | None = None
) -> Runs:
    """The design's runs, as planned. Only a linear model uses those that do not count."""
    family, model = claim.family, question.model
    rows = rows_used(question, claim, design.points)
    points, counts = design.points[rows], design.counts[rows].astype(float)
    arms, population = question.arms(points), question.population(planned or design)
    if population is None or not arms.any(axis=1).all():
        return replace(Runs.plain(claim, *(arms @ counts)), is_estimable=False)
    conditions, shares = population
    blocks = np.zeros((len(points), 0))
    if design.blocks is not None:
        labels, index = np.unique(design.blocks[rows], return_inverse=True)
        blocks = sum_to_zero(len(labels))[index]
    # Each arm has a column, so that its level rests on its own runs.
    full = np.hstack([model.matrix(points), arms.T, blocks])
    beside = np.eye(len(arms), len(arms) + blocks.shape[1])[:, None].repeat(len(shares), axis=1)
    targets = np.concatenate([[*map(model.matrix, conditions)], beside], axis=2)
    tiers = np.zeros(full.shape[1], int)
    for term, place in zip(model.terms, model.slices, strict=True):
        tiers[place] = 0 if len(set(term)) == 1 else 2
    mixes = np.array([(arms * counts) @ full / (arms @ counts)[:, None], shares @ targets])
    is_linear, main = question.is_linear(claim), np.flatnonzero(tiers[: model.columns] == 0)
    mixes = mixes[..., tiers == 0]
    if claim.is_comparison and not (is_linear or claim.quantile):
        # Effects that add on the link's scale differ between the arms on the mean's.
        full = np.hstack([full, full[:, main] * arms[0][:, None]])
        targets = np.concatenate([targets, targets[..., main] * [[[1]], [[0]]]], axis=2)
        tiers = np.append(tiers, np.ones(len(main), int))
    most = math.inf if is_linear else counts.sum() / _RUNS_PER_COLUMN
    columns, is_estimable = _columns(full, shares @ targets, tiers, most)
    shifts = np.array([*map(question.effects.at, conditions)])
    groups = (np.unique(design.groups[k][rows], return_inverse=True)[1] for k in question.groupings)
    runs = Runs(
        full[:, columns],
        counts,
        np.full(len(points), family.size),
        np.full(len(points), family.censor_at),
        arms,
        question.effects.at(points),
        Population(targets[..., columns], shares, shifts),
        family.size,
        tuple(groups),
        working_sds(question.layout.groups, claim),
        is_estimable,
        mixes=mixes,
    )
    gaps = runs.mixes[0] - runs.mixes[1]
    return replace(runs, is_pooled=runs.is_small(claim, gaps[0] - gaps[-1]))


def rows_used(question: RequirementQuestion, claim: Claim, points: Floats) -> Bools:
    """A normal average takes its σ from every run. A percentile is of the runs that count."""
    is_average = claim.percentile is None or claim.is_comparison
    uses_all = is_average and question.is_linear(claim)
    return np.asarray(question.arms(points).any(axis=0) | uses_all)


def _columns(matrix: Floats, targets: Floats, tiers: Ints, most: float) -> tuple[Ints, bool]:
    """The independent columns of as many tiers as the runs can carry, and whether they serve."""
    wanted = targets[0] - targets[1] if len(targets) > 1 else targets[0]
    gram = matrix.T @ matrix
    for kept in (np.flatnonzero(tiers <= tier) for tier in np.unique(tiers)[::-1]):
        columns = kept[independent_columns(gram[np.ix_(kept, kept)])]
        solved = np.linalg.solve(gram[np.ix_(columns, columns)], wanted[columns])
        is_estimable = np.allclose(solved @ gram[np.ix_(columns, kept)], wanted[kept], atol=1e-6)
        if is_estimable and len(columns) <= most:
            break
    return columns, bool(is_estimable)
