"""Simulation with groups, against the ANOVA, published powers and its own definitions."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from snrx.core.observed.fitting.mixed import fit_mixed
from snrx.core.runtime.errors import SnrxError
from snrx.core.simulation.engines import open_engine
from snrx.core.simulation.problem import Problem
from snrx.core.simulation.run import simulate
from snrx.core.simulation.simulators import simulator_for
from snrx.core.statistics.families import FAMILIES
from snrx.core.statistics.links import LINKS
from snrx.core.statistics.random_effects import RandomEffect

ALL = slice(None)


def family_of(name, link=None, **keys):
    return FAMILIES[name](LINKS[link or FAMILIES[name].links[0]], **keys)


BINARY, NORMAL = family_of("binomial"), family_of("normal", spread=2.0)


def by_day(days=8, sd=0.7, column=1, family=BINARY, ends=(0.6, 0.8), each=6, test="lr"):
    """Job 3: column 1 is set once a day, and column 2 changes within it."""
    day, within = np.repeat(np.arange(days), 2), np.tile([-1.0, 1.0], days)
    held = 2.0 * (day % 2) - 1
    matrix = np.column_stack([np.ones(2 * days), held, within, held * within])
    low, high = family.link.apply(np.array(ends))
    means = family.link.inverse((low + high) / 2 + (high - low) / 2 * matrix[:, column])
    counts, groups = np.full(2 * days, each), (RandomEffect(day, sd),)
    return Problem(matrix, counts, means, family, ((column,),), test, False, 1, 1, groups)


def null_of(problem):
    link = problem.family.link
    level = link.inverse(link.apply(problem.means).mean())
    return replace(problem, means=np.full_like(problem.means, level), stream=0)


def run(problem, replicates, workers=1):
    with open_engine(workers) as engine:
        return next(simulate([problem], replicates, engine))


@pytest.mark.parametrize(
    ("days", "sd", "column", "reference"),
    [
        (8, 0.7, 1, (0.626, 0.266, 0.551)),
        (8, 0.7, 2, (0.787, 0.207, 0.782)),
        (12, 1.5, 2, (0.855, 0.210, 0.849)),
    ],
)
def test_job_3_has_the_powers_that_quadrature_gives(days, sd, column, reference):
    problem, critical = by_day(days, sd, column), stats.chi2.isf(0.2, 1)
    effect, null = (run(each, 16_000).values[0] for each in (problem, null_of(problem)))
    ours = (effect > critical, null > critical, effect > np.quantile(null, 0.8))
    assert not np.isnan([effect, null]).any()
    assert np.mean(ours, axis=1) == pytest.approx(reference, abs=0.02)


def split_split_plot():
    """6 plots of 2 subplots of 3 runs, with one factor at each level."""
    run = np.arange(36)
    plot, subplot, level = run // 6, run // 3, run % 3
    columns = [2.0 * (plot % 2) - 1, 2.0 * (subplot % 2) - 1, level - 1.0, 3.0 * (level == 1) - 1]
    matrix = np.column_stack([np.ones(36), *columns])
    groups = RandomEffect(plot, 1.0), RandomEffect(subplot, 0.5)
    means, tested = 10 + matrix[:, 1:] @ [1.2, 0.5, 0.5, 0.0], ((1,), (2,), (3, 4))
    return Problem(matrix, np.ones(36, int), means, NORMAL, tested, "lr", False, 3, 0, groups)


def crossed():
    """6 days by 4 operators, with one factor on each and one within their cells."""
    run = np.arange(48)
    day, operator = run // 8, run // 2 % 4
    matrix = np.column_stack([np.ones(48), *(2.0 * (x % 2) - 1 for x in (day, operator, run))])
    groups, tested = (RandomEffect(day, 0.6), RandomEffect(operator, 0.6)), ((1,), (2,), (3,))
    means = matrix @ [5.0, 0.8, 0.8, 0.4]
    return Problem(matrix, np.ones(48, int), means, NORMAL, tested, "lr", False, 3, 0, groups)


def anova(problem, values):
    """Each set's p-value, when the i-th set lies in the i-th stratum."""

    def hat(*blocks):
        columns = np.column_stack(blocks)
        return columns @ np.linalg.pinv(columns)

    seen, p_values = [problem.matrix[:, 0]], []
    strata = [np.eye(len(problem.means))[group.labels] for group in problem.groups]
    for columns, stratum in zip(problem.tested, [*strata, np.eye(values.shape[1])], strict=True):
        term = hat(problem.matrix[:, columns])
        error = hat(*seen, stratum) - hat(*seen) - term
        seen.append(stratum)
        top, bottom = (np.sum(values @ part * values, 1) / part.trace() for part in (term, error))
        p_values.append(stats.f.sf(top / bottom, len(columns), round(error.trace())))
    return np.array(p_values)


@pytest.mark.parametrize("problem", [split_split_plot(), crossed()])
def test_a_balanced_normal_design_gets_the_anova_in_every_replicate(problem):
    simulator = simulator_for(problem)
    responses = simulator.draw(range(20))
    tested = simulator.test(responses)
    df = np.array([[len(columns)] for columns in problem.tested])
    assert stats.chi2.sf(tested.values, df) == pytest.approx(
        anova(problem, responses.values), rel=1e-4
    )
    assert 0.2 < tested.zero_variance.mean() < 0.9


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("name", ["normal", "lognormal"])
def test_split_plot_power_is_the_noncentral_fs(name, known):
    family = family_of(name, spread=2.0)
    ends = family.link.inverse(np.array([1.0, 2.0]))
    for column, variance, df in ((1, 4 + 12 * 0.25, 6), (2, 4, 1e7 if known else 86)):
        problem = replace(by_day(8, 0.5, column, family, ends), known_dispersion=known)
        exact = stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, 96 * 0.25 / variance)
        tested = run(problem, 20_000)
        assert np.mean(tested.values > stats.chi2.isf(0.05, 1)) == pytest.approx(exact, abs=0.012)
    # The estimate is negative when the days' mean square falls below the runs'.
    below = stats.f.cdf(4 / 7, 6, 1e7 if known else 86)
    assert tested.zero_variance.mean() == pytest.approx(below, abs=0.012)


OTHERS = [
    by_day(family=family_of("binomial", "cloglog", size=3), each=2),
    by_day(sd=0.3, family=family_of("poisson", size=0.5), ends=(4, 6)),
    by_day(sd=0.3, family=family_of("gamma", "log", spread=0.3), ends=(4, 6)),
    by_day(sd=0.3, family=family_of("negative_binomial", spread=0.3, size=2), ends=(4, 6)),
    by_day(family=family_of("lognormal"), ends=(4, 9)),
    by_day(family=family_of("lognormal", censor_at=8.0), ends=(4, 9)),
    by_day(sd=0.4, family=family_of("weibull", spread=2, censor_at=8.0), ends=(4, 9)),
    by_day(sd=0.1, family=family_of("poisson", "sqrt"), ends=(1, 2), each=2),
    by_day(sd=0.1, family=family_of("poisson", "identity"), ends=(0.6, 1.2), each=1),
]


@pytest.mark.parametrize("test", ["lr", "wald"])
@pytest.mark.parametrize("problem", OTHERS, ids=lambda problem: problem.family.name)
def test_a_simulated_statistic_is_the_one_that_real_results_get(problem, test):
    family = problem.family
    simulator = simulator_for(replace(problem, test=test, signed=True))
    responses = simulator.draw(range(1))
    matrix = problem.matrix.repeat(problem.counts, axis=0)
    days = {"Day": problem.groups[0].labels.repeat(problem.counts)}
    for values, censored, ours in zip(
        responses.values[:6], responses.censored, simulator.test(responses).values[0], strict=False
    ):
        data = values * family.size, family, days
        fit = fit_mixed(matrix, *data, censored=censored)
        expected = fit.coefficients[1] ** 2 / fit.covariance[1, 1]
        df = fit.contrast_df(np.eye(4)[1])
        if np.isfinite(df):
            expected = stats.chi2.isf(stats.f.sf(expected, 1, df), 1)
        elif test == "lr":
            reduced = fit_mixed(matrix[:, [0, 2, 3]], *data, censored=censored)
            expected = 2 * (fit.log_likelihood - reduced.log_likelihood)
        assert ours == pytest.approx(np.copysign(expected, fit.coefficients[1]), rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("problem", OTHERS, ids=lambda problem: problem.family.name)
def test_the_short_cut_draws_from_the_same_law_as_single_runs(problem):
    simulator = pickle.loads(pickle.dumps(simulator_for(problem)))
    quick, slow = simulator.run(range(100), ALL), simulator.test(simulator.draw(range(100, 200)))
    assert stats.ks_2samp(quick.values[0], slow.values[0]).pvalue > 0.001


def test_results_do_not_depend_on_how_the_work_is_divided():
    for problem in (by_day(), split_split_plot()):
        simulator = simulator_for(problem)
        parts = [simulator.run(groups, ALL).values for groups in (range(3), range(3, 40))]
        assert np.hstack(parts) == pytest.approx(run(problem, 640, workers=2).values, rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_ragged_designs_are_fitted_and_the_order_of_groupings_is_nothing(seed):
    rng = np.random.default_rng(seed)
    family = [BINARY, NORMAL, *(problem.family for problem in OTHERS[:4])][seed % 6]
    points = int(rng.integers(25, 60))
    matrix = np.column_stack([np.ones(points), rng.uniform(-1, 1, (points, 3))])
    groups = tuple(
        RandomEffect(rng.integers(0, rng.integers(3, 12), points), rng.choice([0, 0.3, 1.2]))
        for _ in range(rng.integers(1, 4))
    )
    means, counts = family.link.inverse(matrix @ rng.normal(0, 0.4, 4)), rng.integers(1, 5, points)
    problem = Problem(matrix, counts, means, family, ((1,), (2, 3)), "lr", False, seed, 0, groups)
    responses = simulator_for(problem).draw(range(4))
    one, other = (
        simulator_for(replace(problem, groups=order)).test(responses).values
        for order in (groups, groups[::-1])
    )
    assert not np.isnan(one).any()
    assert one == pytest.approx(other, rel=1e-3, abs=1e-3)


def test_separation_is_counted_and_is_no_failure():
    problem = by_day(4, 1.0, ends=(0.85, 0.95), each=4)
    simulator = simulator_for(problem)
    responses = simulator.draw(range(30))
    tested = simulator.test(responses)
    cells = responses.values.reshape(-1, 2, 4, 4).mean(axis=(1, 3))
    assert (tested.separated == ((cells == 0) | (cells == 1)).any(axis=1)).all()
    assert np.isfinite(tested.values).all()


@pytest.mark.parametrize("family", [BINARY, NORMAL])
def test_a_factor_with_one_day_at_each_level_is_never_tested_as_if_independent(family):
    values = run(replace(by_day(2, family=family), tested=((1,), (2,))), 64).values
    assert np.isnan(values[0]).all() and np.isfinite(values[1]).all()


@pytest.mark.parametrize(
    ("family", "test", "named"),
    [
        (family_of("poisson", "sqrt"), "lr", "sqrt link"),
        (family_of("gamma", "inverse"), "lr", "inverse link"),
        (BINARY, "firth", '"firth" test'),
        (BINARY, "score", '"score" test'),
    ],
)
def test_what_is_left_out_is_refused_by_name(family, test, named):
    with pytest.raises(SnrxError, match=named):
        run(by_day(family=family, test=test), 16)
