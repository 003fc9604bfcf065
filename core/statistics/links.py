"""Link functions, η = g(μ). To add one, list it in `LINKS` and in a family's `links`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

Elementwise = Callable[[Any], Any]
Curve = Callable[[float], tuple[float, float, float, float]]


@dataclass(frozen=True)
class Link:
    """`apply` is g, `inverse` is g⁻¹, and `slope` is dμ/dη as a function of η.

    `curve` gives μ, 1 − μ, dμ/dη and d²μ/dη² at one η. The simulation compiles it for many
    replicates at once, so it may use arithmetic, `abs`, `min`, `max` and the `math` functions in
    `simulation/elementary.py`, but no `if`. It clips η where a squared mean would overflow.
    """

    name: str
    apply: Elementwise = field(compare=False, repr=False)
    inverse: Elementwise = field(compare=False, repr=False)
    slope: Elementwise = field(compare=False, repr=False)
    curve: Curve = field(compare=False, repr=False)
    # True where only η > 0 maps to a mean.
    positive: bool = False

    def __reduce__(self) -> tuple[Callable[[str], "Link"], tuple[str]]:
        return _named, (self.name,)


def _identity(eta: float) -> tuple[float, float, float, float]:
    return eta, 1 - eta, 1.0, 0.0


def _log(eta: float) -> tuple[float, float, float, float]:
    mean = math.exp(min(max(eta, -300.0), 300.0))
    return mean, 1 - mean, mean, mean


def _sqrt(eta: float) -> tuple[float, float, float, float]:
    return eta * eta, 1 - eta * eta, 2 * eta, 2.0


def _inverse(eta: float) -> tuple[float, float, float, float]:
    mean = 1 / eta
    return mean, 1 - mean, -mean * mean, 2 * mean * mean * mean


def _logit(eta: float) -> tuple[float, float, float, float]:
    odds = math.exp(min(max(eta, -300.0), 300.0))
    rest = 1 / (1 + odds)
    mean = odds * rest
    return mean, rest, mean * rest, mean * rest * (rest - mean)


def _probit(eta: float) -> tuple[float, float, float, float]:
    z = min(max(eta, -25.0), 25.0)
    density = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    scaled = z * math.sqrt(0.5)
    return 0.5 * math.erfc(-scaled), 0.5 * math.erfc(scaled), density, -z * density


def _cloglog(eta: float) -> tuple[float, float, float, float]:
    hazard = math.exp(min(max(eta, -300.0), 5.7))
    rest = math.exp(-hazard)
    return -math.expm1(-hazard), rest, hazard * rest, hazard * rest * (1 - hazard)


LINKS = {
    link.name: link
    for link in (
        Link("identity", lambda mu: mu + 0.0, lambda eta: eta + 0.0, np.ones_like, _identity),
        Link("log", np.log, np.exp, np.exp, _log),
        Link("sqrt", np.sqrt, np.square, lambda eta: 2 * eta, _sqrt, positive=True),
        Link(
            "inverse",
            lambda mu: np.divide(1.0, mu),
            lambda eta: np.divide(1.0, eta),
            lambda eta: -1 / np.square(eta),
            _inverse,
            positive=True,
        ),
        Link(
            "logit",
            special.logit,
            special.expit,
            lambda eta: special.expit(eta) * special.expit(-eta),
            _logit,
        ),
        Link(
            "probit",
            special.ndtri,
            special.ndtr,
            lambda eta: np.exp(-np.square(eta) / 2) / np.sqrt(2 * np.pi),
            _probit,
        ),
        Link(
            "cloglog",
            lambda mu: np.log(-np.log1p(-mu)),
            lambda eta: -np.expm1(-np.exp(eta)),
            lambda eta: np.exp(eta - np.exp(eta)),
            _cloglog,
        ),
    )
}


def _named(name: str) -> Link:
    return LINKS[name]
