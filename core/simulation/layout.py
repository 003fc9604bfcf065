"""How replicates lie in memory: in groups of `WIDTH`, which are fitted side by side."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.arrays import Bools, Floats

WIDTH = 16


def allocate(*shape: int) -> Floats:
    """An unfilled array with a last axis of `WIDTH` added, its rows aligned to cache lines."""
    size = math.prod(shape) * WIDTH
    spare = np.empty(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(*shape, WIDTH)


def groups_in(replicates: int) -> int:
    return -(-replicates // WIDTH)


def in_lanes(values: Floats | Bools) -> Floats:
    """From replicates × rows to groups × rows × lanes. Spare lanes repeat the last replicate."""
    groups, rows = groups_in(len(values)), values.shape[1]
    padded = values[np.minimum(np.arange(groups * WIDTH), len(values) - 1)]
    lanes = allocate(groups, rows)
    lanes[:] = padded.reshape(groups, WIDTH, rows).transpose(0, 2, 1)
    return lanes


def by_replicate(lanes: NDArray[Any]) -> NDArray[Any]:
    """From groups × rows × lanes to replicates × rows."""
    return lanes.transpose(0, 2, 1).reshape(-1, lanes.shape[1])
