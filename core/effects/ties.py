"""Terms that tie by symmetry, so that one of them can stand for the rest."""

from collections.abc import Hashable, Sequence

from .methods.base import Outcome
from .question import Case, EffectQuestion

# Noncentralities this close differ in power by under half a point.
TIED = 1.01
# Terms this close are simulated much alike, so the formula can say which is weakest.
ALIKE = 1.15


def tied_sets(
    question: EffectQuestion,
    cases: Sequence[Case],
    by_formula: Sequence[Outcome],
    within: float = TIED,
) -> list[list[Case]]:
    """Those with a power, in sets of like shape, effect and strength. The weakest come first."""
    pairs = zip(cases, by_formula, strict=True)
    strengths = {case: found.details["noncentrality"] for case, found in pairs if found.details}
    sets: list[list[Case]] = []
    latest: dict[Hashable, list[Case]] = {}
    for case in sorted(strengths, key=lambda case: (float(f"{strengths[case]:.9g}"), case.term)):
        held_by = question.information(case.runs).held_by[case.term]
        key = shape(question, case.term), case.scenario, held_by
        if key in latest and strengths[case] <= within * strengths[latest[key][0]]:
            latest[key].append(case)
        else:
            latest[key] = [case]
            sets.append(latest[key])
    return sets


def shape(question: EffectQuestion, term: int) -> Hashable:
    """Each factor's levels and power in the term, whichever factors they are."""
    factors, levels = question.model.terms[term], question.model.levels
    powers = sorted((levels[factor], factors.count(factor)) for factor in set(factors))
    return *powers, question.layout.term_dfs[term]
