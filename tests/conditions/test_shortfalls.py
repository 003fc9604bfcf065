"""Catching one bad condition: the rules as planned, and as they are applied to results."""

import numpy as np
import pytest
from mapped_tests import SIX, finished, question_of
from plans import BINOMIAL, NORMAL
from scipy import stats

import snrx
from snrx.core.answer.answer import instant_answer
from snrx.core.answer.results.review import review
from snrx.core.answer.results.shortfalls import Shortfalls

HITS = {"measure": "hit_probability", "threshold": 0.7, "true": 0.85}
DAYS = [{"name": "Day", "size": 6, "sd": 0.3}]


def hits(**tables):
    own = {"response": BINOMIAL, "requirement": HITS, "conditions": {"shortfall": 0.5}}
    return snrx.Plan(**{"alpha": 0.2, "factors": SIX} | own | tables)


def sheet_with(plan, bad):
    """43 shots in each condition, with 39 hits but for tanks at night."""
    sheet = snrx.design(plan, 258)
    most = np.where((sheet.Light == "night") & (sheet.Target == "tank"), bad, 39)
    return sheet.assign(Response=(sheet.groupby(["Light", "Target"]).cumcount() < most) * 1)


def test_six_conditions():
    table, (count,) = snrx.conditions(hits()), snrx.recommend(hits()).itertuples()
    assert (table.runs == 43).all() and set(table.rule) == {"Flag it at 24 or fewer hits."}
    assert np.allclose(table.flag_probability, stats.binom.cdf(24, 43, 0.5))
    assert (count.runs, count.term) == (258, "conditions")
    assert (count.power, count.false_alarm_rate) == pytest.approx((0.820, 0.189), abs=5e-4)
    assert "Catching a bad condition needs the most" in instant_answer(hits()).headline().context


@pytest.mark.parametrize("threshold, shortfall", [(0.9, 0.7), (0.99, 0.9), (0.6, 0.45)])
def test_no_fewer_runs_would_do(threshold, shortfall):
    runs = np.arange(1, 1000)
    cutoffs = stats.binom.ppf(1 - 0.8 ** (1 / 6), runs, threshold) - 1
    least = runs[stats.binom.cdf(cutoffs, runs, shortfall) >= 0.8][0]
    requirement = {"threshold": threshold, "true": 0.9999}
    plan = hits(requirement=requirement, conditions={"shortfall": shortfall})
    assert question_of(plan).at(6 * int(least)).meets
    assert instant_answer(plan).findings[1].count.runs == 6 * least


@pytest.mark.parametrize("bad, flagged", [(24, True), (25, False)])
def test_the_analysis_applies_the_printed_rule(bad, flagged):
    table = snrx.analyse(hits(), sheet_with(hits(), bad), table="means")
    assert table.flagged.tolist() == [False, False, False, flagged, False, False]


def test_the_analysis_says_when_conditions_had_too_few_runs_to_be_flagged():
    def note(runs):
        return snrx.analyse(hits(), snrx.design(hits(), runs).assign(Response=1)).note.iloc[-1]

    assert "6 of the 6 had too few runs" in note(12)
    assert "None is clearly short" in note(18)


def test_a_pass_says_where_it_fell_short_without_being_asked():
    plan = hits(conditions=None)
    (row,) = snrx.analyse(plan, sheet_with(plan, 20)).itertuples()
    assert row.passed and "It fell short of 70% in 1 of 6 conditions: night, tank." in row.note
    (shown,) = review(snrx.record(plan, sheet_with(plan, 20))).responses
    assert shown.verdicts[0].lead == "Passed, but not everywhere:"
    chart = shown.exhibits[0]
    assert chart.rows[3].note == "▼ 46.5% in 43 runs" and chart.lines == [(70, "Threshold 70%")]


def test_the_means_follow_by_and_only_runs_that_count_are_judged():
    plan = hits(conditions={"by": ["Target"]}, requirement=HITS | {"where": {"Light": "night"}})
    table = snrx.analyse(plan, sheet_with(plan, 20), table="means")
    assert "Light" not in table and table.runs.tolist() == [86] * 3
    assert table.flagged.tolist() == [True, False, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    "response, requirement, shortfall, groups",
    [
        ({"family": "poisson", "exposure": 3}, {"threshold": 2, "true": 1}, 3, []),
        (NORMAL, {"threshold": 10, "true": 11}, 9, []),
        (NORMAL, {"threshold": 10, "true": 11}, 9, DAYS),
        (NORMAL, {"threshold": 10, "true": 8, "percentile": 90}, 11, []),
        ({"family": "gamma", "dispersion": 0.3}, {"threshold": 10, "true": 7}, 15, []),
        ({"family": "lognormal", "sigma": 0.5}, {"threshold": 10, "true": 7}, 15, DAYS),
        ({"family": "weibull", "shape": 2}, {"threshold": 10, "true": 7}, 14, []),
        ({"family": "weibull", "shape": 2, "censor_at": 30}, {"threshold": 20, "true": 25}, 13, []),
    ],
)
def test_flags_come_as_often_as_promised(response, requirement, shortfall, groups):
    asked = {"requirement": requirement, "conditions": {"shortfall": shortfall}}
    plan = hits(response=response, groups=groups, factors=SIX[:1], **asked)
    question = question_of(plan)
    at = question.at(instant_answer(plan).findings[1].count.runs)
    means = np.array([shortfall, requirement["threshold"]])
    means = means - stats.norm.ppf(requirement.get("percentile", 50) / 100)
    each = finished(question, at.runs, means, 600)
    flags = [Shortfalls(plan, question.layout, seen).flagged for seen in each]
    assert np.mean([0 in cells for cells in flags]) == pytest.approx(at.flag_chance, abs=0.045)
    false = at.flagging.chances(requirement["threshold"])[1]
    assert np.mean([1 in cells for cells in flags]) == pytest.approx(false, abs=0.035)
    assert at.flag_chance >= 0.8 and at.flagging.false_flags <= 0.2 + 1e-9


def test_huge_counts_in_days_are_ruled_by_the_days_alone():
    asked = {"requirement": {"threshold": 1e6, "true": 5e5}, "conditions": {"shortfall": 1.3e6}}
    plan = hits(response={"family": "poisson"}, groups=DAYS, factors=SIX[:1], **asked)
    at = question_of(plan).at(60)
    averages = np.random.default_rng(0).lognormal(-0.045, 0.3, (40_000, 10)).mean(axis=1)
    limit = int(at.flagging.text(0).split()[3].replace(",", "")) / 30e6
    assert np.mean(averages > limit) == pytest.approx(at.flagging.risk, abs=0.01)
    assert np.mean(1.3 * averages > limit) == pytest.approx(at.flag_chance, abs=0.02)


def test_overdispersed_counts_raise_no_more_false_flags():
    requirement = {"threshold": 20, "true": 10}
    plan = hits(response={"family": "poisson"}, requirement=requirement, conditions={})
    sheet = snrx.design(plan, 60)
    counts = np.where(sheet.groupby(["Light", "Target"]).cumcount() % 2, 5, 43)
    assert not snrx.analyse(plan, sheet.assign(Response=counts), table="means").flagged.any()
    assert snrx.analyse(plan, sheet.assign(Response=24), table="means").flagged.all()


def test_a_shortfall_is_on_the_scale_of_the_threshold():
    def plan(shortfall, **requirement):
        tables = {"requirement": requirement, "conditions": {"shortfall": shortfall}}
        return hits(response={"family": "poisson", "exposure": 10}, **tables)

    hours = snrx.conditions(plan(50, measure="mtbf", threshold=100, true=200))
    rates = snrx.conditions(plan(0.02, threshold=0.01, true=0.005))
    assert hours.runs.tolist() == rates.runs.tolist() and "or more failures" in hours.rule[0]
    with pytest.raises(snrx.SnrxError, match="Enter a shortfall below 100"):
        plan(150, measure="mtbf", threshold=100, true=200)


def test_both_limits_are_watched():
    requirement = {"threshold": [-1, 1], "true": 0}
    plan = hits(response=NORMAL, requirement=requirement, conditions={"shortfall": 2})
    assert (
        "below -1" in snrx.conditions(plan).rule[0] and "above 1" in snrx.conditions(plan).rule[0]
    )
    sheet = snrx.design(plan, 60)
    values = np.random.default_rng(0).normal(sheet.Target.map({"tank": -3, "truck": 0, "boat": 3}))
    table = snrx.analyse(plan, sheet.assign(Response=values), table="means")
    assert table.flagged.tolist() == [True, False, True] * 2


@pytest.mark.parametrize("shortfall", [0.7, 0.8])
def test_a_shortfall_on_the_good_side(shortfall):
    with pytest.raises(snrx.SnrxError, match=r"nothing to catch. Enter a shortfall below 0\.7"):
        hits(conditions={"shortfall": shortfall})


def test_a_count_serves_all_three_questions_of_each_response():
    asked = {"effect": {"low": 0.7, "high": 0.9}, "requirement": HITS}
    hit = {"name": "Hit", **BINOMIAL, **asked, "conditions": {"shortfall": 0.5, "margin": 0.07}}
    miss = {"name": "Miss", **NORMAL, "conditions": {"margin": 1}}
    plan = snrx.Plan(alpha=0.2, factors=SIX, model={"order": 1}, responses=[hit, miss])
    answer, counts = instant_answer(plan), snrx.recommend(plan, simulate=False)
    assert answer.runs == counts.runs.max() == 258
    assert all(finding.meets(258) for finding in answer.findings)
    assert snrx.conditions(plan).response.tolist() == ["Hit"] * 6 + ["Miss"] * 6
