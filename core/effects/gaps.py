"""Why a term has no power at some size, and what would mend it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..designs.information import Information
from ..designs.source import Source, TooFewRuns
from ..plan.coding import decode
from ..plan.factor import Factor
from ..plan.groups import group_nouns
from ..runtime.cache import bounded
from ..runtime.errors import listed
from ..statistics.model import CONTINUOUS
from ..study.layout import Layout
from .question import EffectQuestion


@dataclass(frozen=True)
class Gap:
    reason: str
    # No larger design would close it.
    lasting: bool = False
    # Either repair closes it: drop these terms, or use this many runs.
    drop: tuple[int, ...] = ()
    runs: int | None = None


class _Naming(NamedTuple):
    """The part of a study that gaps depend on, so that changing the effect reuses them."""

    source: Source
    factors: tuple[Factor, ...]
    term_names: tuple[str, ...]
    grow: str | None
    # What each random grouping's groups are called.
    nouns: tuple[str, ...]


def gaps_at(question: EffectQuestion, runs: int, always_f: bool = False) -> list[Gap | None]:
    """For each term, None if it can be tested with this many runs.

    A χ² test needs no error degrees of freedom. `always_f` is for a method that never uses one.
    """
    try:
        info = question.information(runs)
    except TooFewRuns as error:
        return [Gap(str(error), runs=question.source.sizes[0])] * len(question.terms)
    layout = question.layout
    least_df = int(always_f or question.estimates_dispersion or layout.is_grouped)
    if not info.surplus and min(info.error_df) >= least_df:
        return [None] * len(question.terms)
    return list(_gaps(_naming(layout), info, least_df))


def _naming(layout: Layout) -> _Naming:
    nouns = group_nouns(layout.choice, layout.groups)[bool(layout.choice.block) :]
    return _Naming(layout.source, layout.factors, layout.term_names, layout.choice.grow, nouns)


@bounded(lambda gaps: 500 * len(gaps), megabytes=16)
def _gaps(naming: _Naming, info: Information, least_df: int) -> list[Gap | None]:
    gaps: list[Gap | None] = []
    for term, (aliases, df) in enumerate(zip(info.aliases, info.error_df, strict=True)):
        if aliases is not None:
            gaps.append(_inestimable(naming, info, term))
        else:
            gaps.append(_no_error_df(naming, info, term) if df < least_df else None)
    return gaps


def _inestimable(naming: _Naming, info: Information, term: int) -> Gap:
    names, runs = naming.term_names, info.design.runs
    tangle = sorted((term, *(info.aliases[term] or ())))
    drop = tuple(t for t in tangle if t in info.surplus)
    lasting = not naming.source.may_gain_rank(runs)
    if term in info.shortened and not info.df(term):
        why = missing_cell(naming.factors, info, term) or "it is fixed by the other factors"
        return Gap(f"{names[term]} has nothing to compare: {why}.", lasting, (term,))
    cause = next(filter(None, (missing_cell(naming.factors, info, t) for t in drop)), None)
    if cause is None and term in info.confounded:
        cause = "it is confounded with the blocks"
    elif cause is None:
        others = listed(names[t] for t in tangle if t != term)
        cause = f"this design aliases it with {others or 'the overall mean'}"
    elif drop != (term,):
        cause += f", which leaves {listed(names[t] for t in drop)} short of a column"
    repair = f"Drop {listed(names[t] for t in drop)}" + ("" if lasting else ", or use more runs")
    return Gap(f"{names[term]} cannot be estimated: {cause}. {repair}.", lasting, drop)


def missing_cell(factors: Sequence[Factor], info: Information, term: int) -> str | None:
    """A combination of the term's settings that the design never runs."""
    model, points = info.model, info.design.points
    involved = sorted(set(model.terms[term]))
    for index in involved:
        seen, needed = len(np.unique(points[:, index])), 1 + model.terms[term].count(index)
        if model.levels[index] == CONTINUOUS and seen < needed:
            return f"{factors[index].name} is run at {seen} settings and needs {needed}"
    categorical = [index for index in involved if model.levels[index] != CONTINUOUS]
    present = {tuple(row) for row in points[:, categorical].astype(int).tolist()}
    cells = itertools.product(*(range(model.levels[index]) for index in categorical))
    if (cell := next((cell for cell in cells if cell not in present), None)) is None:
        return None
    point = np.zeros((1, len(factors)))
    point[0, categorical] = cell
    is_excluded = any(
        all(each.factor in categorical and each.holds(point)[0] for each in rule)
        for rule in model.excluded
    )
    settings = (f"{factors[f].name} = {decode(factors[f], point[:, f])[0]}" for f in categorical)
    return f"{' with '.join(settings)} is {'not allowed' if is_excluded else 'never run'}"


def _no_error_df(naming: _Naming, info: Information, term: int) -> Gap:
    runs, sizes, terms = info.design.runs, naming.source.sizes, naming.source.model.terms
    grouping = info.held_by[term]
    groups = naming.nouns[grouping or 0] if naming.nouns else "runs"
    rivals = [t for t in range(len(terms)) if info.held_by[t] == grouping]
    last = max(rivals, key=lambda t: (len(terms[t]), t))
    drop = (last,) if len(rivals) > 1 else ()
    more = next((size for size in sizes if size > runs), None)
    if info.between_plots[term] and naming.grow == "within":
        more = None
    repairs = [f"use at least {more:,} runs" if more else f"add {groups}"]
    repairs += [f"drop {naming.term_names[t]}" for t in drop]
    stratum = f" between {groups}" if info.between_plots[term] else ""
    reason = (
        f"With {runs:,} runs the model leaves no error degrees of freedom{stratum}. "
        f"To test it, {', or '.join(repairs)}."
    )
    return Gap(reason, more is None, drop, more)
