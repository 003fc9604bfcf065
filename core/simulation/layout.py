"""How replicates lie in memory: in groups of `WIDTH`, which are fitted side by side."""

import math

import numpy as np

from ..runtime.arrays import Floats

WIDTH = 16
# The most groups that are drawn together. Fewer are always a divisor of this.
BLOCK_GROUPS = 256


def allocate(*shape: int) -> Floats:
    """An unfilled array with a last axis of `WIDTH` added, its rows aligned to cache lines."""
    size = math.prod(shape) * WIDTH
    spare = np.empty(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(*shape, WIDTH)


def groups_in(replicates: int) -> int:
    return -(-replicates // WIDTH)
