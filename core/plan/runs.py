"""The runs that a plan brings: a whole design, or those already made."""

import math
from typing import TYPE_CHECKING

from ..designs.design import Design
from . import coding
from .errors import at_key

if TYPE_CHECKING:
    from .plan import Plan


def brought_runs(plan: "Plan") -> Design | None:
    """The plan's table: a whole design, or the runs already made."""
    choice = plan.design
    if choice.rows is None:
        return None
    with at_key("design.rows"):
        return coding.coded_table(
            choice.rows, plan.factors, choice.block, choice.whole_plot, choice.count, plan.groups
        )


def made_runs(plan: "Plan") -> Design | None:
    """The runs already made, which an optimal design keeps."""
    return brought_runs(plan) if plan.design.kind == "optimal" else None


def scheduled(plan: "Plan", runs: int) -> int:
    """The runs to schedule so that `runs` are left after losses. Runs already made are safe."""
    made = made_runs(plan)
    safe = min(made.runs, runs) if made else 0
    return safe + math.ceil((runs - safe) / (1 - (plan.planning.lost_runs or 0)) - 1e-9)
