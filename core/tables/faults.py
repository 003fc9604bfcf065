"""Why a column of a design cannot have its role. Each message names the line and the fix."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_LEVELS, MAX_RUNS
from .columns import Column
from .roles import Role
from .table import Table

_IGNORE = "leave the column out"


def find_faults(
    table: Table, columns: Sequence[Column], roles: Mapping[str, Role], factors: Sequence[Column]
) -> dict[str, str]:
    """`roles` lacks the factors whose type is not yet known."""
    faults = {c.name: fault for c in columns if (fault := _fault(table, c, roles.get(c.name)))}
    is_lone = len(factors) == 1 and factors[0].name not in roles and "count" not in roles.values()
    if is_lone and (lone := factors[0]).labels_rows and (lone.words or lone.is_numbering):
        faults[lone.name] = (
            f"The only factor found, {quoted(lone.name)}, has {lone.distinct:,} levels in "
            f"{len(lone):,} rows, so the table was probably misread. Check that commas or "
            "tabs separate its columns, under one row of names. If it is right, state the factor."
        )
    if (shares := mixture(factors)) and any(share.name not in roles for share in shares):
        faults.setdefault(shares[-1].name, mixture_fault(shares))
    return faults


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


def _fault(table: Table, column: Column, role: Role | None) -> str | None:
    name = quoted(column.name)
    if role not in (None, "categorical", "continuous", "block", "group", "count"):
        return None
    if column.blanks:
        place = table.cell_name(column, column.blanks[0])
        return f"{place}. Fill it in, delete that row, or {_IGNORE}."
    if role == "count":
        return count_fault(table, column)
    # One word among many numbers is a slip, and would otherwise make every setting a level.
    has_slip = len(column) >= 8 and np.isnan(column.values).sum() == 1
    if (role == "continuous" and not column.is_numeric) or (role is None and has_slip):
        return (
            f"{table.cell_name(column, column.others[0])}, which is not a number. "
            "Correct the cell, or make the column categorical."
        )
    if column.distinct < 2 or (
        role in (None, "continuous") and column.is_numeric and len(column.settings) < 2
    ):
        return f"Column {name} is {quoted(column[0])} in every run. Leave it out."
    if column.distinct > MAX_LEVELS and (
        role == "categorical" or (role is None and not column.is_numeric)
    ):
        is_mixed = column.number_count and not column.is_numeric
        cause = f" {table.cell_name(column, column.others[0])}." if is_mixed else ""
        return (
            f"Column {name} has {column.distinct:,} levels, and the limit is {MAX_LEVELS}."
            f"{cause} Make it continuous, with numbers only, or {_IGNORE}."
        )
    return None


def count_fault(table: Table, column: Column) -> str | None:
    values = column.numbers
    if len(wrong := column.labels[~((values >= 0) & (values == np.floor(values)))]):
        place = table.cell_name(column, wrong[0])
        return f"{place}, which is not a count of runs. Use whole numbers, or {_IGNORE}."
    if 0 < (total := sum(column.values.tolist())) <= MAX_RUNS:
        return None
    return (
        f"The counts in column {quoted(column.name)} add up to {total:,.15g} runs. Use 1 to "
        f"{MAX_RUNS:,} in all, or {_IGNORE}."
    )
