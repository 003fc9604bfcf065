"""Requirements on counts, fixed and sequential, against brute force and simulation."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from plans import examples
from requirement_plans import (
    BINOMIAL,
    LIGHT,
    NEW_LESS_OLD,
    POISSON,
    demand,
    demonstration,
    least,
    verdict,
)
from scipy import stats
from statsmodels.stats.proportion import proportion_confint, score_test_proportions_2indep

import snrx
from snrx.core.requirements.risk_curves import risk_curve

SLACK = 1 + 1e-9
STRICT = {"alpha": 0.1, "target_power": 0.95}


@pytest.mark.parametrize(
    ("plan", "runs", "allowed", "risks"),
    [
        (demand(BINOMIAL, 0.8, 0.9), 39, 5, (0.180, 0.190)),
        (demand(BINOMIAL, 0.05, 0.01, STRICT), 132, 3, (0.0992, 0.0443)),
        (demand(POISSON, 0.01, 0.005), 908, 6, (0.200, 0.174)),
        (demand(POISSON, 100, 200, measure="mtbf"), 908, 6, (0.200, 0.174)),
    ],
)
def test_the_reference_plans(plan, runs, allowed, risks):
    row = least(plan)
    assert (row.runs, row.allowed, row.expected_runs) == (runs, allowed, runs)
    assert (row.consumer_risk, row.producer_risk) == pytest.approx(risks, abs=5e-4)


def test_exposure_is_not_rounded_to_whole_runs():
    row = least(demand({**POISSON, "exposure": 24}, 100, 200, measure="mtbf"))
    assert (row.runs, row.exposure) == (38, pytest.approx(stats.chi2.isf(0.2, 14) * 50))
    assert row.rule == "38 runs (912 hours); pass with at most 6 failures."


def test_mission_reliability_is_the_chance_of_a_run_without_a_failure():
    response = {**POISSON, "exposure": 8}
    by_rate = least(demand(response, -np.log(0.9) / 8, -np.log(0.96) / 8))
    assert least(demand(response, 0.9, 0.96, measure="reliability")).runs == by_rate.runs


@st.composite
def count_plans(draw, families=("binomial", "poisson", "negative_binomial"), **keys):
    response = {"family": draw(st.sampled_from(families))}
    if response["family"] == "binomial":
        response["trials"] = draw(st.sampled_from([1, 1, 3]))
        pair = draw(st.tuples(*[st.integers(2, 98).map(lambda p: p / 100)] * 2))
        assume(abs(pair[0] - pair[1]) > 0.08)
    else:
        response["exposure"] = draw(st.sampled_from([0.3, 1, 4]))
        threshold = draw(st.floats(0.3, 3))
        pair = threshold, threshold * draw(st.sampled_from([0.2, 0.5, 0.7, 1.5, 3]))
    if response["family"] == "negative_binomial":
        response["dispersion"] = draw(st.floats(0.05, 1))
    tables = {
        "alpha": draw(st.sampled_from([0.05, 0.1, 0.2])),
        "target_power": draw(st.sampled_from([0.7, 0.8, 0.9])),
        "analysis": {"known_dispersion": True},
    }
    if levels := draw(st.sampled_from([0, 0, 3, 8])):
        factor = {"name": "A", "levels": list("abcdefgh"[:levels])}
        tables |= {"factors": [factor], "design": {"kind": "factorial"}}
        keys |= {"where": {"A": ["a", "b"]}} if draw(st.booleans()) else {}
    return demand(response, *pair, tables, **keys)


def total_of(response, runs, mean):
    if response.family == "binomial":
        return stats.binom(runs * response.trials, mean)
    if response.family == "poisson":
        return stats.poisson(runs * response.exposure * mean)
    (dispersion,) = response.dispersion
    excess = dispersion * response.exposure * mean
    return stats.nbinom(runs / dispersion, 1 / (1 + excess))


def scanned(plan, most):
    """The first size and its risks, by trying every cutoff at every size."""
    wanted, step = plan.requirement, len(plan.factors[0].levels) if plan.factors else 1
    sizes = np.arange(step, most + 1, step)[:, None]
    counted = sizes // step * 2 if wanted.where else sizes
    totals = [total_of(plan.response, counted, v) for v in (wanted.threshold, *wanted.true)]
    cutoffs = np.arange(max(total.isf(1e-4).max() for total in totals))
    at_least = wanted.true[0] > wanted.threshold
    consumer, power = (total.sf(cutoffs) if at_least else total.cdf(cutoffs) for total in totals)
    power = np.where(consumer <= plan.alpha * SLACK, power, 0)
    row = np.flatnonzero(1 - power.max(axis=1) <= (1 - plan.target_power) * SLACK)[0]
    return sizes[row, 0], consumer[row, power[row].argmax()], 1 - power[row].max()


@examples(60)
@given(count_plans())
def test_exact_plans_equal_a_brute_force_scan(plan):
    row = least(plan)
    runs, _, producer = scanned(plan, row.runs)
    assert (row.runs, row.producer_risk) == (runs, pytest.approx(producer, abs=1e-9))
    assert row.consumer_risk <= plan.alpha * SLACK


def test_a_plan_of_nearly_a_million_runs_is_the_least():
    row = least(demand(BINOMIAL, 0.5, 0.50086))
    sizes = np.arange(row.runs - 4000, row.runs + 1)
    cutoffs = stats.binom.isf(0.2, sizes, 0.5)
    assert sizes[stats.binom.cdf(cutoffs, sizes, 0.50086) <= 0.2].tolist() == [row.runs]
    assert row.runs > 950_000


def test_a_larger_test_can_miss_what_a_smaller_one_meets():
    plan = demand(BINOMIAL, 0.8, 0.9)
    table = snrx.requirement(plan, runs=[5, 39, 40, 44])
    assert (table.producer_risk <= 0.2).tolist() == [False, True, False, True]
    assert table.rule[0] == "5 runs; too few for any result to pass."
    assert demonstration(plan).first_from(40) == 44


@pytest.mark.parametrize("true", [0.0003, 0.003])
def test_a_long_curve_of_risks_keeps_both_corners_of_every_tooth(true):
    sizes, consumer, _ = risk_curve(demonstration(demand(POISSON, 0.001, true)), range(1, 9001))
    total = stats.poisson(0.001 * np.arange(1, 9001))
    cutoffs = total.ppf(0.2) - 1 if true < 0.001 else total.isf(0.2)
    before = np.flatnonzero(np.diff(cutoffs)) + 1
    assert {*before, *(before + 1)} <= set(sizes) and len(sizes) < 500
    risks = total.cdf(cutoffs) if true < 0.001 else total.sf(cutoffs)
    assert consumer == pytest.approx(risks[sizes.astype(int) - 1])


def test_the_risk_curve_is_the_binomial_distribution():
    values = [0, 0.7, 0.8, 0.95, 1]
    curve = snrx.operating_characteristic(demand(BINOMIAL, 0.8, 0.9), at=values)
    expected = stats.binom.cdf(5, 39, 1 - np.array(values))
    assert curve.pass_probability.tolist() == pytest.approx(expected)


def test_the_risk_curve_of_a_time_between_failures_is_in_hours():
    curve = snrx.operating_characteristic(demand(POISSON, 100, 200, measure="mtbf"))
    assert curve.value.is_monotonic_increasing
    assert curve.pass_probability.tolist() == pytest.approx(stats.poisson.cdf(6, 908 / curve.value))


@pytest.mark.parametrize("misses", [0, 5, 6, 39])
def test_results_are_judged_by_the_clopper_pearson_bound(misses):
    judged = verdict(demand(BINOMIAL, 0.8, 0.9), np.arange(39) >= misses)
    assert judged.passed == (misses <= 5)
    assert judged.bound == pytest.approx(proportion_confint(39 - misses, 39, 0.4, "beta")[0])


def test_hours_that_were_in_fact_run_are_the_ones_that_count():
    plan = demand({**POISSON, "exposure": 24}, 100, 200, measure="mtbf")
    hours = np.array([400.0, 500.0])
    judged = verdict(plan, [2, 4] / hours, sizes=hours)
    assert (judged.estimate, judged.passed) == (pytest.approx(150), False)
    assert judged.bound == pytest.approx(2 * 900 / stats.chi2.isf(0.2, 14))


def walked(rule, rate, count=40_000):
    """The share of simulated tests that end low, and their average length."""
    lines, family, rng = rule.boundaries, rule.claim.family, np.random.default_rng(1)
    sizes = np.diff(lines.looks, prepend=0) * family.size
    shape = count, len(sizes)
    is_binomial = family.name == "binomial"
    gains = (
        rng.binomial(sizes.astype(int), rate, shape)
        if is_binomial
        else rng.poisson(sizes * rate, shape)
    )
    totals = gains.cumsum(axis=1)
    stop = ((totals <= lines.low) | (totals >= lines.high)).argmax(axis=1)
    return np.mean(totals[np.arange(count), stop] <= lines.low[stop]), lines.looks[stop].mean()


@pytest.mark.parametrize(
    ("response", "threshold", "true"),
    [(BINOMIAL, 0.8, 0.9), (BINOMIAL, 0.05, 0.01), (POISSON, 0.01, 0.005), (POISSON, 2, 3)],
)
def test_sequential_risks_and_lengths_agree_with_simulation(response, threshold, true):
    plan = demand(response, threshold, true, sequential=True)
    rule = demonstration(plan).least.rule
    for row in snrx.operating_characteristic(plan, at=[threshold, true]).itertuples():
        is_misses = response is BINOMIAL and true > threshold
        ends_low, length = walked(rule, 1 - row.value if is_misses else row.value)
        passes = ends_low if is_misses or true < threshold else 1 - ends_low
        assert row.pass_probability == pytest.approx(passes, abs=0.008)
        assert row.expected_runs == pytest.approx(length, rel=0.015)


@examples(40)
@given(count_plans(("binomial", "poisson"), sequential=True))
def test_stopping_early_is_shorter_on_average_at_risks_no_greater(plan):
    tests = demonstration(plan)
    early, (runs, fixed) = least(plan), tests.least_fixed
    assert early.consumer_risk <= fixed.consumer_risk * SLACK
    assert early.producer_risk <= fixed.producer_risk * SLACK
    assert early.expected_runs < runs or fixed.counted.runs == 1


def test_a_sequential_test_keeps_within_a_budget_that_would_do():
    budgets = [
        least(demand(BINOMIAL, 0.8, 0.9, {"design": {"runs": n}}, sequential=True))
        for n in (20, 45, 200)
    ]
    assert [row.runs for row in budgets] == [59, 45, 59]
    assert all(row.expected_runs < 33 for row in budgets)


def test_a_sequential_test_is_judged_at_the_first_boundary_reached():
    plan = demand(BINOMIAL, 0.8, 0.9, sequential=True)
    lines = demonstration(plan).least.rule.boundaries
    clean = int(lines.looks[lines.low >= 0][0])
    assert verdict(plan, np.ones(clean - 1)).decision == "continue"
    passed = verdict(plan, [1] * clean + [0] * 20)
    assert (passed.decision, passed.judged.runs, passed.bound > 0.8) == ("pass", clean, True)
    failed = verdict(plan, [0] * 4 + [1] * 55)
    assert (failed.decision, failed.bound < 0.8) == ("fail", True)


def test_a_requirement_in_one_condition_counts_only_its_runs():
    plan = demand(BINOMIAL, 0.8, 0.9, {"factors": [LIGHT]}, where={"Light": "night"})
    row = least(plan)
    assert (snrx.design(plan, row.runs).Light == "night").sum() == 39
    light = np.arange(78) % 2
    assert verdict(plan, light, light[:, None]).passed


def test_non_inferiority_by_enumerating_statsmodels_score_test():
    plan = demand(BINOMIAL, -0.1, 0, baseline=0.85, **NEW_LESS_OLD)
    runs, rule = demonstration(plan).least
    arm = runs // 2
    assert 72 <= arm <= 78
    old, new = np.meshgrid(*[np.arange(30, arm + 1)] * 2, indexing="ij")
    score = np.vectorize(
        lambda x, y: score_test_proportions_2indep(x, arm, y, arm, -0.1, correction=False).statistic
    )
    passes = score(new, old) > rule.critical

    def chance(p_old, p_new):
        return np.sum(passes * stats.binom.pmf(old, arm, p_old) * stats.binom.pmf(new, arm, p_new))

    assert 1 - chance(0.85, 0.85) == pytest.approx(rule.producer_risk, abs=1e-6)
    assert rule.producer_risk <= 0.2
    assert max(chance(p, p - 0.1) for p in np.linspace(0.74, 0.97, 50)) <= 0.2005
    points = np.repeat([[0], [1]], arm, axis=0)
    for hits in range(55, 65):
        values = np.r_[np.arange(arm) < 65, np.arange(arm) < hits]
        judged = verdict(plan, values, points)
        assert judged.passed == passes[65 - 30, hits - 30] == (judged.bound > -0.1)


def test_a_comparison_takes_its_baseline_from_the_effect():
    effect = {"effect": {"mean": 0.85, "delta": 0.1}}
    by_effect = least(demand(BINOMIAL, -0.1, 0, effect, **NEW_LESS_OLD))
    assert by_effect.runs == least(demand(BINOMIAL, -0.1, 0, baseline=0.85, **NEW_LESS_OLD)).runs
