"""The kernels' statistics against independent fits of the same data."""

from dataclasses import replace

import kernel_oracles as oracle
import numpy as np
import pytest
from kernel_oracles import MIXED, PAIRS, PAPER, SATURATED, family_of, problem_of

from snrx.core.simulation import basis

TIGHT = {"rel": 2e-6, "abs": 3e-7}
BINOMIAL_LINKS = ["logit", "probit", "cloglog"]


def uneven(design, family, mean, fewest=3, **options):
    """Unequal counts, and means outside the model's span."""
    rng, points = np.random.default_rng(4), len(design[0])
    counts, means = fewest + rng.integers(0, 3, points), mean * rng.uniform(0.8, 1.25, points)
    return problem_of(design, family, counts, means, **options)


@pytest.mark.parametrize("design", [PAPER, MIXED, SATURATED], ids=["paper", "mixed", "saturated"])
@pytest.mark.parametrize(("name", "link"), PAIRS)
def test_every_test_matches_statsmodels(name, link, design):
    family = family_of(name, link, spread=0.2, size=6 if name == "binomial" else 2.5)
    problem = uneven(design, family, 0.5 if name == "binomial" else 4.0)
    runs = oracle.draw_runs(problem)
    for lane in (0, 15):
        expected, _, known, pearson = oracle.glm_statistics(problem, runs[:, lane])
        scales = {True: known} if family.discrete else {True: known, False: pearson}
        for test, values in expected.items():
            for is_known, scale in scales.items():
                asked = replace(problem, test=test, known_dispersion=is_known)
                found = oracle.kernel_statistics(asked, runs)
                assert found.values[:, lane] == pytest.approx(np.divide(values, scale), **TIGHT)
                assert not found.separated.any()


@pytest.mark.parametrize(("name", "link"), PAIRS)
def test_the_deviance_matches_statsmodels(name, link):
    family = family_of(name, link, spread=1.0, size=6)
    problem = uneven(MIXED, family, 0.5 if name == "binomial" else 4.0)
    problem = replace(problem, counts=np.ones_like(problem.counts))
    runs = oracle.draw_runs(problem)
    theirs = oracle.glm(family, problem.matrix, runs[:, 3]).deviance
    assert oracle.kernel_analysis(problem, runs).full.deviance[0, 3] == pytest.approx(theirs)


@pytest.mark.parametrize("design", [PAPER, MIXED, SATURATED], ids=["paper", "mixed", "saturated"])
@pytest.mark.parametrize(
    ("name", "link"),
    [
        *(("binomial", link) for link in BINOMIAL_LINKS),
        ("poisson", "log"),
        ("negative_binomial", "log"),
    ],
)
def test_separated_data_give_the_limiting_statistics(name, link, design):
    family = family_of(name, link)
    problem = uneven(design, family, 0.75 if name == "binomial" else 0.25, fewest=2)
    runs = oracle.draw_runs(problem)
    found = {
        test: oracle.kernel_statistics(replace(problem, test=test), runs)
        for test in ("lr", "wald", "score")
    }
    separated = [oracle.is_separated(problem, response) for response in runs.T]
    assert found["lr"].separated.tolist() == separated
    lane = separated.index(True)
    expected = oracle.glm_statistics(problem, runs[:, lane])[0]
    for test, values in expected.items():
        assert found[test].values[:, lane] == pytest.approx(values, rel=1e-5, abs=1e-6)


def test_wald_collapses_under_complete_separation_and_the_likelihood_ratio_does_not():
    problem = problem_of(oracle.factorial((2,), ((0,),)), family_of("binomial"), 10, [0.02, 0.98])
    runs = np.repeat([[0.0], [1.0]], 10, axis=0) * np.ones(16)
    expected = {"lr": 40 * np.log(2), "score": 20.0, "wald": 0.0}
    for test, value in expected.items():
        found = oracle.kernel_statistics(replace(problem, test=test), runs)
        assert found.values == pytest.approx(value, **TIGHT)
        assert found.separated.all()


@pytest.mark.parametrize("design", [PAPER, MIXED, SATURATED], ids=["paper", "mixed", "saturated"])
@pytest.mark.parametrize("link", ["identity", "sqrt"])
def test_poisson_fits_on_the_boundary_match_a_constrained_optimiser(link, design):
    problem = uneven(design, family_of("poisson", link), 0.4, fewest=1)
    runs = oracle.draw_runs(problem)
    found = oracle.kernel_statistics(problem, runs)
    assert found.separated.any()
    for lane in np.flatnonzero(found.separated)[:3]:
        full, *reduced = (
            oracle.constrained_deviance(
                problem, np.delete(problem.matrix, list(tested), axis=1), runs[:, lane]
            )
            for tested in ((), *problem.tested)
        )
        assert found.values[:, lane] == pytest.approx(np.subtract(reduced, full), **TIGHT)


@pytest.mark.parametrize("link", ["identity", "sqrt"])
def test_wald_and_score_have_their_limits_on_the_boundary(link):
    family = family_of("poisson", link)
    problem = problem_of(oracle.factorial((2,), ((0,),)), family, 1, [0.5, 5.0])
    runs = np.array([[0.0], [6.0]]) * np.ones(16)
    # Var(μ̂) = μ, and Var(√μ̂) = 1/4. The score is Pearson's X² about the common mean of 3.
    expected = {"wald": 6.0 if link == "identity" else 12.0, "score": 6.0}
    for test, value in expected.items():
        found = oracle.kernel_statistics(replace(problem, test=test), runs)
        assert found.values == pytest.approx(value, rel=1e-5)
        assert found.separated.all()


@pytest.mark.parametrize("design", [MIXED, SATURATED], ids=["mixed", "saturated"])
@pytest.mark.parametrize("link", BINOMIAL_LINKS)
def test_firth_matches_a_direct_optimiser(link, design):
    problem = uneven(design, family_of("binomial", link), 0.75, fewest=2, test="firth")
    runs = oracle.draw_runs(problem)
    found = oracle.kernel_statistics(problem, runs)
    for lane in (found.separated.argmax(), found.separated.argmin()):
        full, *reduced = (
            oracle.firth_deviance(problem, runs[:, lane], tested)
            for tested in ((), *problem.tested)
        )
        assert found.values[:, lane] == pytest.approx(np.subtract(reduced, full), **TIGHT)


@pytest.mark.parametrize(("mean", "spread"), [(2.0, 0.5), (400.0, 0.05), (0.3, 3.0), (2.0, 1e-3)])
def test_the_negative_binomial_dispersion_is_the_maximum_likelihood_one(mean, spread):
    family = family_of("negative_binomial", spread=spread, size=1.5)
    problem = uneven(MIXED, family, mean, known=False)
    runs = oracle.draw_runs(problem)
    estimates = oracle.kernel_analysis(problem, runs).full.eta[0, -1] / family.size
    for lane in (estimates.argmin(), estimates.argmax()):
        alpha = oracle.negative_binomial_alpha(problem, runs[:, lane])
        assert estimates[lane] == pytest.approx(alpha, rel=1e-5, abs=2e-6)
        for test, values in oracle.glm_statistics(problem, runs[:, lane], alpha)[0].items():
            found = oracle.kernel_statistics(replace(problem, test=test), runs)
            assert found.values[:, lane] == pytest.approx(values, rel=2e-5, abs=1e-6)


@pytest.mark.parametrize("test", ["lr", "wald", "score", "firth"])
def test_models_that_share_one_matrix_give_the_same_statistics(test, monkeypatch):
    problem = uneven(PAPER, family_of("binomial"), 0.7, test=test)
    runs = oracle.draw_runs(problem)
    separate = oracle.kernel_statistics(problem, runs)
    monkeypatch.setattr(basis, "_MOST_COPIED", 0)
    shared = oracle.kernel_statistics(problem, runs)
    assert shared.values == pytest.approx(separate.values, **TIGHT)
    assert shared.separated.tolist() == separate.separated.tolist()
