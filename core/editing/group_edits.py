"""Edits to a draft's groups."""

from typing import Any

from ..runtime.errors import SnrxError, quoted
from ..runtime.limits import MAX_GROUPINGS
from .drafts import (
    Draft,
    as_list,
    numbers_in,
    unused,
    updated,
    value_at,
    with_value,
    with_values,
    without_item,
)
from .group_spread import with_assumed_sd

_NAMES = ("Day", "Session", "Batch", "Group")
_FIRST_SIZE = 4
_RIVALS = (("sd", "variance_ratio"), ("size", "count"), ("crossed", "within"))


def groups_in(draft: Draft) -> list[dict[str, Any]]:
    return as_list(draft.get("groups"))


def group_names(draft: Draft) -> list[str]:
    return [group["name"] for group in groups_in(draft)]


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
        return _freed(draft, [factor])
    if not is_built(draft):
        raise SnrxError(
            f"The table decides when {quoted(factor)} changes. "
            "Give the column that marks its groups, such as Day, the role of a group."
        )
    if any(factor in as_list(group.get("holds")) for group in groups_in(draft)):
        return draft
    draft = draft if groups_in(draft) else with_new_group(draft)
    return with_held(draft, 0, [*value_at(draft, "groups.0.holds", ()), factor])


def _freed(draft: Draft, factors: list[str]) -> Draft:
    return updated(draft, "groups.*.holds", lambda held: [f for f in held if f not in factors])


def with_held(draft: Draft, index: int, factors: list[str]) -> Draft:
    """The factors are held by this group and no other."""
    return with_value(_freed(draft, factors), f"groups.{index}.holds", factors or None)


def with_new_group(draft: Draft) -> Draft:
    """One more grouping to build in: inside the smallest if that divides, or else around all."""
    groups, size = groups_in(draft), _FIRST_SIZE
    if len(groups) >= MAX_GROUPINGS:
        raise SnrxError(f"The limit is {MAX_GROUPINGS} groupings. Remove one first.")
    if value_at(draft, "design.rows") is not None:
        raise SnrxError(
            "The runs already made have no group. Add a column for it to their table, "
            "and give that column the role of a group."
        )
    if sizes := [int(each) for each in numbers_in([group.get("size") for group in groups])]:
        least = min(sizes)
        parts = (least // k for k in range(2, min(least, 50)) if not least % k)
        size = next(parts, 2 * max(sizes))
    taken = [each["name"] for each in (*groups, *draft.get("factors", ()))]
    group = {"name": unused(taken, "Group {}", *_NAMES), "size": size}
    # Only the optimal search builds in groups.
    changes = {"design.kind": "optimal", "design.resolution": None, "groups": [*groups, group]}
    return with_assumed_sd(with_values(draft, changes), len(groups))


def _restarting_in(draft: Draft, old: str, new: str | None) -> Draft:
    return updated(draft, "groups.*.within", lambda outer: new if outer == old else outer)


def without_group(draft: Draft, index: int) -> Draft:
    gone, draft = draft["groups"][index], without_item(draft, "groups", index)
    if is_built(draft):  # In a table the column stays, and still tells labels apart.
        draft = _restarting_in(draft, gone["name"], gone.get("within"))
    design = draft.get("design", {})
    if design.get("grow") == "within" and not (groups_in(draft) or design.get("block")):
        return with_value(draft, "design.grow", None)
    return draft


def with_group_name(draft: Draft, index: int, name: str) -> Draft:
    draft = _restarting_in(draft, group_names(draft)[index], name)
    return with_value(draft, f"groups.{index}.name", name)


def with_group_value(draft: Draft, index: int, key: str, value: Any) -> Draft:
    """The value takes the place of any other that cannot stand beside it."""
    others = (other for pair in _RIVALS if key in pair for other in pair if other != key)
    cleared = {} if value is None else {f"groups.{index}.{other}": None for other in others}
    return with_values(draft, {f"groups.{index}.{key}": value, **cleared})


def possible_parents(draft: Draft, index: int) -> list[str]:
    """The other groupings, in which this one's labels might start again."""
    others = group_names(without_item(draft, "groups", index))
    return list(filter(None, (value_at(draft, "design.block"), *others)))
