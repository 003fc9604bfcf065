"""The columns that hold results, and the order of the runs."""

from dataclasses import replace

import numpy as np

from ..runtime.errors import SnrxError, listed, quoted
from . import names
from .columns import Column, combinations_of
from .names import is_named
from .qualifiers import may_qualify
from .roles import REPEATS, ColumnQuery, answer_to
from .sorting import Sorting


def find_named_results(sorting: Sorting) -> None:
    """By the plan's own names. Of two that it could be, one that is filled in comes first."""
    for wanted in sorting.expected.responses:
        named = [c for c in map(sorting.named, wanted.columns) if c and c in sorting.free]
        if named and not sorting.held(wanted, "result"):
            column = min(named, key=lambda column: not column.has_result.any())
            sorting.give(column, "result", "named in the plan", response=wanted.name)


def find_run_order(sorting: Sorting) -> None:
    kinds = (names.RUN, names.SEQUENCE, names.TURN)
    named = [c for kind in kinds for c in sorting.free if is_named(c.name, kind) and c.serials]
    groups = sorting.holding("block", "group")
    groups += [c for c in sorting.free if is_named(c.name, names.BLOCK, names.GROUP)]
    orders = []
    for column in named:
        is_answered = answer_to(sorting.answers, column.name, REPEATS)
        if not column.is_unique and not is_answered and any(map(column.counts_within, groups)):
            sorting.give(column, "ignore", "numbers the runs of each group")
        elif is_named(column.name, names.RUN) or _numbers_runs(sorting, column):
            orders.append(column)
    if sorting.holding("run"):
        orders = sorting.holding("run")[:1] + orders
    elif sorting.expected.needs_order:
        orders += [c for c in sorting.free if c not in orders and c.is_unique and c.is_numbering]
        is_clear = all(np.array_equal(c.ranks, orders[0].ranks) for c in orders)
        if orders and not (is_clear and (named or orders[0].stands_together)):
            text = "The test stops early, so the order of its runs matters. Which column gives it?"
            sorting.ask(orders[0], text, [sorting.choice(column, "run") for column in orders])
            return
    for column in orders:
        sorting.give(column, "run" if column is orders[0] else "ignore", "numbers the runs")


def _numbers_runs(sorting: Sorting, column: Column) -> bool:
    """A number that recurs often is a level, unless whole rows recur with it."""
    rows = combinations_of(len(column), (each.codes for each in sorting.columns))
    return column.distinct > max(0.75 * (rows.max() + 1), 0 if column.is_unique else 5)


def choose_results(sorting: Sorting) -> None:
    """For each response that has no column yet: the only one that can be, or else a question."""
    expected, likely = sorting.expected, sorting.spare_results
    free = [c for c in sorting.free if c.has_result.any() and expected.needs_results]
    found = [column for column in likely if is_named(column.name, names.RESPONSE)]
    if expected.finds_factors:
        found = found or likely or [c for c in free if not may_qualify(sorting, c)] or free
    for wanted in (each for each in expected.responses if not sorting.held(each, "result")):
        own = (
            ""
            if expected.finds_factors
            else f"The sheet has no column {quoted(wanted.columns[0])}. "
        )
        if len(found) == len(expected.responses) == 1 and (
            expected.finds_factors or not wanted.name
        ):
            name = found[0].name
            sorting.give(found[0], "result", "the only one left")
            sorting.found[name] = replace(sorting.found[name], response=wanted.name)
        elif expected.needs_results:
            if not (columns := likely if likely and expected.finds_factors else likely + free):
                raise SnrxError(f"{own}No column holds results. Fill one in.")
            text = f"{own}Which column holds the results?{wide_advice(columns)}"
            choices = tuple(sorting.choice(column, "result", wanted) for column in columns)
            sorting.questions.insert(0, ColumnQuery(columns[0].name, text, choices))


def wide_advice(columns: list[Column]) -> str:
    """If these columns look like one response, with a column for each level of a factor."""
    columns = [column for column in columns if column.number_count > 5 and not column.words]
    if len(columns) < 2:
        return ""
    low, middle, high = np.array([np.percentile(c.settings, [0, 50, 100]) for c in columns]).T
    if low.max() > high.min() or middle.max() > 2 * middle.min():
        return ""
    return (
        f" If {listed(quoted(c.name) for c in columns)} hold one response, stack them: a table "
        "needs one row for each run, and a column that names its level."
    )
