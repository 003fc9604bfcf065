"""Putting a brought table into a plan, with the factors and roles detected in it."""

from typing import Any

from snrx.core.errors import quoted
from snrx.core.plan.rows import rows_text
from snrx.core.tables.detection import ColumnReading, Role, detect_design
from snrx.core.tables.table import Table, fold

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


def with_table(tables: dict[str, Any], table: Table) -> tuple[dict[str, Any], list[str]]:
    """The plan's tables with the rows embedded, and remarks on what was detected.

    Whatever the plan states stands. `block = ""` and the like turn a detected role off.
    """
    stated = stated_roles(tables, table)
    reading = detect_design(table, stated)
    design = {key: value for key, value in tables["design"].items() if key != "file"}
    detect_factors = "factors" not in tables
    # The plan's own levels may differ only in case, so then the cells keep their spelling.
    cells = reading.table if detect_factors else table
    design["rows"] = rows_text(cells.columns, cells.rows)
    remarks, factors = [], []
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
    return {"factors": factors, **tables, "design": design}, remarks
