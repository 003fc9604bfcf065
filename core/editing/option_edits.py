"""Edits to a draft's pinned options, and opening another plan beside them."""

from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.limits import MAX_OPTIONS
from .drafts import (
    SHELF,
    Draft,
    plan_of,
    unused,
    value_at,
    with_value,
    with_values,
    without,
    without_item,
)

# The name of the option that the plan was taken from, which pinning will replace.
_EDITING = f"{SHELF}.editing"
# Options of an opened plan for which there is no room yet.
_WAITING = f"{SHELF}.waiting_options"


def _names(draft: Draft) -> list[str]:
    return [option["name"] for option in draft.get("options", ())]


def option_being_edited(draft: Draft) -> str | None:
    name: str | None = value_at(draft, _EDITING)
    return name if name in _names(draft) else None


def with_pinned(draft: Draft, name: str = "") -> Draft:
    """The plan replaces the option that is being edited, unless it is given another name."""
    options, names = draft.get("options", []), _names(draft)
    name, editing = " ".join(name.split()), option_being_edited(draft)
    try:
        tables = plan_of(without(draft, "options", "sheet")).to_dict()
    except SnrxError:
        raise SnrxError("The plan has a problem. Mend the marked input, then pin it.") from None
    if editing and name in ("", editing):
        return with_values(draft, {f"options.{names.index(editing)}.plan": tables, _EDITING: None})
    if twin := next((option for option in options if option["plan"] == tables), None):
        raise SnrxError(f"This plan is already pinned, as {quoted(twin['name'])}.")
    if name in names:
        raise SnrxError(f"An option is already called {quoted(name)}. Use a new name, or edit it.")
    if len(options) >= MAX_OPTIONS:
        raise SnrxError(f"{MAX_OPTIONS} options are pinned, which is the limit. Remove one.")
    pinned = {"name": name or unused(names, "Option {}"), "plan": tables}
    return with_values(draft, {"options": [*options, pinned], _EDITING: None})


def costed_like(option: Draft, current: Draft) -> Draft:
    """Costs and an allowance for lost runs that an option lacks are the current plan's."""
    paths = ["planning.cost_per_run", "planning.lost_runs"]
    if value_at(option, paths[0]) is None:
        paths.append("planning.currency")
    values = {path: value_at(current, path) for path in paths}
    costs = {group.get("name"): group.get("cost") for group in current.get("groups", ())}
    for index, group in enumerate(option.get("groups", ())):
        values[f"groups.{index}.cost"] = costs.get(group["name"])
    return with_values(option, {k: v for k, v in values.items() if value_at(option, k) is None})


def with_option_taken_up(draft: Draft, index: int) -> Draft:
    """The option becomes the plan, as Compare shows it."""
    option = draft["options"][index]
    kept = {path: value_at(draft, path) for path in ("options", "sheet", _WAITING)}
    return with_values(costed_like(option["plan"], draft), kept | {_EDITING: option["name"]})


def with_option_name(draft: Draft, index: int, text: str) -> Draft:
    names, name = _names(draft), " ".join(text.split())
    if not name or name in names[:index] + names[index + 1 :]:
        raise SnrxError("Give each option a name of its own.")
    if option_being_edited(draft) == names[index]:
        draft = with_value(draft, _EDITING, name)
    return with_value(draft, f"options.{index}.name", name)


def without_option(draft: Draft, index: int) -> Draft:
    return with_opened(without_item(draft, "options", index), without(draft, "options"))


def with_opened(draft: Draft, opened: Draft) -> Draft:
    """The options that are pinned stay, and the opened plan's join them.

    Each plan is there once, under a name of its own. Those past the limit wait for room.
    """
    options: list[Draft] = []
    for option in (
        *draft.get("options", ()),
        *opened.get("options", ()),
        *value_at(draft, _WAITING, ()),
    ):
        if all(option["plan"] != other["plan"] for other in options):
            name, taken = option["name"], [other["name"] for other in options]
            options.append(option | {"name": unused(taken, f"{name} ({{}})", name)})
    pinned, waiting = options[:MAX_OPTIONS], options[MAX_OPTIONS:]
    return with_values(opened, {"options": pinned or None, _WAITING: waiting or None})


def waiting_text(draft: Draft) -> str:
    if not (names := [quoted(option["name"]) for option in value_at(draft, _WAITING, ())]):
        return ""
    return f"Compare holds {MAX_OPTIONS} options. Remove some to make room for {listed(names)}."
