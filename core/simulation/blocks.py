"""Replicates are drawn in blocks of groups, each block with a generator of its own.

A block's length depends on the design and family alone, so a replicate's data do not depend on how
the work is divided.
"""

import numpy as np

from .layout import WIDTH
from .problem import Problem

# Each divides the one before, and the longest divides the batches that replicates are added in.
_LENGTHS = 25, 5, 1
MOST_DRAWS = 200_000


def longest_block(most_groups: float) -> int:
    return next(length for length in _LENGTHS if length <= max(most_groups, 1))


def block_groups(draws: int) -> int:
    """For a replicate of so many random numbers."""
    return longest_block(MOST_DRAWS / (draws * WIDTH))


def generator_for(problem: Problem, block: int) -> np.random.Generator:
    seeds = np.random.SeedSequence(problem.seed, spawn_key=(problem.stream, block))
    return np.random.Generator(np.random.SFC64(seeds))
