"""Edits to a draft's disallowed combinations."""

import operator
from typing import Any

from ..plan.coding import BOUND
from ..tables.cells import fold, number
from .drafts import Draft, numbers_in, shown, value_at, with_value
from .entries import read_range

_COMPARISONS: dict[str, Any] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def span_of(factor: Draft) -> tuple[float | None, float | None]:
    """A numeric factor's least and greatest setting."""
    values = numbers_in(factor.get("settings") or [factor.get("low"), factor.get("high")])
    return min(values, default=None), max(values, default=None)


def relabelling(old: Draft, new: Draft) -> dict[str, str]:
    """Levels retyped in place. Reordered, added or removed ones are no renaming."""
    before, after = old.get("levels", []), new.get("levels", [])
    if len(before) != len(after):
        return {}
    return {a: b for a, b in zip(before, after, strict=True) if a not in after and b not in before}


def carried_settings(old: Draft, new: Draft, settings: list[Any]) -> list[Any]:
    """A rule's settings for the factor as it has become. Empty if they mean nothing there."""
    if "levels" in old and "levels" in new:
        labels, known = relabelling(old, new), set(map(fold, new["levels"]))
        renamed = (labels.get(shown(setting), setting) for setting in settings)
        return [setting for setting in renamed if fold(shown(setting)) in known]
    if "levels" not in old and "levels" not in new:
        return settings
    if "levels" in new and (bound := BOUND.fullmatch(shown(settings))):
        holds, limit = _COMPARISONS[bound["side"] + bound["equal"]], number(bound["limit"])
        return [x for x in new["levels"] if (at := number(x)) is not None and holds(at, limit)]
    ends = [number(shown(setting)) for setting in settings]
    if not (values := [end for end in ends if end is not None]) or len(values) < len(ends):
        return []
    levels = (new if "levels" in new else old)["levels"]
    covered = [
        x for x in levels if (at := number(x)) is not None and min(values) <= at <= max(values)
    ]
    if "levels" in new:
        return covered
    return sorted({min(values), max(values)}) if len(covered) == len(values) else []


def read_setting(factor: Draft, text: str) -> Any:
    """A level, or a numeric factor's setting, range or bound. None is any setting."""
    if not text.strip():
        return None
    if "levels" in factor:
        return text
    if bound := BOUND.fullmatch(text.strip().replace("≤", "<=").replace("≥", ">=")):
        return f"{bound['side']}{bound['equal']}{shown(read_range(bound['limit'])[0])}"
    ends = read_range(text)
    return ends[0] if len(ends) == 1 else ends


def with_rule_setting(draft: Draft, index: int, name: str, setting: Any) -> Draft:
    """The index after the last rule's starts a new one. A rule of any settings is no rule."""
    rules = value_at(draft, "design.exclude", [])
    rule = {**value_at(rules, str(index), {}), name: setting}
    kept = {key: value for key, value in rule.items() if value is not None}
    rules = [each for each in (*rules[:index], kept, *rules[index + 1 :]) if each]
    return with_value(draft, "design.exclude", rules or None)


def without_rule(draft: Draft, index: int) -> Draft:
    rules = [rule for place, rule in enumerate(draft["design"]["exclude"]) if place != index]
    return with_value(draft, "design.exclude", rules or None)
