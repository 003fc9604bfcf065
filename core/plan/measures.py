"""The planner's own terms for a requirement, and how each converts to the family's mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..statistics.families import Family

Conversion = Callable[[Any, Family], Any]


def _unchanged(value: Any, family: Family) -> Any:
    return value


def _reciprocal(value: Any, family: Family) -> Any:
    with np.errstate(divide="ignore"):
        return np.divide(1.0, value)


def _rate_of_reliability(reliability: Any, family: Family) -> Any:
    with np.errstate(divide="ignore"):
        return -np.log(reliability) / family.size


def _reliability_of_rate(rate: Any, family: Family) -> Any:
    return np.exp(-family.size * rate)


@dataclass(frozen=True, eq=False)
class Measure:
    """The nouns are singular. A plain measure has none of its own for the quantity."""

    noun: str = ""
    run_noun: str = "run"
    bad_noun: str = ""
    to_mean: Conversion = _unchanged
    from_mean: Conversion = _unchanged
    is_probability: bool = False
    good_noun: str = ""
    # "higher" or "lower", where the measure's name settles it.
    better: str = ""

    @property
    def converts(self) -> bool:
        return self.to_mean is not _unchanged


PLAIN = Measure()
_MTBF = Measure(
    "mean time between failures", "run", "failure", _reciprocal, _reciprocal, better="higher"
)
_CEP = Measure("circular error probable", "shot", better="lower")
# By the plan's `measure`, and then by family.
MEASURES: dict[str, dict[str, Measure]] = {
    "hit_probability": {
        "binomial": Measure("hit probability", "shot", "miss", good_noun="hit", better="higher")
    },
    "reliability": {
        "binomial": Measure("reliability", "trial", "failure", better="higher"),
        "poisson": Measure(
            "mission reliability",
            "mission",
            "failure",
            _rate_of_reliability,
            _reliability_of_rate,
            is_probability=True,
            better="higher",
        ),
    },
    "mtbf": {"poisson": _MTBF, "negative_binomial": _MTBF},
    "cep": {"weibull": _CEP, "lognormal": _CEP},
}
