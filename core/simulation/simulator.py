"""Simulation at the level of runs: draw a test's results, then analyse them as planned."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..runtime.arrays import Bools, Floats
from .linearised import Linearised
from .problem import Problem, Statistics


@dataclass(frozen=True, eq=False)
class Responses:
    """Replicates by runs. The runs are in the order of the design's points."""

    # On the mean's scale: a share of the trials, a rate, a measurement or a time.
    values: Floats
    # The runs that were stopped at their value, if any can be.
    censored: Bools | None = None


class Simulator(ABC):
    """Everything that a problem's replicates share. It can be sent to another process.

    To add a kind of analysis, subclass this and list it in `simulators`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.linearised = Linearised(problem) if problem.is_ranked else None

    @classmethod
    @abstractmethod
    def suits(cls, problem: Problem) -> bool: ...

    @abstractmethod
    def draw(self, groups: range) -> Responses:
        """`WIDTH` replicates for each group. Their values depend on nothing but their indices."""

    @abstractmethod
    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        """Test these of the problem's column sets on any number of replicates, or real results."""

    def run(self, groups: range, sets: slice) -> Statistics:
        """Draw and test. A simulator may take a short cut that has the same distribution."""
        return self.test(self.draw(groups), sets)
