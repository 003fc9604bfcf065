"""A draft: a plan's tables as the planner has typed them, valid or not. Never changed in place.

Its one extra table, the shelf, holds what an edit has set aside and a later one may bring back.
"""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

from ..plan.fields import is_number
from ..plan.plan import Plan
from ..plan.schema import OWN_TABLES
from ..statistics.families import FAMILIES, Family
from ..tables.cells import fold

Draft = dict[str, Any]
Change = Callable[[Draft], Draft]
SHELF = "shelf"
# What is shelved for the one response, and the list of that for each of several.
OWN_SHELF, OWN_SHELVES = f"{SHELF}.response", f"{SHELF}.responses"
# Each place that can hold a response's own tables, such as its effect.
_HOLDERS = ["", "responses.*."] + [
    f"{shelf}.{place}"
    for shelf in (OWN_SHELF, f"{OWN_SHELVES}.*")
    for place in ("", "stand_ins.", "families.*.", "restatements.*.")
]


def plan_of(draft: Draft) -> Plan:
    return Plan.model_validate(without(draft, SHELF))


def family_of(draft: Draft) -> type[Family]:
    return FAMILIES[draft["response"]["family"]]


def link_of(draft: Draft) -> str:
    return str(draft["response"].get("link", family_of(draft).links[0]))


def only(table: Draft, *keys: str) -> Draft:
    return {key: table[key] for key in keys if key in table}


def without(table: Draft, *keys: str) -> Draft:
    return {key: value for key, value in table.items() if key not in keys}


def value_at(data: Any, path: str, default: Any = None) -> Any:
    for part in path.split("."):
        if isinstance(data, list) and part.isdigit() and int(part) < len(data):
            data = data[int(part)]
        elif isinstance(data, dict) and part in data:
            data = data[part]
        else:
            return default
    return data


def with_value(data: Any, path: str, value: Any) -> Any:
    """A copy with `value` at `path`. None removes a table's key."""
    if value is None and value_at(data, path) is None:
        return data
    part, _, rest = path.partition(".")
    if isinstance(data, list):
        index = int(part)
        item = with_value(data[index], rest, value) if rest else value
        return [*data[:index], item, *data[index + 1 :]]
    copy = dict(data or {})
    copy[part] = with_value(copy.get(part), rest, value) if rest else value
    if copy[part] is None:
        del copy[part]
    return copy


def with_values(draft: Draft, changes: dict[str, Any]) -> Draft:
    for path, value in changes.items():
        draft = with_value(draft, path, value)
    return draft


def with_entry(table: Draft | None, name: str, value: Any) -> Draft | None:
    """For a table by the planner's own names, which may hold a dot. None if it is left empty."""
    entries = {**(table or {}), name: value}
    return {key: each for key, each in entries.items() if each is not None} or None


def without_item(draft: Draft, path: str, index: int) -> Draft:
    items = value_at(draft, path, [])
    return with_value(draft, path, items[:index] + items[index + 1 :] or None)


def updated(draft: Draft, path: str, change: Callable[[Any], Any]) -> Draft:
    """Changes whatever is at `path`, in which `*` is every item. What is left empty goes.

    A path in a response's own tables is changed for every response, and on the shelf too.
    """
    for holder in _HOLDERS if path.startswith(OWN_TABLES) else [""]:
        for found in _matches(draft, holder + path):
            if (new := change(old := value_at(draft, found))) != old:
                draft = with_value(draft, found, None if new in ([], {}) else new)
    return draft


def _matches(draft: Draft, pattern: str) -> list[str]:
    path, star, rest = pattern.partition(".*")
    if (found := value_at(draft, path)) is None:
        return []
    if not star:
        return [path]
    keys = found if isinstance(found, dict) else range(len(found))
    return [each for key in keys for each in _matches(draft, f"{path}.{key}{rest}")]


def unused(taken: Iterable[str], numbered: str, *names: str) -> str:
    """The first of the names that is free, or else the likes of `numbered`: "Option {}"."""
    folded, further = set(map(fold, taken)), itertools.count(2 if names else 1)
    spare = itertools.chain(names, (numbered.replace("{}", str(each)) for each in further))
    return next(name for name in spare if fold(name) not in folded)


def significant(value: float, digits: int = 10) -> float:
    return float(f"{value:.{digits}g}")


def as_list(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def numbers_in(value: Any) -> list[float]:
    return [item for item in as_list(value) if is_number(item)]


def shown(value: Any) -> str:
    """A draft's value as its field shows it."""
    if isinstance(value, list):
        return ", ".join(map(shown, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)
