"""Independent fits of one data set, run by run, to hold the kernels to."""

import warnings

import numpy as np
import statsmodels.api as sm
from scipy import optimize, stats

from snrx.core.simulation.analysis import SampleFits, analyse
from snrx.core.simulation.glm import GlmSimulator
from snrx.core.simulation.layout import WIDTH
from snrx.core.simulation.problem import Problem
from snrx.core.simulation.sample import Sample, tally
from snrx.core.statistics.families import FAMILIES, GLM_FAMILIES
from snrx.core.statistics.links import LINKS
from snrx.core.statistics.model import CONTINUOUS, Model

PAIRS = [(name, link) for name, kind in GLM_FAMILIES.items() for link in kind.links]
_LINKS = {
    "identity": sm.families.links.Identity,
    "log": sm.families.links.Log,
    "sqrt": sm.families.links.Sqrt,
    "inverse": sm.families.links.InversePower,
    "logit": sm.families.links.Logit,
    "probit": sm.families.links.Probit,
    "cloglog": sm.families.links.CLogLog,
}


def factorial(levels, terms):
    model = Model(levels, terms)
    tested = tuple(tuple(range(part.start, part.stop)) for part in model.slices)
    return model.matrix(model.factorial()), tested


PAPER = factorial((2, 3, 4), ((0,), (1,), (2,), (0, 1), (0, 2), (1, 2)))
MIXED = factorial((3, CONTINUOUS, 2), ((0,), (1,), (2,), (1, 1), (0, 2)))
SATURATED = factorial((2, 3), ((0,), (1,), (0, 1)))


def family_of(name, link=None, spread=None, size=1.0):
    kind = FAMILIES[name]
    spread = kind.typical[2] if spread is None else spread
    return kind(LINKS[link or kind.links[0]], spread, size if kind.size_key else 1.0)


def problem_of(design, family, counts, means, test="lr", known=True, seed=1, stream=0):
    matrix, tested = design
    counts = np.broadcast_to(counts, len(matrix)).astype(np.int64)
    means = np.broadcast_to(means, len(matrix)).astype(float)
    return Problem(matrix, counts, means, family, tested, test, known, seed, stream)


def draw_runs(problem, seed=0):
    """Runs × WIDTH responses on the scale of the mean, drawn by SciPy."""
    rng, family = np.random.default_rng(seed), problem.family
    drawn = [
        family.run_distribution(mean).rvs((count, WIDTH), random_state=rng)
        for mean, count in zip(problem.means, problem.counts, strict=True)
    ]
    return np.concatenate(drawn) / family.size


def sample_of(problem, runs):
    points = np.split(runs, np.cumsum(problem.counts)[:-1])
    observed = np.array([[point.mean(axis=0) for point in points]])
    if problem.known_dispersion or problem.family.spread_key is None:
        return Sample(observed)
    if problem.family.discrete:
        return Sample(observed, tally=tally(np.rint(runs * problem.family.size)[None]))
    return Sample(observed, variances=np.array([[point.var(axis=0) for point in points]]))


def kernel_statistics(problem, runs):
    return analyse(GlmSimulator(problem), sample_of(problem, runs))


def kernel_analysis(problem, runs):
    return SampleFits(GlmSimulator(problem), sample_of(problem, runs), is_exact=True)


def run_matrix(problem):
    return np.repeat(problem.matrix, problem.counts, axis=0)


def glm(family, matrix, response, alpha=None):
    """statsmodels' fit. A rate's negative binomial parameter is `alpha` × exposure."""
    alpha = family.spread if alpha is None else alpha
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        link = _LINKS[family.link.name]()
        theirs = {
            "normal": sm.families.Gaussian,
            "binomial": sm.families.Binomial,
            "poisson": sm.families.Poisson,
            "gamma": sm.families.Gamma,
            "negative_binomial": lambda link: sm.families.NegativeBinomial(
                link, alpha * family.size
            ),
        }[family.name](link)
        model = sm.GLM(response, matrix, theirs, var_weights=np.full(len(matrix), family.size))
        return model.fit(tol=1e-12, maxiter=300, scale=1.0)


def information(fit):
    """statsmodels' own `weights` clips tiny means, and so makes separated runs gain weight."""
    slope = fit.family.link.inverse_deriv(fit.model.exog @ fit.params)
    return slope**2 / np.maximum(fit.family.variance(fit.mu), 1e-300)


def glm_statistics(problem, response, alpha=None):
    """Each test's statistics, the full fit, and the known and the Pearson dispersion."""
    family, matrix = problem.family, run_matrix(problem)
    full, found = glm(family, matrix, response, alpha), {"lr": [], "wald": [], "score": []}
    for tested in map(list, problem.tested):
        reduced = glm(family, np.delete(matrix, tested, axis=1), response, alpha)
        found["lr"].append(reduced.deviance - full.deviance)
        # The tested block of the inverse information, by QR, which survives separation.
        ordered = np.hstack([np.delete(matrix, tested, axis=1), matrix[:, tested]])
        root = np.sqrt(family.size * information(full))
        corner = np.linalg.qr(ordered * root[:, None], "r")[-len(tested) :, -len(tested) :]
        found["wald"].append(np.sum((corner @ full.params[tested]) ** 2))
        theirs, mean = reduced.family, reduced.mu
        root = np.sqrt(family.size * theirs.weights(mean))
        residual = root * (response - mean) * theirs.link.deriv(mean)
        weighted = matrix * root[:, None]
        found["score"].append(np.sum((weighted @ np.linalg.lstsq(weighted, residual)[0]) ** 2))
    known = {"normal": family.spread**2, "gamma": family.spread}.get(family.name, 1.0)
    return found, full, known, full.pearson_chi2 / full.df_resid


def negative_binomial_alpha(problem, response):
    """Maximise SciPy's likelihood over the dispersion, with statsmodels' means at each."""
    family, matrix = problem.family, run_matrix(problem)
    counts = np.rint(response * family.size)

    def loss(alpha):
        means = glm(family, matrix, response, alpha).mu * family.size
        return -stats.nbinom.logpmf(counts, 1 / alpha, 1 / (1 + alpha * means)).sum()

    options = {"xatol": 1e-9}
    return optimize.minimize_scalar(loss, bounds=(1e-7, 20), method="bounded", options=options).x


def is_separated(problem, response):
    """By linear programming: can η run off in a direction that no run objects to?"""
    matrix, high = run_matrix(problem), problem.family.bounds[1]
    outward = (response >= high) * 1.0 - (response <= 0)
    moves, inside = matrix * outward[:, None], matrix[outward == 0]
    best = optimize.linprog(
        -moves.sum(axis=0),
        A_ub=-moves,
        b_ub=np.zeros(len(moves)),
        A_eq=inside,
        b_eq=np.zeros(len(inside)),
        bounds=(-1, 1),
    )
    return -best.fun > 1e-6


def constrained_deviance(problem, matrix, response):
    """The least Poisson deviance with η ≥ 0, by sequential quadratic programming."""
    family, counts = problem.family, problem.counts
    totals = np.add.reduceat(response, np.cumsum(counts) - counts) * family.size
    exposure, power = counts * family.size, {"identity": 1, "sqrt": 2}[family.link.name]
    seen = totals > 0

    def loss(beta):
        eta = matrix @ beta
        safe, means = np.maximum(eta, 1e-12), exposure * eta**power
        logs = np.log(totals[seen] / (exposure * safe**power)[seen])
        slopes = power * (exposure * eta ** (power - 1) - totals / safe)
        return 2 * (totals[seen] @ logs + (means - totals).sum()), 2 * matrix.T @ slopes

    walls = {"type": "ineq", "fun": lambda beta: matrix @ beta, "jac": lambda _: matrix}
    options = {"ftol": 1e-14, "maxiter": 500}
    start = np.eye(matrix.shape[1])[0]
    return optimize.minimize(
        loss, start, jac=True, method="SLSQP", constraints=walls, options=options
    ).fun


def firth_deviance(problem, response, dropped):
    """Minimise the penalised deviance directly, with numerical derivatives."""
    family, matrix = problem.family, run_matrix(problem)
    link, kept = _LINKS[family.link.name](), np.delete(matrix, list(dropped), axis=1)

    def loss(beta):
        eta = kept @ beta
        mean = link.inverse(eta).clip(1e-15, 1 - 1e-15)
        weights = family.size * link.inverse_deriv(eta) ** 2 / (mean * (1 - mean))
        fit = family.size * (response @ np.log(mean) + (1 - response) @ np.log1p(-mean))
        return -2 * fit - np.linalg.slogdet((matrix.T * weights) @ matrix)[1]

    start = np.zeros(kept.shape[1])
    return optimize.minimize(loss, start, method="BFGS", jac="3-point", tol=1e-6).fun
