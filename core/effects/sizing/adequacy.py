"""Measures how far a set of cases is from the target power: by formula, or by simulation.

The cases share a size. *Adequacy* is as in `search`: 1 at the target, and in step with the runs.
"""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...runtime.progress import stage, steps
from ...statistics.noncentral import equivalent_noncentrality
from ..methods.base import Outcome
from ..methods.best_formula import best_formula
from ..methods.false_alarms import Check, check, first_that_holds
from ..methods.monte_carlo import MOST_ROUNDS, MonteCarlo, sized_interval, sized_power
from ..methods.planned_test import AUTO, term_df
from ..methods.replicates import PILOT
from ..methods.small_samples import expected_inflation
from ..question import Case, EffectQuestion
from ..ties import ALIKE, TIED, tied_sets
from .goals import PowerGoal

# A size passes only if a shortfall of more than this is ruled out.
SHORTFALL = 0.02
# Replicates are not added to settle a verdict once there are this many.
_PLENTY = 40_000
MANY_COLUMNS, _MANY_TERMS = 48, 10
# As a share of the runs.
_LONG_STEP = 0.04
# A term whose formula adequacy is over this many times the least is unlikely to be the limit.
_CONTENDING = 1.3
# With this many times the runs that it needs, a term has about 98% power.
_AMPLE = 2.0

# For each set of cases that tie, its last round of replicates.
Rounds = dict[tuple[Case, ...], int]


@dataclass(frozen=True)
class Trial:
    """Simulated outcomes at one size. Cases that tie share one."""

    test: str
    outcomes: Mapping[Case, Outcome]
    check: Check | None = None


class Gauge:
    """With a method it simulates, and adds replicates until a verdict is settled.

    Of terms that are alike, the weakest *leads*. It gets every replicate, and the rest get a pilot
    unless that leaves them in doubt.
    """

    # The most rounds that a false-alarm rate may take to settle.
    null_rounds = MOST_ROUNDS

    def __init__(self, question: EffectQuestion, method: MonteCarlo | None) -> None:
        self.question, self.method = question, method
        self.formula = PowerGoal(question, best_formula(question))
        self.target = question.analysis.target_power
        # Then terms that are far from the limit are left to the formula.
        self.is_frugal = question.model.columns >= MANY_COLUMNS or len(question.terms) > _MANY_TERMS

    @property
    def is_by_name(self) -> bool:
        """The planner asked for simulation: every term in full, and the very least size."""
        return self.method is not None and not self.method.is_ranked

    def method_for(self, cases: Sequence[Case]) -> MonteCarlo | None:
        """None where the formula is to be believed."""
        return self.method

    def most_rounds(self, method: MonteCarlo) -> int:
        return max(int(math.log2(_PLENTY / method.replicates)), 0)

    def judges(self, cases: Sequence[Case]) -> list[Case]:
        """The cases on which the test must be seen to hold."""
        leaders = self.leaders(cases)
        if not (self.is_frugal and leaders):
            return leaders
        worst = max(leaders, key=lambda case: expected_inflation(self.question, case, "lr"))
        return list(dict.fromkeys([*self.contenders(leaders), worst]))

    def better_test(self, trial: Trial, cases: Sequence[Case]) -> str:
        """One that holds, where the trial's does not."""
        assert self.method is not None
        replicates = self.method.replicates_of(self.question)
        rounds = PILOT if self.is_frugal else self.null_rounds
        return first_that_holds(replicates, self.judges(cases), rounds, trial.test).test

    def shown(self, test: str, cases: Sequence[Case]) -> Trial:
        """The contenders, with no replicates added, to show beside an exact power."""
        assert self.method is not None
        return self._simulate(self.method, test, {(case,): 0 for case in self.contenders(cases)})

    def beside(self, trial: Trial, cases: Sequence[Case]) -> Mapping[Case, Outcome]:
        """The trial's outcomes, and a look at the cases that it left out."""
        if self.method is None:
            return trial.outcomes
        left = self.worth_a_look(trial, [case for case in cases if case not in trial.outcomes])
        rounds = {tuple(tied): self._first_round(tied[0]) for tied in self.tied(left)}
        return {**trial.outcomes, **self._simulate(self.method, trial.test, rounds).outcomes}

    def worth_a_look(self, trial: Trial, cases: Sequence[Case]) -> Sequence[Case]:
        return self._below(cases, _AMPLE) if self.is_frugal and not self.is_by_name else cases

    def _first_round(self, case: Case) -> int:
        """A power near 1 needs fewer replicates than one at the target, for the same error."""
        if self.is_by_name:
            return 0
        if self.is_frugal or case.term not in self.question.required:
            return PILOT
        power = self.formula.outcomes([case])[0].power
        ratio = power * (1 - power) / (self.target * (1 - self.target))
        return min(round(math.log2(max(ratio, 2**PILOT))), 0)

    def _below(self, cases: Sequence[Case], most: float) -> list[Case]:
        pairs = zip(cases, self.formula_adequacies(cases), strict=True)
        return [case for case, adequacy in pairs if adequacy <= most]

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

    def tied(self, cases: Sequence[Case], within: float = TIED) -> list[list[Case]]:
        """The cases that have a power, in sets that tie."""
        return tied_sets(self.question, cases, self.formula.outcomes(cases), within)

    def leaders(self, cases: Sequence[Case]) -> list[Case]:
        return [alike[0] for alike in self.tied(cases, TIED if self.is_by_name else ALIKE)]

    def contenders(self, cases: Sequence[Case]) -> list[Case]:
        """The leaders that could be the limit."""
        leaders = self.leaders(cases)
        least = min(self.formula_adequacies(leaders), default=0.0)
        return self._below(leaders, _CONTENDING * least)

    def pilot(self, cases: Sequence[Case], required: Sequence[Case]) -> Trial | None:
        """A cheap first look at the contenders. None if they are not simulated."""
        if (method := self.method_for(required)) is None:
            return None
        test = self.question.analysis.test
        if test == AUTO:
            with stage(0.5):
                replicates = method.replicates_of(self.question)
                test = first_that_holds(replicates, self.judges(required), PILOT).test
        return self._simulate(method, test, {(case,): PILOT for case in self.contenders(cases)})

    def contest(
        self, cases: Sequence[Case], required: Sequence[Case], *, is_final: bool = False
    ) -> Trial | None:
        """The contenders, with the test that the required cases call for."""
        if (method := self.method_for(required)) is None:
            return None
        replicates, test = method.replicates_of(self.question), self.question.analysis.test
        checked = None
        with stage(0.4):
            if test == AUTO:
                checked = first_that_holds(replicates, self.judges(required), self.null_rounds)
            elif is_final:
                checked = check(replicates, self.judges(required), test, self.null_rounds)
        rounds: Rounds = {(case,): 0 for case in self.contenders(cases)}
        trial = self._settled(method, checked.test if checked else test, rounds, is_final)
        return replace(trial, check=checked)

    def trial(
        self, cases: Sequence[Case], required: Sequence[Case], *, is_final: bool = False
    ) -> Trial | None:
        """The contenders and then the rest, since the formula can misjudge which is the limit."""
        with stage(0.6):
            first, method = (
                self.contest(cases, required, is_final=is_final),
                self.method_for(required),
            )
        if first is None or method is None or not (is_final or self.simulated_adequacy(first) >= 1):
            return first
        if self._belies_the_formula(first, cases):
            sets = [[case] for tied in self.tied(cases) for case in tied]
        else:
            sets = self.tied(
                list(dict.fromkeys([*first.outcomes, *self.worth_a_look(first, cases)]))
            )
        rounds = {
            tuple(tied): 0 if tied[0] in first.outcomes else self._first_round(tied[0])
            for tied in sets
        }
        return replace(self._settled(method, first.test, rounds, is_final), check=first.check)

    def _belies_the_formula(self, trial: Trial, cases: Sequence[Case]) -> bool:
        """Whether it passes so far below the formula that terms which tie there may yet differ."""
        power = min(map(sized_power, trial.outcomes.values()), default=math.nan)
        is_near = self.target <= power < 1 - (1 - self.target) / 10
        return is_near and self.formula_adequacy(cases) > _AMPLE * self.simulated_adequacy(trial)

    def _settled(self, method: MonteCarlo, test: str, rounds: Rounds, is_final: bool) -> Trial:
        """Adds replicates to the sets that are in doubt. The weakest is never left at a pilot.

        A search moves on from a size that is just short, unless the next is much larger.
        """
        while True:
            with stage(0.7):
                trial = self._simulate(method, test, rounds)
            found = {tied: trial.outcomes[tied[0]] for tied in rounds}
            found = {tied: own for tied, own in found.items() if not math.isnan(sized_power(own))}
            if not found:
                return trial
            weakest = min(found, key=lambda tied: sized_power(found[tied]))
            most = self.most_rounds(method)
            if sized_power(found[weakest]) < self.target:
                makes_sure = is_final or self._is_a_long_step(weakest[0].runs)
                most = min(most, MOST_ROUNDS) if makes_sure else 0
            doubtful = [tied for tied, own in found.items() if _assured(own) < self.target]
            if rounds[weakest] < 0:
                doubtful = [weakest]
            elif self.is_settled(trial) or not (
                doubtful := [t for t in doubtful if rounds[t] < most]
            ):
                return trial
            rounds = rounds | {tied: max(rounds[tied] + 1, 0) for tied in doubtful}

    def _simulate(self, method: MonteCarlo, test: str, rounds: Rounds) -> Trial:
        outcomes: dict[Case, Outcome] = {}
        for last_round in steps(sorted(set(rounds.values()))):
            sets = [tied for tied, own in rounds.items() if own == last_round]
            own = replace(method, test=test, last_round=last_round)
            found = own.outcomes(self.question, [tied[0] for tied in sets])
            outcomes |= {
                case: each for tied, each in zip(sets, found, strict=True) for case in tied
            }
        return Trial(test, outcomes)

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


def _assured(outcome: Outcome) -> float:
    """The power that a size is credited with. It is less than the estimate if that is rough."""
    power = sized_power(outcome)
    return power if math.isnan(power) else min(power, sized_interval(outcome)[0] + SHORTFALL)


def _least(adequacies: Sequence[float]) -> float:
    return math.nan if any(map(math.isnan, adequacies)) else min(adequacies, default=0.0)
