"""The cheapest way to share runs among conditions, so that every question is answered.

Each question's information is concave in the runs at each point, so what a run there is worth at
one design bounds it at every other. The bounds are cutting planes for an integer programme.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..designs.design import Design
from ..designs.information import Information, examine
from ..plan.plan import Plan
from ..plan.runs import brought_runs
from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_RUNS
from ..runtime.progress import checkpoint
from ..statistics.model import Allocation
from ..study.layout import Layout
from .finding import Finding

# Up to so many conditions are given their runs one by one, and sought as whole numbers.
FEW_CELLS = 12
_MOST_UNKNOWNS, _MOST_POINTS, _MOST_ROUNDS, _MOST_WHOLE_ROUNDS = 64, 1024, 40, 8
# The search stops within this share of the least cost.
_GAP = 0.003
# A run that costs nothing is given this share of the dearest's cost, or there would be no end.
_NEARLY_FREE = 1e-4


def uneven_factors(plan: Plan, findings: Sequence[Finding]) -> set[int]:
    """None if equal runs are already best, since nothing tells the levels apart."""
    costed = {index for index, factor in enumerate(plan.factors) if factor.costs}
    return costed.union(*(finding.uneven_factors for finding in findings))


@dataclass(frozen=True, eq=False)
class Allocator:
    """`layout` is the balanced one. Each of the findings has a count."""

    plan: Plan
    layout: Layout
    findings: Sequence[Finding]

    def _with_parents(self, factors: set[int]) -> tuple[int, ...]:
        shared = {index for index, factor in enumerate(self.plan.factors) if factor.shares}
        return tuple(sorted({*factors, *shared, *self.layout.model.parents_of(factors | shared)}))

    @cached_property
    def factors(self) -> tuple[int, ...]:
        crossed = (finding.crossed_factors for finding in self.findings)
        return self._with_parents(uneven_factors(self.plan, self.findings).union(*crossed))

    @cached_property
    def _ties(self) -> Floats:
        """Unknowns by cells. Of many cells, those that nothing tells apart get the same runs."""
        cells, uneven = self._cells[0], self._with_parents(uneven_factors(self.plan, self.findings))
        keys = cells[:, np.isin(self.factors, uneven) | (len(cells) <= FEW_CELLS)]
        distinct, index = np.unique(keys, axis=0, return_inverse=True)
        if len(distinct) > _MOST_UNKNOWNS:
            message = f"The cheapest test is sought among at most {_MOST_UNKNOWNS} kinds of run"
            raise SnrxError(f"{message}, and there are {len(distinct):,}.", "design.criterion")
        return 1.0 * (index.ravel() == np.arange(len(distinct))[:, None])

    @cached_property
    def _points(self) -> Floats:
        """Every allowed one, or in a large model those of the largest balanced design."""
        model = self.layout.model
        if model.cells <= _MOST_POINTS:
            points = model.factorial()
        else:
            runs = max(finding.count.runs or 0 for finding in self.findings if finding.count)
            points = self.layout.information(runs).design.points
        return np.unique(model.blanked(points[model.allowed(points)]), axis=0)

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """Their settings, and the share of each one's runs that goes to each point."""
        cells, index = np.unique(self._points[:, self.factors], axis=0, return_inverse=True)
        members = index.ravel() == np.arange(len(cells))[:, None]
        return cells, members / members.sum(axis=1, keepdims=True)

    @cached_property
    def _costs(self) -> Floats:
        of_groups = sum((group.cost or 0) / group.size for group in self.plan.groups if group.size)
        costs = np.full(len(self._cells[0]), (self.plan.planning.cost_per_run or 0.0) + of_groups)
        for factor, levels in zip(self.factors, self._cells[0].T, strict=True):
            for level, cost in enumerate(self.plan.factors[factor].costs or ()):
                costs[levels == level] += cost
        return np.maximum(costs / costs.max(), _NEARLY_FREE) if costs.any() else costs + 1

    @cached_property
    def _balanced(self) -> Floats:
        shares = (self._cells[1] > 0) @ self.layout.weights(self._points)
        return np.asarray(shares / shares.sum())

    def _kept_mixes(self) -> Floats:
        """Rows that rounding alone may part from zero: for stated shares, and for pooled runs."""
        (cells, spread), rows = self._cells, [0 * self._balanced]

        def keep(part: np.ndarray, whole: np.ndarray) -> None:
            rows.append(part - whole * (self._balanced @ part) / (self._balanced @ whole))

        for factor, levels in zip(self.factors, cells.T, strict=True):
            for level in range(len(self.plan.factors[factor].shares or ())):
                keep(levels == level, levels >= 0)
        for pooled in (each for f in self.findings for each in f.pooled(self._points)):
            for cell in np.flatnonzero(whole := spread @ pooled > 0):
                keep(np.arange(len(cells)) == cell, whole)
        return np.array(rows)

    @cached_property
    def _fewest(self) -> Floats:
        """The runs already made."""
        made, cells = brought_runs(self.plan), self._cells[0]
        if made is None:
            return np.zeros(len(cells))
        is_in = np.isclose(made.points[:, self.factors], cells[:, None]).all(axis=2)
        return np.asarray(is_in @ made.counts, float)

    @cached_property
    def _info(self) -> Information:
        return examine(
            self.layout.model, Design(self._points, np.ones(len(self._points), np.int64))
        )

    def _worths(self, runs: Floats, is_final: bool = False) -> Floats:
        """Needs by cells."""
        checkpoint()
        spread = self._cells[1]
        design = Design(self._points, np.maximum(runs, 1e-4) @ spread)  # type: ignore[arg-type]
        error_df = (max(design.runs - len(self._info.basis), 1),) * len(self._info.error_df)
        info = replace(self._info, design=design, error_df=error_df)
        return np.vstack([finding.worths(info, is_final) for finding in self.findings]) @ spread.T

    def cheapest(self) -> Allocation:
        ties, cuts = self._ties, list[Floats]()
        costs, fewest = ties @ self._costs, (ties * self._fewest).max(axis=1)
        mixes = scipy.optimize.LinearConstraint(
            np.unique(self._kept_mixes() @ ties.T, axis=0), -0.99, 0.99
        )

        def adequacy(runs: Floats, is_final: bool = False) -> float:
            """It keeps the cuts of the needs that are nearest to setting the size."""
            worths = self._worths(runs @ ties, is_final) @ ties.T
            least = float((worths @ runs).min())
            cuts.append(worths[worths @ runs <= 3 * least])
            return least

        def scaled(runs: Floats) -> Floats:
            """The same shares, at the size that meets every need."""
            return np.maximum(runs / max(adequacy(runs), 1e-3), fewest)

        def solved(is_whole: Any = False) -> Floats | None:
            needs = np.unique(np.vstack(cuts).round(12), axis=0)
            return scipy.optimize.milp(
                costs,
                integrality=is_whole,
                bounds=scipy.optimize.Bounds(fewest, MAX_RUNS),
                constraints=[scipy.optimize.LinearConstraint(needs, 1 - 1e-6), mixes],
                options={"mip_rel_gap": _GAP / 3, "node_limit": 50},
            ).x

        counts = [finding.count.runs or 0 for finding in self.findings if finding.count]
        best = scaled((ties * self._balanced).max(axis=1) * max(counts))
        for _ in range(_MOST_ROUNDS):
            if (bound := solved()) is None or costs @ best <= (1 + _GAP) * costs @ bound:
                break
            # Cuts near the best so far are of far more use than those at a corner.
            best = min(best, scaled((best + bound) / 2), key=lambda runs: float(costs @ runs))
        # Rounding up the cheap runs costs next to nothing.
        is_dear = costs > _GAP * (costs @ best) / len(costs)
        for _ in range(_MOST_WHOLE_ROUNDS if is_dear.sum() <= FEW_CELLS else 0):
            if (runs := solved(is_dear)) is None:
                break
            if adequacy(runs := np.ceil(runs - 1e-5), is_final=True) >= 1 - 1e-5:
                return self._allocation(runs @ ties)
        return self._allocation(np.ceil(best - 0.01) @ ties)

    def _allocation(self, runs: Floats) -> Allocation:
        cells = tuple(map(tuple, self._cells[0].tolist()))
        return Allocation(self.factors, cells, tuple((runs + 0.0).tolist()))
