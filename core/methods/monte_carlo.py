"""Power by simulation: draw, fit both models and test, with and without the effect."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..plan.settings import DERIVED_TESTS
from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from ..simulation.problem import Problem, Statistics
from ..statistics.noncentral import critical_value
from ..study.alternatives import Alternative, alternative
from ..study.grouping import random_effects
from ..study.question import Case, EffectQuestion
from .base import Method, Outcome, refusal
from .calibration import Values, calibrated, honest_thresholds, share_above, wilson
from .error_df import reference_df

if TYPE_CHECKING:
    from ..simulation.engines import Engine

_NULL_STREAM, _EFFECT_STREAM = 0, 1
_MOST_STATISTICS_HELD = 50_000_000
_MOST_MATRIX_CELLS_HELD = 30_000_000


@dataclass(frozen=True)
class _Group:
    """Cases that share their null, so one null run serves them all."""

    runs: int
    members: list[tuple[int, Case, Alternative]]

    @property
    def terms(self) -> list[int]:
        return sorted({case.term for _, case, _ in self.members})


@dataclass(frozen=True)
class MonteCarlo(Method):
    engine: "Engine"
    replicates: int
    # A search sets its own progress, since it alone knows how much is left.
    reports_progress: bool = True

    name = "simulation"
    label = "Simulation"
    summary = "Draws the data, fits both models and tests, many times over."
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

    def evaluate(
        self, question: EffectQuestion, cases: Sequence[Case]
    ) -> Iterator[tuple[int, Outcome]]:
        done = 0
        for batch in _batches(question, cases):
            groups: dict[object, _Group] = {}
            room = max(1, _MOST_STATISTICS_HELD // self.replicates)
            for index in batch:
                case = cases[index]
                try:
                    truth = alternative(question, case)
                except SnrxError as error:
                    yield index, refusal(error)
                    continue
                key = (case.runs, truth.family, truth.null.tobytes(), case.term // room)
                groups.setdefault(key, _Group(case.runs, [])).members.append((index, case, truth))
            span = (done / len(cases), len(batch) / len(cases))
            yield from self._run(question, list(groups.values()), span)
            done += len(batch)

    def _run(
        self, question: EffectQuestion, groups: list[_Group], span: tuple[float, float]
    ) -> Iterator[tuple[int, Outcome]]:
        from ..simulation.run import simulate  # loads Numba

        def report(fraction: float) -> None:
            if self.reports_progress:
                checkpoint("Simulating", span[0] + span[1] * fraction)

        problems = [problem for group in groups for problem in _problems(question, group)]
        with closing(simulate(problems, self.replicates, self.engine, report)) as results:  # type: ignore[type-var]
            for group in groups:
                null = next(results).values if _has_null(group) else None
                for index, case, _ in group.members:
                    row = None if null is None else null[group.terms.index(case.term)]
                    yield index, _summary(question, case, next(results), row)


def _batches(question: EffectQuestion, cases: Sequence[Case]) -> Iterator[list[int]]:
    """Positions of the cases, size by size, in batches whose model matrices fit in memory."""
    batch: list[int] = []
    held, last_runs = 0, None
    for index in sorted(range(len(cases)), key=lambda index: cases[index].runs):
        info = question.information(cases[index].runs)
        if held > _MOST_MATRIX_CELLS_HELD or (cases[index].runs != last_runs and len(batch) > 60):
            yield batch
            batch, held = [], 0
        batch.append(index)
        held, last_runs = held + len(info.design.counts) * (len(info.basis) + 4), cases[index].runs
    if batch:
        yield batch


def _has_null(group: _Group) -> bool:
    """Zeroing a term can push cell means out of the link's range."""
    truth = group.members[0][2]
    return bool(truth.family.admits(truth.null).all())


def _problems(question: EffectQuestion, group: _Group) -> Iterator[Problem]:
    info, analysis = question.information(group.runs), question.analysis
    _, first_case, first = group.members[0]
    base = Problem(
        matrix=info.matrix(),
        counts=info.design.counts,
        means=first.means,
        family=first.family,
        tested=(),
        test="lr" if analysis.test in DERIVED_TESTS else analysis.test,
        known_dispersion=analysis.known_dispersion,
        seed=analysis.seed,
        stream=_EFFECT_STREAM,
        groups=random_effects(question.layout, group.runs, first_case.scenario),
    )

    def problem(eta: Floats, terms: list[int], stream: int) -> Problem:
        tested = tuple(tuple(range(len(info.basis))[info.columns(term)]) for term in terms)
        return replace(base, means=first.family.link.inverse(eta), tested=tested, stream=stream)

    if _has_null(group):
        yield problem(first.null, group.terms, _NULL_STREAM)
    for _, case, truth in group.members:
        yield problem(truth.true, [case.term], _EFFECT_STREAM)


def _summary(
    question: EffectQuestion, case: Case, effect: Statistics, null: Values | None
) -> Outcome:
    alpha, values = question.analysis.alpha, effect.values[0]
    replicates, failed = len(values), int(np.isnan(values).sum())
    separated = int(effect.separated.sum())
    details: dict[str, float] = {"replicates": replicates, "separated": separated, "failed": failed}
    if failed > replicates / 2:
        reason = (
            f"{failed:,} of {replicates:,} simulated fits failed, so there is no power to report. "
            "Use more runs, fewer terms or another link."
        )
        return Outcome(math.nan, details, reason)
    df = question.model.width(question.model.terms[case.term])
    critical = critical_value(df, reference_df(question, case), alpha)
    power = share_above(values, critical)
    details["power_low"], details["power_high"] = wilson(power, replicates)
    notes = []
    if question.analysis.test == "wald" and separated > 0.1 * replicates:
        notes.append(
            f"{separated / replicates:.0%} of the simulated tests were separated, and the Wald "
            "test collapses under separation. Use the likelihood-ratio test."
        )
    if null is None or np.isnan(null).sum() > replicates / 2:
        notes.append("With this term at zero the model cannot be simulated, so no calibration.")
        return Outcome(power, details, " ".join(notes), lasting=null is None)
    rate = details["false_alarm_rate"] = share_above(null, critical)
    details["false_alarm_low"], details["false_alarm_high"] = wilson(rate, replicates)
    if thresholds := honest_thresholds(null, alpha):
        names = ("calibrated_power", "calibrated_low", "calibrated_high")
        details |= zip(names, calibrated(values, thresholds), strict=True)
    if alpha * replicates < 20:
        needed = math.ceil(20 / alpha)
        notes.append(f"Calibrating at alpha {alpha:g} needs at least {needed:,} replicates.")
    return Outcome(power, details, " ".join(notes), lasting=thresholds is None)
