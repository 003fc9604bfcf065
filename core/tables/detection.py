"""What each column of a brought design is, with the reason and any doubt."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from ..runtime.progress import checkpoint
from . import names
from . import roles as rules
from .cells import combinations_of
from .coding import Coding, find_codings
from .columns import Column, unified
from .faults import find_faults
from .names import is_named
from .roles import Guess, Role
from .sorting import RoleSorter
from .table import Table, fold

CHOSEN = "your choice"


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
    # Why the column cannot have this role as it stands.
    fault: str | None = None


@dataclass(frozen=True)
class DesignReading:
    """`table` keeps every column and row, with one spelling for each level."""

    table: Table
    columns: tuple[ColumnReading, ...]


def read_columns(table: Table, roles: Mapping[str, Role] | None = None) -> DesignReading:
    """`roles` holds the user's corrections, by column name."""
    notes = list(table.notes)
    columns = [unified(name, table.column(name), notes) for name in table.columns]
    table = replace(table, cells=tuple(column.cells for column in columns), notes=tuple(notes))

    given = {table.find(name): Guess(role, CHOSEN) for name, role in (roles or {}).items()}
    sorter = RoleSorter(columns, given)
    sorter.sort(table.headings)
    guesses, factors = sorter.guesses, sorter.factors
    chosen = {name: guess.role for name, guess in guesses.items()}
    faults = find_faults(table, columns, chosen, factors)
    sound = [c for c in factors if c.is_numeric and len(c.settings) > 1]
    codings = find_codings([c for c in sound if chosen.get(c.name) != "categorical"])
    readings = []
    for column in columns:
        checkpoint()
        if fault := faults.get(column.name):
            role = chosen.get(column.name, "categorical" if column.words else "continuous")
            readings.append(ColumnReading(column.name, role, "", fault=fault))
            continue
        guess = guesses.get(column.name) or _guess_factor(table, column, codings, factors, columns)
        if guess.doubt and guess.role == "bookkeeping" and column.blanks:
            place = table.cell_name(column.name, column.blanks[0])
            guess = replace(guess, doubt=f"{place}. {guess.doubt}")
        reading = ColumnReading(column.name, guess.role, guess.reason, guess.doubt)
        if guess.role == "categorical":
            reading = replace(reading, levels=column.levels)
        elif guess.role == "continuous":
            coding = codings[column.name]
            doubt = " ".join(filter(None, (coding.doubt, guess.doubt))) or None
            reading = replace(reading, low=coding.low, high=coding.high, doubt=doubt)
        readings.append(reading)
    return DesignReading(table, tuple(readings))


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
    doubts = [guess.doubt, _structure_doubt(column, factors), _plot_doubt(column, factors, columns)]
    if len(factors) > 1 and _may_be_result(column, column is columns[-1]):
        doubts.append("If it holds results, it is a response.")
    return replace(guess, doubt=" ".join(filter(None, doubts)) or None)


def _guess_numeric(column: Column, coding: Coding) -> Guess:
    distinct = len(column.settings)
    if coding.evidence:
        return Guess("continuous", f"numbers, {coding.evidence}")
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
    lone = [cell for cell, rows in column.counts.items() if rows == 1]
    for cell in lone:
        if near := difflib.get_close_matches(cell[:60], [u[:60] for u in usual], 1, 0.75):
            return f"{table.cell_name(column.name, cell)} only. Is it {quoted(near[0])} mistyped?"
    if lone and len(usual) >= 2 and len(column.cells) >= 1.5 * column.distinct:
        return f"{table.cell_name(column.name, lone[0])} only. Check that it is a level."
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
    if is_named(column.name, names.UNIT):
        return "If these are a sample of many, and not levels to compare, it is a group."
    if rules.may_be_group(column):
        return "If it only groups the runs, it is a block."
    if rules.may_be_count(column):
        return "If it says how often to do each run, it is a count."
    return None


def _plot_doubt(column: Column, factors: Sequence[Column], columns: Sequence[Column]) -> str | None:
    block = next((c for c in columns if is_named(c.name, names.BLOCK) and c not in factors), None)
    if block is None or block.distinct < 2 or len(factors) < 2:
        return None
    plots = combinations_of(len(column.cells), (block.cells.codes, column.cells.codes))
    if (np.diff(plots) < 0).any() or np.ptp(np.bincount(plots)) or plots[0] != plots[1]:
        return None
    return (
        f"Its runs stand together in each {quoted(block.name)}. If it was set once for them, make "
        "it the whole plot. Ignoring whole plots overstates power."
    )


def _may_be_result(column: Column, is_last: bool) -> bool:
    if not is_last:
        return len(column.settings) > max(5, len(column.cells) / 2) or rules.looks_observed(column)
    if len(column.settings) > 5:
        return True
    labels = {fold(cell) for cell in column.counts}
    is_uneven = max(column.counts.values()) > 2 * min(column.counts.values())
    is_binary = any(labels == set(pair) for pair in names.ANSWERS)
    return is_binary or (is_uneven and column.is_tally and column.settings[0] <= 1)
