"""A factor's levels or range, as its column shows them, and any doubt about it."""

import difflib
import re
from collections.abc import Sequence

import numpy as np

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from . import names
from .cells import fold
from .coding import Coding, coding_of
from .columns import Column
from .design_columns import held_in, is_irregular, is_uneven
from .faults import column_fault, mixture, mixture_fault
from .group_columns import OVERSTATES
from .roles import CHOSEN, DESIGN_ROLES, FACTOR_ROLES, Role
from .sorting import Sorting
from .table import Table


def describe_factors(sorting: Sorting) -> None:
    """Gives each factor its type and settings, and any column that cannot have its role a fault."""
    if sorting.expected.needs_results and sorting.holding("result"):
        _keep_usable_rows(sorting)
    table, factors = sorting.table, sorting.holding("factor", *FACTOR_ROLES)
    untyped, faults = sorting.holding("factor"), _faults(sorting, factors)
    numeric = [c for c in factors if c.is_numeric and len(c.settings) > 1]
    numeric = [column for column in numeric if column not in sorting.holding("categorical")]
    for column in table:
        own = sorting.found[column.name]
        if fault := faults[column]:
            likely = "categorical" if column.words else "continuous"
            sorting.amend(column, role=likely if column in untyped else own.role, fault=fault)
        elif column in factors:
            coding = coding_of(column, numeric) if column in numeric else None
            role, reason, doubts = own.role, own.reason, [own.doubt]
            if column in untyped:
                role, reason, doubt = _likely_type(table, column, coding)
                is_sure = own.reason == CHOSEN or own.within
                doubts = [doubt, None if is_sure else _other_role(column, factors)]
            if coding and role == "continuous":
                sorting.amend(column, low=coding.low, high=coding.high)
                doubts.insert(0, coding.doubt)
            else:
                sorting.amend(column, levels=column.levels)
            doubt = " ".join(filter(None, doubts)) or None
            sorting.amend(column, role=role, reason=reason, doubt=doubt)


def _keep_usable_rows(sorting: Sorting) -> None:
    """A pilot's factors are those of its rows that have a result and every setting."""
    result = sorting.held(sorting.expected.responses[0], "result") or sorting.holding("result")[0]
    gaps = [column.are_gaps for column in sorting.holding(*DESIGN_ROLES)]
    if (rows := ~np.any([*gaps, ~result.has_result], axis=0)).any():
        sorting.table = sorting.table.picked(rows)
    for column in sorting.holding(*DESIGN_ROLES):
        if column.distinct == 1:
            del sorting.found[column.name]
            sorting.give(column, "ignore", "the same in every run")


def _faults(sorting: Sorting, factors: list[Column]) -> dict[Column, str | None]:
    table, untyped = sorting.table, sorting.holding("factor")
    faults = {c: column_fault(table, c, sorting.found[c.name].role) for c in table}
    is_lone = len(factors) == len(untyped) == 1 and not sorting.holding("count")
    if is_lone and (lone := factors[0]).labels_rows and (lone.words or lone.is_numbering):
        faults[lone] = (
            f"The only factor found, {quoted(lone.name)}, has {lone.distinct:,} levels in "
            f"{len(lone):,} rows, so the table was probably misread. Check that commas or "
            "tabs separate its columns, under one row of names. If it is right, state the factor."
        )
    if set(shares := mixture(factors)) & set(untyped):
        faults[shares[-1]] = faults[shares[-1]] or mixture_fault(shares)
    return faults


def _likely_type(
    table: Table, column: Column, coding: Coding | None
) -> tuple[Role, str, str | None]:
    """With the reason and any doubt. `coding` is for a column of numbers."""
    if coding is None:
        return "categorical", f"{column.distinct} labels", _label_doubt(table, column)
    if coding.evidence:
        return "continuous", f"numbers, {coding.evidence}", None
    if (distinct := len(column.settings)) == 2:
        return "continuous", "two numbers", None
    values = listed(column.levels, most=6)
    if column.is_numbering and distinct <= MAX_LEVELS and not column.is_unique:
        doubt = f"If {values} are amounts and not codes for levels, it is continuous."
        return "categorical", "numbered like levels", doubt
    doubt = f"If {values} are codes or separate levels, it is categorical, which needs more runs."
    return "continuous", f"{distinct:,} numbers", doubt if distinct <= 12 else None


def _label_doubt(table: Table, column: Column) -> str | None:
    others = column.others
    if len(column.settings) >= max(len(others), 2):
        return f"{table.cell_name(column, others[0])}. Without that, it could be continuous."
    units = {re.sub(r"[-+]?[\d.,]+", "#", fold(cell), count=1) for cell in column.labels}
    if column.distinct > 2 and len(units) == 1 and re.match(r"\W?#", units.pop()):
        return "These look like amounts. To make it continuous, move the unit to the column's name."
    usual, lone = column.labels[column.frequencies > 1], column.labels[column.frequencies == 1]
    for cell in lone:
        if near := difflib.get_close_matches(cell[:60], [u[:60] for u in usual], 1, 0.75):
            return f"{table.cell_name(column, cell)} only. Is it {quoted(near[0])} mistyped?"
    if len(lone) and len(usual) >= 2 and len(column) >= 1.5 * column.distinct:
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
    if column.is_named(names.UNIT, *names.GROUP_NAMES):
        return "If these are a sample of many, and not levels to compare, it is a group."
    if column.is_named(names.COUNT, names.FREQUENCY) and column.is_tally:
        return "If it says how often to do each run, it is a count."
    if others and (is_irregular(column) or is_uneven(column)):
        return "If it was measured and not set, it is a result."
    return None
