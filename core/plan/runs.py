"""The runs that a plan brings: a whole design, or those already made."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..designs.design import Design
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.cache import bounded
from ..tables.detection import read_named
from ..tables.sorting import Sorting
from ..tables.table import Table
from . import coding
from .columns import expected_of
from .errors import at_key
from .factor import Factor
from .groups import groupings_of, outermost_group
from .record import RESPONSE, are_lost, are_made, with_results
from .rows import embedded_table, table_text
from .schema import PlanSchema


def brought_runs(plan: PlanSchema) -> Design | None:
    """The plan's table: a whole design, or the runs already made."""
    choice = plan.design
    if choice.rows is None:
        return None
    rows = rows_among(choice.rows, are_kept(plan))
    with at_key("design.rows"):
        return coding.coded_table(rows, plan.factors, choice.block, choice.count, plan.groups)


def rows_among(rows: str, marked: Bools) -> str:
    return rows if marked.all() else _picked_text(rows, marked.tobytes())


@bounded(len)
def _picked_text(rows: str, marked: bytes) -> str:
    return table_text(embedded_table(rows).picked(np.frombuffer(marked, bool)))


def are_kept(plan: PlanSchema) -> Bools:
    """The rows of the plan's table that stay in its design. Others are chosen afresh, if needed.

    Groups stay whole: one that was begun is finished, and its lost runs are repeated.
    """
    choice, table = plan.design, embedded_table(plan.design.rows or "")
    if not choice.results:
        return np.ones(table.row_count, bool)
    if choice.kind == "table":
        lost = are_lost(table, choice.results)
        return np.ones_like(lost) if plan.groups or choice.block or lost.all() else ~lost
    made = are_made(table, choice.results, choice.kind)
    outermost = outermost_group(plan.groups, plan.factors)
    if outermost is None or plan.groups[outermost].name not in table:
        return made
    labels = table.column(plan.groups[outermost].name).codes
    return np.isin(labels, labels[made])


def setting_names(plan: PlanSchema) -> list[str]:
    """The run sheet's columns that say how a run is made: its groups, then its factors."""
    groupings = groupings_of(plan.design.block, plan.groups)
    names = [name for each in groupings for name in (each.within, each.name) if name]
    factors = [factor.name for factor in plan.factors]
    return [*(name for name in dict.fromkeys(names) if name not in factors), *factors]


def _named(plan: PlanSchema, table: Table) -> Sorting:
    return read_named(table, dict(plan.columns), expected_of(vars(plan)))


def run_column(plan: PlanSchema, table: Table) -> str | None:
    """The column that numbers the runs of a table that the plan holds."""
    return next((column.name for column in _named(plan, table).holding("run")), None)


def result_column(plan: PlanSchema, table: Table, index: int = 0) -> str | None:
    """The table's column for one of the plan's responses."""
    named = _named(plan, table)
    column = named.held(named.expected.responses[index], "result")
    return column.name if column else None


def run_numbers(plan: PlanSchema, table: Table) -> Ints:
    """Each row's number: its own, or else its place."""
    name = run_column(plan, table)
    own = table.column(name).run_numbers() if name else None
    return np.arange(1, table.row_count + 1) if own is None else own


def made_runs(plan: PlanSchema) -> Design | None:
    """The runs already made, which an optimal design keeps."""
    return brought_runs(plan) if plan.design.kind == "optimal" else None


def made_count(plan: PlanSchema) -> int:
    """The runs already made, whether they lead an optimal design or are part of a whole table."""
    choice = plan.design
    if choice.rows is not None and choice.results:
        return int(are_made(embedded_table(choice.rows), choice.results, choice.kind).sum())
    made = made_runs(plan)
    return made.runs if made else 0


def row_points(table: Table, factors: Sequence[Factor]) -> Floats:
    """The coded settings of a valid plan's table, row by row."""
    points = np.empty((table.row_count, len(factors)))
    for at, factor in enumerate(factors):
        points[:, at] = table.column(factor.name).by_row(partial(coding.encode, factor))
    return coding.nested_points(factors, points)


def scheduled(plan: PlanSchema, runs: int) -> int:
    """The runs to schedule so that `runs` are left after losses. Runs already made are safe."""
    safe = min(made_count(plan), runs)
    return safe + math.ceil((runs - safe) / (1 - (plan.planning.lost_runs or 0)) - 1e-9)


def result_names(plan: PlanSchema) -> tuple[str, ...]:
    """The run sheet's column for each response."""
    return tuple(str(response.name) for response in plan.responses) or (RESPONSE,)


def recorded_results(plan: PlanSchema) -> Table | None:
    """The run sheet that the plan keeps, if any result is filled in."""
    choice = plan.design
    if choice.rows is None or not choice.results:
        return None
    table = embedded_table(choice.rows)
    return table if with_results(table, choice.results).any() else None
