"""What every power method has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ...runtime.errors import SnrxError
from ...runtime.progress import checkpoint
from ...statistics.noncentral import tail_power
from ..alternatives import ImpossibleHere, fitted_together
from ..cell_means import lack_of_fit
from ..gaps import Gap, gaps_at
from ..ideal import IdealLayout, measured
from ..question import Case, EffectQuestion
from .error_df import reference_df


class Outcome(NamedTuple):
    """A method's answer for one case. Without a power, `note` says why."""

    power: float = math.nan
    # The method's own columns of the result table.
    details: Mapping[str, float] = {}
    note: str = ""
    # No larger design would give a power either.
    lasting: bool = False
    # The test that was simulated. Never "auto".
    test: str = ""


class Method(ABC):
    """To add a method, subclass this and list it in `registry`."""

    name: str
    label: str
    summary: str
    columns: tuple[str, ...] = ("noncentrality",)
    honours_groups = False
    # It works with the signal-to-noise ratio of the two stated means, and not with a likelihood.
    uses_kappa = False

    def check(self, question: EffectQuestion) -> None:
        """Refuse a plan that the method cannot honour."""
        if question.layout.is_grouped and not self.honours_groups:
            raise SnrxError(
                f"The {self.name} method cannot honour groups, and ignoring them "
                "would overstate power. Use lr, wald or snrx.",
                "analysis.method",
            )

    @abstractmethod
    def evaluate(
        self, question: EffectQuestion, cases: Sequence[Case]
    ) -> Iterator[tuple[int, Outcome]]:
        """Each testable case's position and outcome, in any order."""

    def stream(
        self, question: EffectQuestion, cases: Sequence[Case]
    ) -> Iterator[tuple[int, Outcome]]:
        """Like `evaluate`, but for any cases: those that cannot be tested get their reason."""
        self.check(question)
        gaps: dict[int, list[Gap | None]] = {}
        testable = []
        for index, case in enumerate(cases):
            if case.scenario.fault:
                yield index, Outcome(note=case.scenario.fault, lasting=True)
                continue
            if case.runs not in gaps:
                gaps[case.runs] = gaps_at(question, case.runs, self.uses_kappa)
            if gap := gaps[case.runs][case.term]:
                yield index, Outcome(note=gap.reason, lasting=gap.lasting)
            else:
                testable.append(index)
        for position, outcome in self.evaluate(question, [cases[index] for index in testable]):
            yield testable[position], outcome

    def outcomes(self, question: EffectQuestion, cases: Sequence[Case]) -> list[Outcome]:
        found = dict(self.stream(question, cases))
        return [found[index] for index in range(len(cases))]

    def least_possible_runs(self, question: EffectQuestion, case: Case) -> float:
        """A size below which no design reaches the target, if the method knows one."""
        return 0.0


class NoncentralMethod(Method):
    """A method whose statistic is noncentral F, or χ² where the dispersion is known."""

    @abstractmethod
    def noncentrality(self, question: EffectQuestion, case: Case) -> float: ...

    def remark(self, question: EffectQuestion, case: Case) -> str:
        return ""

    def error_df(self, question: EffectQuestion, case: Case) -> float:
        return reference_df(question, case)

    def evaluate(
        self, question: EffectQuestion, cases: Sequence[Case]
    ) -> Iterator[tuple[int, Outcome]]:
        found, is_fitted = [], not (self.uses_kappa or isinstance(question.layout, IdealLayout))
        for index in fitted_together(question, cases) if is_fitted else range(len(cases)):
            checkpoint()
            case = cases[index]
            try:
                shift = measured(self.noncentrality, question, case)
            except SnrxError as error:
                yield index, refusal(error)
                continue
            df = question.information(case.runs).df(case.term)
            found.append((index, shift, df, self.error_df(question, case)))
        if not found:
            return
        indices, shifts, dfs, error_dfs = zip(*found, strict=True)
        analysis = question.analysis
        powers = tail_power(shifts, dfs, error_dfs, analysis.alpha, analysis.sides).tolist()
        for index, shift, power in zip(indices, shifts, powers, strict=True):
            note = f"{self.remark(question, cases[index])} {misfit_remark(question, cases[index])}"
            yield index, Outcome(power, {"noncentrality": shift}, note.strip())


def refusal(error: SnrxError) -> Outcome:
    return Outcome(note=str(error), lasting=not isinstance(error, ImpossibleHere))


def misfit_remark(question: EffectQuestion, case: Case) -> str:
    if not question.estimates_dispersion or (inflation := lack_of_fit(question, case)) < 0.02:
        return ""
    return (
        f"The cell means hold effects that the model leaves out. They add about {inflation:.0%} "
        "to the error variance, which this formula ignores. Add their terms, or simulate."
    )
