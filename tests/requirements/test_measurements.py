"""Requirements on measurements and times, against published values and fresh simulation."""

import numpy as np
import pytest
from requirement_plans import (
    LIGHT,
    NEW_LESS_OLD,
    days,
    demand,
    demonstration,
    least,
    verdict,
)
from scipy import optimize, stats
from statsmodels.stats.power import TTestIndPower, TTestPower

import snrx
from snrx.core.requirements.rules.estimated import statistic_of

NORMAL = {"family": "normal", "sigma": 2}
RAYLEIGH = {"family": "weibull", "shape": 2}
DELAYS = {"family": "lognormal", "sigma": 0.4, "censor_at": 11.5}
KNOWN = {"analysis": {"known_dispersion": True}}
QUICK = {"simulation": {"replicates": 3000}}


def test_the_reference_circular_error_probable():
    plan = demand(RAYLEIGH, 10, 8, measure="cep")
    row = least(plan)
    assert (row.runs, row.consumer_risk) == (15, 0.2)
    assert row.producer_risk == pytest.approx(0.192, abs=5e-4)
    misses = np.linspace(2, 15, 15)
    sigma = np.sqrt(np.sum(misses**2) / stats.chi2.ppf(0.2, 30))
    assert verdict(plan, misses).bound == pytest.approx(sigma * np.sqrt(2 * np.log(2)))


def test_the_reference_percentile():
    row = least(demand({"family": "lognormal", "sigma": 0.6}, 30, 20, percentile=90))
    assert (row.runs, row.consumer_risk) == (16, 0.2)
    assert row.producer_risk == pytest.approx(0.184, abs=5e-4)
    assert "plus 1.637 standard deviations" in row.rule


def test_a_normal_mean_takes_the_one_sample_t_test():
    plan = demand(NORMAL, 10, 9, {"alpha": 0.05})
    assert least(plan).runs == np.ceil(TTestPower().solve_power(0.5, None, 0.05, 0.8, "larger"))
    values = np.random.default_rng(1).normal(9, 2, 27)
    expected = stats.ttest_1samp(values, 10, alternative="less").confidence_interval().high
    assert verdict(plan, values).bound == pytest.approx(expected)


def test_two_normal_means_take_the_two_sample_t_test():
    row = least(demand(NORMAL, -1, 0, {"alpha": 0.05}, **NEW_LESS_OLD))
    assert row.runs == 102
    power = TTestIndPower().power(0.5, 51, 0.05, alternative="larger")
    assert 1 - row.producer_risk == pytest.approx(power)


def test_a_factors_effect_does_not_widen_a_means_bound():
    plan = demand(NORMAL, 10, 11, {"factors": [LIGHT], "design": {"kind": "factorial"}})
    light = np.arange(12) % 2
    noise = np.random.default_rng(1).normal(11, 2, 12)
    plain, moved = (verdict(plan, noise + size * (light - 0.5), light[:, None]) for size in (0, 50))
    assert moved.bound == pytest.approx(plain.bound)


def test_a_gamma_mean_with_its_shape_known_is_exact():
    row = snrx.requirement(demand({"family": "gamma", "dispersion": 0.25}, 20, 16, KNOWN), 12).iloc[
        0
    ]
    limit = stats.gamma(48, scale=20 / 48).ppf(0.2)
    assert row.producer_risk == pytest.approx(stats.gamma(48, scale=16 / 48).sf(limit))


@pytest.mark.parametrize(
    ("response", "law"),
    [
        ({"family": "weibull", "shape": 1.5}, stats.gumbel_l),
        ({"family": "lognormal", "sigma": 0.7}, stats.norm),
    ],
)
@pytest.mark.parametrize("limit", [4.0, 14.0])
def test_a_censored_bound_is_where_the_profile_likelihood_falls_by_the_cutoff(response, law, limit):
    keys = {"estimate_shape": True} if "shape" in response else {}
    plan = demand({**response, "censor_at": limit}, 2, 4, QUICK, percentile=10, **keys)
    times = np.minimum(10 * np.random.default_rng(3).weibull(1.5, 25), limit)
    stopped, logs = times == limit, np.log(times)

    def loss(percentile, log_scale):
        scale = np.exp(log_scale)
        w = (logs - np.log(percentile)) / scale + law.ppf(0.1)
        return -np.where(stopped, law.logsf(w), law.logpdf(w) - log_scale).sum()

    def profile(percentile):
        return optimize.minimize_scalar(lambda s: loss(percentile, s), (-1, 0)).fun

    judged = verdict(plan, times, censored=stopped)
    best = optimize.minimize_scalar(profile, bounds=(0.1, 20))
    assert judged.estimate == pytest.approx(best.x, rel=1e-3)
    root = np.sqrt(2 * (profile(judged.bound) - best.fun))
    assert root == pytest.approx(demonstration(plan).at(25).critical, abs=1e-3)


def test_a_test_in_which_nothing_fails_passes():
    plan = demand({"family": "weibull", "shape": 1.5, "censor_at": 12}, 10, 20, QUICK)
    judged = verdict(plan, np.full(10, 12.0), censored=np.ones(10, bool))
    assert (judged.passed, judged.estimate) == (True, np.inf)


@pytest.mark.parametrize("keys", [{}, {"estimate_shape": True}])
def test_without_a_failure_the_bound_is_where_that_has_the_chance_alpha(keys):
    plan = demand({"family": "weibull", "shape": 1, "censor_at": 12}, 10, 20, QUICK, **keys)
    judged = verdict(plan, np.full(20, 12.0), censored=np.full(20, True))
    assert judged.bound == pytest.approx(240 * np.log(2) / np.log(5))


def fresh_results(rule, value, rng, count=3000):
    """Drawn run by run with SciPy, as the library never does."""
    claim, family, runs = rule.claim, rule.claim.family, rule.runs.split(np.inf)
    centres = np.array(claim.levels(value)) @ runs.arms / claim.standard_quantity
    values = family.run_distribution(centres).rvs((count, len(centres)), rng)
    seen = np.minimum(values, family.censor_at) / family.size
    return statistic_of(claim)(claim, runs, seen, values > family.censor_at)


@pytest.mark.parametrize(
    "plan",
    [
        demand({"family": "gamma", "dispersion": 0.3}, 20, 16, QUICK),
        demand({"family": "gamma", "dispersion": 0.3}, 20, 16, QUICK, percentile=90),
        demand(
            {"family": "negative_binomial", "dispersion": 0.5, "exposure": 24}, 0.1, 0.07, QUICK
        ),
        demand(RAYLEIGH, 10, 8, QUICK, estimate_shape=True),
        demand({"family": "weibull", "shape": 1, "censor_at": 20}, 10, 18, QUICK),
        demand({"family": "lognormal", "sigma": 0.8, "censor_at": 30}, 20, 30, QUICK),
        demand({"family": "lognormal", "sigma": 0.5}, 6, 0, QUICK, baseline=20, **NEW_LESS_OLD),
    ],
    ids=lambda plan: plan.response.family,
)
def test_simulated_risks_hold_on_fresh_draws_and_the_formula_is_near(plan):
    runs, rule = demonstration(plan).least
    claim, rng = rule.claim, np.random.default_rng(7)
    for value, expected in ((claim.threshold, 0.2), (claim.true, 1 - rule.producer_risk)):
        roots = fresh_results(rule, value, rng).root(claim.threshold)
        assert np.mean(claim.sign * roots > rule.critical) == pytest.approx(expected, abs=0.035)
    assert demonstration(plan, simulate=False).least.runs == pytest.approx(runs, rel=0.25)


@pytest.mark.parametrize(
    "plan",
    [
        demand({"family": "lognormal", "sigma": 0.6, "censor_at": 30}, 40, 80, QUICK),
        demand(DELAYS, 10, 19, QUICK | {"alpha": 0.1, "factors": [LIGHT]}),
        demand(RAYLEIGH, 10, 7.5, QUICK | days(0.3, 5) | {"alpha": 0.1}),
        demand(RAYLEIGH, 10, 6, QUICK | days(0.3, 8), percentile=90),
    ],
    ids=["beyond the limit", "a condition may have no failure", "days", "an upper tail in days"],
)
def test_the_instant_count_is_not_far_short_where_little_shows_the_spread(plan):
    instant, simulated = (demonstration(plan, each).least.runs for each in (False, True))
    assert 0.9 <= instant / simulated <= 1.5


def test_a_limit_that_stops_no_run_gives_the_exact_answer_by_simulation():
    response, values = {"family": "lognormal", "sigma": 0.6}, [18, 20, 25, 30]
    exact, simulated = (
        snrx.operating_characteristic(
            demand(each, 30, 20, percentile=90), 16, values
        ).pass_probability
        for each in (response, {**response, "censor_at": 1e6})
    )
    assert simulated.tolist() == pytest.approx(exact.tolist(), abs=0.02)


def test_a_test_too_large_to_simulate_matches_the_normal_limit():
    row = least(demand({"family": "gamma", "dispersion": 0.3}, 20, 19.97, QUICK))
    expected = 0.3 * (2 * stats.norm.isf(0.2) / np.log(20 / 19.97)) ** 2
    assert (row.runs, row.basis) == (pytest.approx(expected, rel=1e-3), "large-sample")
