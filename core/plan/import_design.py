"""Putting a brought table into a plan, with the factors and roles found in it."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..runtime.errors import SnrxError, SnrxWarning, quoted
from ..runtime.limits import MAX_POINTS
from ..tables.cells import fold
from ..tables.detection import read_columns
from ..tables.group_columns import OVERSTATES
from ..tables.names import RESPONSE, is_named
from ..tables.roles import (
    FACTOR_ROLES,
    USES,
    WITHIN,
    Answers,
    ColumnReading,
    ReadColumns,
    Role,
)
from ..tables.table import Table
from . import record
from .coding import too_many_points
from .columns import answers_of, expected_of, named
from .errors import at_key
from .level_labels import in_plan_labels
from .rows import canonical_rows, embedded_table, table_text

Tables = dict[str, Any]
# Each is a key of [design], which names its one column.
_DESIGN_KEYS: tuple[Role, ...] = ("block", "count")


def stated_roles(tables: Tables, table: Table) -> dict[str, Role]:
    """The factors, groups and counts that the plan names, as the table spells them."""
    roles = expected_of(tables).roles
    return {table.find(name): role for name, role in roles.items() if name in table}


def read_design(
    tables: Tables, table: Table, roles: Mapping[str, Role], answers: Answers, is_made: bool
) -> ReadColumns:
    """`roles` are the plan's. A few runs already made may hold a factor at one setting."""
    roles = {record.status_column(table) or "": "ignore", **roles}
    reading = read_columns(table, answers, replace(expected_of(tables), roles=roles))
    # Nested factors are blank where they do not apply. The plan checks their cells.
    excused = {fold(str(f["name"])) for f in named(tables, "factors") if f.get("only_when")}
    for column in table if is_made else ():
        if (
            column.name in roles
            and column[0]
            and set(map(fold, column.labels)) == {fold(column[0])}
        ):
            excused.add(fold(column.name))
    columns = (replace(c, fault=None) if fold(c.name) in excused else c for c in reading.columns)
    return replace(reading, columns=tuple(columns))


def factor_table(column: ColumnReading) -> dict[str, Any]:
    if column.role == "categorical":
        return {"name": column.name, "levels": list(column.levels)}
    return {"name": column.name, "low": column.low, "high": column.high}


def group_table(column: ColumnReading) -> dict[str, Any]:
    return {"name": column.name} | ({"within": column.within} if column.within else {})


def result_columns(reading: ReadColumns) -> list[str]:
    """Those that say whether a run is made. The first is a lone response's."""
    own = [reading.holder("result", wanted.name) for wanted in reading.responses]
    found = [column.name for column in reading.having("result")]
    return [*filter(None, own)] or sorted(found, key=lambda name: not is_named(name, RESPONSE))


def is_record(reading: ReadColumns, kind: str) -> bool:
    """Whether the rows' numbers, order and results are worth keeping as they are."""
    made = record.with_results(reading.table, tuple(result_columns(reading)))
    if "Run" in reading.table:
        return kind == "optimal" or bool(made.any())
    return bool(made.any() and (kind == "optimal" or not made.all()))


def progress_note(table: Table, results: list[str], kind: str) -> str | None:
    made = int(record.are_made(table, tuple(results), kind).sum())
    waiting = table.row_count - made - int(record.are_lost(table, tuple(results)).sum())
    if not (made and waiting > 0):
        return None
    fate = "" if kind == "table" else " Those are chosen afresh, around the runs made."
    return f"{made:,} runs are made, and {waiting:,} with no result are to do.{fate}"


def kept_text(reading: ReadColumns) -> str:
    """A column that is not used stays as it was written."""
    unused = [column.name for column in reading.having("ignore")]
    return table_text(Table(tuple(c.as_written if c.name in unused else c for c in reading.table)))


def with_table(tables: Tables, table: Table, adopts: bool = True) -> tuple[Tables, list[str]]:
    """The plan's tables with the rows embedded, and remarks on what was found.

    Whatever the plan states stands. Without `adopts` it gains only what `[columns]` gives it.
    """
    design = {key: value for key, value in tables["design"].items() if key != "file"}
    kind, finds_factors = design.get("kind", "table"), "factors" not in tables
    is_whole = adopts and kind == "table"
    may_take: dict[Role, bool] = {
        **dict.fromkeys(FACTOR_ROLES, finds_factors),
        "count": adopts and "count" not in design,
        "block": is_whole and "block" not in design,
        "group": is_whole and tables.get("groups") != [] and design.get("whole_plot") != "",
    }
    table = in_plan_labels(tables, table)
    is_made = kind == "optimal" and not finds_factors
    reading = read_design(tables, table, stated_roles(tables, table), answers_of(tables), is_made)
    on_groups = [q for q in reading.questions if q.choices[0].key.endswith(f": {WITHIN}")]
    others = [q for q in reading.questions if q not in on_groups and finds_factors]
    reading.settle(others + on_groups if may_take["group"] else others)

    taken = [c for c in reading.columns if c.is_stated or may_take.get(c.role, True)]
    remarks = list(reading.table.notes)
    for column in reading.columns:
        if column.fault and column in taken and adopts:
            raise SnrxError(f"{column.fault} {_way_out(column)}".rstrip(), "design.rows")
        remark = "" if column.is_stated else _remark(column, column in taken, finds_factors)
        if remark and (adopts or OVERSTATES in remark):
            remarks.append(remark)
    tables = _with_taken({**tables, "design": design}, reading, taken)
    design = tables["design"]
    if "results" not in design and "count" not in design and is_record(reading, kind):
        design["results"] = result_columns(reading) or [record.RESPONSE]
        if note := progress_note(reading.table, design["results"], kind):
            remarks.append(note)
            if kind == "optimal":
                design.setdefault("runs", table.row_count)
    return tables, remarks


def _with_taken(tables: Tables, reading: ReadColumns, taken: list[ColumnReading]) -> Tables:
    """With the rows, and with these columns as factors, groups, blocks and counts."""
    design, groups = tables["design"], named(tables, "groups")
    planned = [fold(str(name)) for name in (*(g["name"] for g in groups), design.get("whole_plot"))]
    factors = [column for column in taken if column.role in FACTOR_ROLES]
    for count in (reading.table.column(factor.name).distinct for factor in factors):
        if count > 5 * MAX_POINTS:  # refused before the slow work of embedding it
            raise SnrxError(str(too_many_points(count)), "design.rows")
    design = {key: value for key, value in design.items() if key not in _DESIGN_KEYS or value != ""}
    keys = {column.role: column.name for column in taken if column.role in _DESIGN_KEYS}
    if new := [c for c in reading.groups if c in taken and fold(c.name) not in planned]:
        tables = tables | {"groups": [*groups, *map(group_table, new)]}
    found = {"factors": list(map(factor_table, factors))}
    return found | tables | {"design": keys | design | {"rows": kept_text(reading)}}


def _way_out(column: ColumnReading) -> str:
    if column.is_stated:
        return ""
    return f'To change its role, write it under [columns], as in {quoted(column.name)} = "ignore".'


def _remark(column: ColumnReading, is_taken: bool, finds_factors: bool) -> str | None:
    """No column that could change the answer is passed over in silence."""
    name, doubt = f"The column {quoted(column.name)}", column.doubt or ""
    if not is_taken and column.role in FACTOR_ROLES:
        warning = f" {doubt}" if OVERSTATES in doubt else ""
        return f"{name} is ignored: the plan has no such factor.{warning}"
    if not is_taken:
        risk = f" {OVERSTATES}" if column.role == "group" else ""
        return f"{name} is ignored, though it may be what {USES[column.role]}.{risk}"
    if column.role in (*FACTOR_ROLES, "result", "run", "ignore"):
        return f"{name} is read as {column.role}. {doubt}" if doubt and finds_factors else None
    return " ".join(filter(None, (f"{name} is read as {column.role}.", doubt, _way_out(column))))


def with_detected(tables: Any) -> Any:
    """What a plan written by hand leaves unsaid about its rows. A saved plan has a version."""
    design = tables.get("design") if isinstance(tables, dict) else None
    if not isinstance(design, dict) or design.get("rows") is None:
        return tables
    if "factors" in tables and "version" in tables:
        return tables
    with at_key("design.rows"):
        table = embedded_table(canonical_rows(design["rows"]))
    tables, remarks = with_table(tables, table, adopts="factors" not in tables)
    warn_of(remarks)
    return tables


def warn_of(remarks: list[str]) -> None:
    for remark in remarks:
        warnings.warn(remark, SnrxWarning, stacklevel=4)
