"""Each family's fit to pilot data, by statsmodels, with its spread and a 95% interval.

To fit a new family, list it in `FITTERS`.
"""

import functools
import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, optimize, special, stats

from snrx.core.arrays import Floats
from snrx.core.errors import SnrxError
from snrx.core.links import LINKS
from snrx.core.progress import checkpoint

_TAIL = 0.025
_OVERDISPERSION_LEVEL = 0.05
_DISPERSIONS = (1e-7, 1e3)  # the negative binomial's search range
_STATSMODELS_LINKS = {
    "identity": "Identity",
    "log": "Log",
    "sqrt": "Sqrt",
    "inverse": "InversePower",
    "logit": "Logit",
    "probit": "Probit",
    "cloglog": "CLogLog",
}
# The warnings filter is global, so fits take turns.
_fitting = threading.Lock()


@dataclass(frozen=True)
class Sample:
    """`matrix` has full rank and starts with the intercept."""

    response: Floats
    size: Floats
    matrix: Floats
    link: str

    @property
    def error_df(self) -> int:
        return self.matrix.shape[0] - self.matrix.shape[1]


@dataclass(frozen=True)
class Overdispersion:
    """`ratio` is Pearson's χ² per degree of freedom. `dispersion` is the negative binomial's."""

    ratio: float
    p_value: float
    dispersion: float | None = None


@dataclass(frozen=True)
class Fitted:
    coefficients: Floats
    spread: float | None = None
    interval: tuple[float, float] | None = None
    overdispersion: Overdispersion | None = None
    notes: tuple[str, ...] = ()


def fit_normal(sample: Sample) -> Fitted:
    result = _glm(sample, "Gaussian", sample.response)
    squares = float(result.pearson_chi2)
    _require_scatter(squares / max(float(np.sum(sample.response**2)), 1e-300), 1e-26)
    low, high = np.sqrt(squares / stats.chi2.ppf([1 - _TAIL, _TAIL], sample.error_df))
    return Fitted(result.params, math.sqrt(squares / sample.error_df), (float(low), float(high)))


def fit_gamma(sample: Sample) -> Fitted:
    # In units of the mean, since statsmodels clips means near zero.
    unit, link = sample.response.mean(), LINKS[sample.link]
    result = _glm(sample, "Gamma", sample.response / unit)
    means = result.mu * unit
    coefficients = linalg.lstsq(sample.matrix, link.apply(means))[0]
    ratio = sample.response / means
    pearson = float(np.sum((ratio - 1) ** 2) / sample.error_df)
    _require_scatter(pearson, 1e-12)
    deviance = 2 * float(np.sum(ratio - 1 - np.log(ratio)))
    low, high = gamma_interval(deviance, *sample.matrix.shape)
    if low <= pearson <= high:
        return Fitted(coefficients, pearson, (low, high))
    note = (
        "The results do not scatter as a gamma's would, so the interval was widened to reach the "
        "estimate. Look for outliers, and for values rounded to nearly zero."
    )
    return Fitted(coefficients, pearson, (min(low, pearson), max(high, pearson)), notes=(note,))


def gamma_interval(deviance: float, runs: int, columns: int) -> tuple[float, float]:
    """The dispersions under which the deviance is not in either tail.

    Pearson's statistic is far from χ² unless φ is small. The deviance is close to a scaled χ²,
    whose moments are exact for equal groups of `runs / columns`.
    """
    group = runs / columns

    def below(log_dispersion: float, probability: float) -> float:
        shape = math.exp(-log_dispersion)
        if shape > 1e5:  # the limit, where the moments' formulas cancel
            return float(stats.chi2.cdf(deviance * shape, runs - columns)) - probability
        mean = 2 * runs * (special.psi(group * shape) - special.psi(shape) - math.log(group))
        trigammas = special.polygamma(1, [shape, group * shape])
        variance = 4 * runs * (trigammas[0] - group * trigammas[1])
        return float(special.gammainc(mean**2 / variance, deviance * mean / variance)) - probability

    low, high = (optimize.brentq(below, -60, 30, args=(p,)) for p in (1 - _TAIL, _TAIL))
    return math.exp(low), math.exp(high)


def fit_binomial(sample: Sample) -> Fitted:
    result = _glm(sample, "Binomial", sample.response / sample.size, var_weights=sample.size)
    # Single trials cannot vary more than the binomial says.
    is_grouped = np.mean(sample.size > 1) > 0.5
    excess = _overdispersion(result, sample) if is_grouped else None
    notes = _separation(np.minimum(result.mu, 1 - result.mu) * sample.size, "the same outcome")
    if excess:
        notes += (
            f"The results vary {excess.ratio:.1f} times as much as independent trials would. "
            "Power that assumes independent trials will be too high.",
        )
    return Fitted(result.params, overdispersion=excess, notes=notes)


def fit_poisson(sample: Sample) -> Fitted:
    result = _glm(sample, "Poisson", sample.response / sample.size, var_weights=sample.size)
    notes = _separation(result.mu * sample.size, "no events")
    excess = _overdispersion(result, sample)
    if excess is None:
        return Fitted(result.params, notes=notes)
    dispersion = _Profile(sample).peak() or None
    notes += (
        f"The counts vary {excess.ratio:.1f} times as much as Poisson counts would, so Poisson "
        "power will be too high." + " Use the negative binomial." * bool(dispersion),
    )
    excess = Overdispersion(excess.ratio, excess.p_value, dispersion)
    return Fitted(result.params, overdispersion=excess, notes=notes)


def fit_negative_binomial(sample: Sample) -> Fitted:
    profile = _Profile(sample)
    dispersion = profile.peak()
    interval = profile.interval(dispersion)
    result = profile.fit(dispersion)
    notes = _separation(result.mu, "no events")
    if dispersion == 0:
        notes += ("The counts vary no more than Poisson counts would, so the Poisson will do.",)
    adjusted = profile.peak(adjusted=True)
    if adjusted > 1.25 * dispersion and adjusted * sample.response.mean() > 0.1:
        notes += (
            f"With {sample.matrix.shape[1]} coefficients fitted to {len(sample.response):,} rows, "
            f"this dispersion and its interval run low. Allowing for that gives {adjusted:.3g}, "
            f"and up to {profile.interval(adjusted, adjusted=True)[1]:.3g}.",
        )
    return Fitted(result.params, dispersion, interval, notes=notes)


FITTERS: dict[str, Callable[[Sample], Fitted]] = {
    "normal": fit_normal,
    "gamma": fit_gamma,
    "binomial": fit_binomial,
    "poisson": fit_poisson,
    "negative_binomial": fit_negative_binomial,
}


class _Profile:
    """The negative binomial's likelihood in φ, with the coefficients refitted at each φ.

    `adjusted` adds Cox and Reid's allowance for the fitted coefficients.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = Sample(sample.response, sample.size, sample.matrix, "log")
        self._heights = functools.cache(self._both_heights)
        self._range = (
            math.log(_DISPERSIONS[0] / max(1.0, math.sqrt(sample.response.mean()))),
            math.log(_DISPERSIONS[1]),
        )

    def fit(self, dispersion: float) -> Any:
        sample = self._sample
        if dispersion == 0:
            return _glm(sample, "Poisson", sample.response, exposure=sample.size)
        return _glm(sample, "NegativeBinomial", sample.response, dispersion, exposure=sample.size)

    def _both_heights(self, dispersion: float) -> tuple[float, float]:
        counts, matrix, means = self._sample.response, self._sample.matrix, self.fit(dispersion).mu
        if dispersion == 0:
            terms = stats.poisson.logpmf(counts, means)
        else:  # by betaln, which keeps its digits as φ nears zero
            shape, odds = 1 / dispersion, dispersion * means
            ways = -special.betaln(counts + 1, shape) - np.log(counts + shape)
            terms = ways + special.xlogy(counts, odds) - (counts + shape) * np.log1p(odds)
        weights = np.maximum(means / (1 + dispersion * means), 1e-6)
        information = np.linalg.slogdet((matrix.T * weights) @ matrix)[1]
        return float(terms.sum()), float(terms.sum() - information / 2)

    def peak(self, adjusted: bool = False) -> float:
        best = optimize.minimize_scalar(
            lambda log_dispersion: -self._heights(math.exp(log_dispersion))[adjusted],
            bounds=self._range,
            options={"xatol": 1e-4},
        )
        return math.exp(best.x) if -best.fun > self._heights(0.0)[adjusted] + 1e-4 else 0.0

    def interval(self, peak: float, adjusted: bool = False) -> tuple[float, float]:
        floor = self._heights(peak)[adjusted] - stats.chi2.isf(2 * _TAIL, 1) / 2

        def above(log_dispersion: float) -> float:
            return float(self._heights(math.exp(log_dispersion))[adjusted] - floor)

        def crossing(step: float) -> float | None:
            inner = math.log(peak) if peak else self._range[0]
            while self._range[0] <= inner <= self._range[1]:
                if above(inner + step) < 0 <= above(inner):
                    return math.exp(optimize.brentq(above, inner, inner + step, xtol=1e-4))
                inner += step
            return None

        includes_zero = self._heights(0.0)[adjusted] >= floor
        high = crossing(1.0)
        if high is None:
            raise SnrxError(
                "There are too few events to bound the dispersion. Use more data, fewer factors, "
                "or the Poisson."
            )
        return (0.0 if includes_zero else crossing(-1.0) or 0.0), high


def _glm(
    sample: Sample, family: str, response: Floats, alpha: float | None = None, **sizes: Floats
) -> Any:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    with _fitting, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        link = getattr(families.links, _STATSMODELS_LINKS[sample.link])()
        distribution = getattr(families, family)(link, **({"alpha": alpha} if alpha else {}))
        model = GLM(response, sample.matrix, distribution, hasconst=True, **sizes)
        for start in (lambda: None, lambda: _careful_start(model)):
            checkpoint()
            try:
                result = model.fit(start(), maxiter=100, tol=1e-9, rtol=1e-12, scale=1.0)
            except (ValueError, np.linalg.LinAlgError):
                continue
            is_possible = family == "Gaussian" or np.all(result.mu >= 0)
            if result.converged and is_possible and np.isfinite(result.pearson_chi2):
                return result
    fix = "the log link, " if LINKS[sample.link].positive or sample.link == "identity" else ""
    raise SnrxError(
        f"The model with the {sample.link} link does not settle on a fit to these data. "
        f"Try {fix}fewer factors or no interactions, and look for outliers."
    )


def _careful_start(model: Any) -> Floats:
    """statsmodels takes whole steps, which can overshoot. These are halved until they help."""
    family, matrix, offset = model.family, model.exog, model._offset_exposure
    weights = model.var_weights

    def deviance(coefficients: Floats) -> float:
        means = family.fitted(matrix @ coefficients + offset)
        return family.deviance(model.endog, means, weights) if np.all(means > 0) else math.inf

    coefficients = np.zeros(matrix.shape[1])
    coefficients[0] = family.link(np.average(model.endog, weights=weights)) - np.mean(offset)
    for _ in range(100):
        checkpoint()
        curvature = -model.hessian(
            coefficients, scale=1.0, observed=family.link.__class__.__name__ == "Log"
        )
        step = np.linalg.lstsq(curvature, model.score(coefficients, scale=1.0))[0]
        before = deviance(coefficients)
        halves = (coefficients + step / 2**times for times in range(30))
        better = next((trial for trial in halves if deviance(trial) < before - 1e-13), None)
        if better is None:
            break
        coefficients = better
    return coefficients


def _overdispersion(result: Any, sample: Sample) -> Overdispersion | None:
    if sample.error_df < 1:
        return None
    p_value = float(stats.chi2.sf(result.pearson_chi2, sample.error_df))
    ratio = float(result.pearson_chi2 / sample.error_df)
    return Overdispersion(ratio, p_value) if p_value < _OVERDISPERSION_LEVEL else None


def _separation(expected: Floats, what: str) -> tuple[str, ...]:
    if expected.min() > 1e-7:
        return ()
    return (
        f"Some settings gave {what} every time (separation), so the fitted effects probably "
        "overstate the true ones.",
    )


def _require_scatter(relative: float, least: float) -> None:
    if not relative > least:
        raise SnrxError(
            "The factors explain the response exactly, which leaves no noise to estimate. "
            "Check that the response column holds measured results."
        )
