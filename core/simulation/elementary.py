"""`math.exp`, `expm1`, `log`, `log1p` and `erfc` for `Lanes`, to within a few rounding errors.

The C library's versions take one number at a time. These assume finite arguments and results.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload
from scipy import special

from .compiling import inner
from .lanes import LANES, Lanes, every, from_exponent, to_exponent, where

# Adding this rounds to a whole number, and leaves it in the lowest bits with the exponent's bias.
_ROUNDER = 1.5 * 2.0**52 + 1023
# log 2 in two parts. The first has so few bits that its multiples are exact.
_LOG2_HIGH = round(math.log(2) * 2**32) / 2**32
_LOG2_LOW = -4.2009150726810846e-11
_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(13, 1, -1)])
_ATANH_SERIES = np.array([2 / power for power in range(21, 1, -2)])
# erfc(x) = t exp(−x²) f(2t − 1) with t = 3/(3 + x), and f is smooth enough for a polynomial.
_ERFC_SERIES = np.polynomial.chebyshev.cheb2poly(
    np.polynomial.chebyshev.chebinterpolate(
        lambda u: special.erfcx(6 / (u + 1) - 3) * 2 / (u + 1), 23
    )
)[::-1].copy()


def _as(function: Callable[[float], float]) -> Callable[..., Any]:
    def register(implementation: Callable[..., Any]) -> Any:
        def select(x: Lanes) -> Lanes:
            return implementation if x == LANES else None

        return overload(function, jit_options={"forceinline": True, "_nrt": False})(select)

    return register


@inner
def _split_exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """A power of two and a small fraction, with exp(x) = power × (1 + fraction)."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    whole = rounded - _ROUNDER
    rest = x - whole * _LOG2_HIGH - whole * _LOG2_LOW
    # Two short chains of multiplications finish sooner than one long one.
    square, odd, even = rest * rest, every(_EXP_SERIES[0]), every(_EXP_SERIES[1])
    for term in range(2, 12, 2):
        odd, even = odd * square + _EXP_SERIES[term], even * square + _EXP_SERIES[term + 1]
    return to_exponent(rounded), rest + square * (even + rest * odd)


@_as(math.exp)
def _exp(x: Lanes) -> Lanes:
    power, fraction = _split_exp(x)
    return power + power * fraction


@_as(math.expm1)
def _expm1(x: Lanes) -> Lanes:
    power, fraction = _split_exp(x)
    return (power - 1) + power * fraction


@_as(math.log)
def _log(x: Lanes) -> Lanes:
    biased = from_exponent(x * math.sqrt(2))
    power = to_exponent(biased)
    ratio = (x - power) / (x + power)
    square = ratio * ratio
    fourth, odd, even = square * square, every(_ATANH_SERIES[0]), every(_ATANH_SERIES[1])
    for term in range(2, 10, 2):
        odd, even = odd * fourth + _ATANH_SERIES[term], even * fourth + _ATANH_SERIES[term + 1]
    whole = biased - (2.0**52 + 1023)
    return whole * math.log(2) + ratio * (2 + square * (even + square * odd))


@_as(math.log1p)
def _log1p(x: Lanes) -> Lanes:
    rounded = 1 + x
    return math.log(rounded) + (x - (rounded - 1)) / rounded


@_as(math.erfc)
def _erfc(x: Lanes) -> Lanes:
    t = 3 / (3 + abs(x))
    series = every(0.0)
    for term in range(len(_ERFC_SERIES)):
        series = series * (2 * t - 1) + _ERFC_SERIES[term]
    tail = t * math.exp(-x * x) * series
    return where(x < 0, 2 - tail, tail)
