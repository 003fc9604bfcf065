"""Picking out the columns of a design that are not factors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from . import names
from .cells import combinations_of
from .coding import is_symmetric
from .columns import Column
from .names import is_named
from .table import fold, is_missing

Role = Literal[
    "categorical", "continuous", "block", "whole_plot", "count", "response", "bookkeeping"
]
_JMP_PATTERN = re.compile(r"[-+0-9a]{2,}")


@dataclass(frozen=True)
class Guess:
    role: Role
    reason: str
    doubt: str | None = None


EMPTY = Guess("response", "empty")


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
    if 2 * column.rows_of(column.blanks) >= runs:
        doubt = "If it is a factor, fill in its setting on every row."
        return Guess("bookkeeping" if column.words else "response", "mostly blank", doubt)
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
    return any(is_named(column.name, kind) for kind in (names.BLOCK, names.WHOLE_PLOT, names.GROUP))


def guess_label(column: Column) -> Guess | None:
    """For a column that has other factors beside it."""
    if not column.is_unique or len(column.cells) < 4:
        return None
    if column.is_numbering:
        return Guess("bookkeeping", "numbers the runs", "If these are settings, it is continuous.")
    if column.words:
        return Guess("bookkeeping", "a different label on every row", "It may be a factor.")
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
        return (
            Guess("response", "varies between repeats of a run", "It may instead count runs.")
            if column.distinct > 1
            else Guess(
                "bookkeeping",
                "the same in every run",
                "It may count runs, or the trials within one run.",
            )
        )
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


def guess_group(column: Column, factors: Sequence[Column], in_run_sheet: bool) -> Guess | None:
    held = held_constant(column, factors)
    if is_named(column.name, names.WHOLE_PLOT):
        if held or column.is_unique:
            return Guess("whole_plot", "named as whole plots")
        doubt = "No factor is constant within them. Check that no two plots share a label."
        return Guess("whole_plot", "named as whole plots", doubt)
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
    if in_run_sheet or not factors:
        return None
    doubt = "It may instead be a factor to test, or only a record."
    return Guess("block", "named like a group of runs", doubt)


def guess_result(column: Column, factors: Sequence[Column]) -> Guess | None:
    """For the last column: factors are set in a regular pattern, and results are not."""
    guess = "If it was set and not measured, it is a factor."
    labels = {fold(cell) for cell in column.cells.labels[:MAX_LEVELS] if not is_missing(cell)}
    if any(labels <= set(pair) for pair in names.VERDICTS):
        return Guess("response", "holds outcomes", guess)
    is_binary = any(labels <= set(pair) for pair in names.ANSWERS)
    if not is_binary and (len(column.words) > column.number_count / 4 or column.number_count < 3):
        return None
    if _is_balanced(column, factors):
        return None
    most = max(factor.distinct for factor in factors)
    if column.number_count > max(5, min(2 * most, most + 5)) or (
        column.number_count > most + 1 and not is_symmetric(column)
    ):
        return Guess("response", "many irregular values", guess)
    if not is_binary and is_symmetric(column) and not column.is_numbering:
        return None
    few = factors[:MAX_FACTORS]
    is_even = max(column.counts.values()) - min(column.counts.values()) <= 1
    if all(a.is_crossed_with(b) for a, b in combinations(few, 2)) and not is_even:
        return Guess("response", "irregular, where the factors are balanced", guess)
    return None


def _is_balanced(column: Column, factors: Sequence[Column]) -> bool:
    return all(column.is_crossed_with(factor) for factor in factors)
