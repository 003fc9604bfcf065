"""Edits that put a brought table into a draft, and correct what was detected in it."""

from typing import Any, cast

import numpy as np

from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_FACTORS, MAX_POINTS
from ..tables.detection import DesignReading, Role, detect_design
from ..tables.table import Table, fold
from .bringing import (
    FACTOR_ROLES,
    GROUP_ROLES,
    counted_points,
    factor_table,
    read_for_plan,
    stated_roles,
)
from .drafts import Draft, value_at, with_values
from .factor_edits import with_factors
from .rows import embedded_table, rows_text, table_text

_GROUP_KEYS = ("block", "whole_plot", "variance_ratio", "whole_plot_sd", "grow")


def _cleared(*keys: str) -> dict[str, Any]:
    return {f"design.{key}": None for key in keys}


def without_table(draft: Draft) -> Draft:
    kind = value_at(draft, "design.kind")
    changes = _cleared("rows", "count", *_GROUP_KEYS)
    return with_values(draft, {**changes, "design.kind": "optimal" if kind == "table" else kind})


def used_as(draft: Draft, kind: str) -> Draft:
    """The table as the whole design (`table`), or as the runs already made (`optimal`)."""
    changes = (
        _cleared("runs", "resolution") if kind == "table" else _cleared("resolution", *_GROUP_KEYS)
    )
    return with_values(draft, {**changes, "design.kind": kind})


def with_brought(draft: Draft, table: Table, kind: str) -> tuple[Draft, DesignReading]:
    """The plan's own factors stay if the table was made for them. Otherwise the table's do."""
    draft = used_as(without_table(draft), kind)
    reading = read_for_plan(draft, table) if kind == "optimal" else detect_design(table)
    stays = kind == "optimal" or _is_made_for(draft, reading)
    if not stays:
        factors = [factor_table(c) for c in reading.columns if c.role in FACTOR_ROLES]
        draft = with_factors(draft, factors, [None] * len(factors))
    groups = {f"design.{c.role}": c.name for c in reading.columns if c.role in GROUP_ROLES}
    return _with_rows(with_values(draft, groups), table if stays else reading.table), reading


def _is_made_for(draft: Draft, reading: DesignReading) -> bool:
    columns = {fold(c.name): c for c in reading.columns if c.role in FACTOR_ROLES}
    if set(columns) != {fold(factor["name"]) for factor in draft["factors"]}:
        return False
    for factor in draft["factors"]:
        cells = reading.table.column(columns[fold(factor["name"])].name)
        values = cells.numbers
        if "levels" in factor:
            if cells.is_varied or set(map(fold, cells.labels)) != set(map(fold, factor["levels"])):
                return False
        elif np.isnan(values).any() or any(
            factor.get(end) not in values for end in ("low", "high")
        ):
            return False
    return True


def condensed(draft: Draft) -> Draft:
    """A very long table as its distinct rows and their counts, so that edits stay instant."""
    rows = value_at(draft, "design.rows")
    if rows is None or rows.count("\n") <= MAX_POINTS + 1:
        return draft
    return _with_rows(draft, embedded_table(rows))


def _with_rows(draft: Draft, table: Table) -> Draft:
    if table.row_count <= MAX_POINTS:
        return with_values(draft, {"design.rows": table_text(table)})
    roles = stated_roles(draft, table)
    kept = [name for name, role in roles.items() if role != "count"]
    counted = next((name for name, role in roles.items() if role == "count"), None)
    rows, totals = counted_points(draft, table)
    settings = (cells.labels[cells.codes[rows]] for cells in map(table.column, kept))
    name = counted or "Runs" + " #" * sum(column.startswith("Runs") for column in kept)
    text = rows_text([*kept, name], zip(*settings, map(str, totals), strict=True))
    return with_values(draft, {"design.rows": text, "design.count": name})


def with_role(draft: Draft, column: str, role: str) -> Draft:
    table = embedded_table(draft["design"]["rows"])
    roles = {name: had for name, had in stated_roles(draft, table).items() if name != column}
    if role in GROUP_ROLES:
        roles = {name: had for name, had in roles.items() if had != role}
    others: dict[str, Role] = dict.fromkeys(table.columns, "bookkeeping")
    # Only this column is judged: runs already made may hold another factor at one setting.
    groups = {name: had for name, had in roles.items() if had in GROUP_ROLES}
    reading = detect_design(table, {**others, **groups, column: cast(Role, role)})
    factors: list[dict[str, Any]] = list(draft["factors"])
    origins: list[int | None] = list(range(len(factors)))
    index = next((i for i, f in enumerate(factors) if fold(f["name"]) == fold(column)), None)
    if role in FACTOR_ROLES:
        described = factor_table(reading.columns[table.columns.index(column)])
        if index is None:
            factors, origins = [*factors, described], [*origins, None]
        else:
            factors[index] = {**described, "name": factors[index]["name"]}
    elif index is not None:
        del factors[index], origins[index]
    if not 1 <= len(factors) <= MAX_FACTORS:
        raise SnrxError(f"A design needs 1 to {MAX_FACTORS} factors.")
    holders = {c.role: c.name for c in reading.columns if c.role in GROUP_ROLES}
    changes: dict[str, Any] = {f"design.{key}": holders.get(key) for key in GROUP_ROLES}
    if "whole_plot" not in holders:
        changes |= _cleared("variance_ratio", "whole_plot_sd")
    if any(changes[f"design.{key}"] != value_at(draft, f"design.{key}") for key in GROUP_ROLES):
        changes |= _cleared("grow")
    return with_values(with_factors(draft, factors, origins), changes)
