"""What each column of a brought design is, with the reason and any doubt."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS, MAX_RUNS
from ..runtime.progress import checkpoint
from . import names
from . import roles as rules
from .coding import Coding, find_codings
from .columns import Column, unified
from .roles import Guess, Role
from .sorting import ONE_ONLY, RoleSorter
from .table import Table, fold

__all__ = ["ColumnReading", "DesignReading", "Role", "detect_design"]

_CHOSEN = "your choice"


@dataclass(frozen=True)
class ColumnReading:
    """`levels` is for categorical factors. `low` and `high` are a continuous one's −1 and 1."""

    name: str
    role: Role
    reason: str
    doubt: str | None = None
    levels: tuple[str, ...] = ()
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class DesignReading:
    """`table` keeps every column and row, with one spelling for each level."""

    table: Table
    columns: tuple[ColumnReading, ...]


def detect_design(table: Table, roles: Mapping[str, Role] | None = None) -> DesignReading:
    """`roles` holds the user's corrections, by column name."""
    if not table.row_count:
        raise SnrxError("The table has no runs. Give a row for each run below the column names.")
    notes = list(table.notes)
    columns = []
    for name, cells in zip(table.columns, table.cells, strict=True):
        checkpoint()
        columns.append(unified(name, cells, notes))
    table = replace(table, cells=tuple(column.cells for column in columns), notes=tuple(notes))

    sorter = RoleSorter(columns, _corrections(table, roles or {}))
    sorter.sort(table.headings)
    guesses, factors = sorter.guesses, sorter.factors
    for column in columns:
        _check(table, column, guesses[column.name].role if column.name in guesses else None)
    chosen = {name: guess.role for name, guess in guesses.items()}
    codings = find_codings(
        [c for c in factors if c.is_numeric and chosen.get(c.name) != "categorical"]
    )
    readings = []
    for column in columns:
        checkpoint()
        guess = guesses.get(column.name) or _guess_factor(table, column, codings, factors, columns)
        reading = ColumnReading(column.name, guess.role, guess.reason, guess.doubt)
        if guess.role == "categorical":
            reading = replace(reading, levels=column.levels)
        elif guess.role == "continuous":
            coding = codings[column.name]
            doubt = " ".join(filter(None, (coding.doubt, guess.doubt))) or None
            reading = replace(reading, low=coding.low, high=coding.high, doubt=doubt)
        readings.append(reading)
    return DesignReading(table, tuple(readings))


def _corrections(table: Table, roles: Mapping[str, Role]) -> dict[str, Guess]:
    for name, role in roles.items():
        if role not in get_args(Role):
            advice = suggestion(str(role), get_args(Role))
            raise SnrxError(f"Column {quoted(name)} cannot have the role {quoted(role)}. {advice}")
    for role, noun in ONE_ONLY.items():
        holders = [quoted(name) for name in roles if roles[name] == role]
        if len(holders) > 1:
            raise SnrxError(f"Columns {listed(holders)} are all marked as {noun}. Choose one.")
    return {table.find(name): Guess(role, _CHOSEN) for name, role in roles.items()}


def _check(table: Table, column: Column, role: Role | None) -> None:
    """`role` is None for a factor whose type is not yet known."""
    name = quoted(column.name)
    if role in ("response", "bookkeeping"):
        return
    if column.blanks:
        raise SnrxError(
            f"{table.cell_name(column.name, column.blanks[0])}. Fill it in, delete that row, "
            "or mark the column as a response or bookkeeping."
        )
    if role == "count":
        for cell in column.counts:
            value = column.numbers.get(cell, -1.0)
            if value < 0 or not value.is_integer():
                raise SnrxError(
                    f"{table.cell_name(column.name, cell)}, which is not a count of runs. "
                    "Use whole numbers, or mark the column as bookkeeping."
                )
        total = sum(column.numbers[cell] * rows for cell, rows in column.counts.items())
        if not 0 < total <= MAX_RUNS:
            raise SnrxError(
                f"The counts in column {name} add up to {total:,.15g} runs. Use 1 to "
                f"{MAX_RUNS:,} in all, or mark the column as bookkeeping."
            )
        return
    # One word among many numbers is a slip, and would otherwise make every setting a level.
    slips = column.rows_of(list(column.others[:2]))
    has_slip = len(column.cells) >= 8 and slips == 1
    if (role == "continuous" and not column.is_numeric) or (role is None and has_slip):
        raise SnrxError(
            f"{table.cell_name(column.name, column.others[0])}, which is not a number. "
            "Correct the cell, or make the column categorical."
        )
    if column.distinct < 2 or (
        role in (None, "continuous") and column.is_numeric and len(column.settings) < 2
    ):
        raise SnrxError(
            f"Column {name} is {quoted(column.cells[0])} in every run. Mark it as bookkeeping."
        )
    if column.distinct > MAX_LEVELS and (
        role == "categorical" or (role is None and not column.is_numeric)
    ):
        is_mixed = column.number_count and not column.is_numeric
        cause = f" {table.cell_name(column.name, column.others[0])}." if is_mixed else ""
        raise SnrxError(
            f"Column {name} has {column.distinct:,} levels, and the limit is {MAX_LEVELS}."
            f"{cause} Make it continuous, with numbers only, or mark it as bookkeeping."
        )


def _guess_factor(
    table: Table,
    column: Column,
    codings: Mapping[str, Coding],
    factors: Sequence[Column],
    columns: Sequence[Column],
) -> Guess:
    if column.is_numeric:
        guess = _guess_numeric(column, codings[column.name])
    else:
        guess = Guess("categorical", f"{column.distinct} labels", _label_doubt(table, column))
    doubts = [guess.doubt, _structure_doubt(column, factors)]
    if len(factors) > 1 and _may_be_result(column, column is columns[-1]):
        doubts.append("If it holds results, it is a response.")
    return replace(guess, doubt=" ".join(filter(None, doubts)) or None)


def _guess_numeric(column: Column, coding: Coding) -> Guess:
    distinct = len(column.settings)
    if coding.evidence:
        return Guess(
            "continuous", f"numbers, with {coding.evidence}".replace("with coded", "in coded")
        )
    if distinct == 2:
        return Guess("continuous", "two numbers")
    values = listed(column.levels, most=6) if distinct <= MAX_LEVELS else ""
    if column.is_numbering and distinct <= MAX_LEVELS and not column.is_unique:
        doubt = f"If {values} are amounts and not codes for levels, it is continuous."
        return Guess("categorical", "numbered like levels", doubt)
    doubt = f"If {values} are codes or separate levels, it is categorical, which needs more runs."
    return Guess("continuous", f"{distinct:,} numbers", doubt if distinct <= 12 else None)


def _label_doubt(table: Table, column: Column) -> str | None:
    others = column.others
    if column.number_count >= max(len(others), 2):
        return f"{table.cell_name(column.name, others[0])}. Without that, it could be continuous."
    units = {re.sub(r"[-+]?[\d.,]+", "#", fold(cell), count=1) for cell in column.counts}
    if column.distinct > 2 and len(units) == 1 and re.match(r"\W?#", units.pop()):
        return "These look like amounts. To make it continuous, move the unit to the column's name."
    usual = [cell for cell, rows in column.counts.items() if rows > 1]
    for cell, rows in column.counts.items():
        if rows == 1 and (
            near := difflib.get_close_matches(cell[:60], [u[:60] for u in usual], 1, 0.75)
        ):
            return f"{table.cell_name(column.name, cell)} only. Is it {quoted(near[0])} mistyped?"
    for cell, rows in column.counts.items():
        if rows == 1 and len(usual) >= 2 and len(column.cells) >= 1.5 * column.distinct:
            return f"{table.cell_name(column.name, cell)} only. Check that it is a level."
    return None


def _structure_doubt(column: Column, factors: Sequence[Column]) -> str | None:
    others = [factor for factor in factors[: 2 * MAX_FACTORS] if factor is not column]
    if len(column.cells) >= 2 * column.distinct:
        coarser = [other for other in others if other.distinct < column.distinct]
        if held := rules.held_constant(column, coarser):
            return (
                f"{listed(held)} never changes within it, so it may mark whole plots. "
                "Ignoring whole plots overstates power."
            )
        for other in others:
            if other.distinct == column.distinct and other.is_constant_within(column):
                return f"It changes in step with {quoted(other.name)}. One may be bookkeeping."
    if rules.may_be_group(column):
        return "If it only groups the runs, it is a block."
    if rules.may_be_count(column):
        return "If it says how often to do each run, it is a count."
    return None


def _may_be_result(column: Column, is_last: bool) -> bool:
    if not is_last:
        return len(column.settings) > max(5, len(column.cells) / 2)
    if len(column.settings) > 5:
        return True
    labels = {fold(cell) for cell in column.counts}
    is_uneven = max(column.counts.values()) > 2 * min(column.counts.values())
    is_binary = any(labels == set(pair) for pair in names.ANSWERS)
    return is_binary or (is_uneven and column.is_tally and column.settings[0] <= 1)
