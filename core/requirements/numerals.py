"""A requirement's numbers, with every digit that a verdict may turn on."""

import math

from ..answer import words
from ..runtime.errors import plural


def so_many(count: float, noun: str) -> str:
    return f"{number(count)} {plural(noun, count)}"


def number(value: float, digits: int = 6) -> str:
    value = float(value)
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    size = f"{abs(value):,.0f}" if 10**digits <= abs(value) < 1e15 else f"{abs(value):,.{digits}g}"
    return f"−{size}" if value < 0 else size


def risk_text(risk: float, limit: float | None = None) -> str:
    """Never rounded down to its limit, or to nothing."""
    if math.isnan(risk):
        return words.NO_NUMBER
    decimals = 1 if limit is None or limit >= 0.01 else 1 - math.floor(math.log10(limit))
    shown, step = round(100 * risk, decimals), 10.0**-decimals
    if limit is not None and risk > limit * (1 + 1e-9) and shown <= 100 * limit + 1e-9:
        shown += step
    return f"<{step:.{decimals}f}%" if shown <= 0 < risk else f"{shown:.{decimals}f}%"
