"""Edits that put a brought table into a draft. The plan's own entries stay wherever they fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..plan import import_design
from ..plan.coding import too_many_points
from ..plan.columns import answers_of, named
from ..plan.import_design import factor_table, stated_roles
from ..plan.level_labels import in_plan_labels
from ..plan.record import RESPONSE, with_results
from ..plan.rows import embedded_table, rows_text
from ..runtime.arrays import Floats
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
from .drafts import SHELF, Draft, value_at, with_values, without
from .group_edits import can_be_built, is_built
from .succession import with_factors

# Only a whole design can have these. Around runs already made they wait on the shelf.
_SHELVED = ("block", "grow")
_SHELF = f"{SHELF}.table"


def _design_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    return {f"design.{key}": value for key, value in values.items()}


def without_table(draft: Draft) -> Draft:
    """Groups that only the table described go with it."""
    kind = value_at(draft, "design.kind")
    changes = _design_keys(dict.fromkeys(("rows", "count", "results", "accepted", *_SHELVED)))
    changes["sheet"] = draft.get("sheet") if value_at(draft, "sheet.rows") else None
    changes["groups"] = [group for group in named(draft, "groups") if can_be_built(group)] or None
    changes["design.kind"] = "optimal" if kind == "table" else kind
    return with_values(draft, {**changes, _SHELF: None})


def _unshelved(draft: Draft) -> Draft:
    return {**draft, "design": {**value_at(draft, _SHELF, {}), **draft.get("design", {})}}


def likely_kind(draft: Draft, table: Table) -> str:
    """Runs of the plan's own factors that leave a level or an end untried are a start."""
    table, factors = in_plan_labels(draft, table), named(draft, "factors")
    columns = [table.column(f["name"]) for f in factors if _has(table, f["name"])]
    pairs = list(zip(factors, columns, strict=False))
    is_for_plan = len(columns) == len(factors) and all(_suits(*pair) for pair in pairs)
    return "optimal" if is_for_plan and not all(_spans(*pair) for pair in pairs) else "table"


def is_plans_sheet(draft: Draft, reading: ReadColumns) -> bool:
    """Whether the table has results for the plan's own runs, and would add nothing to the plan."""
    table, stated = reading.table, stated_roles(draft, reading.table)
    factors = named(draft, "factors")
    if not all(_has(table, each["name"]) for each in [*factors, *named(draft, "groups")]):
        return False
    results = tuple(import_design.result_columns(reading))
    return (
        all(_suits(f, table.column(f["name"])) for f in factors)
        and all(c.name in stated for c in reading.columns if c.role in DESIGN_ROLES)
        and bool(with_results(table, results).any())
    )


def _has(table: Table, name: str) -> bool:
    return name in table


def _suits(factor: Draft, column: Column) -> bool:
    if "levels" in factor:
        return set(column.labels) - set(column.blanks) <= set(factor["levels"])
    return not column.words


def _spans(factor: Draft, column: Column) -> bool:
    if "levels" in factor:
        return set(column.labels) - set(column.blanks) == set(factor["levels"])
    listed = factor.get("settings") or [None]
    ends = factor.get("low", listed[0]), factor.get("high", listed[-1])
    return all(end in column.settings for end in ends)


def read_for_draft(
    draft: Draft, table: Table, kind: str, answers: Answers, is_own: bool = False
) -> ReadColumns:
    """The planner's answers come first, then the plan's own roles, then what is found."""
    draft = with_values(_unshelved(draft), {"columns": dict(answers) or None})
    table = in_plan_labels(draft, table)
    roles = stated_roles(draft, table)
    for factor in named(draft, "factors") if kind == "table" else ():
        if _has(table, factor["name"]):
            column = table.column(factor["name"])
            if column.distinct < 2 or not _suits(factor, column):
                roles.pop(column.name, None)
    reading = import_design.read_design(draft, table, roles, answers, kind == "optimal")
    if kind == "table" and not is_own:
        return reading
    # Runs already made never add a factor unasked, and the plan's own table adds nothing.
    strays = (*DESIGN_ROLES, "count") if is_own else FACTOR_ROLES
    columns = (
        ColumnReading(c.name, "ignore", "")
        if c.reason == UNSETTLED
        or (c.role in strays and c.name not in roles and c.name not in answers)
        else c
        for c in reading.columns
    )
    return replace(reading, columns=tuple(columns), questions=())


def with_brought(
    draft: Draft, table: Table, kind: str, answers: Answers | None = None
) -> tuple[Draft, ReadColumns]:
    """The table as the whole design (`table`), or as the runs already made (`optimal`)."""
    reading = read_for_draft(draft, table, kind, {**answers_of(draft), **(answers or {})})
    return with_reading(draft, reading, kind), reading


def with_reading(draft: Draft, reading: ReadColumns, kind: str) -> Draft:
    reading.settle()
    if fault := next((column.fault for column in reading.columns if column.fault), None):
        raise SnrxError(fault)
    old, table = _unshelved(draft), reading.table
    factors, origins = _factors(old, reading, kind)
    if len(factors) > MAX_FACTORS or (named(draft, "factors") and not factors):
        raise SnrxError(f"A design needs 1 to {MAX_FACTORS} factors. Change the columns' roles.")
    bare = with_values(old, {"design.rows": None, "factors": named(draft, "factors")})
    has_phases = is_built(draft) and value_at(draft, "design.block") is not None
    new = _with_groups(with_factors(bare, factors, origins), reading, kind, has_phases)
    results = import_design.result_columns(reading)
    is_record = kind == "optimal" or import_design.is_record(table, results, kind)
    is_record = is_record and not value_at(new, "design.count")
    changes: dict[str, Any] = {
        "kind": kind,
        "resolution": None,
        "rows": import_design.kept_text(reading),
        "results": (results or [RESPONSE]) if is_record else None,
    }
    was = value_at(draft, "design.kind"), value_at(draft, "design.rows")
    if kind == "table" and was != (kind, changes["rows"]):
        changes |= {"runs": None, "criterion": None, "centre_points": None}
    elif kind == "optimal" and is_record and import_design.progress_note(table, results, kind):
        changes["runs"] = value_at(draft, "design.runs", table.row_count)
    if was[1] != changes["rows"]:
        changes["accepted"] = None
    new = with_answers_kept(without(new, "columns"), reading.answers)
    return condensed(with_values(new, _design_keys(changes)))


def _factors(draft: Draft, reading: ReadColumns, kind: str) -> tuple[list[Draft], list[int | None]]:
    """The plan's factors first, in their order, and each one's place in the old plan."""
    table = reading.table
    columns = {
        fold(column.name): column for column in reading.columns if column.role in FACTOR_ROLES
    }
    found: list[tuple[Draft, int | None]] = []
    for origin, factor in enumerate(named(draft, "factors")):
        if column := columns.pop(fold(factor["name"]), None):
            found.append((_as_read(factor, column, table, kind), origin))
        elif kind == "optimal" and not _has(table, factor["name"]):
            raise SnrxError(
                f"Runs already made need a column for each factor, and {quoted(factor['name'])} "
                "has none. Add it, or use the table as the whole design."
            )
    found += [(factor_table(column), None) for column in columns.values()]
    return [factor for factor, _ in found], [origin for _, origin in found]


def _as_read(factor: Draft, column: ColumnReading, table: Table, kind: str) -> Draft:
    cells = table.column(column.name)
    is_same_type = ("levels" in factor) == (column.role == "categorical")
    if is_same_type and (kind == "optimal" or "only_when" in factor or _spans(factor, cells)):
        return factor
    described = {**factor_table(column), "name": factor["name"]}
    if is_same_type and "levels" in factor and _suits(factor, cells):
        described["levels"] = [level for level in factor["levels"] if level in column.levels]
    return described


def _with_groups(draft: Draft, reading: ReadColumns, kind: str, has_phases: bool) -> Draft:
    """Runs already made keep their blocks only if later runs were to be a block of their own."""
    holders = {column.role: column.name for column in reading.columns}
    keys = {key: value_at(draft, f"design.{key}") for key in _SHELVED}
    if holders.get("block") != keys["block"]:
        keys = {"block": holders.get("block"), "grow": None}
    planned = {fold(group["name"]): group for group in named(draft, "groups")}
    factors = [fold(factor["name"]) for factor in named(draft, "factors")]
    found = {fold(column.name): import_design.group_table(column) for column in reading.groups}
    groups = [group for name, group in planned.items() if name in factors and kind == "table"]
    groups += [planned.get(n, group) for n, group in found.items() if planned.get(n) not in groups]
    changes: dict[str, Any] = {_SHELF: None}
    if kind == "optimal":
        groups += [group for name, group in planned.items() if not _has(reading.table, name)]
        changes = {_SHELF: _stated(keys) or None}
        keys = {"block": keys["block"] if has_phases else None, "grow": None}
    draft = with_values(draft, changes | _design_keys({**keys, "count": holders.get("count")}))
    if not all(map(can_be_built, groups)) and keys["grow"] == "augment":
        draft = with_values(draft, {"design.grow": None})
    groups = [_sized(group, draft, reading.table, kind) for group in groups]
    return with_values(draft, {"groups": groups or None})


def _stated(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _counts(draft: Draft, table: Table) -> Floats:
    name = value_at(draft, "design.count")
    return np.nan_to_num(table.column(name).values) if name else np.ones(table.row_count)


def _sized(group: Draft, draft: Draft, table: Table, kind: str) -> Draft:
    """Groups that are added to runs already made are like the table's."""
    if not _has(table, group["name"]):
        return group
    names = [group["name"], *filter(None, [group.get("within")])]
    groups = table.combined(map(table.column, names))
    sizes = np.bincount(groups.codes, _counts(draft, table))
    if value_at(draft, "design.grow") == "augment" and can_be_built(group):
        return group
    if kind == "table":
        is_true = np.all(sizes == group.get("size")) or len(sizes) == group.get("count")
        return group if is_true else _stated({**group, "size": None, "count": None})
    held = [
        factor["name"]
        for factor in named(draft, "factors")
        if table.column(factor["name"]).is_constant_within(groups)
    ]
    return (
        group
        if can_be_built(group)
        else {**group, "size": int(sizes.max()), **_stated({"holds": held or None})}
    )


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
    kept = [name for name, role in stated_roles(draft, table).items() if role != "count"]
    counts = _counts(draft, table)
    points = table.combined(map(table.column, kept)).codes
    totals = np.bincount(points, counts).astype(np.int64)
    firsts = np.unique(points, return_index=True)[1][totals != 0]
    if len(firsts) > MAX_POINTS:
        raise SnrxError(str(too_many_points(len(firsts))), "design.rows")
    settings = (cells.labels[cells.codes[firsts]] for cells in map(table.column, kept))
    name = design.get("count") or "Runs" + " #" * sum(column.startswith("Runs") for column in kept)
    text = rows_text([*kept, name], zip(*settings, map(str, totals[totals != 0]), strict=True))
    return with_values(draft, _design_keys({"rows": text, "count": name, "results": None}))
