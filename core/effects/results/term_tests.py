"""The planned test of each term, run on real results by the code that simulated it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from ...observed.data import Observed
from ...observed.fitting.dispersion import SINGLE_RUNS
from ...observed.fitting.estimates import Estimates
from ...observed.fitting.model import fit_model
from ...plan.scenarios import Scenario
from ...runtime.errors import SnrxError, listed
from ...simulation.mixed.support import is_linear
from ...simulation.problem import Problem
from ...simulation.simulator import Responses
from ...statistics.families import TimeFamily
from ...statistics.random_effects import RandomEffect
from ...study.grouping import group_sds
from ..findings.comparisons import comparisons
from ..methods.planned_test import BOOTSTRAP, statistic_of
from ..question import EffectQuestion
from .bootstrap import bootstrap, null_problem
from .sides import looked_for

if TYPE_CHECKING:
    from ...simulation.engines import Engine

# Apart from the streams of the simulations that sized the test.
_FIRST_STREAM = 1000


class TermTest(NamedTuple):
    """Without a p-value, `note` says why."""

    name: str
    df: int
    note: str = ""
    # χ², or with a finite `error_df`, F.
    statistic: float = math.nan
    p_value: float = math.nan
    error_df: float = math.inf
    # For a one-sided test, the sign of the coefficient that it looks for.
    sign: int = 0
    # The simulated tests behind a bootstrapped p-value.
    replicates: int = 0


@dataclass(frozen=True, eq=False)
class Testing:
    question: EffectQuestion
    # The one that the plan's size was worked out for.
    scenario: Scenario
    observed: Observed
    # Not "auto".
    test: str

    @property
    def is_reml(self) -> bool:
        """With groups, each of a normal or lognormal response's tests is the one F test."""
        return bool(self.observed.groups) and is_linear(self.observed.family)

    @property
    def planned_sds(self) -> tuple[float, ...]:
        """Of each grouping that is fitted."""
        sds = group_sds(self.question.layout, self.scenario)
        return (*sds, 0.0) if len(sds) < len(self.observed.groups) else sds

    def run(self, engine: "Engine") -> list[TermTest]:
        """One for each of the model's terms. Takes time."""
        from ...simulation.simulators import simulator_for

        question, observed = self.question, self.observed
        names = enumerate(question.term_names)
        found = [TermTest(name, observed.info.df(term), self._gap(term)) for term, name in names]
        if not (terms := [term for term, each in enumerate(found) if not each.note]):
            return found
        problem, compared = self._problem(terms), comparisons(question.layout, observed.info)
        responses = Responses(observed.values[None], observed.censored[None])
        values = simulator_for(problem).test(responses).values[:, 0].tolist()
        for term, value in zip(terms, values, strict=True):
            sign, side = looked_for(question, self.scenario, term, found[term].df)
            result, columns = found[term]._replace(sign=sign), observed.columns(term)
            if self.test == BOOTSTRAP and not math.isnan(value):
                try:
                    own = replace(problem, stream=_FIRST_STREAM + term)
                    null = null_problem(own, observed, columns)
                    p_value, count = bootstrap(null, value, sign, question.analysis, engine)
                    result = result._replace(p_value=p_value, replicates=count)
                except SnrxError as error:
                    note = f"{error} So its p-value is not bootstrapped, and may be too small."
                    result = result._replace(note=note)
            result = self._referred(result, value, list(columns))
            notes = "" if math.isnan(value) else side, compared.get(term), result.note
            found[term] = result._replace(note=" ".join(filter(None, notes)))
        return found

    def _gap(self, term: int) -> str:
        """Why the runs made cannot test this term, if they cannot."""
        info, names = self.observed.info, self.question.term_names
        if (aliases := info.aliases[term]) is not None:
            others = [names[other] for other in aliases]
            others += ["the blocks"] if term in info.confounded else []
            if not others:
                return "The runs made do not cover enough of this term's settings to test it."
            text = f"The runs made cannot tell it from {listed(others, 'or', most=4)}."
            if info.surplus and term not in info.surplus:
                surplus = listed((names[other] for other in info.surplus), most=4)
                text += f" Drop {surplus} from the model to test it."
            return text
        if self.observed.error_df > 0 or not self.question.estimates_dispersion:
            return ""
        if not self.question.allows_overdispersion:
            return "The runs made leave nothing to estimate the noise with."
        return (
            "The runs made are too few to show how much runs vary. Give each run a row of its own, "
            f"or if they are known to vary no more than {self.observed.family.name.capitalize()} "
            "results do, take the dispersion as known."
        )

    def _problem(self, terms: list[int]) -> Problem:
        """Its truth is only where the fits start."""
        question, observed = self.question, self.observed
        family, design, analysis = observed.family, observed.info.design, question.analysis
        if question.estimates_dispersion and isinstance(family, TimeFamily):
            scale = float(np.std(np.log(observed.values))) or 1.0
            family = replace(family, spread=family.scale_of(scale))
        sds = self.planned_sds
        # Runs of unequal size, or with effects of their own, are each a point.
        is_even = not np.ptp(observed.sizes) and SINGLE_RUNS not in observed.groups
        counts = design.counts if is_even else np.ones_like(observed.points)
        firsts = np.cumsum(counts) - counts
        return Problem(
            matrix=observed.matrix[firsts],
            counts=counts,
            means=np.full(len(counts), observed.level),
            family=family,
            tested=tuple(map(observed.columns, terms)),
            test=statistic_of(question, self.test),
            known_dispersion=analysis.known_dispersion,
            seed=analysis.seed,
            stream=_FIRST_STREAM,
            groups=tuple(map(RandomEffect, (own[firsts] for own in observed.groups.values()), sds)),
            signed=analysis.sides == 1,
            sizes=None if is_even else observed.sizes,
        )

    def _referred(self, result: TermTest, value: float, columns: list[int]) -> TermTest:
        """Against χ² or F, if not bootstrapped. A one-sided `value` has its effect's sign."""
        observed, df, statistic, error_df = self.observed, result.df, abs(value), math.inf
        if fit := self._reml:  # the simulator gives its F as the χ² that has the same p-value
            contrasts, own = np.eye(len(fit.coefficients))[columns], fit.coefficients[columns]
            if math.isnan(error_df := fit.contrast_df(contrasts)):
                note = "There are too few groups to tell it from their own scatter."
                return result._replace(note=note)
            statistic = float(own @ np.linalg.solve(contrasts @ fit.covariance @ contrasts.T, own))
        elif math.isnan(value):
            return result._replace(note="The model could not be fitted to these results.")
        elif self.question.estimates_dispersion and not (observed.groups or result.replicates):
            error_df = observed.error_df if observed.family.f_reference else math.inf
        p_value = special.chdtrc(df, statistic)
        if math.isfinite(error_df):
            statistic /= df
            p_value = special.fdtrc(df, error_df, statistic)
        if result.sign:
            p_value = p_value / 2 if value * result.sign > 0 else 1 - p_value / 2
        p_value = result.p_value if result.replicates else p_value
        return result._replace(statistic=statistic, p_value=p_value, error_df=error_df)

    @cached_property
    def _reml(self) -> Estimates | None:
        with suppress(SnrxError):
            if self.is_reml:
                known = self.question.analysis.known_dispersion
                return fit_model(self.observed, self.observed.matrix, known)
        return None
