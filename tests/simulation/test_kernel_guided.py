"""Guided fits of large models, against statsmodels and against Newton's method."""

from dataclasses import replace

import kernel_oracles as oracle
import numpy as np
import pytest
from design_models import model_of
from kernel_oracles import family_of, problem_of

from snrx.core.simulation import basis, guide
from snrx.core.simulation.analysis import analyse
from snrx.core.simulation.glm import GlmSimulator

MODEL = model_of((2, 2, 3, 3, 4))
MATRIX = MODEL.matrix(MODEL.factorial())
# A main effect whose interactions stay, and an interaction.
DESIGN = MATRIX, tuple(tuple(range(MODEL.columns)[MODEL.slices[term]]) for term in (2, -1))


def large(family, mean, runs, **options):
    means = mean * np.random.default_rng(2).uniform(0.8, 1.05, len(MATRIX))
    return problem_of(DESIGN, family, runs, means, **options)


def guided_and_exact(problem):
    simulator = GlmSimulator(problem)
    assert simulator.full.guide is not None
    exact = analyse(simulator, simulator.sampler.draw(0).part(slice(3)))
    return GlmSimulator(problem).run(range(3), slice(None)), exact


@pytest.mark.parametrize(
    ("name", "link"),
    [("binomial", "logit"), ("binomial", "cloglog"), ("poisson", "log"), ("gamma", "inverse")],
)
def test_every_test_matches_statsmodels(name, link):
    problem = large(family_of(name, link), 0.6 if name == "binomial" else 4.0, 5)
    runs = oracle.draw_runs(problem)
    expected, _, known, _ = oracle.glm_statistics(problem, runs[:, 7])
    for test, values in expected.items():
        simulator = GlmSimulator(replace(problem, test=test))
        tested = analyse(simulator, oracle.sample_of(problem, runs), is_exact=False)
        assert tested.values[:, 7] == pytest.approx(np.divide(values, known), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("test", ["lr", "score", "wald"])
@pytest.mark.parametrize(("name", "mean", "runs"), [("binomial", 0.9, 2), ("poisson", 0.25, 1)])
def test_sparse_data_have_the_same_limits_and_separation(name, mean, runs, test):
    guided, exact = guided_and_exact(large(family_of(name), mean, runs, test=test))
    assert exact.separated.any()
    assert guided.separated.tolist() == exact.separated.tolist()
    assert guided.values == pytest.approx(exact.values, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(("link", "runs"), [("logit", 5), ("logit", 2), ("probit", 3)])
def test_signed_firth_matches_the_fit_from_zero(link, runs):
    problem = large(family_of("binomial", link), 0.75, runs, test="firth")
    guided, exact = guided_and_exact(replace(problem, tested=((1,), *problem.tested), signed=True))
    assert guided.values == pytest.approx(exact.values, rel=3e-3, abs=3e-3)


@pytest.mark.parametrize(("runs", "is_trusted"), [(5, True), (2, False)])
def test_guessed_leverages_are_trusted_only_with_ample_data(runs, is_trusted):
    problem = large(family_of("binomial"), 0.75, runs, test="firth")
    assert guide.for_firth(problem, GlmSimulator(problem).full.guide)[1] == is_trusted


@pytest.mark.parametrize("name", ["normal", "gamma", "negative_binomial"])
def test_an_estimated_dispersion_is_the_same(name):
    guided, exact = guided_and_exact(large(family_of(name), 4.0, 2, known=False))
    assert guided.values == pytest.approx(exact.values, rel=1e-4, abs=1e-4)


def test_dividing_the_work_changes_no_bit():
    simulator = GlmSimulator(large(family_of("binomial"), 0.9, 2))
    whole = simulator.run(range(4), slice(None)).values
    assert np.array_equal(whole[1:, 32:], simulator.run(range(2, 4), slice(1, 2)).values)


@pytest.mark.parametrize(
    "model", [MODEL, model_of((2, 3, 0, 4), 3, squared=[2]), replace(MODEL, terms=MODEL.terms[4:])]
)
def test_the_thin_basis_has_the_same_span_and_no_more_entries(model):
    matrix = model.matrix(model.factorial())
    thin = basis.thinnest(matrix)
    assert np.linalg.matrix_rank(thin) == np.linalg.matrix_rank(np.hstack([thin, matrix]))
    assert thin.shape == matrix.shape
    assert np.count_nonzero(thin) <= np.count_nonzero(matrix) / (2 if model == MODEL else 1)
