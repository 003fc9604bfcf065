"""Edits to the kind of a draft's design, and to its blocks."""

from ..plan.rows import embedded_table, in_first_block, table_text
from ..runtime.errors import SnrxError
from ..tables.table import Table
from .drafts import SHELF, Draft, unused, value_at, with_values
from .group_edits import can_be_built, group_names

# The keys of `[design]` that only some kinds can have.
_KINDS_BY_KEY = {
    "resolution": ("fractional",),
    "criterion": ("optimal",),
    "centre_points": ("optimal", "factorial", "fractional"),
    "grow": ("table",),
    # A table means one thing as the design and another as runs already made.
    "rows": (),
    "block": (),
    "count": (),
    "results": (),
    "accepted": (),
}


def with_kind(draft: Draft, kind: str) -> Draft:
    """What only the old kind can use is shelved until that kind is chosen again."""
    design = draft.get("design", {})
    old = design.get("kind", "optimal")
    if kind == old:
        return draft
    back = value_at(draft, f"{SHELF}.kinds.{kind}", {})
    if kind == "table" and "rows" not in back:
        step = "Use your table as the whole design" if "rows" in design else "Bring a table of runs"
        raise SnrxError(f"{step}, on the Design page.")
    left = {k: design[k] for k, kinds in _KINDS_BY_KEY.items() if k in design and kind not in kinds}
    changes = {f"design.{key}": value for key, value in (dict.fromkeys(left) | back).items()}
    shelves = {f"{SHELF}.kinds.{old}": left or None, f"{SHELF}.kinds.{kind}": None}
    if old == "table" and not all(map(can_be_built, draft.get("groups", ()))):
        changes |= {"groups": None, f"{SHELF}.table_groups": draft["groups"]}
    elif kind == "table" and (groups := value_at(draft, f"{SHELF}.table_groups")):
        changes |= {"groups": groups, f"{SHELF}.table_groups": None}
    return with_values(draft, {**changes, **shelves, "design.kind": kind})


def with_later_block(draft: Draft, is_own: bool) -> Draft:
    """Whether the runs still to make are a block of their own. The table's are then block 1."""
    rows, name = value_at(draft, "design.rows"), value_at(draft, "design.block")
    if rows is None or is_own == (name is not None):
        return draft
    table = embedded_table(rows)
    if is_own:
        name = unused([*table.columns, *group_names(draft)], "Phase {}", "Phase")
        return with_values(draft, {"design.block": name, "design.rows": in_first_block(rows, name)})
    # A column of nothing but 1 would only be asked about.
    kept = tuple(column for column in table if column.name != name or column.distinct > 1)
    return with_values(draft, {"design.block": None, "design.rows": table_text(Table(kept))})
