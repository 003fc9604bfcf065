"""Goals: what a search must reach, be it a power, a calibrated power or a margin of error."""

import math
from collections.abc import Sequence
from dataclasses import replace

from scipy import special

from ..designs.information import strengths
from ..methods.base import Method, Outcome
from ..methods.monte_carlo import MonteCarlo
from ..statistics.noncentral import equivalent_noncentrality
from ..study.study import Case, Study


class PowerGoal:
    """The plan's target power by a formula. It remembers every outcome that it has seen."""

    tolerance = 1e-7
    needs_an_effect = True

    def __init__(self, study: Study, method: Method) -> None:
        self.study, self.method = study, method
        self._seen: dict[Case, Outcome] = {}
        self._needed: dict[int, float] = {}

    @property
    def sizes(self) -> Sequence[int]:
        return self.study.source.sizes

    @property
    def tooth(self) -> int:
        return self.study.source.tooth

    @property
    def wording(self) -> str:
        return f"a power of {self.study.plan.target_power:g}"

    def floor(self, case: Case) -> float:
        return self.method.least_possible_runs(self.study, case)

    def outcomes(self, cases: Sequence[Case]) -> list[Outcome]:
        fresh = [case for case in dict.fromkeys(cases) if case not in self._seen]
        self._seen.update(zip(fresh, self.method.outcomes(self.study, fresh), strict=True))
        return [self._seen[case] for case in cases]

    def achieved(self, outcome: Outcome) -> float:
        return outcome.power

    def reaches(self, cases: Sequence[Case]) -> list[float]:
        return list(map(self.reach, cases, self.outcomes(cases)))

    def reach(self, case: Case, outcome: Outcome) -> float:
        power, plan = self.achieved(outcome), self.study.plan
        if math.isnan(power):
            return math.nan if outcome.lasting else 0.0
        df = self.study.model.width(self.study.model.terms[case.term])
        if df not in self._needed:
            self._needed[df] = equivalent_noncentrality(plan.target_power, df, plan.alpha)
        reach = equivalent_noncentrality(power, df, plan.alpha) / max(self._needed[df], 1e-12)
        return max(reach, 1.0) if power >= plan.target_power else min(reach, 1 - 1e-12)


class CalibratedGoal(PowerGoal):
    """Calibrated power by simulation. Only points near the target get all the replicates."""

    tolerance = 4e-3

    def __init__(self, study: Study, method: MonteCarlo) -> None:
        method = replace(method, reports_progress=False)
        super().__init__(study, method)
        few = max(method.replicates // 8, math.ceil(50 / study.plan.alpha))
        self._scout = replace(method, replicates=few) if 2 * few < method.replicates else None

    @property
    def sizes(self) -> Sequence[int]:
        """Sizes about 0.5% apart: simulation cannot tell closer ones apart."""
        sizes, thinned, index = self.study.source.sizes, [], 0
        while index < len(sizes):
            thinned.append(sizes[index])
            index += 1 + index // 200
        return thinned if thinned[-1] == sizes[-1] else [*thinned, sizes[-1]]

    @property
    def tooth(self) -> int:
        """Walking far down would only find the size with the luckiest draw."""
        return min(self.study.source.tooth, 2)

    @property
    def wording(self) -> str:
        return f"a calibrated power of {self.study.plan.target_power:g}"

    def achieved(self, outcome: Outcome) -> float:
        return outcome.details.get("calibrated_power", math.nan)

    def reaches(self, cases: Sequence[Case]) -> list[float]:
        glimpses: dict[Case, Outcome] = {}
        if self._scout:
            fresh = [case for case in dict.fromkeys(cases) if case not in self._seen]
            found = zip(fresh, self._scout.outcomes(self.study, fresh), strict=True)
            glimpses = {case: outcome for case, outcome in found if self._is_clear(outcome)}
        self.outcomes([case for case in cases if case not in glimpses])
        return [self.reach(case, glimpses.get(case) or self._seen[case]) for case in cases]

    def _is_clear(self, outcome: Outcome) -> bool:
        """Whether the target lies outside twice the 95% interval, about four standard errors."""
        power = self.achieved(outcome)
        if math.isnan(power):
            return True
        low, high = outcome.details["calibrated_low"], outcome.details["calibrated_high"]
        return not 2 * low - power <= self.study.plan.target_power <= 2 * high - power


class MarginGoal(PowerGoal):
    """Oehlert's sizing by precision: t × the standard error of the term's widest contrast."""

    needs_an_effect = False

    def __init__(self, study: Study, method: Method, margin: float) -> None:
        super().__init__(study, method)
        self.margin = margin

    @property
    def wording(self) -> str:
        return f"a margin of {self.margin:g}"

    def floor(self, case: Case) -> float:
        return 0.0

    def reach(self, case: Case, outcome: Outcome) -> float:
        if math.isnan(outcome.power):
            return super().reach(case, outcome)
        return (self.margin / margin_of_error(self.study, case)) ** 2


def margin_of_error(study: Study, case: Case) -> float:
    """In the response's units, by the delta method at the mean."""
    info, scenario = study.information(case.runs), case.scenario
    strength = strengths(info, "worst", study.variance_ratio(scenario))[case.term]
    t = -float(special.stdtrit(info.error_df[case.term], study.plan.alpha / 2))
    return t * math.sqrt(scenario.family.variance(scenario.mean) / strength)


def power_goal(study: Study, method: Method) -> PowerGoal:
    if isinstance(method, MonteCarlo):
        return CalibratedGoal(study, method)
    return PowerGoal(study, method)
