"""The system that a requirement's risks are worked out for: its factors' effects and its groups."""

import math
from dataclasses import dataclass

import numpy as np

from ..plan.plan import Plan, plan_scenarios, term_index
from ..runtime.arrays import Floats
from ..statistics.model import BLANK, CONTINUOUS, Model
from ..study.mixtures import working_link


@dataclass(frozen=True)
class FactorEffects:
    """The plan's own effects, as shifts on the working link's scale.

    They are its cell means, or else its difference in one factor and any active main effects.
    """

    model: Model
    # Each factor, with the shift from its first level to its last.
    steps: tuple[tuple[int, float], ...] = ()
    cells: tuple[float, ...] = ()

    @classmethod
    def of(cls, plan: Plan, model: Model, factors: list[int]) -> "FactorEffects":
        scenarios = [scenario for scenario in plan_scenarios(plan) if not scenario.fault]
        if plan.effect is None or not (factors and scenarios):
            return cls(model)
        scenario = max(scenarios, key=lambda each: each.on_link_scale()[1])
        link = working_link(scenario.family)
        if scenario.cell_means:
            return cls(model, cells=tuple(link.apply(np.array(scenario.cell_means)).tolist()))

        def by_factor(deltas: tuple[tuple[str, float], ...]) -> dict[int, float]:
            terms = ((model.terms[term_index(plan, model, text)], delta) for text, delta in deltas)
            return {term[0]: delta for term, delta in terms if len(term) == 1}

        def step(delta: float) -> float:
            low, high = link.apply(np.array(scenario.with_delta(abs(delta)).implied_ends()))
            return math.copysign(high - low, delta)

        tested = by_factor(plan.effect.term_deltas).get(factors[0], scenario.delta)
        deltas = by_factor(plan.effect.background) | {factors[0]: tested}
        return cls(model, tuple((f, step(delta)) for f, delta in deltas.items() if f in factors))

    @property
    def are_stated(self) -> bool:
        return bool(self.steps or self.cells)

    def at(self, points: Floats) -> Floats:
        levels, shifts = self.model.levels, np.zeros(len(points))
        if self.cells:
            return np.reshape(self.cells, levels)[tuple(points.T.astype(int))]
        for factor, step in self.steps:
            span = 2 if levels[factor] == CONTINUOUS else levels[factor] - 1
            shifts += step * np.where(points[:, factor] == BLANK, 0, points[:, factor]) / span
        return shifts
