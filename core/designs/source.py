"""Design sources: the sizes that a kind of design comes in, and its design at each size."""

import bisect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from ..runtime.errors import SnrxError
from ..statistics.model import Model
from .design import Design


def not_a_multiple(runs: int, unit: int, what: str) -> SnrxError:
    below = runs // unit * unit
    nearest = f"{below:,} or {below + unit:,}" if below else f"{unit:,}"
    message = f"{runs:,} runs is not a multiple of the {unit:,} {what}. Use {nearest}."
    return (SnrxError if below else TooFewRuns)(message, "design.runs")


class TooFewRuns(SnrxError):
    """A size below the source's smallest design. On a curve it is marked, not refused."""


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """Sources are compared by identity; `design_source` gives equal plans the same one."""

    model: Model

    @property
    @abstractmethod
    def sizes(self) -> Sequence[int]:
        """The sizes that curves and sample-size searches use, ascending."""

    @property
    def every_size(self) -> Sequence[int]:
        """`sizes`, and any between them whose designs may serve some of the terms."""
        return self.sizes

    @property
    def default_runs(self) -> int:
        return self.sizes[0]

    def size_from(self, runs: float) -> int:
        """The first of the `sizes` with at least so many runs, or else the last."""
        return self.sizes[min(bisect.bisect_left(self.sizes, runs), len(self.sizes) - 1)]

    @abstractmethod
    def build(self, runs: int) -> Design: ...

    @abstractmethod
    def describe(self, runs: int) -> str:
        """A noun phrase, such as "the full factorial, 4 times"."""

    def may_gain_rank(self, runs: int) -> bool:
        """Whether a larger design might estimate something that this one cannot."""
        return False

    @property
    def is_quick(self) -> bool:
        return self.default_runs * self.model.columns**2 < 5e6

    @property
    def max_power_dip(self) -> int:
        """How many of `every_size` in a row may dip below a power that a smaller design reached."""
        return 0


def times(runs: int, unit: int) -> str:
    return {1: "", 2: ", twice"}.get(runs // unit, f", {runs // unit:,} times")
