"""A response's effects, condition means and assumptions, as labelled numbers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..fitting.results_means import Comparison, Interval, Means
from ..plan.coding import decode
from ..plan.factor import Factor
from ..plan.plan import Plan
from ..runtime.progress import steps
from ..study.grouping import group_sds
from .results import Outcome
from .results_checks import CONFIDENCE, Assumption, group_sds_seen, share_seen, spread_seen
from .results_runs import setting_text

# Each takes a search, and nobody reads more.
MOST_CONDITIONS = 200


class Effect(NamedTuple):
    term: int
    # Such as "Light: day to night, at Range 500".
    change: str
    before: float
    after: float
    difference: Interval


class Condition(NamedTuple):
    settings: tuple[str | float, ...]
    runs: int
    # The plain average of its results, or for a time, the median if enough runs ended.
    seen: float
    stopped: int
    fitted: Interval

    @property
    def label(self) -> str:
        return ", ".join(map(setting_text, self.settings))


def _setting(factor: Factor, coded: float) -> str | float:
    value: str | float = decode(factor, np.array([coded])).tolist()[0]
    return value


def change_text(plan: Plan, comparison: Comparison) -> str:
    def text(factor: int, coded: float) -> str:
        return setting_text(_setting(plan.factors[factor], coded))

    _, factor, start, end, held = comparison
    moved = f"{plan.factors[factor].name}: {text(factor, start)} to {text(factor, end)}"
    others = [f"{plan.factors[other].name} {text(other, at)}" for other, at in held.items()]
    return f"{moved}, at {' and '.join(others)}" if others else moved


def effects(outcome: Outcome, means: Means) -> list[Effect]:
    return [
        Effect(
            each.term,
            change_text(outcome.plan, each),
            means.value(each.held | {each.factor: each.start}),
            means.value(each.held | {each.factor: each.end}),
            means.difference(each),
        )
        for each in steps(list(means.comparisons()), "Working out the effects")
    ]


def conditions(outcome: Outcome, means: Means) -> list[Condition]:
    """The settings that were run, up to `MOST_CONDITIONS` of those with the most runs."""
    observed, factors = means.observed, outcome.plan.factors
    points = observed.info.design.points[observed.points]
    distinct, which, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    shown = np.sort(np.argsort(-counts, kind="stable")[:MOST_CONDITIONS])
    found = []
    for index in steps(shown.tolist(), "Working out each condition's mean"):
        these, setting = which.ravel() == index, dict(enumerate(distinct[index].tolist()))
        values, censored = observed.values[these], observed.censored[these]
        seen = float(np.average(values, weights=observed.sizes[these]))
        if observed.family.can_be_censored:
            seen = float(np.median(np.where(censored, np.inf, values)))
            seen = seen if seen <= values[censored].min(initial=seen) else math.nan
        settings = tuple(_setting(factors[factor], at) for factor, at in setting.items())
        found.append(
            Condition(settings, len(values), seen, int(censored.sum()), means.mean(setting))
        )
    return found


def assumptions(outcome: Outcome, means: Means) -> Iterator[Assumption]:
    """With intervals at `CONFIDENCE`, since these are checks and not the planned tests."""
    observed, family = means.observed, means.observed.family
    scenario = outcome.effects and outcome.effects.question.scenarios[outcome.effects.scenario]
    overall = Means(observed, means.estimates, 1 - CONFIDENCE).overall()
    noun = f"Overall {family.mean_noun}"
    if scenario and (scenario.mean or not family.shifts):
        centre = float(family.link.inverse(scenario.on_link_scale()[0]))
        if scenario.cell_means:
            centre = float(
                family.link.inverse(family.link.apply(np.array(scenario.cell_means)).mean())
            )
        yield Assumption(noun, centre, overall, "mean")
    if spread := spread_seen(observed):
        yield Assumption(family.spread_label, family.spread, spread)
    if scenario and math.isfinite(scenario.family.censor_at):
        expected = float(
            np.mean(family.share_censored(np.array(scenario.cell_means or scenario.ends)))
        )
        stopped = share_seen(int(observed.censored.sum()), len(observed.censored))
        yield Assumption("Runs stopped at the limit", expected, stopped, "share")
    if outcome.effects and scenario:
        assumed = group_sds(outcome.effects.question.layout, scenario)
        for planned, (name, seen) in zip(assumed, group_sds_seen(means.estimates), strict=True):
            yield Assumption(f"SD of {name}, on the {family.link.name} scale", planned, seen)
