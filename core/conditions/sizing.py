"""The least test that maps every condition to the margin, and would catch a shortfall in one."""

import math
import threading
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy import special

from ..answer.allocation import FEW_CELLS
from ..answer.common_size import common_size
from ..answer.flag_rules import CountFlag, rules_for
from ..answer.flagging import Flagging
from ..answer.size_search import chance_adequacy, first_size_from, least_size, search
from ..designs.information import Information
from ..plan.revisions import without_incidentals
from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_RUNS
from ..runtime.progress import stage
from ..study.precision import Precision
from .question import ConditionsQuestion, Map

_MOST_SCANNED = 20_000
_LONGEST_TOOTH = 500


class Least(NamedTuple):
    """Each is None if no size serves, and 0 if the plan does not ask it."""

    runs: int | None
    for_margin: int | None
    for_shortfall: int | None


def _key(question: ConditionsQuestion) -> Hashable:
    return question.source, without_incidentals(question.plan)


@cached(LRUCache(64), _key, threading.Lock())
def least(question: ConditionsQuestion) -> Least:
    with stage(0.5):
        margin = _for_margin(question) if question.is_mapped else 0
    shortfall = 0 if question.shortfall is None else _for_shortfall(question)
    counts = [count for count in (margin, shortfall) if count != 0]
    # With the count twice over, it is rounded up to whole replicates where they are near.
    runs = common_size(question.layout, counts * 2, lambda size: question.at(size).meets)
    return Least(runs, margin, shortfall)


def _least(
    question: ConditionsQuestion, adequacy: Callable[[Map], float], start: float, dip: int
) -> int | None:
    def measured(runs: int) -> float:
        found = adequacy(question.at(runs))
        is_lasting = runs > 100 * len(question.cells) + 10 * question.source.sizes[0]
        return math.nan if not found and is_lasting and runs > 4 * start else found

    return search(least_size(question.source.sizes, start, dip=dip), measured)


def _for_margin(question: ConditionsQuestion) -> int | None:
    first, family = question.source.sizes[0], question.scenario.family
    if question.margin is None:
        return _least(question, lambda at: at.margin_chance, first, 0)
    margin, z = question.margin, special.ndtri(question.analysis.alpha / 2)
    mapped = (term for term in question.model.terms if set(term) <= set(question.cells.by))
    free = 1 + sum(map(question.model.width, mapped))
    start = min(free * family.variance(question.scenario.mean) * (z / margin) ** 2, MAX_RUNS)
    dip = min(question.source.max_power_dip, 8) if question.model.levels else 24 * family.discrete
    return _least(question, lambda at: (margin / at.half_width) ** 2, start, dip)


def _runs_to_flag(flagging: Flagging, fewest: int = 1) -> int | None:
    """The fewest independent runs of its own, from `fewest`, that one condition needs."""
    claim, risk, target = flagging.claim, flagging.risk, flagging.plan.target_power

    def adequacy(runs: int) -> float:
        chance = sum(rule.chance(claim.true) for rule in rules_for(claim, risk, runs))
        return chance_adequacy(chance, risk, target)

    sizes = range(fewest, MAX_RUNS + 1)
    if fewest > 1:
        return search(first_size_from(sizes, fewest), adequacy)
    if (found := search(least_size(sizes, 30), adequacy)) is None:
        return None
    # An exact count is saw-toothed, so every smaller number is tried.
    runs = np.arange(max(found // 4, found - _MOST_SCANNED, 1), found + 1.0)
    counts = [rule for rule in rules_for(claim, risk, found) if isinstance(rule, CountFlag)]
    chances = sum((rule.chance(claim.true, runs) for rule in counts), 0 * runs)
    return int(runs[chances >= target].min(initial=found))


def _flagging(at: Map) -> Flagging:
    assert at.flagging is not None
    return at.flagging


def _fewest_runs(at: Map) -> float:
    """In any condition that is judged."""
    return float(_flagging(at).runs[_flagging(at).is_judged].min(initial=MAX_RUNS))


def _for_shortfall(question: ConditionsQuestion) -> int | None:
    sizes = question.source.sizes
    each = _runs_to_flag(flagging := _flagging(question.at(sizes[0])))
    if each is None or (start := each * int(flagging.is_judged.sum())) > sizes[-1]:
        return None

    def adequacy(at: Map) -> float:
        return chance_adequacy(at.flag_chance, flagging.risk, question.target)

    try:
        if (floor := _least(question, lambda at: _fewest_runs(at) / each, start, 0)) is None:
            return None
        if flagging.grouping is not None:
            return _least(question, adequacy, floor, 4)
        searcher = first_size_from(sizes, floor, _LONGEST_TOOTH)
        return search(searcher, lambda runs: adequacy(question.at(runs)))
    except SnrxError as error:  # a design that large passes a limit
        if error.field != "design.runs":
            raise
        return None


def run_worths(
    question: ConditionsQuestion, least: Least, info: Information, is_final: bool
) -> Floats:
    """Needs by points: toward the margin's precision, and each condition's own runs."""
    own, rows = Map(question, info.design.runs, Precision(question, question.scenario, info)), []
    if least.for_margin and question.margin:
        usual = question.at(least.for_margin)
        widths = usual.expected(own.widest).within(question.target)[:, None]
        variances = usual.precision.influences(usual.rows[0][own.widest])[0]
        allowed = variances * (question.margin / widths) ** 2
        moves = own.precision.influences(own.rows[0][own.widest])[1]
        rows += list(allowed * own.precision.run_weights * moves**2)
    elif least.for_margin:  # It asks only that each has an interval.
        cell_of = question.cells.holding(info.design.points)
        if len(question.cells) <= FEW_CELLS:
            rows += [1.0 * (cell_of == cell) for cell in np.unique(cell_of[cell_of >= 0])]
        rows.append(np.full(len(cell_of), 1 / least.for_margin))
    if least.for_shortfall and own.flagging:
        usual = question.at(least.for_shortfall)
        flags, needed = _flagging(usual), _fewest_runs(usual)
        for cell in np.flatnonzero(flags.is_judged).tolist():
            fewest = round(own.flagging.runs[cell]) if is_final else 0
            is_toothed = flags.grouping is None and fewest > needed
            runs = _runs_to_flag(flags, fewest) if is_toothed else needed
            rows.append((own.flagging.own == cell) / (runs or needed))
    return np.reshape(rows, (-1, len(info.design.counts)))
