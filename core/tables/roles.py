"""Picking out the columns of a design that are not factors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from . import names
from .cells import combinations_of
from .coding import is_symmetric
from .columns import Column
from .names import is_named
from .table import fold, is_missing

Role = Literal[
    "categorical", "continuous", "block", "whole_plot", "group", "count", "response", "bookkeeping"
]
_JMP_PATTERN = re.compile(r"[-+0-9a]{2,}")


@dataclass(frozen=True)
class Guess:
    role: Role
    reason: str
    doubt: str | None = None


EMPTY = Guess("response", "empty")
FILL_IN = "If it is a factor, fill in its setting on every row."


def is_empty(column: Column) -> bool:
    """A factor may have the levels "-" and "NA", but not one of them alone."""
    return column.distinct - len(column.blanks) <= 1 and all(map(is_missing, column.counts))


def guess_alone(column: Column, heading: str, is_set: bool) -> Guess | None:
    """What a column's name and values show by themselves.

    `is_set` says that the table's layout rules out a filled-in response here.
    """
    name, distinct, runs = column.name, column.distinct, len(column.cells)
    if fold(heading).startswith("response"):
        return Guess("response", "headed as a response")
    if is_named(name, names.NOTES):
        return Guess("bookkeeping", "notes")
    if is_empty(column):
        return EMPTY
    if fold(heading).startswith(("factor", "component")) and distinct > 1:
        return None
    if is_named(name, names.SOFTWARE):
        return Guess("bookkeeping", "the design software's own record")
    if is_named(name, names.ROW_NUMBER) and _numbers_runs(column):
        return Guess("bookkeeping", "numbers the runs")
    if fold(name) == "pattern" and _is_jmp_pattern(column):
        return Guess("bookkeeping", "repeats the factors' settings")
    if is_named(name, names.RESPONSE) and not is_set:
        is_regular = column.is_numeric and 1 < distinct <= 5 and is_symmetric(column)
        doubt = "If it was set and not measured, it is a factor." if is_regular else None
        return Guess("response", "named like a response", doubt)
    if may_be_count(column):
        return None
    if distinct == 1:
        is_group = is_named(name, names.BLOCK) or is_named(name, names.WHOLE_PLOT)
        doubt = None if is_group else "It cannot be a factor unless it varies."
        return Guess("bookkeeping", "the same in every run", doubt)
    if may_be_group(column):
        return None
    if 2 * column.are_blank.sum() >= runs:
        return Guess("bookkeeping" if column.words else "response", "mostly blank", FILL_IN)
    if len(column.words) > MAX_LEVELS:
        doubt = None if column.is_unique else f"A factor may have at most {MAX_LEVELS} levels."
        return Guess("bookkeeping", f"{distinct:,} different labels", doubt)
    return None


def _numbers_runs(column: Column) -> bool:
    if column.is_numeric and not column.is_tally:
        return False
    is_run = fold(column.name) in ("run", "std")
    return column.is_unique or is_run or column.distinct > max(0.75 * len(column.cells), 5)


def _is_jmp_pattern(column: Column) -> bool:
    rows = sum(rows for cell, rows in column.counts.items() if _JMP_PATTERN.fullmatch(fold(cell)))
    return 2 * rows > len(column.cells)


def may_be_count(column: Column) -> bool:
    if is_named(column.name, names.COUNT) or is_named(column.name, names.REPLICATE):
        return True
    return is_named(column.name, names.MAYBE_COUNT) and column.is_tally


def may_be_group(column: Column) -> bool:
    kinds = (names.BLOCK, names.WHOLE_PLOT, names.SUBPLOT, names.GROUP)
    return any(is_named(column.name, kind) for kind in kinds)


def guess_label(column: Column) -> Guess | None:
    """For a column that has other factors beside it."""
    if column.is_unique and column.is_numbering and len(column.cells) >= 4:
        return Guess("bookkeeping", "numbers the runs", "If these are settings, it is continuous.")
    if is_named(column.name, names.ORDER) and column.distinct > 5 and column.is_numbering:
        return Guess("bookkeeping", "orders the runs", "If these are levels, it is categorical.")
    if column.words and labels_rows(column):
        return Guess("bookkeeping", "a different label on nearly every row", "It may be a factor.")
    return None


def labels_rows(column: Column) -> bool:
    return len(column.cells) >= 4 and column.distinct > 0.8 * len(column.cells)


def guess_index(
    column: Column, groups: Sequence[Column], factors: Sequence[Column]
) -> Guess | None:
    """Treatments are numbered within blocks too, but they are crossed with the other factors."""
    group = next((g for g in groups if g is not column and column.counts_within(g)), None)
    if group is None:
        return None
    is_in_order = column.distinct > 3 and np.mean(np.diff(column.values) == 1) > 0.7
    if is_named(column.name, names.ORDER) or (is_in_order and not _is_balanced(column, factors)):
        reason = f"numbers the runs of each {quoted(group.name)}"
        return Guess("bookkeeping", reason, "If these are levels, it is categorical.")
    return None


def guess_count(column: Column, factors: Sequence[Column]) -> Guess | None:
    """Tells "do this run 3 times" from "this is its third time"."""
    rows = len(column.cells)
    points = combinations_of(rows, (factor.cells.codes for factor in factors))
    is_listed_once = points.max() + 1 == rows
    pairs = combinations_of(rows, (points, column.cells.codes))
    is_index = not is_listed_once and pairs.max() + 1 == rows
    is_singular = is_named(column.name, names.REPLICATE)
    if is_named(column.name, names.MAYBE_COUNT):
        if not is_listed_once and column.distinct > 1 and _is_balanced(column, factors):
            return None
        doubt = "It may instead be a result, a factor, or the trials within one run."
        if is_listed_once:
            return Guess("count", "named like a count of runs", doubt)
        if column.distinct > 1:
            return Guess("response", "varies between repeats of a run", "It may count runs.")
        doubt = "It may count runs, or the trials within one run."
        return Guess("bookkeeping", "the same in every run", doubt)
    if (is_index and (column.is_numbering or is_singular)) or (is_singular and column.is_numbering):
        doubt = "It is a block if replicates are run apart, or a count if it says how many to run."
        return Guess("bookkeeping", "numbers the replicates", doubt)
    if is_singular and not (is_listed_once and column.is_tally):
        return Guess("bookkeeping", "labels the replicates", "It may be a block or a count.")
    doubt = "If it only numbers the replicates, it is bookkeeping."
    return Guess(
        "count", "how often each run is done", None if is_listed_once and not is_singular else doubt
    )


def held_constant(group: Column, factors: Sequence[Column]) -> list[str]:
    """The factors that change only from one of the group's levels to the next."""
    if group.is_unique:
        return []
    return [quoted(factor.name) for factor in factors if factor.is_constant_within(group)]


def marks_groups(column: Column, factors: Sequence[Column]) -> bool:
    """A date or a batch may only be a record, unless a factor never changes within it."""
    is_vague = is_named(column.name, names.GROUP) and not held_constant(column, factors)
    return may_be_group(column) and not is_vague


def guess_group(column: Column, factors: Sequence[Column], in_run_sheet: bool) -> Guess | None:
    held = held_constant(column, factors)
    if is_named(column.name, names.SUBPLOT) and not column.is_unique:
        return Guess("group", "named as subplots")
    if is_named(column.name, names.WHOLE_PLOT):
        doubt = "No factor is constant within them. Check that no two plots share a label."
        return Guess(
            "whole_plot", "named as whole plots", None if held or column.is_unique else doubt
        )
    if held:
        doubt = (
            "If settings were in fact reset for every run, it is bookkeeping. "
            "Ignoring true whole plots overstates power."
        )
        return Guess("whole_plot", f"{listed(held)} never changes within it", doubt)
    if is_named(column.name, names.BLOCK):
        return Guess("block", "named as blocks")
    if column.is_unique and factors:
        return Guess("bookkeeping", "different on every row")
    if not factors or (in_run_sheet and not column.stands_together):
        return None
    doubt = "It may instead be a factor to test, or only a record."
    return Guess("block", "named like a group of runs", doubt)


def guess_result(column: Column, factors: Sequence[Column]) -> Guess | None:
    """Factors are set in a regular pattern, and results are not."""
    guess = "If it was set and not measured, it is a factor."
    labels = {fold(cell) for cell in column.cells.labels[:MAX_LEVELS] if not is_missing(cell)}
    if any(labels <= set(pair) for pair in names.VERDICTS):
        return Guess("response", "holds outcomes", guess)
    is_binary = any(labels <= set(pair) for pair in names.ANSWERS)
    if not is_binary and (len(column.words) > column.number_count / 4 or column.number_count < 3):
        return None
    # A factor with a cell or two left blank is irregular only for that.
    lacking = column.are_blank.sum()
    rows = [rows for cell, rows in column.counts.items() if cell not in column.blanks]
    is_even = max(rows, default=0) - min(rows, default=0) <= 1 + lacking * (lacking <= 2)
    if _is_balanced(column, factors) or (0 < lacking <= 2 and is_even and rows.count(1) <= lacking):
        return None
    most = max(factor.distinct for factor in factors)
    if column.number_count > max(5, min(2 * most, most + 5)) or (
        column.number_count > most + 1 and not is_symmetric(column)
    ):
        return Guess("response", "many irregular values", guess)
    if not is_binary and is_symmetric(column) and not column.is_numbering:
        return None
    if are_crossed(factors) and not is_even:
        return Guess("response", "irregular, where the factors are balanced", guess)
    return None


def looks_observed(column: Column) -> bool:
    """Outcomes, or numbers that occur unevenly often."""
    rows = column.cells.frequencies
    if column.number_count > 5 or (column.number_count == 5 and not is_symmetric(column)):
        return bool(rows.max() > 2 * rows.min() or (rows.max() > 1 and (rows == 1).sum() > 1))
    return any(set(map(fold, column.words[:3])) == set(pair) for pair in names.VERDICTS)


def are_crossed(factors: Sequence[Column]) -> bool:
    return all(a.is_crossed_with(b) for a, b in combinations(factors[:MAX_FACTORS], 2))


def _is_balanced(column: Column, factors: Sequence[Column]) -> bool:
    return all(column.is_crossed_with(factor) for factor in factors)
