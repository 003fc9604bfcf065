"""Putting a brought table into a plan, with the factors and roles detected in it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arrays import Ints
from ..runtime.errors import SnrxError, quoted
from ..runtime.limits import MAX_POINTS
from ..tables.cells import combinations_of, first_rows
from ..tables.detection import ColumnReading, DesignReading, Role, detect_design
from ..tables.table import Table, fold
from .coding import too_many_points
from .plan import Plan
from .rows import rows_text, table_text

GROUP_ROLES: tuple[Role, ...] = ("block", "whole_plot", "count")
FACTOR_ROLES: tuple[Role, ...] = ("categorical", "continuous")


def factor_table(column: ColumnReading) -> dict[str, Any]:
    if column.role == "categorical":
        return {"name": column.name, "levels": list(column.levels)}
    return {"name": column.name, "low": column.low, "high": column.high}


def stated_roles(tables: dict[str, Any], table: Table) -> dict[str, Role]:
    """The roles that the plan itself gives to the table's columns."""
    by_folded = {fold(name): name for name in table.columns}
    stated: dict[str, Role] = {}
    factors = tables.get("factors")
    for factor in factors if isinstance(factors, list) else ():
        if isinstance(factor, dict):
            stated[str(factor.get("name"))] = "categorical" if "levels" in factor else "continuous"
    for role in GROUP_ROLES:
        stated[str(tables["design"].get(role, ""))] = role
    return {
        name if name in table.columns else by_folded[fold(name)]: role
        for name, role in stated.items()
        if fold(name) in by_folded
    }


def read_for_plan(tables: dict[str, Any], table: Table) -> DesignReading:
    """Detect the columns that the plan does not speak for.

    A few runs already made may hold a factor at one setting, and have no blocks or whole plots.
    """
    roles = stated_roles(tables, table)
    if tables["design"].get("kind") != "optimal" or "factors" not in tables:
        return detect_design(table, roles)
    roles |= {
        name: "bookkeeping"
        for name in roles
        if len(set(map(fold, table.column(name).labels[:MAX_POINTS]))) < 2
        and roles[name] in FACTOR_ROLES
    }
    reading = detect_design(table, roles)
    columns = (
        replace(column, role="bookkeeping") if column.role in ("block", "whole_plot") else column
        for column in reading.columns
    )
    return replace(reading, columns=tuple(columns))


def counted_points(tables: dict[str, Any], table: Table) -> tuple[Ints, Ints]:
    """A row for each distinct point that has runs, and how many it has. Refuses too many."""
    settings, counts = [], np.ones(table.row_count)
    for name, role in stated_roles(tables, table).items():
        cells = table.column(name)
        if role == "count":
            counts = np.nan_to_num(cells.numbers)[cells.codes]
        elif role == "continuous" and not np.isnan(cells.numbers).any():
            settings.append(pd.factorize(cells.numbers)[0][cells.codes])
        else:
            settings.append(cells.codes)
    points = combinations_of(table.row_count, settings)
    totals = np.bincount(points, counts)
    if (count := np.count_nonzero(totals)) > MAX_POINTS:
        raise SnrxError(str(too_many_points(int(count))), "design.rows")
    return first_rows(points)[totals != 0], totals[totals != 0].astype(np.int64)


def _check_early(tables: dict[str, Any], table: Table) -> None:
    """Refuse what can be refused without first writing a long table into the plan."""
    counted_points(tables, table)
    design = {key: value for key, value in tables["design"].items() if key != "count"}
    design["rows"] = rows_text(table.columns, [[cells[0] for cells in table.cells]])
    Plan.model_validate({**tables, "design": design})


def with_table(tables: dict[str, Any], table: Table) -> tuple[dict[str, Any], list[str]]:
    """The plan's tables with the rows embedded, and remarks on what was detected.

    Whatever the plan states stands. `block = ""` and the like turn a detected role off.
    """
    stated = stated_roles(tables, table)
    reading = read_for_plan(tables, table)
    design = {key: value for key, value in tables["design"].items() if key != "file"}
    detect_factors = "factors" not in tables
    remarks, factors = list(reading.table.notes), []
    for column in reading.columns:
        if column.name in stated:
            continue
        name = quoted(column.name)
        if column.role in GROUP_ROLES and column.role not in design:
            design[column.role] = column.name
            remarks.append(
                f"The column {name} is read as {column.role}. "
                f'To ignore it, set {column.role} = "" under [design].'
            )
        if column.role in FACTOR_ROLES:
            factors.append(factor_table(column))
        if column.doubt and (detect_factors or column.role in GROUP_ROLES):
            remarks.append(f"The column {name} is read as {column.role}. {column.doubt}")
        elif column.role in FACTOR_ROLES and not detect_factors:
            remarks.append(f"The column {name} is ignored: the plan has no such factor.")
    design = {key: value for key, value in design.items() if key not in GROUP_ROLES or value != ""}
    tables = {"factors": factors, **tables, "design": design}
    if table.row_count > MAX_POINTS:
        _check_early(tables, reading.table)
    # The plan's own levels may differ only in case, so then the cells keep their spelling.
    design["rows"] = table_text(reading.table if detect_factors else table)
    return tables, remarks
