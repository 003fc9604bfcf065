"""The simulator for each kind of problem. Importing this loads Numba."""

from ..runtime.errors import SnrxError
from .glm import GlmSimulator
from .problem import Problem
from .simulator import Simulator

SIMULATORS: list[type[Simulator]] = [GlmSimulator]


def simulator_for(problem: Problem) -> Simulator:
    for kind in SIMULATORS:
        if kind.suits(problem):
            return kind(problem)
    grouped = " with groups" if problem.groups else ""
    raise SnrxError(
        f"A {problem.family.name} response{grouped} cannot be simulated with the "
        f"{problem.test} test. Use a formula."
    )
