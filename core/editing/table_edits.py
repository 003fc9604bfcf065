"""Edits that put a brought table into a draft. The plan's own entries stay wherever they fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..plan import import_design
from ..plan.coding import too_many_points
from ..plan.columns import named
from ..plan.import_design import factor_table, stated_roles
from ..plan.level_labels import in_plan_labels
from ..plan.record import RESPONSE, with_results
from ..plan.rows import embedded_table, table_text
from ..runtime.arrays import Ints
from ..runtime.errors import SnrxError, quoted
from ..runtime.limits import MAX_FACTORS, MAX_POINTS
from ..tables.cells import fold
from ..tables.columns import Column
from ..tables.roles import (
    DESIGN_ROLES,
    FACTOR_ROLES,
    UNSETTLED,
    Answers,
    ColumnReading,
    ReadColumns,
)
from ..tables.table import Table
from .column_edits import with_answers_kept
from .drafts import SHELF, Draft, unused, value_at, with_value, with_values, without
from .group_edits import can_be_built, is_built
from .succession import with_factors

# Only a whole design can have these. Around runs already made they wait on the shelf.
_SHELVED = ("block", "grow")
_SHELF = f"{SHELF}.table"


def _with_design(draft: Draft, **values: Any) -> Draft:
    return with_values(draft, {f"design.{key}": value for key, value in values.items()})


def without_table(draft: Draft) -> Draft:
    """Groups that only the table described go with it."""
    kind = value_at(draft, "design.kind")
    sheet = draft.get("sheet") if value_at(draft, "sheet.rows") else None
    groups = list(filter(can_be_built, named(draft, "groups")))
    draft = with_values(draft, {"sheet": sheet, "groups": groups or None, _SHELF: None})
    gone = dict.fromkeys(("rows", "count", "results", "accepted", *_SHELVED))
    return _with_design(draft, kind="optimal" if kind == "table" else kind, **gone)


def _unshelved(draft: Draft) -> Draft:
    return {**draft, "design": {**value_at(draft, _SHELF, {}), **draft.get("design", {})}}


def likely_kind(draft: Draft, table: Table) -> str:
    """Runs of the plan's own factors that leave a level or an end untried are a start."""
    table, factors = in_plan_labels(draft, table), named(draft, "factors")
    is_for_plan = all(_suits(factor, table) for factor in factors)
    return "optimal" if is_for_plan and not all(_spans(f, table) for f in factors) else "table"


def is_plans_sheet(draft: Draft, reading: ReadColumns) -> bool:
    """Whether the table has results for the plan's own runs, and would add nothing to the plan."""
    table, stated = reading.table, stated_roles(draft, reading.table)
    return (
        all(_suits(factor, table) for factor in named(draft, "factors"))
        and all(group["name"] in table for group in named(draft, "groups"))
        and all(column.name in stated for column in reading.having(*DESIGN_ROLES))
        and bool(with_results(table, tuple(import_design.result_columns(reading))).any())
    )


def _suits(factor: Draft, table: Table) -> bool:
    """Whether the table has a column for the factor, with nothing that it cannot be set to."""
    if (column := table.get(factor["name"])) and "levels" in factor:
        return set(column.labels) - set(column.blanks) <= set(factor["levels"])
    return column is not None and not column.words


def _spans(factor: Draft, table: Table) -> bool:
    column, settings = table.column(factor["name"]), factor.get("settings") or [None]
    if "levels" in factor:
        return set(column.labels) - set(column.blanks) == set(factor["levels"])
    return {factor.get("low", settings[0]), factor.get("high", settings[-1])} <= {*column.settings}


def read_for_draft(
    draft: Draft, table: Table, kind: str, answers: Answers, is_own: bool = False
) -> ReadColumns:
    """The planner's answers come first, then the plan's own roles, then what is found."""
    draft = with_value(_unshelved(draft), "columns", dict(answers) or None)
    table = in_plan_labels(draft, table)
    roles = stated_roles(draft, table)
    for factor in named(draft, "factors") if kind == "table" else ():
        if (own := table.get(factor["name"])) and (own.distinct < 2 or not _suits(factor, table)):
            roles.pop(own.name, None)
    reading = import_design.read_design(draft, table, roles, answers, kind == "optimal")
    if kind == "table" and not is_own:
        return reading
    # Runs already made never add a factor unasked, and the plan's own table adds nothing.
    found = reading.having(*DESIGN_ROLES, "count") if is_own else reading.having(*FACTOR_ROLES)
    strays = [column for column in found if column.name not in {**roles, **answers}]
    columns = (
        ColumnReading(c.name, "ignore", "") if c in strays or c.reason == UNSETTLED else c
        for c in reading.columns
    )
    return replace(reading, columns=tuple(columns), questions=())


def with_reading(draft: Draft, reading: ReadColumns, kind: str) -> Draft:
    """The table as the whole design (`table`), or as the runs already made (`optimal`)."""
    old, table, rows = _unshelved(draft), reading.table, import_design.kept_text(reading)
    factors, origins = _factors(old, reading, kind)
    if len(factors) > MAX_FACTORS or (named(draft, "factors") and not factors):
        raise SnrxError(f"A design needs 1 to {MAX_FACTORS} factors. Change the columns' roles.")
    bare = with_values(old, {"design.rows": None, "factors": named(draft, "factors")})
    has_phases = is_built(draft) and value_at(draft, "design.block") is not None
    new = _with_groups(with_factors(bare, factors, origins), reading, kind, has_phases)
    new = _with_design(new, kind=kind, resolution=None, rows=rows, results=None)
    is_record = kind == "optimal" or import_design.is_record(reading, kind)
    if is_record and not reading.having("count"):
        results = import_design.result_columns(reading) or [RESPONSE]
        new = _with_design(new, results=results)
        if kind == "optimal" and import_design.progress_note(table, results, kind):
            new = _with_design(new, runs=value_at(draft, "design.runs", table.row_count))
    if not (is_same := value_at(draft, "design.rows") == rows):
        new = _with_design(new, accepted=None)
    if kind == "table" and not (is_same and value_at(draft, "design.kind") == kind):
        new = _with_design(new, runs=None, criterion=None, centre_points=None)
    return condensed(with_answers_kept(without(new, "columns"), reading.answers))


def _factors(draft: Draft, reading: ReadColumns, kind: str) -> tuple[list[Draft], list[int | None]]:
    """The plan's factors first, in their order, and each one's place in the old plan."""
    columns = {fold(column.name): column for column in reading.having(*FACTOR_ROLES)}
    kept: dict[int, Draft] = {}
    for origin, factor in enumerate(named(draft, "factors")):
        if column := columns.pop(fold(factor["name"]), None):
            kept[origin] = _as_read(factor, column, reading.table, kind)
        elif kind == "optimal" and factor["name"] not in reading.table:
            raise SnrxError(
                f"Runs already made need a column for each factor, and {quoted(factor['name'])} "
                "has none. Add it, or use the table as the whole design."
            )
    return [*kept.values(), *map(factor_table, columns.values())], [*kept, *(None for _ in columns)]


def _as_read(factor: Draft, column: ColumnReading, table: Table, kind: str) -> Draft:
    is_same_type = ("levels" in factor) == (column.role == "categorical")
    if is_same_type and (kind == "optimal" or "only_when" in factor or _spans(factor, table)):
        return factor
    described = {**factor_table(column), "name": factor["name"]}
    if is_same_type and "levels" in factor and _suits(factor, table):
        described["levels"] = [level for level in factor["levels"] if level in column.levels]
    return described


def _with_groups(draft: Draft, reading: ReadColumns, kind: str, has_phases: bool) -> Draft:
    """Runs already made keep their blocks only if later runs were to be a block of their own."""
    planned = {fold(group["name"]): group for group in named(draft, "groups")}
    factors = [fold(factor["name"]) for factor in named(draft, "factors")]
    found = {fold(column.name): import_design.group_table(column) for column in reading.groups}
    groups = [group for name, group in planned.items() if name in factors and kind == "table"]
    groups += [planned.get(n, group) for n, group in found.items() if planned.get(n) not in groups]
    block, shelf = reading.holder("block"), None
    grow = value_at(draft, "design.grow") if block == value_at(draft, "design.block") else None
    if kind == "optimal":
        groups += [group for name, group in planned.items() if name not in reading.table]
        shelf = with_values({}, {"block": block, "grow": grow}) or None
        block, grow = block if has_phases else None, None
    if grow == "augment" and not all(map(can_be_built, groups)):
        grow = None
    draft = _with_design(draft, block=block, grow=grow, count=reading.holder("count"))
    if grow != "augment":
        groups = [_sized(group, draft, reading.table, kind) for group in groups]
    return with_values(draft, {"groups": groups or None, _SHELF: shelf})


def _run_counts(draft: Draft, table: Table, groups: Column) -> Ints:
    name = value_at(draft, "design.count")
    weights = np.nan_to_num(table.column(name).values) if name else None
    return np.bincount(groups.codes, weights).astype(np.int64)


def _sized(group: Draft, draft: Draft, table: Table, kind: str) -> Draft:
    """Groups that are added to runs already made are like the table's."""
    if group["name"] not in table or (kind == "optimal" and can_be_built(group)):
        return group
    names = filter(None, (group["name"], group.get("within")))
    groups = table.combined(map(table.column, names))
    sizes = _run_counts(draft, table, groups)
    if kind == "table":
        is_true = np.all(sizes == group.get("size")) or len(sizes) == group.get("count")
        return group if is_true else without(group, "size", "count")
    factors = (factor["name"] for factor in named(draft, "factors"))
    held = [name for name in factors if table.column(name).is_constant_within(groups)]
    return group | {"size": int(sizes.max())} | ({"holds": held} if held else {})


def condensed(draft: Draft) -> Draft:
    """A very long table as its distinct rows and their counts, so that edits stay instant.

    One that holds results stays as it is.
    """
    rows = value_at(draft, "design.rows")
    if rows is None or rows.count("\n") <= MAX_POINTS + 1:
        return draft
    table, design = embedded_table(rows), draft["design"]
    if with_results(table, tuple(design.get("results", ()))).any():
        return draft
    kept = [table.column(n) for n, role in stated_roles(draft, table).items() if role != "count"]
    points = table.combined(kept)
    totals = _run_counts(draft, table, points)
    firsts = np.unique(points.codes, return_index=True)[1][totals != 0]
    if len(firsts) > MAX_POINTS:
        raise SnrxError(str(too_many_points(len(firsts))), "design.rows")
    name = design.get("count") or unused((column.name for column in kept), "Runs {}", "Runs")
    counts = Column.of(name, list(map(str, totals[totals != 0])))
    rows = table_text(Table((*(column.picked(firsts) for column in kept), counts)))
    return _with_design(draft, rows=rows, count=name, results=None)
