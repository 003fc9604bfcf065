"""Why a column of a design cannot have its role. Each message names the line and the fix."""

from collections.abc import Sequence

import numpy as np

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_LEVELS, MAX_RUNS
from .columns import Column
from .roles import DESIGN_ROLES, Role
from .table import Table

_IGNORE = "leave the column out"


def mixture(columns: Sequence[Column]) -> list[Column]:
    """The columns, if any, that are shares of a whole."""
    shares = [c for c in columns if c.is_numeric and 0 <= c.settings[0] < c.settings[-1] < 1e9]
    if len(shares) < 2 or len(shares) >= len(shares[0]):
        return []
    values = np.column_stack([column.values for column in shares])
    weights = np.linalg.lstsq(values, np.ones(len(values)))[0]
    parts = np.flatnonzero(weights >= weights.max() / 2)
    totals, least_range = values[:, parts].sum(axis=1), np.ptp(values[:, parts], axis=0).min()
    is_whole = len(parts) > 2 or (len(parts) == 2 and round(totals.mean(), 1) in (1, 100))
    return [shares[part] for part in parts if is_whole and np.ptp(totals) < 0.11 * least_range]


def mixture_fault(shares: Sequence[Column]) -> str:
    total = float(f"{sum(share.values.mean() for share in shares):.3g}")
    return (
        f"Columns {listed(quoted(share.name) for share in shares)} sum to {total:g} "
        "in every run, as in a mixture, so their effects cannot all be told apart. One must be "
        "left out of the factors, and the others' effects are then at its expense."
    )


def column_fault(table: Table, column: Column, role: Role) -> str | None:
    name = quoted(column.name)
    if role not in (*DESIGN_ROLES, "count"):
        return None
    if column.blanks:
        place = table.cell_name(column, column.blanks[0])
        return f"{place}. Fill it in, delete that row, or {_IGNORE}."
    if role == "count":
        return count_fault(table, column)
    # One word among many numbers is a slip, and would otherwise make every setting a level.
    has_slip = len(column) >= 8 and np.isnan(column.values).sum() == 1
    if (role == "continuous" and not column.is_numeric) or (role == "factor" and has_slip):
        return (
            f"{table.cell_name(column, column.others[0])}, which is not a number. "
            "Correct the cell, or make the column categorical."
        )
    is_amount = role in ("factor", "continuous") and column.is_numeric
    if len(column.settings if is_amount else column.labels) < 2:
        return f"Column {name} is {quoted(column[0])} in every run. Leave it out."
    if column.distinct > MAX_LEVELS and role in ("factor", "categorical") and not is_amount:
        is_mixed = column.settings and column.others
        cause = f" {table.cell_name(column, column.others[0])}." if is_mixed else ""
        return (
            f"Column {name} has {column.distinct:,} levels, and the limit is {MAX_LEVELS}."
            f"{cause} Make it continuous, with numbers only, or {_IGNORE}."
        )
    return None


def count_fault(table: Table, column: Column) -> str | None:
    if len(wrong := column.labels[(column.numbers < 0) | (column.numbers % 1 != 0)]):
        place = table.cell_name(column, wrong[0])
        return f"{place}, which is not a count of runs. Use whole numbers, or {_IGNORE}."
    if 0 < (total := sum(column.values.tolist())) <= MAX_RUNS:
        return None
    return (
        f"The counts in column {quoted(column.name)} add up to {total:,.15g} runs. Use 1 to "
        f"{MAX_RUNS:,} in all, or {_IGNORE}."
    )
