"""Ordinary plans, as a planner might enter them. Each is drawn from its seed and number alone."""

import math
from typing import Any

import numpy as np

from snrx import Plan

FAMILY_SHARES = {
    "binomial": 0.5,
    "poisson": 0.17,
    "gamma": 0.13,
    "negative_binomial": 0.13,
    "normal": 0.07,
}


def ordinary_plan(seed: int, number: int) -> Plan:
    """Two or three factors of 2 to 4 levels, with every term required and a target of 0.8."""
    rng = np.random.default_rng([seed, number])
    family = str(rng.choice(list(FAMILY_SHARES), p=list(FAMILY_SHARES.values())))
    response, effect = _response_and_effect(rng, family)
    levels = rng.integers(2, 5, rng.integers(2, 4))
    return Plan(
        alpha=float(rng.choice([0.05, 0.1, 0.2])),
        response={"family": family, **response},
        effect=effect,
        factors=[
            {"name": letter, "levels": [f"{letter.lower()}{level}" for level in range(count)]}
            for letter, count in zip("ABC", levels, strict=False)
        ],
        model={"order": int(rng.integers(1, 3))},
        design={"kind": str(rng.choice(["optimal", "optimal", "factorial"]))},
        simulation={"seed": number},
    )


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")


def _response_and_effect(
    rng: np.random.Generator, family: str
) -> tuple[dict[str, Any], dict[str, Any]]:
    if family == "normal":
        return {"sigma": 1.0}, {"mean": 10.0, "delta": _log_uniform(rng, 0.5, 2.5)}
    if family == "binomial":
        high = round(rng.uniform(0.6, 0.99), 2)
        low = round(high - rng.uniform(0.08, 0.35), 2)
        return {"trials": int(rng.choice([1, 1, 1, 1, 1, 10]))}, {"low": low, "high": high}
    ratio = _log_uniform(rng, 1.3, 3)
    if family == "gamma":
        return {"dispersion": _log_uniform(rng, 0.05, 1)}, {"low": 10.0, "high": 10 * ratio}
    low = _log_uniform(rng, 0.2, 10)
    response = {} if family == "poisson" else {"dispersion": _log_uniform(rng, 0.1, 1)}
    return response, {"low": low, "high": low * ratio}
