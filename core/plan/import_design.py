"""Putting a brought table into a plan, with the factors and roles found in it."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ..runtime.errors import SnrxError, SnrxWarning, quoted
from ..runtime.limits import MAX_POINTS
from ..tables.cells import fold
from ..tables.detection import read_columns
from ..tables.group_columns import OVERSTATES
from ..tables.names import RESPONSE, is_named
from ..tables.roles import (
    CHOSEN,
    FACTOR_ROLES,
    PLANNED,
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
    roles, columns = expected_of(tables).roles, set(map(fold, table.columns))
    return {table.find(name): role for name, role in roles.items() if fold(name) in columns}


def read_design(
    tables: Tables, table: Table, roles: Mapping[str, Role], answers: Answers, is_made: bool
) -> ReadColumns:
    """`roles` are the plan's. A few runs already made may hold a factor at one setting."""
    if status := record.status_column(table):
        roles = {status: "ignore", **roles}
    reading = read_columns(table, answers, replace(expected_of(tables), roles=roles))
    # These are blank where they do not apply. The plan checks their cells.
    nested = {fold(str(f["name"])) for f in named(tables, "factors") if f.get("only_when")}

    def excused(column: ColumnReading) -> ColumnReading:
        labels = set(map(fold, table.column(column.name).labels[:100]))
        is_steady = column.name in roles and len(labels) == 1 and "" not in labels
        is_excused = (is_made and is_steady) or fold(column.name) in nested
        return replace(column, fault=None) if is_excused else column

    return replace(reading, columns=tuple(map(excused, reading.columns)))


def factor_table(column: ColumnReading) -> dict[str, Any]:
    if column.role == "categorical":
        return {"name": column.name, "levels": list(column.levels)}
    return {"name": column.name, "low": column.low, "high": column.high}


def group_table(column: ColumnReading) -> dict[str, Any]:
    return {"name": column.name} | ({"within": column.within} if column.within else {})


def result_columns(reading: ReadColumns) -> list[str]:
    """Those that say whether a run is made. The first is a lone response's."""
    own = [reading.holder("result", wanted.name) for wanted in reading.responses]
    found = [column.name for column in reading.columns if column.role == "result"]
    return [*filter(None, own)] or sorted(found, key=lambda name: not is_named(name, RESPONSE))


def is_record(table: Table, results: list[str], kind: str) -> bool:
    """Whether the rows' numbers, order and results are worth keeping as they are."""
    made = record.with_results(table, tuple(results))
    is_numbered = "run" in map(fold, table.columns)
    if kind == "optimal":
        return bool(made.any()) or is_numbered
    return bool(made.any() and (is_numbered or not made.all()))


def progress_note(table: Table, results: list[str], kind: str) -> str | None:
    made = int(record.are_made(table, tuple(results), kind).sum())
    waiting = table.row_count - made - int(record.are_lost(table, tuple(results)).sum())
    if not (made and waiting > 0):
        return None
    fate = "" if kind == "table" else " Those are chosen afresh, around the runs made."
    return f"{made:,} runs are made, and {waiting:,} with no result are to do.{fate}"


def kept_text(reading: ReadColumns) -> str:
    """A column that is not used stays as it was written."""
    table = reading.table
    cells = zip(reading.columns, table, strict=True)
    kept = (read.as_written if column.role == "ignore" else read for column, read in cells)
    return table_text(replace(table, cells=tuple(kept)))


def with_table(tables: Tables, table: Table, adopts: bool = True) -> tuple[Tables, list[str]]:
    """The plan's tables with the rows embedded, and remarks on what was found.

    Whatever the plan states stands. Without `adopts` it gains only what `[columns]` gives it.
    """
    design = {key: value for key, value in tables["design"].items() if key != "file"}
    kind, finds_factors = design.get("kind", "table"), "factors" not in tables
    table = in_plan_labels(tables, table)
    is_made = kind == "optimal" and not finds_factors
    reading = read_design(tables, table, stated_roles(tables, table), answers_of(tables), is_made)
    may_group = adopts and kind == "table" and tables.get("groups") != []
    may_group &= design.get("whole_plot") != ""
    on_groups = [q for q in reading.questions if q.choices[0].key.endswith(f": {WITHIN}")]
    others = [question for question in reading.questions if question not in on_groups]
    reading.settle([*(others if finds_factors else ()), *(on_groups if may_group else ())])
    remarks, groups = list(reading.table.notes), []
    planned = [*(group["name"] for group in named(tables, "groups")), design.get("whole_plot")]
    for column in reading.columns:
        is_taken = column.reason in (PLANNED, CHOSEN) or {
            "categorical": finds_factors,
            "continuous": finds_factors,
            "count": adopts and "count" not in design,
            "block": adopts and kind == "table" and "block" not in design,
            "group": may_group,
        }.get(column.role, True)
        if column.fault and is_taken and adopts:
            raise SnrxError(f"{column.fault} {_way_out(column)}".rstrip(), "design.rows")
        if is_taken and column.role in _DESIGN_KEYS:
            design[column.role] = design.get(column.role) or column.name
        is_new = fold(column.name) not in map(fold, map(str, planned))
        if is_taken and is_new and column in reading.groups:
            groups.append(group_table(column))
        if column.reason not in (PLANNED, CHOSEN) and is_new:
            remark = _remark(column, is_taken, finds_factors)
            remarks += [remark] if remark and (adopts or OVERSTATES in remark) else []
    design = {key: value for key, value in design.items() if key not in _DESIGN_KEYS or value != ""}
    results = result_columns(reading)
    if (
        "results" not in design
        and "count" not in design
        and is_record(reading.table, results, kind)
    ):
        design["results"] = results or [record.RESPONSE]
        if note := progress_note(reading.table, results, kind):
            remarks.append(note)
            if kind == "optimal":
                design.setdefault("runs", table.row_count)
    factors = [column for column in reading.columns if column.role in FACTOR_ROLES]
    _check_variety(reading.table, [c.name for c in factors if finds_factors or c.reason == PLANNED])
    design["rows"] = kept_text(reading)
    tables = {**tables, "design": design}
    if finds_factors:
        tables["factors"] = list(map(factor_table, factors))
    if groups:
        tables["groups"] = [*named(tables, "groups"), *groups]
    return tables, remarks


def _check_variety(table: Table, factors: Collection[str]) -> None:
    """Refuses a column of far too many settings before the slow work of embedding it."""
    if (
        most := max((len(table.column(name).labels) for name in factors), default=0)
    ) > 5 * MAX_POINTS:
        raise SnrxError(str(too_many_points(most)), "design.rows")


def _way_out(column: ColumnReading) -> str:
    if column.reason in (PLANNED, CHOSEN):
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
