"""Edits to the runs that cannot be made: a draft's disallowed combinations, and its limits."""

from typing import Any

from ..plan.coding import BOUND
from ..runtime.errors import SnrxError, quoted
from .drafts import Draft, numbers_in, shown, value_at, with_entry, with_value
from .entries import read_amount, read_range


def span_of(factor: Draft) -> tuple[float | None, float | None]:
    """A numeric factor's least and greatest setting."""
    values = numbers_in(factor.get("settings") or [factor.get("low"), factor.get("high")])
    return min(values, default=None), max(values, default=None)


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


def _with_cell(draft: Draft, path: str, index: int, key: str, value: Any) -> Draft:
    """The index after the last row's starts a new one. A row that is left empty goes."""
    rows = value_at(draft, path, [])
    row = with_entry(value_at(rows, str(index)), key, value)
    return with_value(
        draft, path, [*filter(None, (*rows[:index], row, *rows[index + 1 :]))] or None
    )


def with_rule_setting(draft: Draft, index: int, name: str, setting: Any) -> Draft:
    return _with_cell(draft, "design.exclude", index, name, setting)


def with_limit_number(draft: Draft, index: int, key: str, text: str) -> Draft:
    """A factor's weight, or a bound."""
    if isinstance(number := read_amount(text), str):
        raise SnrxError(f"{quoted(text)} is not a number. Type one such as 2 or -0.5.")
    return _with_cell(draft, "design.limits", index, key, number)
