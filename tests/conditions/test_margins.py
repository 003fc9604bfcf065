"""Sizing by a margin, against published values, enumeration and the analysis's own intervals."""

import numpy as np
import pandas as pd
import pytest
from mapped_tests import SIX, finished, question_of
from plans import BINOMIAL, NORMAL, RESPONSES, factors
from scipy import stats

import snrx
from snrx.core.answer.answer import instant_answer
from snrx.core.answer.charts.design import design_space_chart
from snrx.core.answer.charts.views import chart_views
from snrx.core.observed.fitting.means import Means
from snrx.core.observed.fitting.model import estimate
from snrx.core.plan.link import plan_from_link, plan_link

SIGMA_2 = {"family": "normal", "sigma": 2}
MAIN = {"factors": SIX, "model": {"order": 1}}


def count(plan):
    return snrx.recommend(plan, simulate=False).iloc[0]


def test_one_normal_mean():
    found = count(snrx.Plan(response=SIGMA_2, conditions={"margin": 0.5}))
    exact = stats.chi2.cdf(72 * 73 * (0.5 / 2 / stats.t.isf(0.025, 72)) ** 2, 72)
    assert (found.runs, found.term) == (73, "conditions")
    assert found.power == pytest.approx(exact, abs=0.002)


def test_each_cell_of_a_main_effects_model():
    """267 runs would do if they could be balanced, and 270 is the first number that can."""
    tables = {"response": SIGMA_2, "conditions": {"margin": 0.5}, **MAIN}
    assert count(snrx.Plan(**tables)).runs == 270
    assert count(snrx.Plan(**tables, analysis={"known_dispersion": True})).runs == 246
    table = snrx.conditions(snrx.Plan(**tables))
    assert list(table) == ["Light", "Target", "runs", "mean", "half_width"]
    median = stats.t.isf(0.025, 266) * 2 * np.sqrt(4 / 270 * stats.chi2.median(266) / 266)
    assert np.allclose(table.half_width, median, rtol=1e-3) and (table.runs == 45).all()


@pytest.mark.slow
@pytest.mark.parametrize("mean, margin", [(0.8, 0.15), (0.97, 0.08)])
def test_one_probability_by_enumerating_what_analyse_gives(mean, margin):
    plan = snrx.Plan(response=BINOMIAL, conditions={"mean": mean, "margin": margin})
    found = count(plan)

    def chance(runs):
        total = 0.0
        for hits in range(int(stats.binom.ppf(1e-4, runs, mean)), runs + 1):
            sheet = pd.DataFrame({"Response": (np.arange(runs) < hits) * 1})
            (row,) = snrx.analyse(plan, sheet, table="means").itertuples()
            total += stats.binom.pmf(hits, runs, mean) * (row.high - row.low <= 2 * margin)
        return total

    assert chance(found.runs) == pytest.approx(found.power, abs=0.002)
    assert chance(found.runs - 1) < 0.8 <= found.power


@pytest.mark.slow
@pytest.mark.parametrize(
    "response, mean, margin, groups",
    [
        ({"family": "poisson"}, 2, 0.8, []),
        ({"family": "lognormal", "sigma": 0.8, "censor_at": 30}, 25, 8, []),
        (NORMAL, 0, 0.8, [{"name": "Day", "size": 6, "sd": 1}]),
    ],
)
def test_fitted_intervals_are_as_wide_as_promised(response, mean, margin, groups):
    asked = {"mean": mean, "margin": margin}
    plan = snrx.Plan(response=response, conditions=asked, groups=groups, **MAIN)
    question, widths = question_of(plan), []
    at = question.at(int(count(plan).runs))
    setting = dict(enumerate(question.cells.points[at.widest[0]]))
    for seen in finished(question, at.runs, mean, 150):
        fit = estimate(seen, False, quasi=question.allows_overdispersion)
        _, low, high = Means(seen, fit, plan.alpha).mean(setting)
        widths.append((high - low) / 2)
    assert np.quantile(widths, 0.8) == pytest.approx(at.half_width, rel=0.06)


@pytest.mark.parametrize("name", RESPONSES)
def test_every_family_and_link_reaches_a_margin(name):
    response, effect = RESPONSES[name]
    asked = {"mean": effect["mean"], "margin": effect["delta"] / 3}
    plan = snrx.Plan(response=response, conditions=asked, factors=factors(2))
    family, table = plan.response.families()[0], snrx.conditions(plan)
    wald = 1.96 * np.sqrt(family.variance(effect["mean"]) / table.runs)
    assert (table.half_width <= asked["margin"]).all()
    assert np.allclose(table.half_width, wald, rtol=0.1)


def test_other_factors_are_averaged_over_and_a_range_is_at_its_ends():
    tables = {"response": NORMAL, "analysis": {"known_dispersion": True}, "factors": factors(3, 0)}
    table = snrx.conditions(snrx.Plan(**tables, conditions={"by": "B"}), 60)
    assert table.B.tolist() == [-1, 1] and table.runs.tolist() == [30, 30]
    assert np.allclose(table.half_width, 1.96 / np.sqrt(30), rtol=1e-3)


def test_impossible_and_nested_conditions_are_left_out():
    nested = {"name": "Seeker", "levels": ["IR", "RF"], "only_when": {"Light": "night"}}
    plan = snrx.Plan(
        response=NORMAL,
        conditions={"margin": 1},
        factors=[*SIX, nested],
        model={"order": 1},
        design={"exclude": [{"Light": "day", "Target": "boat"}]},
    )
    table = snrx.conditions(plan)
    assert len(table) == 8 and table.Seeker.isna().sum() == 2 and (table.half_width < 1).all()


def test_cell_means_give_each_condition_its_own_interval():
    effect = {"cell_means": [0.5, 0.9]}
    plan = snrx.Plan(response=BINOMIAL, effect=effect, conditions={}, factors=factors(2))
    table = snrx.conditions(plan, 800)
    assert np.allclose(table["mean"], [0.5, 0.9])
    assert np.allclose(table.half_width, 1.96 * np.array([0.5, 0.3]) / 20, rtol=0.01)
    assert snrx.Plan(**plan.to_dict()) == plan == plan_from_link(plan_link(plan))


@pytest.mark.parametrize(
    "tables, message",
    [
        ({"conditions": {"margin": 1e-4}}, "within ±0.0001. It would take over 1,000,000 runs"),
        ({"groups": [{"name": "Crew", "count": 3, "sd": 1}]}, "so few crews"),
    ],
)
def test_a_margin_that_no_size_reaches(tables, message):
    plan = snrx.Plan(**{"response": NORMAL, "conditions": {"margin": 0.2}} | tables)
    for call in (snrx.conditions, snrx.recommend):
        with pytest.raises(snrx.SnrxError, match=message):
            call(plan)


@pytest.mark.parametrize(
    "asked, message",
    [
        ({"margin": 0.1}, "Enter the one that you expect"),
        ({"mean": 80}, "not a possible"),
        ({"mean": 0.8, "margin": 10}, "For ±10 points, enter 0.1"),
        ({"mean": 0.8, "by": ["Ligth"]}, 'Did you mean "Light"'),
        ({"mean": 0.8, "shortfall": 0.5}, "needs a requirement"),
    ],
)
def test_refusals(asked, message):
    with pytest.raises(snrx.SnrxError, match=message):
        snrx.Plan(response=BINOMIAL, conditions=asked, factors=SIX)


def test_the_map_follows_the_budget_and_names_the_worst_of_many():
    def mapped(runs):
        tables = {"factors": factors(*[2] * 7), "model": {"order": 1}, "design": {"runs": runs}}
        plan = snrx.Plan(response=NORMAL, conditions={"margin": 0.5}, **tables)
        return chart_views(instant_answer(plan))[0].build(), snrx.conditions(plan, runs)

    (small, table), (large, _) = mapped(21), mapped(210)
    assert "the worst 12 of 128" in small.title and small.reach == large.reach
    assert small.rows[0].high == pytest.approx(table.half_width.max(), rel=0.04)
    assert small.rows[0].note.startswith("▼") and not large.note


def test_the_fraction_of_design_space_for_a_line():
    known = {"analysis": {"known_dispersion": True}, "factors": factors(0)}
    plan = snrx.Plan(response=SIGMA_2, conditions={"margin": 1.5}, **known)
    (panel,) = design_space_chart(plan, question_of(plan), 10).panels
    expected = 1.96 * 2 * np.sqrt((1 + np.linspace(0, 1, 51) ** 2) / 10)
    assert np.allclose(panel.series[0].y, expected, rtol=0.01)
    assert [(rule.value, rule.label) for rule in panel.rules] == [(1.5, "Margin ±1.5")]


def test_a_pilot_gives_the_expected_mean():
    plan = snrx.Plan(response=BINOMIAL, conditions={"mean": 0.5, "margin": 0.1})
    piloted = snrx.pilot(plan, pd.DataFrame({"Response": [1, 1, 1, 0] * 10}))
    assert (piloted.conditions.mean, piloted.conditions.margin) == (0.75, 0.1)
    assert count(piloted).runs < count(plan).runs
