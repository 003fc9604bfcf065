"""Which factors mattered: the planned test of each term, in the forms that the analysis shows."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ...answer import words
from ...answer.finding import Notice
from ...answer.results.checks import CONFIDENCE, Assumption, group_sds_seen, share_seen
from ...answer.results.conclusion import Conclusion, RunsMade
from ...answer.text_table import TextTable
from ...designs.design import Design
from ...designs.source_brought import Brought
from ...observed.data import merged
from ...observed.fitting.dispersion import variance_limits
from ...observed.fitting.means import Interval, Means
from ...plan.plan import Plan
from ...runtime.arrays import Ints
from ...runtime.errors import SnrxError, listed
from ...runtime.progress import stage
from ...study.grouping import group_sds
from ..findings.assessment import Assessment, chosen_scenario
from ..methods.planned_test import AUTO, BOOTSTRAP
from ..question import EffectQuestion, effect_question
from ..sizing.readings import at_size, resolve
from .r_script import r_script
from .tables import Effects, direction_text, tests_table
from .term_tests import run_tests

if TYPE_CHECKING:
    from ...simulation.engines import Engine

_REML = "A REML F test, with Satterthwaite's degrees of freedom."


@dataclass(eq=False)
class EffectConclusion(Conclusion):
    made: RunsMade
    effects: Effects
    is_penalised: bool
    is_quasi: bool
    shows_effects = True

    @classmethod
    def of(cls, question: EffectQuestion, made: RunsMade, engine: "Engine") -> Self:
        scenario = _scenario(made.plan, question)
        planned = question.scenarios[scenario].family
        made = replace(made, observed=made.observed.with_spread(planned.spread))
        with stage(0.5):
            test = _planned_test(question, scenario, made, engine)
        if question.layout.is_grouped and made.observed.family.censor_at != planned.censor_at:
            # Runs were stopped though none were to be, so REML's exact test is not to be had.
            question = _with_limit(question, made.observed.family.censor_at)
            test = BOOTSTRAP if question.analysis.test == AUTO else test
        terms = run_tests(question, scenario, made.observed, test, engine)
        effects = Effects(question, scenario, test, terms)
        return cls(made, effects, test == "firth", question.allows_overdispersion)

    def notices(self) -> Iterator[Notice]:
        question, _, _, terms = self.effects
        alpha, names = question.analysis.alpha, question.term_names
        found = [names[each.term] for each in terms if each.p_value <= alpha]
        others = [names[each.term] for each in terms if each.p_value > alpha]
        untested = [names[each.term] for each in terms if math.isnan(each.p_value)]
        detail = f"By {self.effects.test_name}, at {words.percent(1 - alpha)} confidence."
        if found and others:
            detail += f" Not detected: {listed(others, most=8)}."
        if others:
            detail += (
                " An effect that is not detected may still be as large as its interval allows."
            )
        if found or others:
            lead = f"Detected: {listed(found, most=8)}." if found else "No effect was detected."
            yield Notice("good" if found else "info", lead, detail)
        if untested:
            why = next(each.note for each in terms if math.isnan(each.p_value))
            yield Notice("warn", f"No test of {listed(untested, 'or', most=8)}.", why)

    def rows(self) -> Iterator[dict[str, Any]]:
        effects = self.effects
        for test in effects.terms:
            direction = direction_text(self.made.plan, effects, test)
            notes = direction, test.note, _REML if effects.is_reml else ""
            yield {
                "term": effects.question.term_names[test.term],
                "df": test.df,
                "error_df": test.error_df if math.isfinite(test.error_df) else math.nan,
                "test": effects.test,
                "statistic": test.statistic,
                "p_value": test.p_value,
                "note": " ".join(filter(None, notes)),
            }

    def tables(self) -> Iterator[TextTable]:
        yield tests_table(self.made.plan, self.effects)

    def assumptions(self, means: Means) -> Iterator[Assumption]:
        question, observed = self.effects.question, means.observed
        scenario, family = question.scenarios[self.effects.scenario], observed.family
        if scenario.mean or not family.shifts:
            centre = scenario.on_link_scale()[0]
            if scenario.cell_means:
                centre = family.link.apply(np.array(scenario.cell_means)).mean()
            overall = Means(observed, means.estimates, 1 - CONFIDENCE).overall()
            noun = f"Overall {family.mean_noun}"
            yield Assumption(noun, float(family.link.inverse(centre)), overall, "mean")
        if (ratio := means.estimates.dispersion) and observed.error_df > 0:
            seen = Interval(ratio, *variance_limits(ratio, observed.error_df, CONFIDENCE))
            yield Assumption(
                f"Variance, as a multiple of the {family.name.capitalize()}'s", 1, seen
            )
        if question.response.censor_at:
            shares = scenario.family.share_censored(np.array(scenario.cell_means or scenario.ends))
            stopped = share_seen(int(observed.censored.sum()), len(observed.censored))
            yield Assumption("Runs stopped at the limit", float(np.mean(shares)), stopped, "share")
        assumed = group_sds(question.layout, scenario)
        for planned, (name, seen) in zip(assumed, group_sds_seen(means.estimates), strict=True):
            yield Assumption(f"SD of {name}, on the {family.link.name} scale", planned, seen)

    def if_unfinished(self) -> str:
        early = (
            "If they are still to be made, the p-values are an early look and not the planned "
            "test: stopping because of it makes a false alarm more likely."
        )
        made, target = self.made, self.made.plan.target_power
        question = self.effects.question
        rows = np.setdiff1d(np.arange(len(made.sheet.rows)), made.departures.lost).astype(np.int64)
        if absent := len(made.departures.absent):
            in_all = self._power(question, len(rows) + absent)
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
        return r_script(self.made.plan, self.made.observed, self.effects)

    def _power_of_rows(self, rows: Ints) -> float:
        for stray in self.made.departures.strays:
            rows = rows[~stray.rows[rows]]
        if not len(rows):
            return math.nan
        design = merged(self.made.sheet.design, rows)[0]
        return self._power(_on_design(self.effects.question, design), len(rows))

    def _power(self, question: EffectQuestion, runs: int) -> float:
        """For the planned effect. NaN unless every required term can be tested."""
        with suppress(SnrxError):
            reading = at_size(question, self.effects.scenario, runs)
            if all(question.information(runs).aliases[t] is None for t in question.required):
                return reading.power
        return math.nan


def _scenario(plan: Plan, question: EffectQuestion) -> int:
    chosen = 0 if len(question.scenarios) == 1 else chosen_scenario(question)
    return Assessment.of(plan, question, question.runs).focus if chosen is None else chosen


def _with_limit(question: EffectQuestion, limit: float) -> EffectQuestion:
    limited = (replace(s, family=replace(s.family, censor_at=limit)) for s in question.scenarios)
    return replace(question, scenarios=tuple(limited))


def _on_design(question: EffectQuestion, design: Design) -> EffectQuestion:
    source = Brought(question.model, design, within=True, seed=0)
    return replace(question, layout=replace(question.layout, source=source))


def _planned_test(question: EffectQuestion, scenario: int, made: RunsMade, engine: "Engine") -> str:
    """`auto` is settled by the plan and the runs that were made, never by their results."""
    if question.analysis.test != AUTO:
        return question.analysis.test
    design = made.observed.info.design
    arrays = (design.points, design.counts, *design.groupings)
    runs = _Runs(tuple(each.tobytes() for each in arrays), design, engine)
    with suppress(SnrxError):
        return _resolved(made.plan, scenario, runs)
    return BOOTSTRAP


@dataclass(frozen=True)
class _Runs:
    """Equal for equal designs, so that many sheets of one test settle `auto` once."""

    key: tuple[bytes, ...]
    design: Design = field(compare=False)
    engine: "Engine" = field(compare=False)


@lru_cache(maxsize=16)
def _resolved(plan: Plan, scenario: int, runs: _Runs) -> str:
    question = _on_design(effect_question(plan), runs.design)
    return resolve(question, scenario, runs.design.runs, runs.engine)
