"""The instant answer's gauge: the formula, or a quick simulation where that is in doubt."""

from collections.abc import Sequence
from dataclasses import replace

from ...simulation.inline import Inline
from ...statistics.families import TimeFamily
from ..ideal import IdealLayout
from ..methods.best_formula import own_share
from ..methods.calibration import FEWEST_FALSE_ALARMS
from ..methods.false_alarms import first_expected_to_hold
from ..methods.monte_carlo import MonteCarlo
from ..methods.planned_test import AUTO
from ..methods.replicates import null_replicates
from ..methods.small_samples import small_sample_correction
from ..question import Case, EffectQuestion
from .gauge import Gauge, Trial

# A size gets the most of these replicates that fit in the time, or the fewest if that is bearable.
_REPLICATES = (16_000, 8_000, 4_000, 2_000)
_SECONDS = 0.04
# With more runs than these, ranks make a replicate worth about so many.
_FEW_RUNS, _GAIN = 50, 5
# Less is borne where the correction is only a little rough: below this loss.
_BEARABLE_SECONDS, _GRAVE_LOSS = {False: 0.08, True: 0.5}, 0.12
# A test whose own formula is this far from the likelihood ratio's is not well served by either.
_MOST_PARTING = 0.05
_NEAR_THE_LIMIT = 1.1


class InstantGauge(Gauge):
    """Its replicates depend on the plan and the size alone, so an answer never varies."""

    null_rounds = 1

    def __init__(self, question: EffectQuestion) -> None:
        super().__init__(question, None)
        self.is_frugal = True
        self._quick = MonteCarlo(Inline(), _REPLICATES[0], is_ranked=True)

    def method_for(self, cases: Sequence[Case]) -> MonteCarlo | None:
        layout = self.question.layout
        if layout.is_grouped or isinstance(layout, IdealLayout):
            return None
        contenders = self.formula.contenders(cases)
        if not any(is_in_doubt(self.question, case) for case in contenders):
            return None
        each = 2 * sum(_seconds_a_replicate(self.question, case) for case in contenders)
        seconds = _SECONDS * (_GAIN if cases[0].runs > _FEW_RUNS else 1)
        of_all = each / len(contenders) * len(self.formula.leaders(cases))
        count = next((n for n in _REPLICATES if n * of_all <= seconds), _REPLICATES[-1])
        fewest, alpha = _REPLICATES[-1], self.question.analysis.alpha
        is_grave = any(_is_grave(self.question, case) for case in contenders)
        least_seconds = (fewest + null_replicates(fewest, alpha)) * each / 2
        can_calibrate = null_replicates(count, alpha) * alpha >= FEWEST_FALSE_ALARMS
        is_possible = can_calibrate and least_seconds <= _BEARABLE_SECONDS[is_grave]
        return replace(self._quick, replicates=count) if is_possible else None

    def most_rounds(self, method: MonteCarlo) -> int:
        return 1

    def better_test(self, trial: Trial, cases: Sequence[Case]) -> str:
        return first_expected_to_hold(self.question, self.judges(cases), trial.test)

    def worth_a_look(self, trial: Trial, cases: Sequence[Case]) -> Sequence[Case]:
        """Those that the formula puts near the simulated limit, or near its own."""
        limit = max(trial.adequacy, self.formula.least_adequacy(cases))
        return self.formula.below(cases, _NEAR_THE_LIMIT * limit)


def is_in_doubt(question: EffectQuestion, case: Case) -> bool:
    """Whether the corrected formula may be two points out."""
    return small_sample_correction(question, case).needs_simulation or _tests_part(question, case)


def _is_grave(question: EffectQuestion, case: Case) -> bool:
    found = small_sample_correction(question, case)
    return found.is_lumpy or found.loss > _GRAVE_LOSS or _tests_part(question, case)


def _tests_part(question: EffectQuestion, case: Case) -> bool:
    return abs(own_share(question, case) - 1) > _MOST_PARTING


def _seconds_a_replicate(question: EffectQuestion, case: Case) -> float:
    """A rough cost of one draw and two fits, on one core."""
    family, info = case.scenario.family, question.information(case.runs)
    is_by_run = isinstance(family, TimeFamily)
    points = case.runs if is_by_run else len(info.design.counts)
    seconds = 4e-7 + 7e-8 * points + 5e-11 * points * len(info.basis) ** 2
    if question.allows_overdispersion:
        return 2 * seconds + 5e-9 * min(case.runs, 256 * points)
    if "firth" in family.tests and question.analysis.test in (AUTO, "firth"):
        return 5 * seconds
    if question.estimates_dispersion:
        return (5 if family.discrete else 2) * seconds + 2e-8 * min(case.runs, 256 * points)
    return seconds
