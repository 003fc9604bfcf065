"""Why a term has no power at some size, and what would mend it."""

import itertools
from dataclasses import dataclass

import numpy as np

from snrx.core.designs.information import Information
from snrx.core.designs.source import TooFewRuns
from snrx.core.errors import listed
from snrx.core.model import CONTINUOUS
from snrx.core.study import Study


@dataclass(frozen=True)
class Gap:
    reason: str
    # No larger design would close it.
    lasting: bool = False
    # Either repair closes it: drop these terms, or use this many runs.
    drop: tuple[int, ...] = ()
    runs: int | None = None


def gaps_at(study: Study, runs: int) -> list[Gap | None]:
    """For each term, None if it can be tested with this many runs."""
    try:
        info = study.information(runs)
    except TooFewRuns as error:
        return [Gap(str(error), runs=study.source.sizes[0])] * len(study.terms)
    return [_gap(study, info, term) for term in study.terms]


def _gap(study: Study, info: Information, term: int) -> Gap | None:
    if info.aliases[term] is not None:
        return _inestimable(study, info, term)
    return _no_error_df(study, info, term) if info.error_df[term] < 1 else None


def _inestimable(study: Study, info: Information, term: int) -> Gap:
    names, runs = study.term_names, info.design.runs
    tangle = sorted((term, *(info.aliases[term] or ())))
    drop = tuple(t for t in tangle if t in info.surplus)
    lasting = not study.source.may_gain_rank(runs)
    cause = next(filter(None, (_missing_setting(study, info, t) for t in drop)), None)
    if cause is None and term in info.confounded:
        cause = "it is confounded with the blocks"
    elif cause is None:
        others = listed(names[t] for t in tangle if t != term)
        cause = f"this design aliases it with {others or 'the overall mean'}"
    elif drop != (term,):
        cause += f", which leaves {listed(names[t] for t in drop)} short of a column"
    repair = f"Drop {listed(names[t] for t in drop)}" + ("" if lasting else ", or use more runs")
    return Gap(f"{names[term]} cannot be estimated: {cause}. {repair}.", lasting, drop)


def _missing_setting(study: Study, info: Information, term: int) -> str | None:
    """A combination of the term's settings that the design never runs."""
    model, factors, points = study.model, study.plan.factors, info.design.points
    involved = sorted(set(model.terms[term]))
    for index in involved:
        seen, needed = len(np.unique(points[:, index])), 1 + model.terms[term].count(index)
        if model.levels[index] == CONTINUOUS and seen < needed:
            return f"{factors[index].name} is run at {seen} settings and needs {needed}"
    categorical = [index for index in involved if model.levels[index] != CONTINUOUS]
    present = {tuple(row) for row in points[:, categorical].astype(int).tolist()}
    for cell in itertools.product(*(range(model.levels[index]) for index in categorical)):
        if cell not in present:
            settings = (
                f"{factors[index].name} = {(factors[index].levels or ())[level]}"
                for index, level in zip(categorical, cell, strict=True)
            )
            return f"{' with '.join(settings)} is {_absence(study, categorical, cell)}"
    return None


def _absence(study: Study, factors: list[int], cell: tuple[int, ...]) -> str:
    point = np.zeros((1, len(study.model.levels)))
    point[0, factors] = cell
    for rule in study.model.excluded:
        if all(condition.factor in factors and condition.holds(point)[0] for condition in rule):
            return "not allowed"
    return "never run"


def _no_error_df(study: Study, info: Information, term: int) -> Gap:
    runs, sizes, terms = info.design.runs, study.source.sizes, study.model.terms
    rivals = [t for t in study.terms if info.between_plots[t] == info.between_plots[term]]
    last = max(rivals, key=lambda t: (len(terms[t]), t))
    drop = (last,) if len(rivals) > 1 else ()
    more = next((size for size in sizes if size > runs), None)
    if info.between_plots[term] and study.plan.design.grow == "within":
        more = None
    repairs = [f"use at least {more:,} runs" if more else "add whole plots"]
    repairs += [f"drop {study.term_names[t]}" for t in drop]
    stratum = " between whole plots" if info.between_plots[term] else ""
    reason = (
        f"With {runs:,} runs the model leaves no error degrees of freedom{stratum}. "
        f"To test it, {', or '.join(repairs)}."
    )
    return Gap(reason, more is None, drop, more)
