"""A factor's levels or range, as its column shows them, and any doubt about it."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from . import names
from .cells import fold
from .coding import Coding
from .columns import Column
from .design_columns import held_in, is_uneven, is_varied
from .group_columns import OVERSTATES
from .names import is_named
from .roles import CHOSEN, ColumnReading, Role
from .table import Table


def described(
    table: Table,
    column: Column,
    reading: ColumnReading,
    coding: Coding | None,
    factors: Sequence[Column],
) -> ColumnReading:
    """`coding` is for a column of numbers."""
    if reading.role == "factor":
        role, reason, doubt = _numeric_type(column, coding) if coding else _labels(table, column)
        if reading.reason != CHOSEN and not reading.within:
            doubt = " ".join(filter(None, (doubt, _other_role(column, factors)))) or None
        reading = replace(reading, role=role, reason=reason, doubt=doubt)
    if reading.role == "categorical" or coding is None:
        return replace(reading, levels=column.levels)
    doubt = " ".join(filter(None, (coding.doubt, reading.doubt))) or None
    return replace(reading, low=coding.low, high=coding.high, doubt=doubt)


def _numeric_type(column: Column, coding: Coding) -> tuple[Role, str, str | None]:
    distinct = len(column.settings)
    if coding.evidence or distinct == 2:
        return (
            "continuous",
            f"numbers, {coding.evidence}" if coding.evidence else "two numbers",
            None,
        )
    values = listed(column.levels, most=6) if distinct <= MAX_LEVELS else ""
    if column.is_numbering and distinct <= MAX_LEVELS and not column.is_unique:
        doubt = f"If {values} are amounts and not codes for levels, it is continuous."
        return "categorical", "numbered like levels", doubt
    doubt = f"If {values} are codes or separate levels, it is categorical, which needs more runs."
    return "continuous", f"{distinct:,} numbers", doubt if distinct <= 12 else None


def _labels(table: Table, column: Column) -> tuple[Role, str, str | None]:
    return "categorical", f"{column.distinct} labels", _label_doubt(table, column)


def _label_doubt(table: Table, column: Column) -> str | None:
    others = column.others
    if column.number_count >= max(len(others), 2):
        return f"{table.cell_name(column, others[0])}. Without that, it could be continuous."
    units = {re.sub(r"[-+]?[\d.,]+", "#", fold(cell), count=1) for cell in column.counts}
    if column.distinct > 2 and len(units) == 1 and re.match(r"\W?#", units.pop()):
        return "These look like amounts. To make it continuous, move the unit to the column's name."
    usual = [cell for cell, rows in column.counts.items() if rows > 1]
    lone = [cell for cell, rows in column.counts.items() if rows == 1]
    for cell in lone:
        if near := difflib.get_close_matches(cell[:60], [u[:60] for u in usual], 1, 0.75):
            return f"{table.cell_name(column, cell)} only. Is it {quoted(near[0])} mistyped?"
    if lone and len(usual) >= 2 and len(column) >= 1.5 * column.distinct:
        return f"{table.cell_name(column, lone[0])} only. Check that it is a level."
    return None


def _other_role(column: Column, factors: Sequence[Column]) -> str | None:
    others = [factor for factor in factors[: 2 * MAX_FACTORS] if factor is not column]
    if len(column) >= 2 * column.distinct:
        if held := held_in(column, [other for other in others if other.distinct < column.distinct]):
            return f"{listed(held)} never changes within it, so it may be a group. {OVERSTATES}"
        for other in others:
            if other.distinct == column.distinct and other.is_constant_within(column):
                return f"It changes in step with {quoted(other.name)}. One may not be needed."
    if is_named(column.name, names.UNIT, *names.GROUP_NAMES):
        return "If these are a sample of many, and not levels to compare, it is a group."
    if is_named(column.name, names.COUNT, names.FREQUENCY) and column.is_tally:
        return "If it says how often to do each run, it is a count."
    if others and (is_varied(column) or is_uneven(column)):
        return "If it was measured and not set, it is a result."
    return None
