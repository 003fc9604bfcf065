"""The chance of passing under other guesses."""

import itertools
import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from ..answer import words
from ..answer.finding import Notice
from ..answer.size_search import chance_adequacy
from ..answer.what_if import SCORES, WhatIf
from ..plan.guesses import OTHERS, Guesses, Ranges
from ..runtime.arrays import Floats
from .demonstration import Demonstration
from .finding import RequirementFinding
from .question import RequirementQuestion
from .rules.counts import CountRule
from .rules.rule import Rule

_LONGEST_TOOTH, _KNOTS = 200, 13


def _probit(chances: Floats | float) -> Floats:
    return special.ndtri(np.clip(chances, 1e-12, 1 - 1e-12))


class RequirementWhatIf(WhatIf[RequirementFinding]):
    @cached_property
    def _known(self) -> dict[tuple[tuple[str, float], ...], Demonstration]:
        return {(): self.finding.tests.instant}

    def _bears(self, key: str) -> bool:
        """The mean does only where it gives a comparison its old level."""
        asked = self.finding.question.requirement
        return key != OTHERS and (key != "mean" or (bool(asked.compare) and asked.baseline is None))

    def _tests(self, guesses: Guesses) -> Demonstration:
        own = tuple(item for item in guesses.items() if self._bears(item[0]))
        if own not in self._known:
            question = RequirementQuestion.of(*self.under(dict(own), self.finding.question.layout))
            assert question is not None
            self._known[own] = Demonstration(question, question.hardest, simulate=False)
        return self._known[own]

    def _values(self, ranges: Ranges) -> Floats:
        """Equally likely true values, on the claim's scale."""
        claim = self.finding.tests.claim
        if "true" not in ranges:
            return np.array([self.finding.tests.expected])
        values = claim.from_stated(ranges["true"](SCORES[0]))
        return np.clip(values, *np.array(claim.bounds) * (1 - 1e-9))

    def _held(self, runs: int, guesses: Guesses) -> Rule:
        """A limit on a count stays. Other rules follow the spread that the results show."""
        planned, rule = self._tests({}).fixed_at(runs), self._tests(guesses).fixed_at(runs)
        if isinstance(planned, CountRule) and isinstance(rule, CountRule):
            return replace(rule, held_cutoff=planned.cutoff)
        return rule

    def _chances(self, rule: Rule, values: Floats) -> Floats:
        if len(values) == 1 or (self.finding.tests.is_by_count and not rule.stops_early):
            return rule.pass_probability(values)
        ends = np.clip(rule.claim.limits, values.min(), values.max())
        knots = np.unique([*np.quantile(values, special.ndtr(np.linspace(-3, 3, _KNOTS))), *ends])
        return rule.interpolated(knots, values)

    def _as_stated(self, runs: int, chances: Floats) -> Floats:
        """Moved as far from the formula as simulation has moved the chance that is stated."""
        finding, budget = self.finding, self.finding.tests.budget
        if finding.tests is finding.tests.instant:
            return chances
        is_stated = runs in (finding.shared_runs, budget and budget.runs)
        runs, floor = runs if is_stated else self.count, _probit(finding.plan.alpha)
        stated, rough = (
            _probit(1 - tests.fixed_at(runs).producer_risk) - floor
            for tests in (finding.tests, self._tests({}))
        )
        scale = stated / rough if min(stated, rough) > 0.1 else 1.0
        return special.ndtr(floor + scale * (_probit(chances) - floor))

    def chance(self, runs: int, ranges: Ranges) -> float:
        values, tests = self._values(ranges), self.finding.tests
        if tests.claim.sequential:
            return float(self._chances(tests.at(runs), values).mean())
        # Gauss's rule serves for the guesses that act smoothly.
        keys, total = [key for key in ranges if key != "true" and self._bears(key)], 0.0
        scores, weights = special.roots_hermitenorm({1: 5, 2: 3}.get(len(keys), 2))
        for node in itertools.product(range(len(scores)), repeat=len(keys)):
            guesses = {k: float(ranges[k](scores[at])) for k, at in zip(keys, node, strict=True)}
            chances = self._as_stated(runs, self._chances(self._held(runs, guesses), values))
            total += math.prod(weights[at] / weights.sum() for at in node) * chances.mean()
        return float(total)

    def adequacy(self, runs: int, guesses: Guesses) -> float:
        chance = 1 - self._tests(guesses).fixed_at(runs).producer_risk
        plan, (chance,) = self.finding.plan, self._as_stated(runs, np.array([chance]))
        return chance_adequacy(chance, plan.alpha, plan.target_power)

    def runs_if(self, guesses: Guesses) -> float:
        """A count's risks are saw-toothed, and its least test is quick to find."""
        if (tests := self._tests(guesses)) is self._tests({}):
            return self.count
        if self.finding.tests.claim.margin(tests.claim.true) <= 0:
            return math.inf
        if not (tests.is_by_count or tests.claim.allowed is not None):
            return super().runs_if(guesses)
        fixed, planned = tests.least_fixed, self._tests({}).least_fixed
        return round(self.count * fixed.runs / planned.runs) if fixed and planned else math.inf

    def dip(self, runs: int) -> int:
        """A count's tooth lasts until one more bad outcome is allowed."""
        tests = self._tests({})
        if not tests.is_by_count or tests.claim.sequential:
            return 0
        allowed = np.nan_to_num(tests.fixed_at(runs).allowed or 0)
        return min(math.ceil(runs / (allowed + 1)) + 1, _LONGEST_TOOTH)

    def obstacle(self, ranges: Ranges) -> Notice | None:
        values, claim = self._values(ranges), self.finding.tests.claim
        most = np.mean(claim.margin(values) > 0)
        if most < self.finding.plan.target_power:
            why = "That is the chance, by its range, that the system meets the requirement at all."
            return Notice("warn", f"The most possible is {words.power_text(most, None, 0)}.", why)
        if claim.sequential and self.chance(self.count, ranges) < 1 - claim.beta:
            why = "Turn that off to see the runs that would."
            return Notice("warn", "More runs do not help a test that stops early.", why)
        return None
