"""Link functions, η = g(μ)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

Elementwise = Callable[[Any], Any]


@dataclass(frozen=True)
class Link:
    """`apply` is g, `inverse` is g⁻¹, and `slope` is dμ/dη as a function of η."""

    name: str
    apply: Elementwise = field(compare=False, repr=False)
    inverse: Elementwise = field(compare=False, repr=False)
    slope: Elementwise = field(compare=False, repr=False)
    # True where only η > 0 maps to a mean.
    positive: bool = False

    def __reduce__(self) -> tuple[Callable[[str], "Link"], tuple[str]]:
        return _named, (self.name,)


LINKS = {
    link.name: link
    for link in (
        Link("identity", lambda mu: mu + 0.0, lambda eta: eta + 0.0, np.ones_like),
        Link("log", np.log, np.exp, np.exp),
        Link("sqrt", np.sqrt, np.square, lambda eta: 2 * eta, positive=True),
        Link(
            "inverse",
            lambda mu: np.divide(1.0, mu),
            lambda eta: np.divide(1.0, eta),
            lambda eta: -1 / np.square(eta),
            positive=True,
        ),
        Link(
            "logit",
            special.logit,
            special.expit,
            lambda eta: special.expit(eta) * special.expit(-eta),
        ),
        Link(
            "probit",
            special.ndtri,
            special.ndtr,
            lambda eta: np.exp(-np.square(eta) / 2) / np.sqrt(2 * np.pi),
        ),
        Link(
            "cloglog",
            lambda mu: np.log(-np.log1p(-mu)),
            lambda eta: -np.expm1(-np.exp(eta)),
            lambda eta: np.exp(eta - np.exp(eta)),
        ),
    )
}


def _named(name: str) -> Link:
    return LINKS[name]
