"""Censored times in groups, against numerical integration and through the whole analysis."""

import math

import numpy as np
import plans
import pytest
from scipy import optimize, special, stats

import snrx
from snrx.core.observed.fitting.mixed import fit_mixed
from snrx.core.statistics.families import FAMILIES
from snrx.core.statistics.links import LINKS

OPERATORS, EACH, LIMIT = 10, 8, 30.0
RESPONSES = {"lognormal": {"sigma": 0.6}, "weibull": {"shape": 1.8}}
NODES = np.linspace(-6, 6, 241)


def law(name, spread, medians):
    if name == "lognormal":
        return stats.lognorm(spread, scale=medians)
    return stats.weibull_min(spread, scale=medians / math.log(2) ** (1 / spread))


@pytest.mark.parametrize("name", RESPONSES)
def test_the_fit_is_near_the_exact_likelihoods_maximum(name):
    rng, labels = np.random.default_rng(1), np.repeat(np.arange(OPERATORS), EACH)
    matrix = np.column_stack([labels**0, labels % 2 - 0.5, np.arange(len(labels)) % 2 - 0.5])
    medians = np.exp(matrix @ [3.0, 0.5, 0.3] + rng.normal(0, 0.5, OPERATORS)[labels])
    drawn = law(name, *RESPONSES[name].values(), medians).rvs(random_state=rng)
    times, censored = np.minimum(drawn, LIMIT), drawn > LIMIT
    assert 0.2 < censored.mean() < 0.5
    weights = stats.norm.logpdf(NODES) + math.log(NODES[1] - NODES[0])

    def both(columns):
        def loss(at):
            medians = np.exp((columns @ at[:-2])[:, None] + at[-2] * NODES)
            runs = law(name, math.exp(at[-1]), medians)
            each = np.where(censored[:, None], runs.logsf(LIMIT), runs.logpdf(times[:, None]))
            totals = each.reshape(OPERATORS, EACH, -1).sum(axis=1)
            return -special.logsumexp(totals + weights, axis=1).sum()

        family = FAMILIES[name](LINKS["log"], censor_at=LIMIT)
        fit = fit_mixed(columns, times, family, {"Operator": labels}, censored=censored)
        ours = np.append(fit.coefficients, [fit.sds["Operator"].best, math.log(fit.family.spread)])
        exact = optimize.minimize(loss, ours, tol=1e-4)
        assert ours == pytest.approx(exact.x, abs=0.01)
        normalising = math.sqrt(2 * math.pi) if name == "lognormal" else 1
        constant = -np.log(times[~censored] * normalising).sum()
        assert fit.log_likelihood + constant == pytest.approx(-exact.fun, abs=0.06)
        return np.array([fit.log_likelihood, -exact.fun])

    ours, exact = 2 * (both(matrix) - both(matrix[:, [0, 2]]))
    assert ours == pytest.approx(exact, rel=0.02)


def by_operator(response, effect=None, sd=0.4, **tables):
    return plans.default_plan(
        (2, 2),
        response,
        effect or {"low": 20, "high": 30},
        alpha=0.1,
        model={"order": 1},
        groups=[{"name": "Operator", "size": 6, "sd": sd, "holds": ["A"]}],
        simulation={"replicates": 400},
        **tables,
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", RESPONSES)
def test_with_many_groups_the_likelihood_ratio_holds_and_has_the_formulas_power(name):
    response = {"family": name, "censor_at": LIMIT, **RESPONSES[name]}
    plan = by_operator(response, {"low": 20, "high": 26}, analysis={"test": "lr"})
    table = snrx.power(plans.changed(plan, simulation={"replicates": 4000}), "simulation", 480)
    assert table.false_alarm_rate.between(0.08, 0.12).all() and not table.failed.any()
    by_formula = snrx.power(plan, "lr", 480).power.tolist()
    assert table.calibrated_power.tolist() == pytest.approx(by_formula, abs=0.04)


def filled(plan, draw):
    sheet, rng = snrx.design(plan, 48, randomise=True), np.random.default_rng(2)
    shifts = rng.normal(0, 0.4, 8)[sheet.Operator.factorize()[0]]
    return sheet.assign(Response=draw(rng, np.exp(3 + shifts + 0.6 * (sheet.B == "b2"))))


def stopped(rng, medians):
    return [f">{LIMIT}" if time > LIMIT else time for time in medians * rng.lognormal(0, 0.4, 48)]


@pytest.mark.parametrize(
    ("response", "test", "draw"),
    [
        ({"family": "weibull", "shape": 2}, "auto", lambda rng, at: at * rng.weibull(3, 48)),
        ({"family": "weibull", "shape": 2, "censor_at": LIMIT}, "wald", stopped),
        ({"family": "lognormal", "sigma": 0.5, "censor_at": LIMIT}, "auto", stopped),
        ({"family": "poisson", "link": "sqrt"}, "auto", lambda rng, at: rng.poisson(at)),
        ({"family": "poisson", "link": "identity"}, "auto", lambda rng, at: rng.poisson(at / 9)),
        ({"family": "poisson"}, "quasi", lambda rng, at: rng.poisson(at)),
        ({"family": "poisson"}, "score", lambda rng, at: rng.poisson(at)),
        (plans.GAMMA, "auto", lambda rng, at: rng.gamma(9, at / 9)),
    ],
)
def test_whatever_gets_a_run_sheet_can_be_analysed(response, test, draw):
    plan = by_operator(response, analysis={"test": test})
    sheet = filled(plan, draw)
    of_a, of_b = snrx.analyse(plan, sheet).p_value
    assert of_b < 0.01 and of_b < of_a <= 1
    means = snrx.analyse(plan, sheet, table="means")
    assert ((means.low < means.estimate) & (means.estimate < means.high)).all()
    sd = snrx.analyse(plan, sheet, table="assumptions").iloc[-1]
    assert sd.low <= sd.estimate < sd.high < math.inf


def test_runs_that_were_stopped_count_as_stopped_though_the_plan_had_no_limit():
    response = {"family": "lognormal", "sigma": 0.5}
    planned = by_operator(response | {"censor_at": LIMIT}, analysis={"test": "bootstrap"})
    sheet = filled(planned, stopped)
    found, expected = (snrx.analyse(plan, sheet) for plan in (by_operator(response), planned))
    assert found[["statistic", "p_value"]].equals(expected[["statistic", "p_value"]])


def test_a_condition_whose_runs_were_all_stopped_has_a_test_and_no_median():
    plan = by_operator({"family": "weibull", "shape": 2, "censor_at": LIMIT})
    sheet = filled(plan, stopped)
    sheet.loc[sheet.B == "b2", "Response"] = f">{LIMIT}"
    assert snrx.analyse(plan, sheet).p_value[1] < 0.01
    means = snrx.analyse(plan, sheet, table="means")
    assert (means.estimate.isna() == (means.B == "b2")).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_conditions_whose_runs_ended_keep_their_limits_beside_one_whose_did_not(seed):
    plan = by_operator({"family": "weibull", "shape": 2, "censor_at": LIMIT})
    sheet = filled(plan, lambda rng, at: 40 * np.random.default_rng(seed).weibull(2, 48))
    is_stopped = (sheet.B == "b2") | (sheet.Response > LIMIT)
    sheet["Response"] = sheet.Response.astype(str).mask(is_stopped, f">{LIMIT}")
    ended = snrx.analyse(plan, sheet, table="means").query("B == 'b1'")
    assert (ended.high / ended.low < 10).all()
