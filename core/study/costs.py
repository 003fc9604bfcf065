"""What a test costs: its runs, and its groups."""

from ..designs.design import count_groups
from ..plan.plan import Plan
from ..plan.runs import scheduled
from .layout import Layout


def has_costs(plan: Plan) -> bool:
    return plan.planning.cost_per_run is not None or any(g.cost is not None for g in plan.groups)


def total_cost(plan: Plan, runs: int, layout: Layout | None = None) -> float | None:
    """None if the plan states no cost. Lost runs are made up within the same groups."""
    if not has_costs(plan):
        return None
    cost = (plan.planning.cost_per_run or 0.0) * scheduled(plan, runs)
    if any(group.cost for group in plan.groups):
        groupings = (layout or Layout.of(plan)).information(runs).design.groups
        for group, labels in zip(plan.groups, groupings, strict=True):
            cost += (group.cost or 0.0) * count_groups(labels)
    return cost
