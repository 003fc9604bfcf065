"""A question on the ideal-balance design, where one noncentrality serves every size."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

from ..designs.approximate import MOST_ENTRIES, factorial_is_optimal
from ..designs.information import Information, information
from ..designs.kinds import Recipe, design_source
from ..designs.source_optimal import Optimal
from ..plan.scenarios import Scenario
from ..runtime.cache import bounded
from ..statistics.model import Model
from ..study.layout import Layout
from .question import Case, EffectQuestion

Measure = Callable[[EffectQuestion, Case], float]


@dataclass(frozen=True, eq=False)
class IdealLayout(Layout):
    def information(self, runs: int) -> Information:
        if runs == self.source.sizes[0]:
            return information(self.source, runs)
        if (last := self._last[0]) is None or last[0] != runs:
            design, least = self.source.build(runs), self.information(self.source.sizes[0])
            error_df = (runs - len(least.basis),) * len(least.error_df)
            last = self._last[0] = runs, replace(least, design=design, error_df=error_df)
        return last[1]


@bounded(lambda _: 0, megabytes=16)
def ideal(question: EffectQuestion) -> EffectQuestion | None:
    """The question on the ideal-balance design, where formulas answer at once for any size.

    It cannot be simulated, and a real design needs a little more: most of all when it has few runs
    for each column. None where real designs are quick, or where runs are kept or grouped.
    """
    layout, source = question.layout, question.source
    if not (isinstance(source, Optimal) and source.ideal):
        return None
    given = {each.name: getattr(layout, each.name) for each in fields(layout) if each.init}
    given["source"] = source.ideal
    return replace(question, layout=IdealLayout(**given))


def measured(measure: Measure, question: EffectQuestion, case: Case) -> float:
    """`measure(question, case)`, for a measure that grows in step with a design's replicates."""
    if not isinstance(question.layout, IdealLayout):
        return measure(question, case)
    return case.runs * _per_run(measure, question, case.scenario, case.term)


@bounded(lambda _: 0, megabytes=16)
def _per_run(measure: Measure, question: EffectQuestion, scenario: Scenario, term: int) -> float:
    if not scenario.cell_means:
        question, term = _margin(question, term)
    runs = question.source.sizes[0]
    return measure(question, Case(runs, scenario, term)) / runs


def _margin(question: EffectQuestion, term: int) -> tuple[EffectQuestion, int]:
    """The same question of only the factors that have effects, where that has the same answer.

    In a full factorial, the other factors' columns are orthogonal to any function of these.
    """
    model, active = question.model, [term, *(other for other, _ in question.background)]
    if not factorial_is_optimal(model):
        return question, term
    factors = sorted({factor for index in active for factor in model.terms[index]})
    within = [index for index, each in enumerate(model.terms) if set(each) <= set(factors)]
    smaller = Model(
        tuple(model.levels[factor] for factor in factors),
        tuple(tuple(map(factors.index, model.terms[index])) for index in within),
    )
    if smaller.cells * smaller.columns > MOST_ENTRIES:
        return question, term
    layout = Layout(
        tuple(question.layout.factors[factor] for factor in factors),
        question.layout.choice,
        (),
        smaller,
        design_source(smaller, None, Recipe("factorial")),
        tuple(question.term_names[index] for index in within),
    )
    background = tuple((within.index(other), delta) for other, delta in question.background)
    return replace(question, layout=layout, background=background), within.index(term)
