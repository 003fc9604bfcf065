"""A requirement is judged by the runs that were made."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from folders import DATA
from hypothesis import given
from hypothesis import strategies as st
from plans import examples
from requirement_plans import (
    BINOMIAL,
    LIGHT,
    NEW_LESS_OLD,
    POISSON,
    SYSTEM,
    days,
    demand,
    least,
    verdict,
)
from scipy import stats

import snrx

FAULTY = DATA / "faulty-inputs"
NORMAL = {"family": "normal", "sigma": 1}
LIVES = {"family": "weibull", "shape": 2, "censor_at": 1000}
WITH_LIGHT = {"factors": [LIGHT], "design": {"kind": "factorial"}}


def analysed(plan, results):
    return snrx.analyse(plan, results).set_index("term").loc["requirement"]


@pytest.mark.parametrize(
    ("name", "passed", "bound", "within"),
    [
        ("stopped-early", False, 385, 0.5),
        ("no-failures", True, 503.3, 0.05),
        ("totals", False, -0.113, 0.002),
        ("compare-lost", False, -0.520, 5e-4),
        ("hours", False, 27.2, 0.05),
    ],
)
def test_sheets_that_once_gave_the_wrong_verdict(name, passed, bound, within):
    plan = snrx.load_plan(FAULTY / "results" / f"{name}.toml")
    row = analysed(plan, FAULTY / "results" / f"{name}.csv")
    assert (row.passed, row.bound) == (passed, pytest.approx(bound, abs=within))


def test_a_comparison_is_adjusted_for_the_other_factors_as_least_squares_does():
    plan = snrx.load_plan(FAULTY / "plans" / "compare-17.toml")
    sheet, rng = snrx.design(plan, 17), np.random.default_rng(1)
    sheet["Response"] = rng.normal(10, 1, 17) + 5 * (sheet.Range == "far")
    fit = smf.ols(
        "Response ~ C(System, Treatment('old')) + Range", sheet.astype({"System": str})
    ).fit()
    assert analysed(plan, sheet).bound == pytest.approx(fit.conf_int(0.1).iloc[1, 0])
    error = np.sqrt(fit.normalized_cov_params.iloc[1, 1])
    power = stats.nct.sf(stats.t.isf(0.05, fit.df_resid), fit.df_resid, 1.3 / error)
    row = snrx.requirement(plan, 17).iloc[0]
    assert (row.consumer_risk, row.producer_risk) == pytest.approx((0.05, 1 - power))
    assert "allowing for Range" in row.rule


def test_runs_lost_in_the_hard_condition_do_not_flatter_a_probability():
    plan = demand(BINOMIAL, 0.8, 0.9, WITH_LIGHT)
    light = np.repeat([0, 1], [22, 8])
    judged = verdict(plan, np.arange(30) < 27, light[:, None])
    assert (judged.passed, judged.estimate) == (False, pytest.approx((1 + 5 / 8) / 2))
    assert verdict(demand(BINOMIAL, 0.8, 0.9), np.arange(30) < 28).passed


def test_a_level_with_no_results_leaves_the_requirement_not_shown():
    judged = verdict(demand(BINOMIAL, 0.8, 0.9, WITH_LIGHT), np.ones(40), np.zeros((40, 1)))
    assert not judged.passed
    assert "too few of the conditions" in judged.sentence


def test_units_stopped_at_different_times_are_judged_by_their_total_time():
    times, stopped = np.array([300.0, 700, 900, 1000, 1000, 450]), np.arange(6) != 1
    judged = verdict(demand(LIVES, 500, 900, percentile=10), times, censored=stopped)
    scale = np.sqrt(2 * np.sum(times**2) / stats.chi2.isf(0.2, 4))
    assert judged.bound == pytest.approx(scale * np.sqrt(-np.log(0.9)))


def test_a_run_cut_short_needs_no_limit_in_the_plan():
    plan = demand({"family": "lognormal", "sigma": 0.5}, 10, 20)
    times = np.exp(np.random.default_rng(1).normal(3, 0.5, 12))
    judged = verdict(plan, np.minimum(times, 22), censored=times > 22)
    assert judged.passed and 10 < judged.bound < judged.estimate


@examples(25)
@given(st.lists(st.integers(10, 20), min_size=4, max_size=4), st.booleans(), st.booleans())
def test_rows_and_totals_of_the_same_runs_give_the_same_verdict(hits, is_compared, is_even):
    tables = {"factors": [SYSTEM, LIGHT], "design": {"kind": "factorial"}}
    plan = demand(BINOMIAL, 0.7, 0.85, tables)
    if is_compared:
        plan = demand(BINOMIAL, -0.2, 0, tables, baseline=0.8, **NEW_LESS_OLD)
    cells, tried = (
        np.array([[0, 0], [0, 1], [1, 0], [1, 1]]),
        np.array([20, 20, 20 if is_even else 35, 20]),
    )
    rows = np.concatenate([np.arange(n) < k for n, k in zip(tried, hits, strict=True)])
    by_row = verdict(plan, rows, np.repeat(cells, tried, axis=0))
    by_total = verdict(plan, hits / tried, cells, sizes=tried * 1.0)
    assert (by_total.passed, by_total.bound) == (by_row.passed, pytest.approx(by_row.bound))


def test_counts_that_vary_too_much_widen_the_bound_as_quasi_likelihood_does():
    plan, counts = demand(POISSON, 22, 18), np.array([5, 34, 12, 29, 9, 31, 16, 24.0])
    steady, judged = verdict(plan, np.full(8, 20)), verdict(plan, counts)
    assert steady.passed and not judged.passed
    error = np.sqrt(counts.var(ddof=1) / 8)
    assert judged.bound == pytest.approx(20 + stats.t.isf(0.2, 7) * error, rel=0.04)
    assert "differ more than chance allows" in judged.sentence


def test_results_that_contradict_the_stated_shape_are_judged_with_their_own():
    response, quick = {"family": "weibull", "shape": 3}, {"simulation": {"replicates": 2000}}
    times = 30 * stats.expon.ppf((np.arange(20) + 0.5) / 20)
    judged = verdict(demand(response, 10, 15, quick, percentile=10), times)
    own = verdict(
        demand({**response, "shape": 1}, 10, 15, quick, percentile=10, estimate_shape=True), times
    )
    assert (judged.passed, judged.bound) == (False, pytest.approx(own.bound))
    assert "contradict the stated shape of 3" in judged.sentence


def test_a_test_that_stops_early_counts_each_runs_own_hours():
    plan = demand({**POISSON, "exposure": 24}, 100, 200, measure="mtbf", sequential=True)
    assert verdict(plan, np.zeros(20)).decision == "pass"
    assert verdict(plan, np.zeros(20), sizes=np.full(20, 5.0)).decision == "continue"
    assert verdict(plan, np.zeros(2), sizes=np.full(2, 240.0)).decision == "pass"


def test_stopping_early_does_not_pass_on_the_easy_condition_alone():
    plan = demand(BINOMIAL, 0.8, 0.9, WITH_LIGHT, sequential=True)
    assert verdict(plan, np.ones(20), (np.arange(20) % 2)[:, None]).passed
    assert not verdict(plan, np.ones(20), np.zeros((20, 1))).passed


def test_normal_days_take_the_t_test_of_their_averages():
    plan = demand(NORMAL, 10, 11, days(1, 4))
    row, values = least(plan), np.random.default_rng(2).normal(11, 1, (5, 4))
    power = stats.nct.sf(stats.t.isf(0.2, 4), 4, 1 / np.sqrt(1.25 / 5))
    assert (row.runs, row.producer_risk) == (20, pytest.approx(1 - power))
    bound = stats.ttest_1samp(values.mean(axis=1), 10, alternative="greater").confidence_interval(
        0.8
    )
    assert verdict(plan, values.ravel(), days=np.repeat(range(5), 4)).bound == pytest.approx(
        bound.low
    )


def test_days_that_differ_fail_where_the_same_total_from_like_days_passes():
    plan = demand(BINOMIAL, 0.85, 0.9, days(0.7, 100))

    def judged(hits):
        sheet = pd.DataFrame(
            {"Day": range(1, len(hits) + 1), "Response": [f"{n}/100" for n in hits]}
        )
        return analysed(plan, sheet)

    assert judged([88] * 10).passed
    assert not judged([99] * 8 + [44] * 2).passed
    assert "too few days" in judged([99]).note


def test_a_count_of_times_that_all_ended_is_estimated_from_the_times():
    plan = demand(LIVES, 1000, percentile=90, allowed=0, better="lower")
    times = 400 * np.sqrt(stats.expon.ppf((np.arange(16) + 0.5) / 16))
    judged = verdict(plan, times)
    assert judged.passed
    assert judged.estimate == pytest.approx(np.sqrt(np.mean(times**2) * np.log(10)), rel=1e-5)
