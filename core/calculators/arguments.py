"""Checks on the calculators' arguments. Each refusal's `field` is the argument's name."""

import math
from collections.abc import Iterable
from numbers import Real

from ..runtime.errors import SnrxError, quoted
from ..runtime.limits import MAX_POINTS, MAX_RUNS


def as_float(value: object) -> float:
    """The value as a float, or NaN, which fails every range check, if it is not a number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def shown(value: object) -> str:
    """A user's value for a message, without NumPy's type names."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = as_float(value)
        return "not a usable number" if math.isnan(number) else f"{number:.15g}"
    return "empty" if value is None else quoted(value)


def probability(name: str, value: object) -> float:
    number = as_float(value)
    if not 0 < number < 1:
        raise SnrxError(
            f"{name} is {shown(value)}. Give a number above 0 and below 1, such as 0.2 for 20%.",
            name,
        )
    return number


def target_power(value: object, alpha: float) -> float:
    power = probability("power", value)
    if power <= alpha:
        raise SnrxError(
            f"power is {power:g}, which the test reaches with no effect at all. "
            f"Give a number above alpha ({alpha:g}) and below 1.",
            "power",
        )
    return power


def whole_number(name: str, value: object, least: int, most: int) -> int:
    number = as_float(value)
    if not (least <= number <= most and number.is_integer()):
        raise SnrxError(
            f"{name} is {shown(value)}. Give a whole number from {least:,} to {most:,}.", name
        )
    return int(number)


def run_counts(name: str, values: object) -> list[int]:
    """One count of runs or several, as a list."""
    single = isinstance(values, str) or getattr(values, "ndim", None) == 0
    several = values if isinstance(values, Iterable) and not single else [values]
    counts: list[int] = []
    for value in several:
        if len(counts) == MAX_POINTS:
            raise SnrxError(f"{name} has more than {MAX_POINTS:,} values. Give fewer.", name)
        counts.append(whole_number(name, value, 1, MAX_RUNS))
    if not counts:
        raise SnrxError(f"{name} is an empty list. Give at least one whole number.", name)
    return counts
