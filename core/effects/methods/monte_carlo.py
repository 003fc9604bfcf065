"""Power by simulation: draw, fit both models and test, with and without the effect."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...runtime.errors import SnrxError
from ...runtime.progress import stage, steps
from ..alternatives import alternative
from ..question import Case, EffectQuestion
from .base import Method, Outcome, refusal
from .best_formula import representatives
from .calibration import FEWEST_FALSE_ALARMS, Simulated, calibrated, honest_thresholds
from .false_alarms import first_that_holds
from .planned_test import AUTO, BOOTSTRAP, usual_cutoff
from .replicates import PILOT, Replicates

if TYPE_CHECKING:
    from ...simulation.engines import Engine

MOST_ROUNDS = 3
_MOST_STATISTICS_HELD = 50_000_000
_MOST_MATRIX_CELLS_HELD = 30_000_000


@dataclass(frozen=True)
class MonteCarlo(Method):
    engine: "Engine"
    replicates: int
    # Whether fewer will do, where their ranks make them as precise.
    is_ranked: bool = False
    # In place of the plan's test.
    test: str | None = None
    # The last round of replicates to use.
    last_round: int = 0
    # Cases whose false alarms are judged. Their nulls get round 0 at least.
    judges: tuple[Case, ...] = ()
    # Shared by copies of this method, which then never run one simulation twice.
    _replicates: dict[int, Replicates] = field(default_factory=dict, compare=False, repr=False)

    name = "simulation"
    label = "Simulation"
    summary = "Draws the data, fits both models and tests, many times over."
    honours_groups = True
    columns = (
        "power_low",
        "power_high",
        "false_alarm_rate",
        "false_alarm_low",
        "false_alarm_high",
        "calibrated_power",
        "calibrated_low",
        "calibrated_high",
        "replicates",
        "separated",
        "failed",
    )

    def replicates_of(self, question: EffectQuestion) -> Replicates:
        known = self._replicates.get(self.replicates)
        if known is None or known.question is not question:
            known = Replicates(question, self.engine, self.replicates, self.is_ranked)
            self._replicates[self.replicates] = known
        return known

    def evaluate(
        self, question: EffectQuestion, cases: Sequence[Case]
    ) -> Iterator[tuple[int, Outcome]]:
        batches = list(_batches(question, cases, self.replicates_of(question).null_count))
        for batch in steps(batches, "Simulating", [len(batch) for batch in batches]):
            possible = []
            for index in batch:
                try:
                    alternative(question, cases[index])
                    possible.append(index)
                except SnrxError as error:
                    yield index, refusal(error)
            tests = self._tests(question, [cases[index] for index in possible])
            for test in steps(dict.fromkeys(tests)):
                chosen = [index for index, own in zip(possible, tests, strict=True) if own == test]
                found = self._outcomes(question, [cases[index] for index in chosen], test)
                yield from zip(chosen, found, strict=True)

    def _outcomes(
        self, question: EffectQuestion, cases: list[Case], test: str
    ) -> Iterator[Outcome]:
        replicates = self.replicates_of(question)
        with stage(0.4):
            judged = [case for case in cases if case in self.judges and self.last_round < 0]
            rest = [case for case in cases if case not in judged]
            nulls = dict(zip(judged, replicates.nulls(judged, test, 0), strict=True))
            nulls |= zip(rest, replicates.nulls(rest, test, self.last_round), strict=True)
        effects = replicates.effects(cases, test, self.last_round)
        for case, effect in zip(cases, effects, strict=True):
            yield _summary(question, case, test, effect, nulls[case])

    def _tests(self, question: EffectQuestion, cases: list[Case]) -> list[str]:
        """`auto` is one test for all the terms at a size, and the required ones choose it."""
        if (test := self.test or question.analysis.test) != AUTO:
            return [test] * len(cases)
        judges = [tuple(_required_beside(question, case)) for case in cases]
        replicates, chosen = self.replicates_of(question), {}
        most_rounds = PILOT if self.last_round == PILOT else MOST_ROUNDS
        with stage(0.4):
            for required in steps(dict.fromkeys(judges)):
                judged = representatives(question, required)
                chosen[required] = first_that_holds(replicates, judged, most_rounds).test
        return [chosen[required] for required in judges]


def sized_power(outcome: Outcome) -> float:
    """The lesser of plain and calibrated power, so that no test gets credit for being off α."""
    return min(outcome.details.get("calibrated_power", math.nan), outcome.power)


def sized_interval(outcome: Outcome) -> tuple[float, float]:
    """The 95% interval of an outcome that has a `sized_power`."""
    low, high = (
        min(outcome.details[f"{power}_{end}"] for power in ("power", "calibrated"))
        for end in ("low", "high")
    )
    return low, high


def _required_beside(question: EffectQuestion, case: Case) -> list[Case]:
    """The required terms at this case's size, in its scenario."""
    for index in range(len(question.scenarios) if question.term_deltas else 0):
        if question.case(case.runs, index, case.term) == case:
            return [question.case(case.runs, index, term) for term in question.required]
    return [case._replace(term=term) for term in question.required]


def _batches(
    question: EffectQuestion, cases: Sequence[Case], replicates: int
) -> Iterator[list[int]]:
    """Positions of the cases, size by size, in batches that fit in memory."""
    batch: list[int] = []
    held, last_runs = 0, None
    for index in sorted(range(len(cases)), key=lambda index: cases[index].runs):
        runs, info = cases[index].runs, question.information(cases[index].runs)
        is_full = held > _MOST_MATRIX_CELLS_HELD or len(batch) * replicates > _MOST_STATISTICS_HELD
        if is_full or (runs != last_runs and len(batch) > 20):
            yield batch
            batch, held = [], 0
        batch.append(index)
        held, last_runs = held + len(info.design.counts) * (len(info.basis) + 4), runs
    if batch:
        yield batch


def _summary(
    question: EffectQuestion, case: Case, test: str, effect: Simulated, null: Simulated | None
) -> Outcome:
    alpha, replicates, failed = question.analysis.alpha, effect.count, effect.failed
    separated = int(effect.separated.sum())
    details: dict[str, float] = {"replicates": replicates, "separated": separated, "failed": failed}
    if effect.zero_variance is not None:
        details["zero_variance"] = int(effect.zero_variance.sum())
    if failed > replicates / 2:
        reason = (
            f"{failed:,} of {replicates:,} simulated fits failed, so there is no power to report. "
            "Use more runs, fewer terms or another link."
        )
        return Outcome(math.nan, details, reason, test=test)
    notes = []
    if test == "wald" and separated > 0.1 * replicates:
        notes.append(
            f"{separated / replicates:.0%} of the simulated tests were separated, and the Wald "
            "test collapses under separation. Use the likelihood-ratio test."
        )
    lasting, thresholds = null is None, None
    if null is None or null.failed > null.count / 2:
        null = None
        notes.append("With this term at zero the model cannot be simulated, so no calibration.")
    elif (thresholds := honest_thresholds(null, alpha)) is None:
        lasting, needed = True, math.ceil(FEWEST_FALSE_ALARMS / alpha)
        notes.append(f"Calibrating at alpha {alpha:g} needs at least {needed:,} replicates.")
    cutoff = usual_cutoff(question, case)
    if test == BOOTSTRAP:
        if thresholds is None:
            return Outcome(math.nan, details, " ".join(notes), lasting, test)
        cutoff = thresholds[0]
    power = effect.share_above(cutoff)
    details["power_low"], details["power_high"] = effect.interval(power)
    if null is not None:
        rate = details["false_alarm_rate"] = null.share_above(cutoff)
        details["false_alarm_low"], details["false_alarm_high"] = null.interval(rate)
    if thresholds is not None:
        names = ("calibrated_power", "calibrated_low", "calibrated_high")
        details |= zip(names, calibrated(effect, thresholds), strict=True)
    if test == BOOTSTRAP:
        details["power_low"], details["power_high"] = (details[name] for name in names[1:])
    return Outcome(power, details, " ".join(notes), lasting, test)
