"""A random effect: a normal shift on the link's scale, which the runs of one group share."""

from typing import NamedTuple

from ..runtime.arrays import Ints


class RandomEffect(NamedTuple):
    # Each design point's group, counted from 0.
    labels: Ints
    sd: float
