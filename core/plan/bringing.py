"""Putting a brought table into a plan, with the factors and roles detected in it."""

from dataclasses import replace
from typing import Any

from snrx.core.errors import SnrxError, quoted
from snrx.core.limits import MAX_POINTS
from snrx.core.plan.coding import too_many_points
from snrx.core.plan.rows import rows_text
from snrx.core.tables.detection import ColumnReading, DesignReading, Role, detect_design
from snrx.core.tables.reading import read_table
from snrx.core.tables.table import Table, fold

GROUP_ROLES: tuple[Role, ...] = ("block", "whole_plot", "count")
FACTOR_ROLES: tuple[Role, ...] = ("categorical", "continuous")
_SAMPLED = MAX_POINTS * 5 // 4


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
        if len(set(map(fold, table.column(name)))) < 2 and roles[name] in FACTOR_ROLES
    }
    reading = detect_design(table, roles)
    columns = (
        replace(column, role="bookkeeping") if column.role in ("block", "whole_plot") else column
        for column in reading.columns
    )
    return replace(reading, columns=tuple(columns))


def refuse_by_sample(tables: dict[str, Any], data: bytes) -> None:
    """Refuse a long text table if a sample of its lines already holds too many points.

    Reading a million rows to find that out would take ten times as long.
    """
    if data.count(b"\n") < 2 * MAX_POINTS or data.startswith(b"PK"):
        return
    lines = list(dict.fromkeys(data.split(b"\n")))
    # Columns are told from the first lines, since skipping lines would disguise a run number.
    head, spread = lines[:_SAMPLED], lines[_SAMPLED :: len(lines) // _SAMPLED + 1]
    try:
        table = read_table(b"\n".join(head + spread))
        first = replace(table, rows=table.rows[: len(table.rows) - len(spread)], lines=())
        roles = stated_roles(tables, table)
        if "factors" not in tables:
            roles = {column.name: column.role for column in read_for_plan(tables, first).columns}
    except SnrxError:
        return
    factors = (table.column(name) for name, role in roles.items() if role in FACTOR_ROLES)
    points = len(set(zip(*(map(fold, cells) for cells in factors), strict=True)))
    if points > MAX_POINTS:
        raise SnrxError(str(too_many_points(points)), "design.rows")


def with_table(tables: dict[str, Any], table: Table) -> tuple[dict[str, Any], list[str]]:
    """The plan's tables with the rows embedded, and remarks on what was detected.

    Whatever the plan states stands. `block = ""` and the like turn a detected role off.
    """
    stated = stated_roles(tables, table)
    reading = read_for_plan(tables, table)
    design = {key: value for key, value in tables["design"].items() if key != "file"}
    detect_factors = "factors" not in tables
    # The plan's own levels may differ only in case, so then the cells keep their spelling.
    cells = reading.table if detect_factors else table
    design["rows"] = rows_text(cells.columns, cells.rows)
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
    return {"factors": factors, **tables, "design": design}, remarks
