"""Edits to a draft's groups."""

import itertools
from typing import Any

from ..plan.rows import embedded_table, in_first_block, table_text
from ..runtime.errors import SnrxError, quoted
from ..runtime.limits import MAX_GROUPINGS
from ..tables.cells import fold
from ..tables.table import Table
from .drafts import Draft, as_list, value_at, with_value, with_values
from .group_spread import with_assumed_sd

_NAMES = ("Day", "Session", "Batch", "Group")
_FIRST_SIZE = 4
_RIVALS = (("sd", "variance_ratio"), ("size", "count"), ("crossed", "within"))


def groups_in(draft: Draft) -> list[dict[str, Any]]:
    return as_list(draft.get("groups"))


def is_built(draft: Draft) -> bool:
    """Whether snrx chooses the runs. Otherwise groups are columns of the planner's table."""
    has_rows = value_at(draft, "design.rows") is not None
    kind = value_at(draft, "design.kind", "table" if has_rows else "optimal")
    return bool(kind != "table" or value_at(draft, "design.grow") == "augment")


def can_be_built(group: Draft) -> bool:
    """Whether snrx could make more runs in such groups, with no table to copy."""
    return "size" in group or "count" in group


def with_hard_to_change(draft: Draft, factor: str, is_hard: bool) -> Draft:
    """A hard factor is held by the first group, which is made if there is none.

    A group stays when it no longer holds anything: its runs still share a day.
    """
    if not is_hard:
        return with_holder(draft, factor, None)
    if not is_built(draft):
        raise SnrxError(
            f"The table decides when {quoted(factor)} changes. "
            "Give the column that marks its groups, such as Day, the role of a group."
        )
    if any(factor in as_list(group.get("holds")) for group in groups_in(draft)):
        return draft
    return with_holder(draft if groups_in(draft) else with_new_group(draft), factor, 0)


def with_holder(draft: Draft, factor: str, index: int | None) -> Draft:
    """The factor is held by this group and no other."""
    for k, group in enumerate(groups_in(draft)):
        holds = [name for name in as_list(group.get("holds")) if name != factor]
        draft = with_value(draft, f"groups.{k}.holds", holds + [factor] * (k == index) or None)
    return draft


def with_held(draft: Draft, index: int, factors: list[str]) -> Draft:
    for factor in factors:
        draft = with_holder(draft, factor, index)
    return with_value(draft, f"groups.{index}.holds", factors or None)


def with_new_group(draft: Draft) -> Draft:
    """One more grouping to build in: inside the smallest if that divides, or else around all."""
    groups = groups_in(draft)
    _check_room(draft)
    if value_at(draft, "design.rows") is not None:
        raise SnrxError(
            "The runs already made have no group. Add a column for it to their table, "
            "and give that column the role of a group."
        )
    taken = {fold(str(each.get("name"))) for each in [*groups, *as_list(draft.get("factors"))]}
    names = (*_NAMES, *(f"Group {number}" for number in range(2, 40)))
    group: dict[str, Any] = {
        "name": next(n for n in names if fold(n) not in taken),
        "size": _FIRST_SIZE,
    }
    if sizes := [int(g["size"]) for g in groups if isinstance(g.get("size"), int | float)]:
        parts = [min(sizes) // k for k in range(2, 50) if not min(sizes) % k and min(sizes) > k]
        group["size"] = parts[0] if parts else 2 * max(sizes)
    # Only the optimal search builds in groups.
    changes = {"design.kind": "optimal", "design.resolution": None, "groups": [*groups, group]}
    return with_assumed_sd(with_values(draft, changes), len(groups))


def without_group(draft: Draft, index: int) -> Draft:
    groups = groups_in(draft)
    gone, kept = groups[index], [group for k, group in enumerate(groups) if k != index]
    if is_built(draft):  # In a table the column stays, and still tells labels apart.
        kept = [
            with_value(group, "within", gone.get("within"))
            if group.get("within") == gone.get("name")
            else group
            for group in kept
        ]
    design = draft.get("design", {})
    if design.get("grow") == "within" and not (kept or design.get("block")):
        draft = with_value(draft, "design.grow", None)
    return with_value(draft, "groups", kept or None)


def with_group_name(draft: Draft, index: int, name: str) -> Draft:
    old = groups_in(draft)[index].get("name")
    for k, group in enumerate(groups_in(draft)):
        if group.get("within") == old:
            draft = with_value(draft, f"groups.{k}.within", name)
    return with_value(draft, f"groups.{index}.name", name)


def with_group_value(draft: Draft, index: int, key: str, value: Any) -> Draft:
    """The value takes the place of any other that cannot stand beside it."""
    others = (other for pair in _RIVALS if key in pair for other in pair if other != key)
    cleared = {} if value is None else {f"groups.{index}.{other}": None for other in others}
    return with_values(draft, {f"groups.{index}.{key}": value, **cleared})


def with_later_block(draft: Draft, is_own: bool) -> Draft:
    """Whether the runs still to make are a block of their own. The table's are then block 1."""
    rows, name = value_at(draft, "design.rows"), value_at(draft, "design.block")
    if rows is None or is_own == (name is not None):
        return draft
    table = embedded_table(rows)
    if is_own:
        taken = {*map(fold, table.columns), *(fold(each["name"]) for each in groups_in(draft))}
        names = itertools.chain(["Phase"], (f"Phase {number}" for number in itertools.count(2)))
        name = next(each for each in names if fold(each) not in taken)
        return with_values(draft, {"design.block": name, "design.rows": in_first_block(rows, name)})
    # A column of nothing but 1 would only be asked about.
    kept = tuple(column for column in table if column.name != name or column.distinct > 1)
    rows = table_text(Table(kept))
    return with_values(draft, {"design.block": None, "design.rows": rows})


def possible_parents(draft: Draft, index: int) -> list[str]:
    """The other groupings, in which this one's labels might start again."""
    others = [group.get("name") for k, group in enumerate(groups_in(draft)) if k != index]
    return [str(name) for name in (value_at(draft, "design.block"), *others) if name]


def _check_room(draft: Draft) -> None:
    if len(groups_in(draft)) >= MAX_GROUPINGS:
        raise SnrxError(f"The limit is {MAX_GROUPINGS} groupings. Remove one first.")
