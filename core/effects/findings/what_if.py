"""Power under other guesses: the formula's noncentrality, scaled to the power that is stated."""

import math
from functools import cached_property

from ...answer.what_if import WhatIf, on_lattice
from ...plan.guesses import Guesses, Ranges
from ...runtime.errors import SnrxError
from ...statistics.noncentral import equivalent_noncentrality, tail_power
from ..methods.planned_test import term_df
from ..question import EffectQuestion
from ..sizing.adequacy import Formula
from ..sizing.reading import Reading
from ..ties import shape
from .evidence import Ask
from .finding import EffectFinding


class EffectWhatIf(WhatIf[EffectFinding]):
    @cached_property
    def _counted(self) -> Reading:
        return self.finding.best(Ask("needed", self.finding.focus))

    @cached_property
    def _terms(self) -> list[int]:
        """One of each sort that could be the limit. A group's SD can change which that is."""
        formula = Formula(question := self.finding.quick_question)
        focus, counted = self.finding.focus, self._counted.counted
        cases = [question.case(self.count, focus, term) for term in counted]
        cases = [tied[0] for tied in formula.tied(cases)]
        between = question.information(self.count).between_plots
        adequacies = dict(zip(cases, formula.adequacies(cases), strict=True))
        most = min(adequacies.values(), default=0) * (2.0 if question.layout.is_grouped else 1.3)
        cases = [case for case in cases if between[case.term] or adequacies[case] <= most]
        sorts = {(shape(question, t), scenario, between[t]): t for _, scenario, t in cases[::-1]}
        return list(sorts.values())

    @cached_property
    def _formulas(self) -> dict[tuple[tuple[str, float], ...], Formula]:
        return {}

    def _by_formula(self, runs: int, guesses: Guesses) -> float:
        own = tuple(item for item in guesses.items() if item[0] != "true")
        try:
            if own not in self._formulas:
                layout = self.finding.quick_question.layout
                question = EffectQuestion.of(*self.under(dict(own), layout))
                assert question is not None
                self._formulas[own] = Formula(question)
            formula = self._formulas[own]
            return formula.least_adequacy([formula.question.case(runs, 0, t) for t in self._terms])
        except SnrxError:
            return math.nan

    @cached_property
    def _test(self) -> tuple[int, float, int]:
        """The limiting term's degrees of freedom, α and the sides."""
        question = self.finding.quick_question
        df = term_df(question, self._counted.terms[0])
        return df, question.analysis.alpha, question.analysis.sides

    @cached_property
    def _wanted(self) -> float:
        return equivalent_noncentrality(self.finding.plan.target_power, *self._test)

    def adequacy(self, runs: int, guesses: Guesses) -> float:
        stated = self.finding.at(runs)
        if not (stated and stated.runs and 0 < stated.power < 1 - 1e-9):
            stated = self._counted
        planned, scale = self._by_formula(stated.runs or runs, {}), 1.0
        if planned > 0 and stated.power < 1 - 1e-9:
            scale = equivalent_noncentrality(stated.power, *self._test) / self._wanted / planned
        return scale * self._by_formula(runs, guesses)

    def chance(self, runs: int, ranges: Ranges) -> float:
        shifts = self._wanted * on_lattice(lambda guesses: self.adequacy(runs, guesses), ranges)
        if math.isnan(shifts[0]):
            return math.nan
        df, alpha, sides = self._test
        return float(tail_power(shifts, df, math.inf, alpha, sides).mean())
