"""Checks on the calculators' arguments. Each refusal's `field` is the argument's name."""

import math
import sys
from collections.abc import Iterable
from itertools import islice
from typing import Any

from ..plan.fields import is_number
from ..runtime.errors import SnrxError, quoted
from ..runtime.limits import MAX_POINTS, MAX_RUNS


def as_float(value: Any) -> float:
    """The value as a float, or NaN, which fails every range check, if it is not a number."""
    return float(value) if is_number(value) and abs(value) <= sys.float_info.max else math.nan


def shown(value: object) -> str:
    """A user's value for a message, without NumPy's type names."""
    if is_number(value):
        return "not a usable number" if math.isnan(x := as_float(value)) else f"{x:.15g}"
    return "empty" if value is None else quoted(value)


def refused(name: str, value: object, advice: str, why: str = "") -> SnrxError:
    return SnrxError(f"{name} is {shown(value)}{why and f', which {why}'}. {advice}", name)


def probability(name: str, value: object) -> float:
    if not 0 < (number := as_float(value)) < 1:
        raise refused(name, value, "Give a number above 0 and below 1, such as 0.2 for 20%.")
    return number


def target_power(value: object, alpha: float) -> float:
    if (power := probability("power", value)) <= alpha:
        advice = f"Give a number above alpha ({alpha:g}) and below 1."
        raise refused("power", power, advice, "the test reaches with no effect at all")
    return power


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not least <= (number := as_float(value)) <= most or number % 1:
        raise refused(name, value, f"Give a whole number from {least:,} to {most:,}.")
    return int(number)


def run_counts(name: str, values: Any) -> list[int]:
    """One count of runs or several, as a list."""
    is_lone = isinstance(values, str) or getattr(values, "ndim", None) == 0
    is_list = isinstance(values, Iterable) and not is_lone
    several = list(islice(values, MAX_POINTS + 1)) if is_list else [values]
    if not 0 < len(several) <= MAX_POINTS:
        raise refused(name, values, f"Give 1 to {MAX_POINTS:,} whole numbers.")
    return [whole_number(name, value, 1, MAX_RUNS) for value in several]
