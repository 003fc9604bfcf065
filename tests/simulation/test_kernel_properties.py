"""What must hold for any problem, and the parts that the kernels are built from."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_oracles import MIXED, PAIRS, PAPER, SATURATED, factorial, family_of, problem_of
from scipy import special, stats

from snrx.core.runtime.jit import compiled
from snrx.core.simulation import compiling
from snrx.core.simulation.analysis import analyse
from snrx.core.simulation.glm import GlmSimulator
from snrx.core.simulation.lanes import rows
from snrx.core.simulation.layout import WIDTH
from snrx.core.simulation.sample import Sample


def statistics(problem, groups):
    return GlmSimulator(problem).run(range(groups), slice(None))


@pytest.mark.parametrize(("name", "link"), PAIRS)
@settings(derandomize=True, deadline=None, max_examples=15)
@given(data=st.data())
def test_no_fit_fails_and_the_order_of_points_does_not_matter(name, link, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    family = family_of(name, link, spread=pick(0.3, 1e-4, 2.0), size=pick(1, 50))
    design, rng = pick(PAPER, MIXED, SATURATED), np.random.default_rng(pick(*range(9)))
    points = len(design[0])
    mean = pick(0.5, 1e-6, 0.95) if name == "binomial" else pick(2.0, 1e-6, 0.2, 1e9)
    counts = pick(2, 5, 200 if name == "negative_binomial" else 40_000) + rng.integers(0, 2, points)
    means = mean * rng.uniform(pick(1.0, 0.3), 1.0, points)
    problem = problem_of(design, family, counts, means, pick(*family.tests), pick(True, False))
    simulator = GlmSimulator(problem)
    sample = simulator.sampler.draw(0).part(slice(2))
    found = analyse(simulator, sample)
    assert (found.values >= 0).all()

    def flipped(array):
        return None if array is None else array[:, ::-1].copy()

    other = replace(problem, matrix=design[0][::-1], counts=counts[::-1], means=means[::-1])
    sample = Sample(flipped(sample.observed), flipped(sample.variances), sample.tally)
    again = analyse(GlmSimulator(other), sample)
    assert again.separated.tolist() == found.separated.tolist()
    # With zero counts the identity link's fit need not be unique, though its deviance is.
    if (name, link) != ("poisson", "identity") or problem.test == "lr":
        assert again.values == pytest.approx(found.values, rel=5e-6, abs=1e-6)


@pytest.mark.parametrize("test", ["lr", "wald", "score"])
def test_the_normal_statistic_is_exactly_noncentral_f(test):
    matrix, tested = PAPER
    means = 1e9 + 0.001 * matrix[:, 2]
    problem = problem_of(
        (matrix, tested[1:2]), family_of("normal", spread=0.002), 2, means, test, False
    )
    noncentrality = 2 * np.sum((means - 1e9) ** 2) / 0.002**2
    values = statistics(problem, 1000).values[0]
    assert stats.kstest(values / 2, stats.ncf(2, 48 - 18, noncentrality).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("name", "link"), PAIRS)
def test_a_million_runs_at_an_extreme_mean_give_chi_squared(name, link):
    mean = 0.999 if name == "binomial" else 1e9
    problem = problem_of((PAPER[0], PAPER[1][-1:]), family_of(name, link), 41_000, mean)
    values = statistics(problem, 250).values[0]
    assert stats.kstest(values, stats.chi2(6).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("name", "link"), PAIRS)
def test_a_large_model_that_reuses_its_factors_converges_as_well(name, link):
    # In a saturated model the fit is the data, and with one factor left it is their averages.
    matrix, tested = factorial((8, 8), ((0,), (1,), (0, 1)))
    family = family_of(name, link)
    problem = problem_of((matrix, (tested[1] + tested[2],)), family, 6, 0.6)
    simulator = GlmSimulator(problem)
    sample = simulator.sampler.draw(0).part(slice(1))
    observed = sample.observed.reshape(8, 8, WIDTH)
    expected = 6 * family.deviance(observed, observed.mean(axis=1, keepdims=True)).sum(axis=(0, 1))
    assert analyse(simulator, sample).values[0] == pytest.approx(expected, rel=2e-7)


def test_an_estimated_dispersion_with_no_error_degrees_of_freedom_fails_every_fit():
    problem = problem_of(SATURATED, family_of("gamma"), 1, 3.0, known=False)
    assert np.isnan(statistics(problem, 1).values).all()


def test_the_vector_functions_match_the_scalar_ones():
    @compiled(cache=False)
    def apply(x, positive, out):
        for i in range(len(x)):
            value, size, row = rows(x, i)[0], rows(positive, i)[0], rows(out, i)
            row[0], row[1], row[2] = math.exp(value), math.expm1(value), math.erfc(value / 12)
            row[3], row[4] = math.log(size), math.log1p(size)

    half = np.geomspace(1e-14, 300, 50 * WIDTH)
    x = np.concatenate([half, -half]).reshape(-1, WIDTH)
    positive, out = np.exp(x), np.empty((len(x), 5, WIDTH))
    apply(x, positive, out)
    expected = np.exp(x), np.expm1(x), special.erfc(x / 12), np.log(positive), np.log1p(positive)
    for index, tolerance in enumerate((1e-15, 1e-15, 3e-13, 1e-15, 1e-15)):
        np.testing.assert_allclose(out[:, index], expected[index], rtol=tolerance)


def test_every_file_of_kernel_code_is_part_of_the_cache_key():
    folder = Path(compiling.__file__).resolve().parent
    kernels = {path for path in folder.rglob("*.py") if "@inner" in path.read_text("utf8")}
    assert len(kernels) > 10
    assert kernels <= set(compiling.SOURCES)


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    from numba import types
    from numba.core import caching

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])

    def double(x):
        return 2 * x

    assert compiled(double)(2) == 4
    assert compiling.callback(double, types.intp(types.intp)).ctypes(3) == 6
