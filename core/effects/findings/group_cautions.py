"""Warnings, before any simulation, that groups make a formula or its test poor.

Thresholds and figures come from benchmarks/accuracy_groups.py.
"""

import math
from collections.abc import Iterator

from ...designs.design import count_groups
from ...plan.scenarios import Scenario
from ...runtime.errors import SnrxError
from ...simulation.mixed import support
from ...study.grouping import group_sds, random_effects
from ..methods.error_df import reference_df
from ..question import Case, EffectQuestion
from .error_predictors import Caution


def group_cautions(
    question: EffectQuestion, method: str, scenario: Scenario, runs: int
) -> Iterator[Caution]:
    if not question.layout.is_grouped:
        return
    try:
        info = question.information(runs)
    except SnrxError:  # The design does not come in this size.
        return
    family, effects = scenario.family, random_effects(question.layout, runs, scenario)
    least_eta = min(float(family.link.apply(mean)) for mean in scenario.ends)
    if support.objection(family) or not support.has_clearance(family, least_eta, effects):
        text = (
            "With groups, this link cannot be simulated, so the power is a rough guide whose "
            "error is unknown. Use the log link, with each SD on its scale."
        )
        yield Caution("groups that cannot be simulated", 1.0, text)
        return
    if support.is_linear(family):
        if any(_is_lopsided(question, Case(runs, scenario, term)) for term in question.required):
            text = "A term rests on very few, uneven groups, so power can be {points} out."
            yield Caution("very few uneven groups", 0.15, text)
        return

    def least_df(between: bool) -> float:
        terms = (term for term in question.required if info.between_plots[term] == between)
        return min((info.error_df[t] for t in terms if info.error_df[t] > 0), default=math.inf)

    between_df, within_df = least_df(between=True), least_df(between=False)
    if between_df <= 6 and method != "lr":
        text = "A term rests on very few groups, so this formula's power can be {points} out."
        yield Caution("very few groups", 0.2, text)
    elif between_df <= 3 and question.estimates_dispersion:
        text = "A term rests on very few groups, so power can be {points} out."
        yield Caution("very few groups, dispersion estimated", 0.1, text)
    if between_df <= 12 and question.analysis.test in ("lr", "wald"):
        times = (3, 2) if between_df <= 6 else (2, 1.7)
        text = (
            "With a term that rests on so few groups, the mixed model's usual test gives up to "
            f"{times[question.analysis.alpha > 0.1]:g} times the false alarms. Use the bootstrap."
        )
        yield Caution("few groups, false alarms", 0.05, text)
    if within_df < 40 and question.estimates_dispersion:
        text = "The groups leave few runs to estimate the dispersion, so power can be {points} out."
        yield Caution("few runs within groups", 0.1, text)
    sd = math.hypot(*group_sds(question.layout, scenario))
    fewest = min(map(count_groups, info.design.groups))
    # The other formulas allow for it, but with few groups much is left to luck.
    is_missed = method == "snrx" or (fewest < 12 and within_df < math.inf)
    if family.discrete and sd > 1 and is_missed:
        text = (
            "Groups that differ this much also differ in how much their runs tell, "
            "so power can be {points} out."
        )
        yield Caution("large group SD", 0.1, text)


def _is_lopsided(question: EffectQuestion, case: Case) -> bool:
    """Satterthwaite's degrees of freedom are the stratum's own only if the design is balanced."""
    info = question.information(case.runs)
    if info.aliases[case.term] is not None or not info.between_plots[case.term]:
        return False
    df = info.error_df[case.term]
    return 1 <= df <= 3 and abs(reference_df(question, case) - df) > 0.01
