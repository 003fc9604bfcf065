"""Edits to a draft's list of factors."""

import json
import re
import string
from typing import Any

from ..plan import fields
from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from ..tables.cells import number
from .drafts import SHELF, Draft, as_list, numbers_in, shown, unused, value_at, with_value
from .entries import (
    is_range,
    labels_text,
    range_text,
    read_cost,
    read_labels,
    read_numbers,
    read_range,
)
from .exclusion_edits import span_of
from .response_edits import each_focused
from .succession import with_factors

_MOST_OFFERED = 200
_TYPES_SHELF = f"{SHELF}.factor"
_TOO_FEW = {
    "levels": f"Give 2 to {MAX_LEVELS} levels, with commas between them.",
    "settings": "List the numbers that can be set, such as 1, 2, 4, 8.",
    "range": "Give a low and a high setting, such as 5 to 25.",
}


def type_of(factor: Draft) -> str:
    return next((key for key in ("levels", "settings") if key in factor), "range")


def values_text(factor: Draft) -> str:
    if "levels" in factor:
        return labels_text(factor["levels"])
    return shown(factor["settings"]) if "settings" in factor else range_text([*span_of(factor)])


def _with_factor(draft: Draft, index: int, factor: Draft) -> Draft:
    factors = with_value(draft["factors"], str(index), factor)
    return with_factors(draft, factors, list(range(len(factors))))


def _factor(name: str, type: str, values: list[Any]) -> Draft:
    if type == "range":
        return {"name": name, "low": values[0], "high": values[-1]}
    return {"name": name, type: values}


def _levels(name: str, text: str) -> list[str]:
    levels = read_labels(text)
    if len(levels) == 1 and levels[0].isdecimal() and 2 <= float(levels[0]) <= MAX_LEVELS:
        return [f"{name[0].lower()}{index + 1}" for index in range(int(levels[0]))]
    levels = list(fields.many(fields.label, MAX_LEVELS, "levels")(levels))
    if twice := fields.repeated(levels):
        raise SnrxError(f"{quoted(twice[0])} is listed twice. Rename one.")
    return levels


def with_factor_added(draft: Draft) -> Draft:
    factors = draft.get("factors", [])
    if len(factors) >= MAX_FACTORS:
        raise SnrxError(f"The limit is {MAX_FACTORS} factors.")
    name = unused([factor["name"] for factor in factors], "X{}", *string.ascii_uppercase)
    added = _factor(name, "levels", _levels(name, "2"))
    return with_factors(draft, [*factors, added], [*range(len(factors)), None])


def without_factor(draft: Draft, index: int) -> Draft:
    factors = draft["factors"]
    kept = [place for place in range(len(factors)) if place != index]
    if not kept and any("effect" in one for one in each_focused(draft)):
        raise SnrxError("Finding which factors matter needs at least one factor.")
    return with_factors(draft, [factors[place] for place in kept], [*kept])


def with_factor_name(draft: Draft, index: int, text: str) -> Draft:
    """Terms and rules refer to names, so a bad one is refused and never enters the draft."""
    factors, name = draft["factors"], fields.label(text)
    if any(factor["name"] == name for place, factor in enumerate(factors) if place != index):
        raise SnrxError(f"Another factor is called {quoted(name)}. Use a new name.")
    return _with_factor(draft, index, {**factors[index], "name": name})


def _type_typed(factor: Draft, text: str) -> str:
    """What is typed decides. Only a list of numbers depends on what the factor was."""
    labels, type = read_labels(text), type_of(factor)
    if is_range(text):
        return "range"
    is_count = len(labels) == 1 and labels[0].isdecimal()
    if is_count or type == "levels" or any(re.match(r"[^-+.\d]", label) for label in labels):
        return "levels"
    return "settings" if len(labels) > 2 else type


def with_factor_values(draft: Draft, index: int, text: str) -> Draft:
    """A range typed in place of levels, or levels in place of a range, changes its type too."""
    factor = draft["factors"][index]
    values: list[Any]
    if (type := _type_typed(factor, text)) == "levels":
        values = _levels(factor["name"], text)
    else:
        values = sorted(
            set(read_range(text) if type == "range" else numbers_in(read_numbers(text)))
        )
    if len(values) < 2:
        raise SnrxError(_TOO_FEW[type])
    return _with_factor(draft, index, _factor(factor["name"], type, values))


def with_factor_type(draft: Draft, index: int, type: str) -> Draft:
    """It keeps any numbers that it has. Going back, with nothing changed, gives what was typed."""
    factor, shelf = draft["factors"][index], value_at(draft, _TYPES_SHELF, {})
    if type == type_of(factor):
        return draft
    rules = value_at(draft, "design.exclude")
    typed = shelf["typed"] if shelf.get("factor") == factor else {}
    earlier = typed.get(type, {})
    changed = _with_factor(draft, index, earlier.get("factor") or _converted(factor, type))
    if earlier and (shelf["factors"], shelf["rules"]) == (draft["factors"], rules):
        changed = with_value(changed, "design.exclude", earlier["rules"])
    shelf = {
        "typed": typed | {type_of(factor): {"factor": factor, "rules": rules}},
        "factor": changed["factors"][index],
        "factors": changed["factors"],
        "rules": value_at(changed, "design.exclude"),
    }
    return with_value(changed, _TYPES_SHELF, shelf)


def _converted(factor: Draft, type: str) -> Draft:
    entered = factor.get("levels") or factor.get("settings") or span_of(factor)
    values = sorted(set(numbers_in([number(shown(value)) for value in entered])))
    values = values if len(values) > 1 else [-1.0, 1.0]
    return _factor(factor["name"], type, [*map(shown, values)] if type == "levels" else values)


def nesting_key(only_when: Draft | None) -> str:
    """A choice's key, which `json.loads` turns back."""
    return json.dumps(only_when or None)


def nesting_choices(factors: list[Draft], index: int) -> dict[str, str]:
    """Each level of each other factor. A plan file may name several at once."""
    others = (factor for at, factor in enumerate(factors) if at != index)
    offered = [{each["name"]: level} for each in others for level in each.get("levels", ())]
    choices = {nesting_key(None): "On every run"}
    for only_when in filter(None, [*offered[:_MOST_OFFERED], factors[index].get("only_when")]):
        parts = (f"{k} is {listed(map(shown, as_list(v)), 'or')}" for k, v in only_when.items())
        choices[nesting_key(only_when)] = f"Only when {listed(parts)}"
    return choices


def with_nesting(draft: Draft, index: int, only_when: Draft | None) -> Draft:
    """Terms that the nesting leaves idle go."""
    draft = with_value(draft, f"factors.{index}.only_when", only_when)
    return _with_factor(draft, index, draft["factors"][index])


def with_shares(draft: Draft, index: int, text: str) -> Draft:
    """From "1, 3", "1:3" or "25%, 75%"."""
    count = len(draft["factors"][index]["levels"])
    shares = numbers_in(read_numbers(text.replace(":", ", ")))
    if text.strip() and (len(shares) != count or min(shares) <= 0):
        raise SnrxError(f"Give a share above 0 for each of the {count} levels, such as 1, 3.")
    return with_value(draft, f"factors.{index}.shares", shares or None)


def with_costs(draft: Draft, index: int, text: str) -> Draft:
    """From "100,000, 1,000", "$100k; $1k" or "5, 0"."""
    count = len(draft["factors"][index]["levels"])
    parts = re.split(r";|,\s|,(?!\d{3}\b)", text) if text.strip() else []
    costs = [read_cost(part)[0] for part in (text.split(",") if 0 < len(parts) < count else parts)]
    if costs and not count == len(costs) == len(numbers_in(costs)):
        raise SnrxError(f"Give a cost for each of the {count} levels, such as 5000, 100.")
    return with_value(draft, f"factors.{index}.costs", costs or None)
