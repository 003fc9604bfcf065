"""The least number of runs that reaches a goal by formula."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from ...answer.size_search import Search, least_size, run_searches, thinned
from ...plan.groups import group_nouns
from ...runtime.errors import SnrxError
from ...runtime.progress import stage, steps
from ..ideal import ideal
from ..methods.base import Outcome
from ..methods.registry import FORMULAS
from ..question import Case, EffectQuestion
from .goals import PowerGoal

_LABEL = "Finding the runs needed"
# Designs that take long to find are tried only this share apart.
_SPACING = 0.01
# In runs for each column: what such a design needs beyond perfect balance, and how far below its
# size is the number that its adequacy grows in step with.
_IMBALANCE, _SPENT = 0.2, 0.5
# The terms that might limit: up to so many, with up to this many times the least adequacy.
_MOST_SUSPECTS, _SUSPECT = 4, 1.15
_NO_EFFECT = Outcome(
    note="With a difference of zero, power equals alpha at every size, so no number of runs "
    "reaches the target. Give the term an effect.",
    lasting=True,
)


@dataclass(frozen=True)
class Sizing:
    """One scenario's answer. Where a term's runs are None, its outcome's note says why."""

    runs_by_term: dict[int, int | None]
    outcomes: dict[int, Outcome]
    # The required terms that have a power at some size. The rest are left out of `runs`.
    counted: tuple[int, ...]
    # The least size at which all the counted terms reach the goal together.
    runs: int | None
    limiting_term: int | None
    outcomes_at_runs: dict[int, Outcome]


def solve_sizes(
    goal: PowerGoal, scenarios: Sequence[int], terms: Sequence[int], each_term: bool = True
) -> list[Sizing]:
    """Without `each_term`, which is quicker, `runs_by_term` has only terms that have no size."""
    goal.method.check(goal.question)
    return [_Solver(goal, each, terms).sizing(each_term) for each in steps(scenarios, _LABEL)]


class _Solver:
    """For one scenario."""

    def __init__(self, goal: PowerGoal, scenario: int, terms: Sequence[int]) -> None:
        self.goal, self.question, self.scenario, self.terms = goal, goal.question, scenario, terms
        source = self.question.source
        has_every_size = source.every_size == source.sizes
        self.is_slow = bool(source.max_power_dip) and has_every_size and not source.is_quick
        # The terms that are done with: each one's least size, if any, and its outcome.
        self.solved: dict[int, tuple[int | None, Outcome]] = {}
        for case in self._cases(0, terms):
            if case.scenario.fault:
                self.solved[case.term] = None, Outcome(note=case.scenario.fault, lasting=True)
            elif goal.needs_an_effect and has_no_effect(self.question, case):
                self.solved[case.term] = None, _NO_EFFECT
        others = [term for term in terms if term not in self.solved]
        self.starts = dict(zip(others, self._first_guesses(others), strict=True))
        self.suspects: list[int] = []

    @property
    def counted(self) -> list[int]:
        """The required terms, less any that has proved to have no power at any size."""
        hopeless = {term for term, (_, outcome) in self.solved.items() if outcome.lasting}
        return sorted(set(self.terms).intersection(self.question.required) - hopeless)

    def _first_guesses(self, terms: list[int]) -> list[float]:
        """By SNRx, from perfect balance or the nearest that is allowed. 0 where there is none."""
        question, snrx = self.question, FORMULAS["snrx"]
        if question.model.restricted and (balanced := ideal(question)):
            runs = 2 * question.source.sizes[0]
            adequacies = PowerGoal(balanced, snrx).adequacies(self._cases(runs, terms))
            return [runs / adequacy if adequacy > 0 else 0.0 for adequacy in adequacies]
        imbalance = _IMBALANCE * question.model.columns if self.is_slow else 0.0
        floors = (snrx.least_possible_runs(question, case) for case in self._cases(0, terms))
        return [1.03 * floor + imbalance if floor else 0.0 for floor in floors]

    def sizing(self, each_term: bool) -> Sizing:
        # The size for all comes first either way, so that `each_term` cannot change it.
        with stage(0.4 if each_term else 1.0):
            runs = self._size_for_all()
        at_runs, limiting = {}, next(iter(self.suspects), None)
        if runs:
            cases = self._cases(runs, self.counted)
            at_runs = dict(zip(self.counted, self.goal.outcomes(cases), strict=True))
            adequacies = dict(zip(self.counted, self.goal.adequacies(cases), strict=True))
            limiting = min(adequacies, key=lambda term: round(adequacies[term], 9))
            self.starts |= {term: runs / adequacy for term, adequacy in adequacies.items()}
        if each_term:
            self._solve([term for term in self.terms if term not in self.solved])
        needed: dict[int, int | None] = {}
        outcomes = {term: at_runs.get(term, Outcome()) for term in self.terms}
        for term in filter(self.solved.__contains__, self.terms):
            needed[term], outcomes[term] = self.solved[term]
            if runs and term in at_runs and (needed[term] or math.inf) > runs:
                needed[term], outcomes[term] = runs, at_runs[term]
        return Sizing(needed, outcomes, tuple(self.counted), runs, limiting, at_runs)

    def _size_for_all(self) -> int | None:
        """Search on the suspects alone. If others then fall short, go on upwards with those."""
        floor, start = 0, max((self.starts[term] for term in self.counted), default=0.0)
        self.suspects = [term for term in self.counted if self.starts[term] * _SUSPECT >= start]
        while counted := self.counted:
            lowest = max(floor, *map(self.goal.floor, self._cases(0, self.suspects)))
            runs = run_searches({0: self._search(start, lowest)}, self._least_adequacies)[0]
            if self.counted != counted:
                self.suspects = self.counted
            elif runs is None or runs < floor:
                self._solve(self.suspects[:1])
                break
            elif (least := self._least_adequacy(runs, counted)) >= 1:
                return runs
            else:
                floor, start = runs + 1, runs / max(least, 0.1)
        return None

    def _least_adequacies(self, wanted: list[tuple[int, int]]) -> list[float]:
        sizes, suspects = [runs for _, runs in wanted], self.suspects
        self._prepare([case for runs in sizes for case in self._cases(runs, suspects)])
        return [self._least_adequacy(runs, suspects) for runs in sizes]

    def _least_adequacy(self, runs: int, terms: list[int]) -> float:
        """It also notes which of the terms are the weakest, and which can never be tested."""
        cases = self._cases(runs, terms)
        for term, outcome in zip(terms, self.goal.outcomes(cases), strict=True):
            if outcome.lasting:
                self.solved[term] = None, outcome
        pairs = zip(self.goal.adequacies(cases), terms, strict=True)
        ranked = sorted(pair for pair in pairs if pair[1] not in self.solved)[:_MOST_SUSPECTS]
        if not ranked:
            return math.nan
        self.suspects = [term for adequacy, term in ranked if adequacy <= _SUSPECT * ranked[0][0]]
        return ranked[0][0]

    def _solve(self, terms: list[int]) -> None:
        """Find each one's own least size."""
        last_tried: dict[int, Case] = {}

        def measure(wanted: list[tuple[int, int]]) -> list[float]:
            cases = [self.question.case(runs, self.scenario, term) for term, runs in wanted]
            last_tried.update((case.term, case) for case in cases)
            self._prepare(cases)
            return self.goal.adequacies(cases)

        searches = {
            case.term: self._search(self.starts[case.term], self.goal.floor(case))
            for case in self._cases(0, terms)
        }
        for term, runs in run_searches(searches, measure).items():
            case = last_tried[term]._replace(runs=runs or last_tried[term].runs)
            (outcome,) = self.goal.outcomes([case])
            self.solved[term] = runs, outcome if runs else _failure(self.goal, case, outcome)

    def _search(self, start: float, floor: float) -> Search[int]:
        source = self.question.source
        sizes, every_size, start = source.sizes, source.every_size, start or 2 * source.sizes[0]
        dip = source.max_power_dip
        if not self.is_slow:
            return least_size(sizes, start, floor=floor, dip=dip, every_size=every_size)
        spent = _SPENT * self.question.model.columns
        return least_size(
            thinned(sizes, _SPACING),
            start,
            floor=floor,
            dip=dip if start * _SPACING < 1 else 0,
            guide=lambda runs: (runs - spent) / start,
        )

    def _prepare(self, cases: list[Case]) -> None:
        """Work out the cases in one go. Slow designs go one by one, for the progress bar."""
        by_size = groupby(sorted(cases, key=lambda case: case.runs), lambda case: case.runs)
        for batch in steps([list(batch) for _, batch in by_size]) if self.is_slow else [cases]:
            self.goal.outcomes(batch)

    def _cases(self, runs: int, terms: Sequence[int]) -> list[Case]:
        return [self.question.case(runs, self.scenario, term) for term in terms]


def has_no_effect(question: EffectQuestion, case: Case) -> bool:
    if not case.scenario.cell_means or case.scenario.delta == 0:
        return case.scenario.delta == 0
    # Where the model leaves effects out, only a balanced design keeps them from leaking in.
    model, sizes = question.model, question.source.sizes
    balanced = -(-4 * model.columns // model.cells) * model.cells
    runs = case.runs or sizes[min(bisect.bisect_left(sizes, balanced), len(sizes) - 1)]
    (outcome,) = FORMULAS["snrx"].outcomes(question, [case._replace(runs=runs)])
    return outcome.details.get("noncentrality") == 0


def _failure(goal: PowerGoal, case: Case, outcome: Outcome) -> Outcome:
    achieved = goal.achieved(outcome)
    if math.isnan(achieved):
        return Outcome(note=outcome.note, lasting=outcome.lasting)
    advice = "Ask for a larger difference or a lower target."
    choice, groups = goal.question.layout.choice, goal.question.layout.groups
    name = goal.question.term_names[case.term]
    if (grouping := goal.question.information(case.runs).held_by[case.term]) is not None:
        noun = group_nouns(choice, groups)[bool(choice.block) + grouping]
        if count := groups[grouping].count:
            return Outcome(
                note=f"No number of runs makes up for having only {count:,} {noun}: {name} cannot "
                f"change within one, and its power levels off at {achieved:.0%}. Use more {noun}."
            )
        advice = f"This term needs more {noun}, not more runs in each."
    return Outcome(
        note=f"{name} does not reach {goal.wording} within the limit of {case.runs:,} runs, "
        f"where its power is {achieved:.3g}. {advice}"
    )


def refuse_if_unanswered(outcomes: Sequence[Outcome]) -> None:
    """A table with no number in it is a refusal."""
    if all(math.isnan(outcome.power) for outcome in outcomes):
        reasons = list(dict.fromkeys(outcome.note for outcome in outcomes))
        raise SnrxError("\n".join(reasons[:3]))
