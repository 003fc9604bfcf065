"""What a brought table would change in a draft, in words, before it is applied."""

import re
from collections.abc import Iterator

from ..plan.columns import named
from ..plan.key_labels import key_noun
from ..runtime.errors import listed, plural, quoted
from .drafts import Draft, as_list, shown, value_at
from .factor_edits import values_text
from .term_edits import model_term_names

_COLUMNS = ("design.block", "design.count")
_SETTINGS = ("design.runs", "design.resolution", "design.criterion")
_BY_TERM = (
    "planning.required_terms",
    "effect.term_deltas",
    "effect.background",
    "requirement.where",
    "requirement.compare",
)


def table_changes(before: Draft, after: Draft) -> list[str]:
    changes = [*_factor_changes(before, after), *_group_changes(before, after)]
    gone = _by_name(before, "factors").keys() - _by_name(after, "factors")
    terms = [term for term in model_term_names(before) if not gone & set(re.split("[:^]", term))]
    kept = set(model_term_names(after))
    if lost := [term for term in terms if term not in kept]:
        changes.append(f"The model loses {listed(lost)}.")
    rules = value_at(after, "design.exclude", [])
    for rule in value_at(before, "design.exclude", []):
        if rule not in rules:
            text = " with ".join(f"{name} {shown(as_list(value))}" for name, value in rule.items())
            changes.append(f"The disallowed combination {text} is removed or narrowed.")
    for path in _BY_TERM:
        if lost := [t for t in value_at(before, path, ()) if t not in value_at(after, path, ())]:
            changes.append(f"The {key_noun(path)} lose {listed(lost)}.")
    for path in _SETTINGS:
        if (old := value_at(before, path)) is not None and value_at(after, path) is None:
            changes.append(f"The {key_noun(path)}, {shown(old)}, no longer applies.")
    if value_at(before, "effect.cell_means") != value_at(after, "effect.cell_means"):
        changes.append("The cell means are refitted to these factors.")
    return changes


def _by_name(draft: Draft, key: str) -> dict[str, Draft]:
    return {each["name"]: each for each in named(draft, key)}


def _factor_changes(before: Draft, after: Draft) -> Iterator[str]:
    old, new = _by_name(before, "factors"), _by_name(after, "factors")
    for verb, these, those in (("removed", old, new), ("added", new, old)):
        if names := [name for name in these if name not in those]:
            yield f"{plural('Factor', len(names))} {verb}: {listed(names, most=12)}."
    for name in (name for name in old if name in new and old[name] != new[name]):
        yield f"{quoted(name)} changes from {values_text(old[name])} to {values_text(new[name])}."


def _group_changes(before: Draft, after: Draft) -> Iterator[str]:
    old, new = _by_name(before, "groups"), _by_name(after, "groups")
    for path in _COLUMNS:
        was, now = (value_at(draft, path) for draft in (before, after))
        if was not in (None, now) and was not in new:
            yield f"{quoted(was)} no longer marks {key_noun(path)}."
        if now not in (None, was):
            yield f"{quoted(now)} marks {key_noun(path)}."
    for name in (name for name in old if name not in new):
        yield f"The group {quoted(name)} is removed."
    for name in (name for name in new if name not in old):
        size = new[name].get("size")
        further = f" Further runs come in groups of {size}." if size else ""
        yield f"{quoted(name)} marks groups.{further}"
    if (name := value_at(after, "shelf.table.block")) and name not in new:
        yield f"{quoted(name)} is set aside, since runs already made have no blocks."
