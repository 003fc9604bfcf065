"""Requirements as they are written: confidence alone, two limits, ratios, groups and lives."""

import re

import numpy as np
import pytest
from folders import DATA
from hypothesis import given
from hypothesis import strategies as st
from plans import examples
from requirement_plans import (
    BINOMIAL,
    NEW_LESS_OLD,
    POISSON,
    days,
    demand,
    demonstration,
    least,
    verdict,
)
from scipy import optimize, special, stats

import snrx
from snrx.core.answer.answer import instant_answer
from snrx.core.editing.drafts import plan_of, with_values
from snrx.core.requirements.rules.quantiles import QuantileStatistic

PLANS = DATA / "faulty-inputs" / "plans"
NORMAL, SURE = {"family": "normal", "sigma": 1}, {"alpha": 0.05}
LIVES = {"family": "weibull", "shape": 1.5, "censor_at": 48}
RATIO = {**NEW_LESS_OLD, "scale": "ratio"}
KNOWN = {"analysis": {"known_dispersion": True}}


def table(plan, caption):
    (view,) = (v for v in instant_answer(plan).table_views() if v.key == "requirement")
    return next(each for each in view.build() if caption in each.caption)


def fixed(plan, label):
    (fix,) = (f for n in instant_answer(plan).notices() for f in n.fixes if f.label == label)
    return plan_of(with_values(plan.to_dict(), dict(fix.changes)))


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (demand(BINOMIAL, 0.95, None, SURE, allowed=0), {"runs": 59, "allowed": 0}),
        (demand(BINOMIAL, 0.95, None, SURE, allowed=1), {"runs": 93, "allowed": 1}),
        (demand(BINOMIAL, 0.05, None, SURE, allowed=1), {"runs": 93, "allowed": 1}),
        (demand(POISSON, 300, measure="mtbf", allowed=2), {"exposure": 1283.7}),
        (demand(LIVES, 100, None, SURE, percentile=10, allowed=0), {"runs": 86}),
        (demand(LIVES, 100, 1000, SURE, percentile=10), {"runs": 86, "allowed": 0}),
        (demand(NORMAL, [-0.5, 0.5], 0, SURE, **NEW_LESS_OLD), {"old_runs": 70, "new_runs": 70}),
        (
            demand({"family": "lognormal", "sigma": 0.29356}, 0.8, 0.95, {"alpha": 0.025}, **RATIO),
            {"old_runs": 47, "new_runs": 47},
        ),
        (demand(BINOMIAL, 0.85, 0.9, days(0.7, 100) | KNOWN), {"runs": 800, "allowed": 96}),
    ],
)
def test_the_reference_plans(plan, expected):
    assert least(plan)[list(expected)].to_dict() == pytest.approx(expected, abs=0.05)
    assert snrx.Plan(**plan.to_dict()) == plan


def test_confidence_alone_invents_no_true_value_and_says_what_is_likely_to_pass():
    plan = demand(BINOMIAL, 0.95, None, SURE, allowed=0)
    row = least(plan)
    assert np.isnan([row.true, row.producer_risk]).all()
    assert row.likely_to_pass == pytest.approx(0.8 ** (1 / 59))
    rows = table(plan, "more or fewer failures").rows
    assert [each[1:3] for each in rows[:3]] == [("59", "0"), ("93", "1"), ("124", "2")]


@examples(20)
@given(st.integers(10, 60), st.integers(8, 19), st.integers(8, 19), st.sampled_from([0.05, 0.2]))
def test_a_count_inside_two_limits_equals_a_brute_force_scan(low, below, above, alpha):
    low, true, high = np.cumsum([low, below, above]) / 100
    sizes = np.arange(1, 1500)
    most = stats.binom.ppf(alpha * (1 + 1e-9), sizes, high) - 1
    short = stats.binom.isf(alpha * (1 + 1e-9), sizes, low)
    power = stats.binom.cdf(most, sizes, true) - stats.binom.cdf(short, sizes, true)
    row, first = (
        least(demand(BINOMIAL, [low, high], true, {"alpha": alpha})),
        np.argmax(power >= 0.8),
    )
    assert (row.runs, 1 - row.producer_risk) == (sizes[first], pytest.approx(power[first]))


def test_shares_set_the_arms_and_weigh_the_conditions():
    factors = [{"name": "System", "levels": ["old", "new"], "shares": [1, 3]}]
    tables = {"alpha": 0.025, "factors": factors, "design": {}}
    row = least(demand(NORMAL, 0, 0.8, tables, **NEW_LESS_OLD))
    assert (row.old_runs, row.new_runs) == (17, 51)
    values, points = [0, 0.1, 4, 3.9], [[0], [0], [1], [1]]
    assert verdict(demand(NORMAL, 0, 1, tables), values, points).estimate == pytest.approx(2.975)


def test_a_small_equivalence_test_has_the_power_of_its_simulation():
    values = np.random.default_rng(1).normal(0.2, 1, (200_000, 4))
    reach = stats.t.isf(0.05, 3) * values.std(axis=1, ddof=1) / 2
    risk = snrx.requirement(demand(NORMAL, [-1.2, 1.2], 0.2, SURE), 4).producer_risk[0]
    assert risk == pytest.approx(np.mean(np.abs(values.mean(axis=1)) + reach > 1.2), abs=0.004)


def test_a_ratio_of_normal_means_has_fiellers_bound():
    plan = demand(NORMAL, 0.8, 1, baseline=5, **RATIO)
    old, new = np.random.default_rng(1).normal(5, 1, (2, 6))
    error = np.sqrt((old.var(ddof=1) + new.var(ddof=1)) / 12) * stats.t.isf(0.2, 10)
    bound = optimize.brentq(lambda r: new.mean() - r * old.mean() - error * np.hypot(1, r), 0, 2)
    assert verdict(plan, [*old, *new], np.repeat([[0], [1]], 6, 0)).bound == pytest.approx(bound)


@pytest.mark.parametrize(
    ("plan", "law"),
    [
        (demand(BINOMIAL, -0.1, 0, {"design": {}}, baseline=0.85, **NEW_LESS_OLD), stats.binom),
        (demand(BINOMIAL, 0.8, 1, baseline=0.7, **RATIO), stats.binom),
        (demand(POISSON, 2, 1, baseline=0.5, **RATIO), lambda n, rate: stats.poisson(n * rate)),
    ],
)
def test_a_comparison_of_counts_has_equal_arms_and_its_table_is_its_rule(plan, law):
    row, wanted = least(plan), plan.requirement
    arm, is_floor = row.old_runs, wanted.true[0] > wanted.threshold
    assert row.new_runs == arm == row.runs / 2
    printed = {int(old): int(new) for old, new in table(plan, "The ").rows if new.isdigit()}
    points, worse = np.repeat([[0], [1]], arm, axis=0), -1 if is_floor else 1
    for old, new in list(printed.items())[::3]:
        for total in (new, new + worse):
            values = [(np.arange(arm) + each) // arm for each in (old, total)]
            assert total < 0 or verdict(plan, np.concatenate(values), points).passed == (
                total == new
            )
    total, olds, news = law(arm, wanted.baseline), list(printed), np.array(list(printed.values()))
    power = total.pmf(olds) @ (total.sf(news - 1) if is_floor else total.cdf(news))
    assert 1 - row.producer_risk == pytest.approx(power, abs=0.006)


def _exponential(count):
    scores = stats.expon.ppf((np.arange(count) + 0.5) / count)
    return scores / scores.mean()


def _about(sd, count):
    scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
    return sd * scores / scores.std(ddof=1)


@pytest.mark.parametrize(
    ("plan", "pattern", "results"),
    [
        (demand(BINOMIAL, 0.8, 0.9), r"most (\d+) f", lambda n, k, e: np.arange(n) >= k + (e > 0)),
        (
            demand(BINOMIAL, 0.9, allowed=2),
            r"most (\d+) f",
            lambda n, k, e: np.arange(n) >= k + (e > 0),
        ),
        (
            demand(BINOMIAL, [0.4, 0.6], 0.5),
            r"to (\d+) s",
            lambda n, k, e: np.arange(n) < k + (e > 0),
        ),
        (
            demand(BINOMIAL, [0.4, 0.6], 0.5),
            r"(\d+) to",
            lambda n, k, e: np.arange(n) < k - (e > 0),
        ),
        (demand(POISSON, 0.1, 0.05), r"most (\d+) e", lambda n, k, e: np.arange(n) < k + (e > 0)),
        (
            demand(NORMAL, 10, 9.5),
            r"plus ([\d.]+) s",
            lambda n, k, e: 10 - 2 * k + e + _about(2, n),
        ),
        (
            demand({"family": "lognormal", "sigma": 0.6}, 30, 20, percentile=90),
            r"plus ([\d.]+) s",
            lambda n, k, e: 30 * np.exp(e - k / 2 + _about(0.5, n)),
        ),
        (
            demand({"family": "gamma", "dispersion": 0.25}, 20, 16, KNOWN),
            r"most ([\d.]+)\.",
            lambda n, k, e: k * (1 + e) + _about(4, n),
        ),
        (
            demand({"family": "weibull", "shape": 2}, 10, 8, measure="cep"),
            r"most ([\d.]+),",
            lambda n, k, e: k * (1 + e) * np.sqrt(_exponential(n)),
        ),
    ],
)
def test_a_printed_rule_applied_by_hand_gives_the_verdict(plan, pattern, results):
    row = least(plan)
    printed = float(re.search(pattern, row.rule)[1])
    for step in (-0.001, 0.001):
        assert verdict(plan, results(row.runs, printed, step)).passed == (step < 0)


def test_a_life_tests_printed_rule_gives_the_verdict():
    plan = demand(LIVES, 100, None, SURE, percentile=10, allowed=1)
    row = least(plan)
    assert "at most 1 failure when each is run for 48, taking the shape as 1.5" in row.rule
    for failed in ([1.0], [47.0], [47.0, 47.5]):
        times = np.array(failed + [48.0] * (row.runs - len(failed)))
        assert verdict(plan, times, censored=times == 48).passed == (len(failed) == 1)


def test_every_weibull_shape_is_taken_as_stated_and_units_trade_against_time():
    shapes = [{**LIVES, "shape": shape} for shape in (2, 1.99)]
    first, second = (least(demand(each, 100, 1000, SURE, percentile=10)).runs for each in shapes)
    assert abs(first - second) <= 1
    rows = table(demand(LIVES, 100, None, SURE, percentile=10, allowed=0), "time on test").rows
    for limit, units, *_ in rows:
        assert int(units) == np.ceil(np.log(0.05) / np.log(0.9) / (float(limit) / 100) ** 1.5)


def test_a_saved_plan_still_estimates_its_shape_and_is_offered_the_stated_one():
    saved = snrx.load_plan(PLANS / "weibull-demo.toml")
    assert saved.requirement.estimate_shape
    assert least(fixed(saved, "Take it as stated")).runs == 86


def test_a_saved_comparison_keeps_its_direction():
    tables = demand(BINOMIAL, 0.1, 0, baseline=0.5, **NEW_LESS_OLD).to_dict() | {"version": 1}
    tables["requirement"]["measure"] = "hit_probability"
    assert snrx.Plan(**tables).requirement.better == "lower"


def test_a_margin_typed_without_its_sign_is_asked_about():
    plan = demand(BINOMIAL, 0.1, 0, baseline=0.85, **NEW_LESS_OLD)
    assert fixed(plan, "Higher is better").requirement.threshold == -0.1
    assert not instant_answer(fixed(plan, "Lower is better")).notices()


def test_trials_in_a_run_are_asked_about_and_can_become_groups():
    plan = snrx.load_plan(PLANS / "day-as-one-run.toml")
    assert least(fixed(plan, "They are independent")).runs == 2
    assert least(fixed(plan, "They share conditions")).runs in (900, 1000, 1100)


def test_risks_over_days_hold_on_fresh_draws_at_the_planned_sd_and_above():
    plan, rng = demand(BINOMIAL, 0.85, 0.9, days(0.7, 100)), np.random.default_rng(3)
    runs, rule = demonstration(plan).least
    assert abs(demonstration(plan, simulate=False).least.runs - runs) <= 100
    scores = special.ndtri((np.arange(4000) + 0.5) / 4000)

    def share_passing(mean, sd):
        eta = optimize.brentq(lambda at: special.expit(at + sd * scores).mean() - mean, 0, 9)
        hits = rng.binomial(100, special.expit(rng.normal(eta, sd, (20_000, runs // 100)))) / 100
        # The statistic, written out: the days' scatter, carried to the threshold.
        average, at_threshold = hits.mean(axis=1), 0.85 * 0.15
        variance = hits.var(axis=1, ddof=1) * 100 * at_threshold / (average * (1 - average))
        errors = np.sqrt(np.maximum(variance, at_threshold) / runs)
        return np.mean((average - 0.85) / errors > rule.critical)

    assert max(share_passing(0.85, 0.7), share_passing(0.85, 1.05)) == pytest.approx(0.2, abs=0.012)
    assert 1 - share_passing(0.9, 0.7) == pytest.approx(rule.producer_risk, abs=0.012)


def test_too_few_groups_are_named():
    few = {"groups": [{"name": "Crew", "sd": 0.7, "count": 3}]}
    assert "too few crews" in instant_answer(demand(BINOMIAL, 0.85, 0.9, few)).headline().context
    one = demand(BINOMIAL, 0.85, 0.9, days(0.7, 100) | {"design": {"runs": 100}})
    assert "too few days" in instant_answer(one).notices()[0].detail


def test_a_circular_errors_risks_hold_under_the_plans_own_effect():
    plan, rng = snrx.load_plan(PLANS / "cep-pooled.toml"), np.random.default_rng(1)
    row = least(plan)
    is_far = (snrx.design(plan, row.runs).Range == "far").to_numpy()
    median = optimize.brentq(lambda r: 2 ** -((r / 5) ** 2) + 2 ** -((r / 12) ** 2) - 1, 1, 20)
    rule = demonstration(plan).least.rule
    cells = np.where(rule.runs.split(np.inf).matrix[:, 1] < 0, 12, 5) / median
    assert (cells > 1).sum() == is_far.sum()
    for value, expected in ((10, 0.2), (8, 1 - row.producer_risk)):
        misses = value * cells * np.sqrt(rng.standard_exponential((4000, row.runs)) / np.log(2))
        sample = QuantileStatistic(rule.claim, rule.runs.split(), misses, misses < 0)
        assert np.mean(-sample.root(10) > rule.critical) == pytest.approx(expected, abs=0.025)


def test_stopping_early_offers_the_least_budget_and_each_size_has_its_own_rule():
    def with_budget(runs):
        return demand(BINOMIAL, 0.8, 0.9, {"design": {"runs": runs}}, sequential=True)

    assert fixed(with_budget(20), "Use 39 runs").design.runs == 39
    rows = snrx.requirement(with_budget(45), [45, 100])
    for row in rows.itertuples():
        assert row.producer_risk == least(with_budget(row.runs)).producer_risk
    assert rows.rule[1].startswith("Up to 59 runs")


def test_a_count_over_known_groups_is_worked_out_only_as_far_as_its_cutoff():
    plan = demand(POISSON, 0.3, 3e4, days(0.5, 4) | KNOWN)
    curve = snrx.operating_characteristic(plan, at=[0.3, 1e9]).pass_probability
    assert curve[0] <= 0.2 and curve[1] == pytest.approx(1)
