"""A response's effects, condition means and assumptions, as labelled numbers."""

import math
from collections.abc import Iterator
from itertools import islice, pairwise, product
from typing import NamedTuple

import numpy as np

from ...observed.data import Observed
from ...observed.fitting.likelihood import Interval
from ...observed.fitting.means import Means, Setting
from ...plan.coding import decode
from ...runtime.arrays import Bools
from ...runtime.progress import steps
from ...statistics.model import CONTINUOUS, SETTINGS_BY_DEGREE, Model, Term
from ...study.layout import Layout
from ..flagging import cell_labels
from .analysis import ResponseResults
from .checks import Assumption, spread_seen
from .departures import setting_text
from .shortfalls import Shortfalls

# Each takes a search, and nobody reads more.
MOST_CONDITIONS, _MOST_ROWS_A_TERM = 200, 24


class EstimatedEffect(NamedTuple):
    term: int
    # Such as "Light: day to night, at Range 500".
    change: str
    before: float
    after: float
    difference: Interval


class Condition(NamedTuple):
    settings: tuple[str | float, ...]
    runs: int
    # The plain average of its results, or for a time, the median if enough runs ended.
    seen: float
    stopped: int
    fitted: Interval
    label: str
    # None if no requirement is judged on it.
    is_flagged: bool | None


def effects(layout: Layout, means: Means) -> Iterator[EstimatedEffect]:
    def text(factor: int, coded: float) -> str:
        return setting_text(decode(layout.factors[factor], np.array([coded]))[0])

    model, names = layout.model, [factor.name for factor in layout.factors]
    for index, term in steps(enumerate(model.terms), "Working out the effects"):
        factor = term[0]
        most = _MOST_ROWS_A_TERM if len(set(term)) > 1 else None
        for held, (start, end) in islice(_comparisons(model, term), most):
            change = f"{names[factor]}: {text(factor, start)} to {text(factor, end)}"
            if held:
                change += ", at " + " and ".join(f"{names[f]} {text(f, held[f])}" for f in held)
            before, after = held | {factor: start}, held | {factor: end}
            difference = means.difference(before, after)
            yield EstimatedEffect(
                index, change, means.value(before), means.value(after), difference
            )


def _comparisons(model: Model, term: Term) -> Iterator[tuple[Setting, tuple[float, float]]]:
    """The term's first factor moves, from its first level or along a curve. The others are held."""

    def settings(factor: int) -> tuple[float, ...]:
        levels = model.levels[factor]
        is_continuous = levels == CONTINUOUS
        return SETTINGS_BY_DEGREE[term.count(factor)] if is_continuous else tuple(range(levels))

    factor, *others = dict.fromkeys(term)
    own = settings(factor)
    moves = list(pairwise(own) if term.count(factor) > 1 else product(own[:1], own[1:]))
    parents = {f: level for f, level in model.parents_of(term).items() if f not in term}
    for rest in product(*map(settings, others)):
        for move in moves:
            yield parents | dict(zip(others, rest, strict=True)), move


def conditions(shortfalls: Shortfalls, means: Means) -> Iterator[Condition]:
    """Up to `MOST_CONDITIONS`: any that are flagged, and then those with the most runs."""
    observed, cells, flagging = means.observed, shortfalls.cells, shortfalls.flagging
    which = cells.holding(observed.info.design.points)[observed.points]
    runs = np.bincount(which + 1, minlength=len(cells) + 1)[1:]
    is_flagged = np.isin(np.arange(len(cells)), shortfalls.flagged)
    shown = np.sort(np.lexsort([-runs, ~is_flagged])[:MOST_CONDITIONS])
    named = zip(shown, cells.settings(shown), cell_labels(cells, shown), strict=True)
    for index, settings, label in steps(named, "Working out each condition's mean"):
        these, setting = which == index, {f: cells.points[index, f] for f in cells.by}
        seen = _seen(observed, these) if runs[index] else math.nan
        flag = bool(is_flagged[index]) if flagging and flagging.is_judged[index] else None
        stopped = observed.censored[these].sum()
        yield Condition(settings, runs[index], seen, stopped, means.mean(setting), label, flag)


def _seen(observed: Observed, these: Bools) -> float:
    values, censored = observed.values[these], observed.censored[these]
    if not observed.family.can_be_censored:
        return float(np.average(values, weights=observed.sizes[these]))
    median = float(np.median(np.where(censored, np.inf, values)))
    return median if median <= values[censored].min(initial=median) else math.nan


def assumptions(response: ResponseResults, means: Means) -> Iterator[Assumption]:
    """With intervals at `CONFIDENCE`, since these are checks and not the planned tests."""
    family = means.observed.family
    if spread := spread_seen(means.observed):
        yield Assumption(family.spread_label, family.spread, spread)
    for conclusion in response.conclusions:
        yield from conclusion.assumptions(means)
