"""What a test costs: its runs, their levels, and its groups."""

from ..designs.design import count_groups
from ..plan.plan import Plan
from ..plan.runs import scheduled
from .layout import Layout


def has_costs(plan: Plan) -> bool:
    costs = [plan.planning.cost_per_run, *(g.cost for g in plan.groups)]
    return any(cost is not None for cost in costs) or any(factor.costs for factor in plan.factors)


def total_cost(plan: Plan, runs: int, layout: Layout | None = None) -> float | None:
    """None if the plan states no cost. Lost runs are made up within the same groups."""
    if not has_costs(plan):
        return None
    booked = scheduled(plan, runs)
    cost = (plan.planning.cost_per_run or 0.0) * booked
    if any(group.cost for group in plan.groups) or any(factor.costs for factor in plan.factors):
        design = (layout or Layout.of(plan)).information(runs).design
        for group, labels in zip(plan.groups, design.groups, strict=True):
            cost += (group.cost or 0.0) * count_groups(labels)
        for factor, levels in zip(plan.factors, design.points.T, strict=True):
            for level, each in enumerate(factor.costs or ()):
                cost += each * int(design.counts[levels == level].sum()) * booked / runs
    return cost
