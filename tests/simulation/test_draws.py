"""Simulated data against the distributions that they should have."""

import numpy as np
import pytest
from kernel_oracles import factorial, family_of, problem_of
from scipy import stats

from snrx.core.simulation import inversion
from snrx.core.simulation.draws import Sampler
from snrx.core.simulation.layout import WIDTH

TWO_GROUPS = factorial((2,), ((0,),))
UNLIKELY = 1e-4


def samples(family, counts, means, known=True, replicates=20_000, **options):
    problem = problem_of(TWO_GROUPS, family, counts, means, known=known, **options)
    sampler = Sampler(problem, problem.means)
    return [sampler.draw(block) for block in range(-(-replicates // (sampler.groups * WIDTH)))]


def by_point(arrays):
    return np.concatenate([array.transpose(1, 0, 2).reshape(2, -1) for array in arrays], axis=1)


def fit_of(values, distribution, discrete):
    """The p-value of Kolmogorov's test. Each discrete value is first spread over its step."""
    chances = distribution.cdf(values)
    if discrete:
        steps = chances - distribution.cdf(values - 1)
        chances -= steps * np.random.default_rng(0).random(len(values))
    return stats.kstest(chances, "uniform").pvalue


TOTALS = {
    "binomial": lambda n, mean: stats.binom(2 * n, mean),
    "poisson": lambda n, mean: stats.poisson(2 * n * mean),
    "negative_binomial": lambda n, mean: stats.nbinom(n / 0.5, 1 / (1 + 0.5 * 2 * mean)),
    "gamma": lambda n, mean: stats.gamma(n / 0.5, scale=0.5 * mean),
    "normal": lambda n, mean: stats.norm(n * mean, 0.5 * n**0.5),
}


@pytest.mark.parametrize("tables", [True, False], ids=["tables", "direct"])
@pytest.mark.parametrize("known", [True, False], ids=["known", "estimated"])
@pytest.mark.parametrize("name", TOTALS)
def test_totals_have_their_distribution(name, known, tables, monkeypatch):
    if not tables:
        monkeypatch.setattr(inversion, "_MOST_ENTRIES", 0)
    family, counts, means = family_of(name, spread=0.5, size=2), (3, 300), (0.8, 0.3)
    drawn = samples(family, counts, means, known, replicates=10_000)
    for averages, n, mean in zip(by_point(s.observed for s in drawn), counts, means, strict=True):
        totals = averages * n * family.size
        totals = np.rint(totals) if family.discrete else totals
        assert fit_of(totals, TOTALS[name](n, mean), family.discrete) > UNLIKELY


@pytest.mark.parametrize("name", ["poisson", "negative_binomial"])
@pytest.mark.parametrize(("runs", "mean"), [(500_000, 1e-6), (1, 1e9), (500_000, 1e9)])
def test_extreme_counts_keep_their_mean_and_variance(name, runs, mean):
    family = family_of(name, spread=1e-9, size=0.7)
    averages = by_point(s.observed for s in samples(family, runs, mean)).ravel()
    scores = (averages - mean) / np.sqrt(family.variance(mean) / runs)
    assert scores.mean() == pytest.approx(0, abs=0.02)
    assert scores.var() == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("name", ["normal", "gamma"])
@pytest.mark.parametrize("runs", [2, 7, 400])
def test_the_spread_within_a_point_matches_drawing_every_run(name, runs):
    family = family_of(name, spread=0.3)
    drawn = samples(family, (runs, 1), 5.0, known=False, replicates=8000)
    averages, variances = by_point(s.observed for s in drawn), by_point(s.variances for s in drawn)
    brute = family.run_distribution(5.0).rvs((runs, 8000), random_state=np.random.default_rng(0))
    assert stats.ks_2samp(variances[0], brute.var(axis=0)).pvalue > UNLIKELY
    expected = np.corrcoef(brute.mean(axis=0), brute.var(axis=0))[0, 1]
    assert np.corrcoef(averages[0], variances[0])[0, 1] == pytest.approx(expected, abs=0.05)
    assert not variances[1].any()


def test_the_gammas_scatter_has_the_exact_mean_and_variance():
    family = family_of("gamma", spread=2.0)
    runs = np.random.default_rng(0).gamma(0.5, size=(5, 400_000))
    squares = 5 * runs.var(axis=0) / runs.mean(axis=0) ** 2
    shape, scale = family.scatter(np.array(5), np.array(1.0))
    assert (shape * scale, shape * scale**2) == pytest.approx((squares.mean(), squares.var()), 0.01)


@pytest.mark.parametrize(("runs", "mean"), [(2, 300.0), (60, 2.0), (5000, 2.0)])
def test_the_tally_accounts_for_every_run(runs, mean):
    family = family_of("negative_binomial", spread=0.5, size=1.5)
    sample = samples(family, (runs, runs + 1), mean, known=False, replicates=1)[0]
    seen, times = sample.tally
    assert (times.sum(axis=1) == 2 * runs + 1).all()
    totals = (sample.observed[:, 0] * runs + sample.observed[:, 1] * (runs + 1)) * family.size
    assert (seen * times).sum(axis=1) == pytest.approx(totals)
    variance = np.average((seen - mean * family.size) ** 2, weights=times)
    assert variance == pytest.approx(family.run_distribution(mean).var(), rel=0.05)


def test_seeds_streams_blocks_and_points_are_independent():
    family = family_of("normal")
    series = [
        row
        for key in ({}, {"seed": 2}, {"stream": 1}, {"seed": 0, "stream": 1}, {"seed": 2**70})
        for first in (0, 1)
        for row in by_point(s.observed for s in samples(family, 1, 0, True, 8000, **key)[first::2])
    ]
    assert np.abs(np.corrcoef(series) - np.eye(len(series))).max() < 0.07


def test_a_gammas_scatter_by_its_moments_leaves_the_power_alone():
    family, rng = family_of("gamma", spread=0.5), np.random.default_rng(0)
    drawn = samples(family, 70, 1.0, known=False)
    ours = (by_point(s.variances for s in drawn) / by_point(s.observed for s in drawn) ** 2).mean(0)
    runs = rng.gamma(2.0, size=(70, 2, 20_000))
    brute = (runs.var(axis=0) / runs.mean(axis=0) ** 2).mean(axis=0)
    for shift in (0.0, 2.8):
        powers = [stats.norm.sf(1.96 * np.sqrt(2 * x) - shift).mean() for x in (ours, brute)]
        assert powers[0] == pytest.approx(powers[1], abs=0.0015)
