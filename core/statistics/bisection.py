"""A search along the whole numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..runtime.arrays import Floats

# Past this, floats no longer hold every whole number.
LARGEST_WHOLE = 2.0**52


def first_true(
    holds: Callable[[Floats], Any], guess: Any, low: float = 0, high: float = LARGEST_WHOLE
) -> Floats:
    """The least whole number from `low` to `high` at which `holds`, or else `high` + 1.

    It makes one search for each entry of `guess`, striding out from there and then bisecting.
    `holds` must stay true once it is true.
    """
    probe = np.clip(np.rint(np.asarray(guess, float)), low, high)
    below, above, stride = np.full_like(probe, low - 1), np.full_like(probe, high + 1), 1.0
    while (is_open := above - below > 1).any():
        is_true = np.asarray(holds(probe))
        above = np.where(is_open & is_true, probe, above)
        below = np.where(is_open & ~is_true, probe, below)
        middle = (below + above) // 2
        probe = np.clip(np.clip(middle, probe - stride, probe + stride), low, high)
        stride *= 2
    return above
