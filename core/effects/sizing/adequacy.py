"""Measures how far a set of cases is from the target power: by formula, or by simulation.

The cases share a size. *Adequacy* is as in `search`: 1 at the target, and in step with the runs.
"""

import bisect
import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

from ...runtime.progress import stage
from ...statistics.noncentral import equivalent_noncentrality
from ..methods.base import Outcome
from ..methods.best_formula import best_formula
from ..methods.false_alarms import Check, check, first_that_holds
from ..methods.monte_carlo import MOST_ROUNDS, MonteCarlo, sized_interval, sized_power
from ..methods.planned_test import AUTO, term_df
from ..methods.replicates import PILOT
from ..methods.small_samples import expected_inflation
from ..question import Case, EffectQuestion
from ..ties import tied_sets
from .goals import PowerGoal

# A size passes only if a shortfall of more than this is ruled out.
SHORTFALL = 0.02
# Replicates are not added to settle a verdict once there are this many.
_PLENTY = 40_000
MANY_COLUMNS = 48
# As a share of the runs.
_LONG_STEP = 0.04
# A term whose formula adequacy is over this many times the least is unlikely to be the limit.
_CONTENDING = 1.3
# With this many times the runs that it needs, a term has about 98% power.
_AMPLE = 2.0


@dataclass(frozen=True)
class Trial:
    """Simulated outcomes at one size. Cases that tie share one."""

    test: str
    outcomes: Mapping[Case, Outcome]
    # The method as it stood once it had added any replicates, to simulate more terms alike.
    method: MonteCarlo
    check: Check | None = None


class Gauge:
    """With a method it simulates everything, and adds replicates until a verdict is settled."""

    # The most rounds that a false-alarm rate may take to settle.
    null_rounds = MOST_ROUNDS
    # Whether one term can stand for those that the formula gives the same strength.
    trusts_ties = True

    def __init__(
        self, question: EffectQuestion, method: MonteCarlo | None, *, wants_least: bool = False
    ) -> None:
        self.question, self.method = question, method
        # A method that is asked for by name gives its least size, balanced or not.
        self.wants_least = wants_least
        self.formula = PowerGoal(question, best_formula(question))
        self.target = question.analysis.target_power
        # Then only the terms near the limit get all the replicates, even in a final trial.
        self.is_frugal = question.model.columns >= MANY_COLUMNS

    def method_for(self, cases: Sequence[Case]) -> MonteCarlo | None:
        """None where the formula is to be believed."""
        return self.method

    def most_rounds(self, method: MonteCarlo) -> int:
        return max(int(math.log2(_PLENTY / method.replicates)), 0)

    def judges(self, cases: Sequence[Case]) -> list[Case]:
        """The cases on which the test must be seen to hold."""
        firsts = [tied[0] for tied in self.tied(cases)]
        if not (self.is_frugal and firsts):
            return firsts
        worst = max(firsts, key=lambda case: expected_inflation(self.question, case, "lr"))
        return list(dict.fromkeys([*self.contenders(cases), worst]))

    def better_test(self, trial: Trial, cases: Sequence[Case]) -> str:
        """One that holds, where the trial's does not."""
        replicates = trial.method.replicates_of(self.question)
        rounds = PILOT if self.is_frugal else self.null_rounds
        return first_that_holds(replicates, self.judges(cases), rounds, trial.test).test

    def rest(self, trial: Trial, cases: Sequence[Case]) -> Mapping[Case, Outcome]:
        """Outcomes for the cases that the trial left out, to show beside it."""
        method = trial.method
        if self.is_frugal:
            method = replace(method, last_round=PILOT, last_null_round=PILOT)
        return self.simulate(method, self.worth_a_look(trial, cases)).outcomes

    def worth_a_look(self, trial: Trial, cases: Sequence[Case]) -> list[Case]:
        """Those that the trial left out, less any that a large model leaves to the formula."""
        left = [case for case in cases if case not in trial.outcomes]
        if self.wants_least or not self.is_frugal:
            return left
        pairs = zip(left, self.formula_adequacies(left), strict=True)
        return [case for case, adequacy in pairs if adequacy < _AMPLE]

    def adequacy_of(self, case: Case, power: float, outcome: Outcome) -> float:
        if math.isnan(power):
            return math.nan if outcome.lasting else 0.0
        df, analysis = term_df(self.question, case.term), self.question.analysis
        found, wanted = (
            equivalent_noncentrality(each, df, analysis.alpha, analysis.sides)
            for each in (power, self.target)
        )
        if power > 1 - 1e-9:  # It no longer tells one size from another.
            found = max(found, outcome.details.get("noncentrality", 0.0))
        adequacy = found / max(wanted, 1e-12)
        return max(adequacy, 1.0) if power >= self.target else min(adequacy, 1 - 1e-12)

    def formula_adequacies(self, cases: Sequence[Case]) -> list[float]:
        outcomes = self.formula.outcomes(cases)
        return [self.adequacy_of(c, o.power, o) for c, o in zip(cases, outcomes, strict=True)]

    def formula_adequacy(self, cases: Sequence[Case]) -> float:
        return _least(self.formula_adequacies(cases))

    def simulated_adequacy(self, trial: Trial) -> float:
        return _least([self.adequacy_of(c, _assured(o), o) for c, o in trial.outcomes.items()])

    def tied(self, cases: Sequence[Case]) -> list[list[Case]]:
        """The cases that have a power, in sets that tie."""
        pairs = zip(cases, self.formula.outcomes(cases), strict=True)
        strengths = {case: found.details["noncentrality"] for case, found in pairs if found.details}
        if not self.trusts_ties:
            return [[case] for case in strengths]
        return tied_sets(self.question, strengths)

    def contenders(self, cases: Sequence[Case]) -> list[Case]:
        """One of each tied set that could be the limit."""
        firsts = [tied[0] for tied in self.tied(cases)]
        adequacies = self.formula_adequacies(firsts)
        most = _CONTENDING * min(adequacies, default=0.0)
        return [case for case, adequacy in zip(firsts, adequacies, strict=True) if adequacy <= most]

    def pilot(self, cases: Sequence[Case], required: Sequence[Case]) -> Trial | None:
        """A cheap first look at the contenders, if there is such a thing."""
        method = self.method_for(required)
        if method is None:
            return None
        test = self.question.analysis.test
        if test == AUTO:
            with stage(0.5):
                replicates = method.replicates_of(self.question)
                test = first_that_holds(replicates, self.contenders(required), PILOT).test
        return self.simulate(replace(method, test=test, last_round=PILOT), self.contenders(cases))

    def weakest(
        self, cases: Sequence[Case], required: Sequence[Case], *, is_final: bool = False
    ) -> Trial | None:
        """A trial of those that could be the limit. The formula can misjudge which they are."""
        chosen = self.contenders(cases) if self.is_frugal or not is_final else cases
        sets = [tied for tied in self.tied(cases) if tied[0] in chosen]
        trial = self.trial([case for tied in sets for case in tied], required, is_final=is_final)
        if trial is None:
            return None
        most = 1.1 * self.simulated_adequacy(trial)
        more = [
            t for t in self.tied(cases) if t not in sets and self.formula_adequacy(t[:1]) < most
        ]
        if more:
            trial = self.trial(
                [c for each in sets + more for c in each], required, is_final=is_final
            )
        if trial is None or not self._belies_the_formula(trial, cases):
            return trial
        untied = copy(self)
        untied.trusts_ties = False
        return untied.trial(cases, required, is_final=is_final)

    def _belies_the_formula(self, trial: Trial, cases: Sequence[Case]) -> bool:
        """Whether it passes so far below the formula that terms which tie there may yet differ."""
        power = min(map(sized_power, trial.outcomes.values()), default=math.nan)
        is_near = self.target <= power < 1 - (1 - self.target) / 10
        return is_near and self.formula_adequacy(cases) > _AMPLE * self.simulated_adequacy(trial)

    def trial(
        self, cases: Sequence[Case], required: Sequence[Case], *, is_final: bool = False
    ) -> Trial | None:
        """These cases, with the test that the required ones call for. None if not simulated.

        A search moves on from a size that is just short, unless the next is much larger.
        """
        if (method := self.method_for(required)) is None:
            return None
        replicates, test = method.replicates_of(self.question), self.question.analysis.test
        checked = None
        with stage(0.4):
            if test == AUTO:
                checked = first_that_holds(replicates, self.judges(required), self.null_rounds)
            elif is_final:
                checked = check(replicates, self.judges(required), test, self.null_rounds)
        method = replace(method, test=checked.test if checked else test)
        if checked and test == AUTO:
            method = replace(method, last_null_round=checked.last_round)
        makes_sure = is_final or self._is_a_long_step(required[0].runs)
        for last_round in range(self.most_rounds(method) + 1):
            with stage(0.8):
                trial = self.simulate(replace(method, last_round=last_round), cases)
            is_worth_more = self._seems_enough(trial) or (makes_sure and last_round < MOST_ROUNDS)
            if self.is_settled(trial) or not is_worth_more:
                break
        return replace(trial, check=checked)

    def failure(self, trial: Trial) -> Outcome:
        """Why a search that began with this trial found nothing."""
        for outcome in trial.outcomes.values():
            if math.isnan(sized_power(outcome)):
                return Outcome(note=outcome.note, lasting=outcome.lasting)
        return Outcome(
            note=f"In simulation, the {trial.test} test never reaches a power of {self.target:g}. "
            "Try another test, a larger difference or a lower target."
        )

    def is_settled(self, trial: Trial) -> bool:
        """Whether the power is surely short of the target, or reaches it and is not far below."""
        found = [o for o in trial.outcomes.values() if not math.isnan(sized_power(o))]
        is_short = any(sized_interval(outcome)[1] < self.target for outcome in found)
        return is_short or all(_assured(outcome) >= self.target for outcome in found)

    def _is_a_long_step(self, runs: int) -> bool:
        sizes = self.question.source.sizes
        following = sizes[min(bisect.bisect_right(sizes, runs), len(sizes) - 1)]
        return following > runs + max(_LONG_STEP * runs, 1)

    def _seems_enough(self, trial: Trial) -> bool:
        return all(sized_power(outcome) >= self.target for outcome in trial.outcomes.values())

    def simulate(self, method: MonteCarlo, cases: Sequence[Case]) -> Trial:
        """One of each tied set, with no replicates added."""
        sets = self.tied(cases)
        found = method.outcomes(self.question, [tied[0] for tied in sets])
        outcomes = {case: own for tied, own in zip(sets, found, strict=True) for case in tied}
        return Trial(method.test or "", outcomes, method)


def _assured(outcome: Outcome) -> float:
    """The power that a size is credited with. It is less than the estimate if that is rough."""
    power = sized_power(outcome)
    return power if math.isnan(power) else min(power, sized_interval(outcome)[0] + SHORTFALL)


def _least(adequacies: Sequence[float]) -> float:
    return math.nan if any(map(math.isnan, adequacies)) else min(adequacies, default=0.0)
