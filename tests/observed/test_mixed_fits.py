"""Mixed models fitted to stored data, against lme4, lmerTest and quadrature."""

import math

import numpy as np
import pandas as pd
import pytest
from folders import DATA
from scipy import optimize, special, stats

from snrx.core.observed.fitting.mixed import fit_mixed
from snrx.core.runtime.errors import SnrxError
from snrx.core.simulation.problem import Problem
from snrx.core.simulation.simulator import Responses
from snrx.core.simulation.simulators import simulator_for
from snrx.core.statistics.families import FAMILIES
from snrx.core.statistics.links import LINKS
from snrx.core.statistics.random_effects import RandomEffect

FOLDER = DATA / "mixed"
FITS = pd.read_csv(FOLDER / "fits.csv")
NAMES = list(dict.fromkeys(FITS.name))


def family_of(name, link=None, **keys):
    return FAMILIES[name](LINKS[link or FAMILIES[name].links[0]], **keys)


def read(name):
    data = pd.read_csv(FOLDER / f"{name}.csv")
    return data, np.column_stack([np.ones(len(data)), data[["a", "b", "c1", "c2"]]])


def stored(name):
    rows = FITS[FITS.name == name]
    case, (data, matrix) = rows.iloc[0], read(name)
    groups = {group: data[group].to_numpy() for group in case.groups.split()}
    arguments = matrix, data.y.to_numpy(), family_of(case.family, case.link), groups
    return (*arguments, data["size"].to_numpy()), rows.set_index("quantity").value


def numbered(values, quantity):
    return values.filter(regex=rf"^{quantity}\d*$").to_numpy()


@pytest.mark.parametrize("name", NAMES)
def test_the_fit_is_lme4s(name):
    arguments, theirs = stored(name)
    fit = fit_mixed(*arguments)
    assert fit.coefficients == pytest.approx(numbered(theirs, "coefficient"), abs=1e-5)
    sds = [sd.best for sd in fit.sds.values()]
    assert sds == pytest.approx(numbered(theirs, "sd"), abs=1e-4)
    assert (fit.within.best if fit.within else 0) == pytest.approx(
        theirs.get("spread", 0), rel=1e-4
    )
    # glmer.nb's standard errors take the dispersion as known.
    slack = 0.01 if name == "negative-binomial" else 1e-4
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx(numbered(theirs, "se"), rel=slack)
    if "df_c" in theirs:
        assert list(map(fit.contrast_df, np.eye(5))) == pytest.approx(
            numbered(theirs, "df"), rel=1e-5
        )
        assert fit.contrast_df(np.eye(5)[3:]) == pytest.approx(theirs.df_c, rel=1e-5)
    else:
        for quantity, kept in (("lr_a", [0, 2, 3, 4]), ("lr_c", [0, 1, 2])):
            reduced = fit_mixed(arguments[0][:, kept], *arguments[1:])
            ratio = 2 * (fit.log_likelihood - reduced.log_likelihood)
            assert ratio == pytest.approx(theirs[quantity], abs=1e-4)
    if "limit1" in theirs:
        assert fit.sds["day"].interval(0.95)[1:] == pytest.approx(
            numbered(theirs, "limit"), abs=1e-4
        )
    assert bool(fit.notes) == (min(sds) == 0)


@pytest.mark.parametrize("name", [name for name in NAMES if "normal" in name])
def test_the_simulated_f_test_is_lmertests(name):
    (matrix, values, family, groups, _), theirs = stored(name)
    effects = tuple(RandomEffect(labels, 1.0) for labels in groups.values())
    ones = np.ones(len(values), dtype=int)
    problem = Problem(matrix, ones, 1.0 * ones, family, ((1,), (3, 4)), "lr", False, 0, 0, effects)
    statistics = simulator_for(problem).test(Responses(values[None])).values[:, 0]
    assert stats.chi2.sf(statistics, [1, 2]) == pytest.approx([theirs.p_a, theirs.p_c], rel=1e-4)


@pytest.mark.parametrize("link", ["log", "inverse"])
def test_a_gamma_fit_is_near_the_exact_likelihoods_maximum(link):
    data, matrix = read("gamma-days")
    # The root brings the groups close enough for the inverse link.
    values, days = data.y.to_numpy() ** (1 if link == "log" else 0.3), data.day.to_numpy() - 1
    fit = fit_mixed(matrix, values, family_of("gamma", link), {"day": days})
    nodes = np.linspace(-5, 5, 201)
    weights = stats.norm.logpdf(nodes) + math.log(nodes[1] - nodes[0])

    def loss(at):
        means = LINKS[link].inverse((matrix @ at[:5])[:, None] + math.exp(at[5]) * nodes)
        shape = math.exp(-at[6])
        runs = stats.gamma.logpdf(values[:, None], shape, scale=means.clip(1e-3) / shape)
        return -special.logsumexp(np.eye(10)[days].T @ runs + weights, axis=1).sum()

    ours = np.append(fit.coefficients, np.log([fit.sds["day"].best, fit.family.spread]))
    exact = optimize.minimize(loss, ours)
    constant = -np.log(values * math.sqrt(2 * math.pi)).sum()
    assert fit.log_likelihood + constant == pytest.approx(-exact.fun, abs=0.06)
    assert loss(ours) - exact.fun < 0.01


def one_way(seed, sd, days=6, each=4):
    rng, labels = np.random.default_rng(seed), np.repeat(np.arange(days), each)
    values = 50 + sd * rng.standard_normal(days)[labels] + rng.standard_normal(len(labels))
    return np.ones((len(labels), 1)), values, family_of("normal"), {"Day": labels}


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_one_way_sds_are_the_anova_estimates_in_any_units(scale):
    matrix, values, family, groups = one_way(1, 2.0)
    table = values.reshape(6, 4)
    within, between = table.var(axis=1, ddof=1).mean(), 4 * table.mean(axis=1).var(ddof=1)
    fit = fit_mixed(matrix, values * scale, family, groups)
    assert fit.sds["Day"].best == pytest.approx(scale * math.sqrt((between - within) / 4), rel=1e-7)
    assert fit.within.best == pytest.approx(scale * math.sqrt(within), rel=1e-7)
    assert fit.contrast_df(np.ones(1)) == pytest.approx(5)


def test_the_interval_covers_the_true_sd():
    intervals = [fit_mixed(*one_way(seed, 1.0, 8)).sds["Day"].interval(0.95) for seed in range(100)]
    assert 88 <= sum(low <= 1 <= high for _, low, high in intervals) <= 99


@pytest.mark.parametrize("family", ["normal", "poisson"])
def test_groups_that_the_factors_account_for_have_no_sd_and_no_test(family):
    days = np.repeat([0, 1], 6)
    matrix = np.column_stack([np.ones(12), 2 * days - 1, np.tile([1, -1], 6)])
    values = np.array([3.0, 5, 2, 6, 4, 4, 7, 9, 6, 12, 8, 10])
    fit = fit_mixed(matrix, values, family_of(family), {"Day": days})
    assert math.isnan(fit.sds["Day"].best) and "cannot show the SD" in fit.notes[0]
    ones, groups = np.ones(12, dtype=int), (RandomEffect(days, 1.0),)
    problem = Problem(matrix, ones, 6.0 * ones, fit.family, ((1,), (2,)), "lr", False, 0, 0, groups)
    between, within = simulator_for(problem).test(Responses(values[None])).values[:, 0]
    assert math.isnan(between) and within > 0
    assert np.isnan(fit.sds["Day"].interval(0.95)).all()


def test_one_group_and_constant_results_are_refused():
    matrix, values, family, groups = one_way(0, 1.0)
    with pytest.raises(SnrxError, match='one group of "Day"'):
        fit_mixed(matrix, values, family, {"Day": 0 * groups["Day"]})
    for name in ("normal", "poisson"):
        with pytest.raises(SnrxError, match="does not settle"):
            fit_mixed(matrix, 0 * values, family_of(name), groups)


def test_a_gamma_fit_that_leaves_a_typical_group_no_mean_is_refused():
    days, x = np.repeat(np.arange(4), 6), np.tile(np.linspace(-1, 1, 6), 4)
    x = x + np.array([-3.0, 1, 1, 1])[days]
    eta = 1 + 0.5 * x + np.array([1.6, -0.5, -0.6, -0.5])[days]
    values = np.random.default_rng(0).gamma(400, 1 / eta / 400)
    with pytest.raises(SnrxError, match="does not settle"):
        fit_mixed(np.c_[x**0, x], values, family_of("gamma", "inverse"), {"Day": days})
