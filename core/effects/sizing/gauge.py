"""Measures one size by simulation, and spends replicates where they can change the verdict.

A search looks ever closer: a `pilot` of the likeliest terms, their `contest`, then a `trial`.
"""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...runtime.progress import stage, steps
from ..methods.base import Outcome
from ..methods.false_alarms import Check, check, first_that_holds
from ..methods.monte_carlo import MOST_ROUNDS, MonteCarlo, sized_interval, sized_power
from ..methods.planned_test import AUTO, candidate_tests
from ..methods.replicates import PILOT
from ..methods.small_samples import expected_inflation
from ..question import Case, EffectQuestion
from ..ties import ALIKE, TIED
from .adequacy import Formula, least

# A size passes only if a shortfall of more than this is ruled out.
SHORTFALL = 0.02
# Replicates are not added to settle a verdict once they are worth this many.
_PLENTY = 40_000
_MANY_COLUMNS, _MANY_TERMS = 48, 10
# As a share of the runs.
_LONG_STEP = 0.06
# With this many times the runs that it needs, a term has about 98% power.
_AMPLE = 2.0
# A search follows only the contenders this near the weakest, until it has a size to try in whole.
_LIKELIEST = 1.1
# In runs for each column, and in the formula's adequacy over the simulated one.
_NEARLY_SATURATED, _TOO_HOPEFUL = 1.5, 1.3

# For each set of cases that tie, its last round of replicates.
Rounds = dict[tuple[Case, ...], int]


@dataclass(frozen=True)
class Trial:
    """Simulated outcomes at one size. Cases that tie share one."""

    formula: Formula
    test: str
    outcomes: Mapping[Case, Outcome]
    check: Check | None = None

    @property
    def target(self) -> float:
        return self.formula.question.analysis.target_power

    @property
    def weakest(self) -> Case:
        return min(self.outcomes, key=lambda case: sized_power(self.outcomes[case]))

    @property
    def adequacy(self) -> float:
        credited = {case: own._replace(power=_assured(own)) for case, own in self.outcomes.items()}
        return least([self.formula.adequacy(case, own) for case, own in credited.items()])

    @property
    def refusal(self) -> Outcome | None:
        """Why some case has no power, if one has none."""
        failed = (own for own in self.outcomes.values() if math.isnan(sized_power(own)))
        return next((Outcome(note=own.note, lasting=own.lasting) for own in failed), None)

    @property
    def failure(self) -> Outcome:
        """Why a search that began with this trial found nothing."""
        return self.refusal or Outcome(
            note=f"In simulation, the {self.test} test never reaches a power of {self.target:g}. "
            "Try another test, a larger difference or a lower target."
        )

    @property
    def is_settled(self) -> bool:
        """Whether the power is surely short of the target, or reaches it and is not far below."""
        is_short = any(sized_interval(own)[1] < self.target for own in self.outcomes.values())
        return is_short or self.adequacy >= 1


class Gauge:
    """Without a method, it is the formula alone."""

    # The most rounds that a false-alarm rate may take to settle.
    null_rounds = MOST_ROUNDS

    def __init__(self, question: EffectQuestion, method: MonteCarlo | None) -> None:
        self.question, self.method = question, method
        # Simulation that is asked for by name gives every term in full, and the very least size.
        self.is_by_name = method is not None and not method.is_ranked
        self.formula = Formula(question, TIED if self.is_by_name else ALIKE)
        # Then only the terms near the limit get more than a pilot.
        self.is_frugal = has_many_terms(question)

    def method_for(self, cases: Sequence[Case]) -> MonteCarlo | None:
        """None where the formula is to be believed."""
        return self.method

    def most_rounds(self, method: MonteCarlo) -> int:
        return max(int(math.log2(_PLENTY / method.replicates)), 0)

    def worth_a_look(self, trial: Trial, cases: Sequence[Case]) -> Sequence[Case]:
        """A large model leaves to the formula the terms that are far from the limit."""
        is_large = self.question.model.columns >= _MANY_COLUMNS and not self.is_by_name
        return self.formula.below(cases, _AMPLE) if is_large else cases

    def judges(self, cases: Sequence[Case]) -> list[Case]:
        """The cases on which the test must be seen to hold."""
        leaders = self.formula.leaders(cases)
        if not (self.is_frugal and leaders):
            return leaders
        leaders.sort(key=lambda case: expected_inflation(self.question, case, "lr"))
        # On a skewed response the score test errs most on the terms where the usual one errs least.
        ends = [0, -1] if candidate_tests(self.question) == ("lr", "score") else [-1]
        return list(dict.fromkeys([*self.formula.contenders(leaders), *(leaders[e] for e in ends)]))

    def better_test(self, trial: Trial, cases: Sequence[Case]) -> str:
        """One that holds, where the trial's does not."""
        assert self.method is not None
        replicates = self.method.replicates_of(self.question)
        rounds = PILOT if self.is_frugal else self.null_rounds
        return first_that_holds(replicates, self.judges(cases), rounds, trial.test).test

    def pilot(self, cases: Sequence[Case], required: Sequence[Case]) -> Trial | None:
        """Like the next two, it uses the test that `required` calls for. None if there is none."""
        method = self.method_for(required)
        if method is None or not method.replicates_of(self.question).pilot_pays(cases):
            return None
        test = self.test_for(method, self.formula.contenders(required, _LIKELIEST), PILOT)
        return self.simulate(method, test, self._likeliest(cases, PILOT))

    def contest(self, cases: Sequence[Case], required: Sequence[Case]) -> Trial | None:
        if (method := self.method_for(required)) is None:
            return None
        test = self.test_for(
            method, self.formula.contenders(required, _LIKELIEST), self.null_rounds
        )
        return self._settled(method, test, self._likeliest(cases, 0))

    def _likeliest(self, cases: Sequence[Case], last_round: int) -> Rounds:
        return {(case,): last_round for case in self.formula.contenders(cases, _LIKELIEST)}

    def trial(
        self, cases: Sequence[Case], required: Sequence[Case], *, is_final: bool = False
    ) -> Trial | None:
        """The contenders and then the rest, since the formula can misjudge which is the limit."""
        if (method := self.method_for(required)) is None:
            return None
        judges, contenders = self.judges(required), self.formula.contenders(cases)
        test = self.test_for(method, judges, self.null_rounds)
        with stage(0.6):
            first = self._settled(method, test, {(case,): 0 for case in contenders}, is_final)
        if not (is_final or first.adequacy >= 1):
            return first
        sets = self.formula.tied(
            list(dict.fromkeys([*contenders, *self.worth_a_look(first, cases)]))
        )
        if self._belies_the_formula(first, cases):
            sets = [[case] for tied in self.formula.tied(cases) for case in tied]
        rounds = {tuple(s): 0 if s[0] in contenders else self._first_round(s[0]) for s in sets}
        trial = self._settled(replace(method, judges=tuple(judges)), test, rounds, is_final)
        if not is_final:
            return trial
        replicates = method.replicates_of(self.question)
        return replace(trial, check=check(replicates, judges, test, self.null_rounds))

    def beside(self, trial: Trial, cases: Sequence[Case]) -> Mapping[Case, Outcome]:
        """The trial's outcomes, and a look at the cases that it left out."""
        if self.method is None:
            return trial.outcomes
        left = self.worth_a_look(trial, [case for case in cases if case not in trial.outcomes])
        rounds = {tuple(tied): self._first_round(tied[0]) for tied in self.formula.tied(left)}
        return {**trial.outcomes, **self.simulate(self.method, trial.test, rounds).outcomes}

    def test_for(self, method: MonteCarlo, judges: Sequence[Case], most_rounds: int) -> str:
        if (test := self.question.analysis.test) != AUTO:
            return test
        with stage(0.4):
            return first_that_holds(method.replicates_of(self.question), judges, most_rounds).test

    def _first_round(self, case: Case) -> int:
        """A power near 1 needs fewer replicates than one at the target, for the same error."""
        if self.is_by_name:
            return 0
        if self.is_frugal:
            return PILOT
        power, target = self.formula.outcomes([case])[0].power, self.question.analysis.target_power
        ratio = power * (1 - power) / (target * (1 - target))
        return min(round(math.log2(max(ratio, 2**PILOT))), 0)

    def _belies_the_formula(self, trial: Trial, cases: Sequence[Case]) -> bool:
        """Whether it passes where the formula cannot be trusted to say which terms are safe."""
        power = min(map(sized_power, trial.outcomes.values()), default=math.nan)
        is_near = trial.target <= power < 1 - (1 - trial.target) / 10
        is_saturated = cases[0].runs < _NEARLY_SATURATED * self.question.model.columns
        is_hopeful = self.formula.least_adequacy(cases) > _TOO_HOPEFUL * trial.adequacy
        return is_near and (is_saturated or is_hopeful)

    def _settled(
        self, method: MonteCarlo, test: str, rounds: Rounds, is_final: bool = False
    ) -> Trial:
        """Adds replicates to the sets that are in doubt. The weakest gets round 0 at least."""
        while True:
            with stage(0.7):
                trial = self.simulate(method, test, rounds)
            if trial.refusal or not (wanting := self._wanting(method, trial, rounds, is_final)):
                return trial
            rounds = rounds | {tied: max(rounds[tied] + 1, 0) for tied in wanting}

    def _wanting(
        self, method: MonteCarlo, trial: Trial, rounds: Rounds, is_final: bool
    ) -> list[tuple[Case, ...]]:
        """A search moves on from a size that is just short, unless the next is much larger."""
        weakest, most = [tied for tied in rounds if trial.weakest in tied], self.most_rounds(method)
        if not weakest or rounds[weakest[0]] < 0:
            return weakest
        if trial.is_settled:
            return []
        if sized_power(trial.outcomes[trial.weakest]) < trial.target:
            makes_sure = is_final or self._is_a_long_step(trial.weakest.runs)
            return weakest if makes_sure and rounds[weakest[0]] < min(most, MOST_ROUNDS) else []
        doubtful = [tied for tied in rounds if _assured(trial.outcomes[tied[0]]) < trial.target]
        return [tied for tied in doubtful if rounds[tied] < most]

    def _is_a_long_step(self, runs: int) -> bool:
        sizes = self.question.source.sizes
        following = sizes[min(bisect.bisect_right(sizes, runs), len(sizes) - 1)]
        return following > runs + max(_LONG_STEP * runs, 1)

    def simulate(self, method: MonteCarlo, test: str, rounds: Rounds) -> Trial:
        outcomes: dict[Case, Outcome] = {}
        for last_round in steps(sorted(set(rounds.values()))):
            sets = [tied for tied, own in rounds.items() if own == last_round]
            at_round = replace(method, test=test, last_round=last_round)
            found = at_round.outcomes(self.question, [tied[0] for tied in sets])
            outcomes |= {case: own for tied, own in zip(sets, found, strict=True) for case in tied}
        return Trial(self.formula, test, outcomes)


def has_many_terms(question: EffectQuestion) -> bool:
    return question.model.columns >= _MANY_COLUMNS or len(question.terms) > _MANY_TERMS


def _assured(outcome: Outcome) -> float:
    """The power that a size is credited with. It is less than the estimate if that is rough."""
    power = sized_power(outcome)
    return power if math.isnan(power) else min(power, sized_interval(outcome)[0] + SHORTFALL)
