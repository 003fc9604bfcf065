"""The simulator for each kind of problem. Importing this loads Numba."""

from ..runtime.errors import SnrxError
from .glm import GlmSimulator
from .mixed.simulators import LaplaceSimulator, RemlSimulator
from .problem import Problem
from .simulator import Simulator
from .times import TimeSimulator

SIMULATORS: list[type[Simulator]] = [TimeSimulator, GlmSimulator, RemlSimulator, LaplaceSimulator]


def simulator_for(problem: Problem) -> Simulator:
    for kind in SIMULATORS:
        if kind.suits(problem):
            return kind(problem)
    raise SnrxError(
        f"A {problem.family.name} response cannot be simulated with the {problem.test} test. "
        "Use a formula."
    )
