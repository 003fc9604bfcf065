"""The columns that hold results, and the order of the runs."""

import numpy as np

from ..runtime.errors import SnrxError, listed, quoted
from . import names
from .columns import Column
from .qualifiers import may_qualify
from .roles import REPEATS, ColumnQuery, answer_to
from .sorting import Sorting
from .table import Table


def find_named_results(sorting: Sorting) -> None:
    """By the plan's own names. Of two that it could be, one that is filled in comes first."""
    for wanted in sorting.expected.responses:
        named = [c for c in map(sorting.table.get, wanted.columns) if c and sorting.is_free(c)]
        if named and not sorting.held(wanted, "result"):
            column = max(named, key=lambda column: column.is_filled)
            sorting.give(column, "result", "named in the plan", response=wanted.name)


def find_run_order(sorting: Sorting) -> None:
    named = [c for c in sorting.free(names.RUN, names.SEQUENCE, names.TURN) if c.has_serials]
    groups = sorting.holding("block", "group") + sorting.free(names.BLOCK, names.GROUP)
    orders = sorting.holding("run")
    needs_order = sorting.expected.needs_order and not orders
    for column in named:
        is_answered = answer_to(sorting.answers, column.name, REPEATS)
        if not column.is_unique and not is_answered and any(map(column.counts_within, groups)):
            sorting.give(column, "ignore", "numbers the runs of each group")
        elif column.is_named(names.RUN) or _numbers_runs(sorting.table, column):
            orders.append(column)
    if needs_order:
        orders += [c for c in sorting.free() if c not in orders and c.is_unique and c.is_numbering]
        sequences = {tuple(np.argsort(column.serials)) for column in orders}
        if len(sequences) > 1 or (orders and not named and np.diff(orders[0].values).min() < 0):
            text = "The test stops early, so the order of its runs matters. Which column gives it?"
            sorting.ask(orders[0], text, (sorting.choice(column, "run") for column in orders))
            return
    for column in orders:
        sorting.give(column, "run" if column is orders[0] else "ignore", "numbers the runs")


def _numbers_runs(table: Table, column: Column) -> bool:
    """A number that recurs often is a level, unless whole rows recur with it."""
    return column.is_unique or column.distinct > max(0.75 * table.combined(table).distinct, 5)


def choose_results(sorting: Sorting) -> None:
    """For each response that has no column yet: the only one that can be, or else a question."""
    expected, likely = sorting.expected, sorting.spare_results
    filled = [column for column in sorting.free() if column.is_filled and expected.needs_results]
    found, offered = [c for c in likely if c.is_named(names.RESPONSE)], likely + filled
    if expected.finds_factors:
        found = found or likely or [c for c in filled if not may_qualify(sorting, c)] or filled
        offered = likely or filled
    for wanted in (each for each in expected.responses if not sorting.held(each, "result")):
        is_lone = len(found) == len(expected.responses) == 1
        if is_lone and (expected.finds_factors or not wanted.name):
            sorting.give(found[0], "result", "the only one left")
            sorting.amend(found[0], response=wanted.name)
        elif expected.needs_results:
            own = ""
            if not expected.finds_factors:
                own = f"The sheet has no column {quoted(wanted.columns[0])}. "
            if not offered:
                raise SnrxError(f"{own}No column holds results. Fill one in.")
            text = f"{own}Which column holds the results?{wide_advice(offered)}"
            choices = tuple(sorting.choice(column, "result", wanted) for column in offered)
            sorting.questions.insert(0, ColumnQuery(offered[0].name, text, choices))


def wide_advice(columns: list[Column]) -> str:
    """If these columns look like one response, with a column for each level of a factor."""
    columns = [column for column in columns if len(column.settings) > 5 and not column.words]
    if len(columns) < 2:
        return ""
    low, middle, high = np.array([np.percentile(c.settings, [0, 50, 100]) for c in columns]).T
    if low.max() > high.min() or middle.max() > 2 * middle.min():
        return ""
    return (
        f" If {listed(quoted(c.name) for c in columns)} hold one response, stack them: a table "
        "needs one row for each run, and a column that names its level."
    )
