"""What every power method has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from ..statistics.noncentral import tail_power
from ..study.alternatives import ImpossibleHere, lack_of_fit
from ..study.gaps import Gap, gaps_at
from ..study.study import Case, Study


class Outcome(NamedTuple):
    """A method's answer for one case. Without a power, `note` says why."""

    power: float = math.nan
    # The method's own columns of the result table.
    details: Mapping[str, float] = {}
    note: str = ""
    # No larger design would give a power either.
    lasting: bool = False


class Method(ABC):
    """To add a method, subclass this and list it in `registry`."""

    name: str
    label: str
    summary: str
    columns: tuple[str, ...] = ("noncentrality",)
    honours_whole_plots = False

    def check(self, study: Study) -> None:
        """Refuse a plan that the method cannot honour."""
        if study.plan.design.whole_plot is not None and not self.honours_whole_plots:
            raise SnrxError(
                f"The {self.name} method cannot honour whole plots, and ignoring them would "
                "overstate power. Use snrx.",
                "analysis.method",
            )

    @abstractmethod
    def evaluate(self, study: Study, cases: Sequence[Case]) -> Iterator[tuple[int, Outcome]]:
        """Each testable case's position and outcome, in any order."""

    def stream(self, study: Study, cases: Sequence[Case]) -> Iterator[tuple[int, Outcome]]:
        """Like `evaluate`, but for any cases: those that cannot be tested get their reason."""
        self.check(study)
        gaps: dict[int, list[Gap | None]] = {}
        testable = []
        for index, case in enumerate(cases):
            if case.runs not in gaps:
                gaps[case.runs] = gaps_at(study, case.runs)
            if gap := gaps[case.runs][case.term]:
                yield index, Outcome(note=gap.reason, lasting=gap.lasting)
            else:
                testable.append(index)
        for position, outcome in self.evaluate(study, [cases[index] for index in testable]):
            yield testable[position], outcome

    def outcomes(self, study: Study, cases: Sequence[Case]) -> list[Outcome]:
        found = dict(self.stream(study, cases))
        return [found[index] for index in range(len(cases))]

    def least_possible_runs(self, study: Study, case: Case) -> float:
        """A size below which no design reaches the target, if the method knows one."""
        return 0.0


class NoncentralMethod(Method):
    """A method whose statistic is noncentral F, or χ² where the dispersion is known."""

    @abstractmethod
    def noncentrality(self, study: Study, case: Case) -> float: ...

    def remark(self, study: Study, case: Case) -> str:
        return ""

    def error_df(self, study: Study, case: Case) -> float:
        return reference_df(study, case)

    def evaluate(self, study: Study, cases: Sequence[Case]) -> Iterator[tuple[int, Outcome]]:
        found = []
        for index, case in enumerate(cases):
            checkpoint()
            try:
                shift = self.noncentrality(study, case)
            except SnrxError as error:
                yield index, refusal(error)
                continue
            width = study.model.slices[case.term]
            found.append((index, shift, width.stop - width.start, self.error_df(study, case)))
        if not found:
            return
        indices, shifts, dfs, error_dfs = zip(*found, strict=True)
        powers = tail_power(shifts, dfs, error_dfs, study.plan.alpha).tolist()
        for index, shift, power in zip(indices, shifts, powers, strict=True):
            note = f"{self.remark(study, cases[index])} {misfit_remark(study, cases[index])}"
            yield index, Outcome(power, {"noncentrality": shift}, note.strip())


def refusal(error: SnrxError) -> Outcome:
    return Outcome(note=str(error), lasting=not isinstance(error, ImpossibleHere))


def misfit_remark(study: Study, case: Case) -> str:
    if not study.estimates_dispersion or (inflation := lack_of_fit(study, case)) < 0.02:
        return ""
    return (
        f"The cell means hold effects that the model leaves out. They add about {inflation:.0%} "
        "to the error variance, which this formula ignores. Add their terms, or simulate."
    )


def reference_df(study: Study, case: Case) -> float:
    """The F test's error degrees of freedom, or infinity for the χ² test."""
    if study.estimates_dispersion:
        return study.information(case.runs).error_df[case.term]
    return math.inf
