"""Which factors mattered: the planned test of each term, in the forms that the analysis shows."""

import math
import threading
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy
from cachetools import LRUCache, cached

from ...answer import words
from ...answer.finding import Notice
from ...answer.results.checks import CONFIDENCE, Assumption
from ...answer.results.conclusion import Conclusion, RunsMade
from ...answer.text_table import TextTable
from ...designs.design import Design
from ...designs.source_brought import Brought
from ...observed.data import merged
from ...observed.fitting.dispersion import variance_interval
from ...observed.fitting.likelihood import Interval
from ...observed.fitting.means import Means
from ...plan.plan import Plan
from ...runtime.arrays import Ints
from ...runtime.errors import SnrxError, listed
from ...runtime.progress import stage
from ..findings.assessment import Assessment, chosen_scenario
from ..findings.test_names import full_name
from ..methods.planned_test import AUTO, BOOTSTRAP
from ..question import EffectQuestion, effect_question
from ..sizing.readings import at_size, resolve
from .r_script import r_script
from .tables import tests_table
from .term_tests import TermTest, Testing

if TYPE_CHECKING:
    from ...simulation.engines import Engine

_REML = "A REML F test, with Satterthwaite's degrees of freedom."


@dataclass(eq=False)
class EffectConclusion(Conclusion):
    made: RunsMade
    scenario: int
    testing: Testing
    terms: list[TermTest]
    is_penalised: bool
    is_quasi: bool
    shows_effects = True

    @classmethod
    def of(cls, question: EffectQuestion, made: RunsMade, engine: "Engine") -> Self:
        index = 0 if len(question.scenarios) == 1 else chosen_scenario(question)
        index = Assessment.of(made.plan, question, question.runs).focus if index is None else index
        planned, test = question.scenarios[index].family, question.analysis.test
        observed = made.observed.with_spread(planned.spread)
        if observed.groups and (limit := observed.family.censor_at) != planned.censor_at:
            # Runs were stopped though none were to be, so REML's exact test is not to be had.
            question, test = _with_limit(question, limit), BOOTSTRAP if test == AUTO else test
        if test == AUTO:
            with stage(0.5):
                test = _auto_test(made.plan, index, observed.info.design, engine)
        testing = Testing(question, question.scenarios[index], observed, test)
        terms = testing.run(engine)
        return cls(made, index, testing, terms, test == "firth", question.allows_overdispersion)

    @property
    def _test_name(self) -> str:
        return full_name(self.testing.question, self.testing.test)

    def notices(self) -> Iterator[Notice]:
        alpha = self.made.plan.alpha
        found = listed(each.name for each in self.terms if each.p_value <= alpha)
        others = listed(each.name for each in self.terms if each.p_value > alpha)
        detail = f"By {self._test_name}, at {words.percent(1 - alpha)} confidence."
        if found and others:
            detail += f" Not detected: {others}."
        if others:
            detail += (
                " An effect that is not detected may still be as large as its interval allows."
            )
        if found:
            yield Notice("good", f"Detected: {found}.", detail)
        elif others:
            yield Notice("info", "No effect was detected.", detail)
        if untested := [each for each in self.terms if math.isnan(each.p_value)]:
            names = listed((each.name for each in untested), "or")
            yield Notice("warn", f"No test of {names}.", untested[0].note)

    def rows(self) -> Iterator[dict[str, Any]]:
        test = self.testing.test
        method = _REML if self.testing.is_reml and test != BOOTSTRAP else ""
        for each in self.terms:
            yield {
                "term": each.name,
                "df": each.df,
                "error_df": each.error_df if math.isfinite(each.error_df) else math.nan,
                "test": test,
                "statistic": each.statistic,
                "p_value": each.p_value,
                "note": f"{each.note} {method}".strip(),
            }

    def tables(self) -> Iterator[TextTable]:
        yield tests_table(self._test_name, self.terms, self.made.plan.alpha)

    def assumptions(self, means: Means) -> Iterator[Assumption]:
        question, scenario = self.testing.question, self.testing.scenario
        observed, family, fit = means.observed, scenario.family, means.estimates
        if scenario.mean or not family.shifts:
            centre = scenario.on_link_scale()[0]
            if scenario.cell_means:
                centre = family.link.apply(np.array(scenario.cell_means)).mean()
            overall = replace(means, alpha=1 - CONFIDENCE).overall()
            noun = f"Overall {family.mean_noun}"
            yield Assumption(noun, float(family.link.inverse(centre)), overall, "mean")
        if fit.dispersion and observed.error_df > 0:
            seen = variance_interval(fit.dispersion, observed.error_df, CONFIDENCE)
            noun = f"Variance, as a multiple of the {family.name.capitalize()}'s"
            yield Assumption(noun, 1, seen)
        if question.response.censor_at:
            shares = family.share_censored(np.array(scenario.cell_means or scenario.ends))
            stopped = scipy.stats.binomtest(observed.censored.sum(), len(observed.censored))
            seen = Interval(stopped.statistic, *stopped.proportion_ci(CONFIDENCE))
            yield Assumption("Runs stopped at the limit", shares.mean(), seen, "share")
        for planned, (name, sd) in zip(self.testing.planned_sds, fit.sds.items(), strict=True):
            noun = f"SD of {name}, on the {family.link.name} scale"
            yield Assumption(noun, planned, sd.interval(CONFIDENCE))

    def if_unfinished(self) -> str:
        early = (
            "If they are still to be made, the p-values are an early look and not the planned "
            "test: stopping because of it makes a false alarm more likely."
        )
        made, target = self.made, self.made.plan.target_power
        rows = np.setdiff1d(np.arange(len(made.sheet.rows)), made.departures.lost)
        if absent := len(made.departures.absent):
            in_all = self._power(self.testing.question, len(rows) + absent)
        else:
            in_all = self._power_of_rows(rows)
        if math.isnan(in_all):
            return early
        now = "and those made cannot test every required term"
        if not math.isnan(so_far := self._power_of_rows(made.scores.rows)):
            now = f"against {words.power_text(so_far, target, 0)} from those made"
        whole = words.power_text(in_all, target, 0)
        return f"With them, power for the planned effect will be {whole}, {now}. {early}"

    def r_code(self) -> str:
        return r_script(self.testing, self.terms)

    def _power_of_rows(self, rows: Ints) -> float:
        for stray in self.made.departures.strays:
            rows = rows[~stray.rows[rows]]
        if not len(rows):
            return math.nan
        design = merged(self.made.sheet.design, rows)[0]
        return self._power(_on_design(self.testing.question, design), len(rows))

    def _power(self, question: EffectQuestion, runs: int) -> float:
        """For the planned effect. NaN unless every required term can be tested."""
        with suppress(SnrxError):
            reading = at_size(question, self.scenario, runs)
            if all(question.information(runs).aliases[t] is None for t in question.required):
                return reading.power
        return math.nan


def _with_limit(question: EffectQuestion, limit: float) -> EffectQuestion:
    limited = (replace(s, family=replace(s.family, censor_at=limit)) for s in question.scenarios)
    return replace(question, scenarios=tuple(limited))


def _on_design(question: EffectQuestion, design: Design) -> EffectQuestion:
    source = Brought(question.model, design, within=True, seed=0)
    return replace(question, layout=replace(question.layout, source=source))


def _key(plan: Plan, scenario: int, design: Design, engine: "Engine") -> Hashable:
    arrays = design.points, design.counts, *design.groupings
    return plan, scenario, *(each.tobytes() for each in arrays)


@cached(LRUCache[Hashable, str](16), _key, threading.Lock())
def _auto_test(plan: Plan, scenario: int, design: Design, engine: "Engine") -> str:
    """`auto` is settled by the plan and the runs that were made, never by their results."""
    with suppress(SnrxError):
        return resolve(_on_design(effect_question(plan), design), scenario, design.runs, engine)
    return BOOTSTRAP
