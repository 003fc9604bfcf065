"""Which of the runs that a valid plan brings add power, and what a planner should know of them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import SnrxError, listed, plural, quoted
from ..statistics.model import BLANK
from ..tables.cells import number_text
from ..tables.faults import mixture, mixture_fault
from .plan import Plan, coded_model
from .record import are_lost
from .rows import embedded_table
from .runs import are_kept, row_points, rows_among, run_numbers

# In coded units. A setting as it was measured may miss its mark by a little.
_MOST_OVERSHOOT = 0.05


class Stray(NamedTuple):
    """Runs at settings that the plan does not allow."""

    # Completes "It ...", such as "breaks a disallowed combination".
    fault: str
    rows: Bools


class Doubt(NamedTuple):
    text: str
    # The runs that would count if they were accepted.
    runs: tuple[int, ...] = ()


def strays(plan: Plan, points: Floats, are_accepted: Bools) -> Iterator[Stray]:
    if not plan.factors:
        return
    is_open = ~are_accepted
    if (broken := ~coded_model(plan).allowed(points) & is_open).any():
        limit = "limit or a " if plan.design.limits else ""
        yield Stray(f"breaks a {limit}disallowed combination", broken)
    points = np.where(points == BLANK, 0.0, points)
    continuous = [at for at, factor in enumerate(plan.factors) if factor.levels is None]
    is_open &= ~_are_axial(points[:, continuous])
    for at in continuous:
        factor = plan.factors[at]
        if (outside := (np.abs(points[:, at]) > 1 + _MOST_OVERSHOOT) & is_open).any():
            ends = " to ".join(number_text(end or 0) for end in (factor.low, factor.high))
            yield Stray(f"sets {quoted(factor.name)} outside its range, {ends},", outside)


def _table_strays(plan: Plan) -> Iterator[Stray]:
    """Marked among all the rows of the plan's table."""
    table, kept = embedded_table(plan.design.rows or ""), are_kept(plan)
    are_accepted = np.isin(run_numbers(plan, table)[kept], plan.design.accepted)
    points = row_points(table.picked(kept), plan.factors)
    for fault, among_kept in strays(plan, points, are_accepted):
        rows = np.zeros_like(kept)
        rows[kept] = among_kept
        yield Stray(fault, rows)


def are_counted(plan: Plan) -> Bools:
    """The rows of the plan's table that add power."""
    return are_kept(plan) & ~np.any([stray.rows for stray in _table_strays(plan)], axis=0)


def counted_plan(plan: Plan) -> Plan:
    """The plan as its design is built: its table holds just the runs that add power.

    A table that is being run, or that has lost some runs, is made up a run at a time.
    """
    choice = plan.design
    if choice.rows is None:
        return plan
    if not (counted := are_counted(plan)).any() and choice.kind == "table":
        raise SnrxError(
            f"The table {next(_table_strays(plan)).fault} in its runs, and none is left to count. "
            "Correct the table, or the factors and combinations.",
            "design.rows",
        )
    rows = rows_among(choice.rows, counted) if counted.any() else None
    changes: dict[str, Any] = {"rows": rows, "results": ()}
    if plan.groups or choice.block:
        # No run can be added to a group in their place, so the budget has that many fewer.
        spent = int((are_kept(plan) & ~counted).sum())
        changes["runs"] = choice.runs and max(choice.runs - spent, 1)
    elif choice.kind == "table" and (choice.results or not counted.all()):
        changes["grow"] = choice.grow or "augment"
    return plan.model_copy(update={"design": choice.model_copy(update=changes)})


def table_doubts(plan: Plan) -> Iterator[Doubt]:
    if plan.design.rows is None:
        return
    table, kept = embedded_table(plan.design.rows), are_kept(plan)
    numbers = run_numbers(plan, table)
    for fault, rows in _table_strays(plan):
        they = "It adds" if rows.sum() == 1 else "They add"
        yield Doubt(
            f"The table {fault} in {runs_text(numbers[rows])}. "
            f"{they} no power until corrected or accepted.",
            tuple(numbers[rows].tolist()),
        )
    if (lost := are_lost(table, plan.design.results) & kept).any():
        yield Doubt(f"The count is right only if you repeat the lost {runs_text(numbers[lost])}.")
    if shares := mixture([table.column(f.name).picked(kept) for f in plan.factors]):
        yield Doubt(mixture_fault(shares))


def table_cautions(plan: Plan) -> list[str]:
    """For those who have no button to press."""
    how = " To accept runs, list them in design.accepted."
    return [doubt.text + how if doubt.runs else doubt.text for doubt in table_doubts(plan)]


def runs_text(numbers: Ints) -> str:
    return f"{plural('run', len(numbers))} {listed(map(str, numbers.tolist()), most=6)}"


def _are_axial(points: Floats) -> Bools:
    """A central composite design goes past its range on purpose, both ways along each axis."""
    is_on_axis = np.sum(np.abs(points) > 0.02, axis=1) == 1
    on_axes = points[is_on_axis]
    reach = np.minimum(on_axes.max(axis=0, initial=0), -on_axes.min(axis=0, initial=0))
    is_star = points.shape[1] > 1 and bool(np.all(reach > 0))
    return np.asarray(is_star & is_on_axis & np.all(np.abs(points) <= 1.05 * reach, axis=1))
