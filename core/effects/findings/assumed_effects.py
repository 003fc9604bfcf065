"""Tables of the effects that a power assumes: as coefficients, and as cell means."""

import math
from dataclasses import replace
from itertools import islice, product

import numpy as np

from ...answer import words
from ...answer.text_table import TextTable
from ...plan.coding import column_names, decode
from ...plan.factor import Factor
from ...plan.nesting import nesting_text
from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ..alternatives import predictor_at
from ..methods.transformation import coefficients, kappa
from ..question import Case, EffectQuestion
from .assessment import Assessment

_MOST_CELLS_SHOWN = 240


def coefficients_table(found: Assessment) -> TextTable:
    """κ and ψ at the budget, for a linear-model power tool."""
    question, rows = found.question, []
    for term in question.terms:
        if found.gaps[term] is None and not found.scenario.fault:
            case = question.case(found.budget, found.focus, term)
            size = words.NO_NUMBER
            if not case.scenario.cell_means:
                size = f"{kappa(question, case.scenario):.4f}"
            names = column_names(question.model, found.plan.factors, term)
            if shortened := question.information(found.budget).shortened.get(term):
                names = [names[column] for column in shortened.kept]
            values = np.round(coefficients(question, case), 4) + 0.0
            for index, (name, value) in enumerate(zip(names, values, strict=True)):
                rows.append((name, "" if index else size, f"{value:.4f}"))
    notes = (
        "κ is the signal-to-noise ratio, which Design-Expert asks for. JMP gives SNRx's power "
        "only if each coefficient ψ is typed in, with an anticipated RMSE of 1. From κ alone it "
        "alternates the signs, which can ask for far fewer runs.",
    )
    caption = words.titled(found.plan, f"SNRx's κ and coefficients at {found.budget:,} runs")
    return TextTable(caption, ("Parameter", "κ", "Coefficient ψ"), tuple(rows), notes)


def cell_means_table(found: Assessment) -> TextTable:
    """The true means that simulation and the GLM formulas assume for the limiting term."""
    question, plan, model = found.question, found.plan, found.question.model
    limits = *(found.needed.terms if found.needed else ()), found.sizing.limiting_term
    term = question.required[0] if limits[0] is None else limits[0]
    caption = words.titled(plan, f"the means assumed while {question.term_names[term]} is tested")
    case = question.case(found.budget, found.focus, term)
    active = {f for t in (term, *dict(question.background)) for f in model.terms[t]}
    shown = list(range(len(model.levels))) if case.scenario.cell_means else sorted(active)
    factors = [plan.factors[factor] for factor in shown]
    noun = words.capitalised(words.response_noun(plan, case.scenario))
    headers = (*(factor.name for factor in factors), noun)
    try:
        if fault := case.scenario.fault or ((gap := found.gaps[term]) and gap.reason):
            raise SnrxError(fault)
        cells, means = assumed_means(question, case, shown, _MOST_CELLS_SHOWN)
    except SnrxError as error:
        return TextTable(caption, headers, (), (str(error),), len(shown))
    cells, means = cells[~np.isnan(means)], means[~np.isnan(means)]
    texts = [words.level_text(plan, case.scenario, mean) for mean in means]
    notes = ["The other factors make no difference."] if len(shown) < len(model.levels) else []
    notes += [f"{f.name} applies only where {nesting_text(f)}." for f in factors if f.only_when]
    if (count := math.prod(len(model.settings(factor)) for factor in shown)) > _MOST_CELLS_SHOWN:
        notes.append(f"The first {len(cells)} of {count:,} cells.")
    rows = tuple(zip(*map(setting_texts, factors, cells.T), texts, strict=True))
    return TextTable(caption, headers, rows, tuple(notes), len(shown))


def assumed_means(
    question: EffectQuestion, case: Case, shown: list[int], most: int | None = None
) -> tuple[Floats, Floats]:
    """The cells of the `shown` factors, and their means: NaN if impossible or not allowed."""
    model, family = question.model, case.scenario.family
    cells = np.array(list(islice(product(*map(model.settings, shown)), most)))
    parents = {f: level for f, level in model.parents_of(shown).items() if f not in shown}
    points, known = np.zeros((len(cells), len(model.levels))), {*shown, *parents}
    points[:, shown] = cells
    points[:, list(parents)] = list(parents.values())
    rules = tuple(rule for rule in model.excluded if all(c.factor in known for c in rule))
    limits = tuple(each for each in model.limits if known.issuperset(np.flatnonzero(each.weights)))
    eta = predictor_at(question, case, points)
    is_possible = replace(model, excluded=rules, limits=limits).allowed(points) & family.admits(eta)
    means = family.link.inverse(np.where(is_possible, eta, 1.0))
    return cells, np.where(is_possible, means, math.nan)


def setting_texts(factor: Factor, coded: Floats) -> list[str]:
    return [x if isinstance(x, str) else f"{x:.10g}" for x in decode(factor, coded)]
