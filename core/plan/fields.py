"""The plan's field types, each with a refusal that a planner can act on."""

import itertools
import math
import numbers
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, model_validator

from ..runtime.errors import quoted, suggestion
from ..runtime.limits import MAX_COLUMNS, MAX_LABEL_CHARACTERS, MAX_SCENARIOS


class Fault(ValueError):
    """A bad value, at `key` below whatever is being validated."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """A frozen table of the plan, which refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise Fault(f"Expected a table of settings, not {quoted(data)}.")
        known = list(cls.model_fields)
        for key in data:
            if key not in known:
                raise Fault(f"Unknown key {quoted(key)}. {suggestion(str(key), known)}")
        return {key: value for key, value in data.items() if value is not None}


def finite(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise Fault(f"{quoted(value)} is not a number. Enter one such as 0.5 or 20.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not (number == 0 or 1e-30 <= abs(number) <= 1e30):
        raise Fault(f"{number:g} is out of range. Use 0, or a size between 1e-30 and 1e30.")
    return number


def between(low: float, high: float = math.inf, *, closed: bool = False) -> Callable[[Any], float]:
    """Checks for a number above `low` (or at it, if `closed`) and below `high`."""
    allowed = f"{'at least' if closed else 'above'} {low:g}"
    allowed += f" and below {high:g}" if high < math.inf else ""

    def check(value: Any) -> float:
        number = finite(value)
        if not (low < number < high or (closed and number == low)):
            raise Fault(f"{number:.10g} is not allowed. Use a number {allowed}.")
        return number

    return check


def whole(low: int, high: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and low <= value <= high and value == int(value)):
            raise Fault(
                f"{quoted(value)} is not allowed. Use a whole number from {low:,} to {high:,}."
            )
        return int(value)

    return check


def one_of(choices: Collection[str]) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise Fault(f"{quoted(value)} is not a choice. {suggestion(str(value), list(choices))}")
        return value

    return check


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise Fault(f"{quoted(value)} is not allowed. Use true or false.")
    return value


def text(value: Any, most: int = MAX_LABEL_CHARACTERS) -> str:
    """A name or a level. A number is taken as its text."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = f"{finite(value):.15g}"
    if not isinstance(value, str):
        raise Fault(f"{quoted(value)} is not text. Put it in quotes.")
    if len(value) > most:
        raise Fault(f"{quoted(value)} is too long. The limit is {most:,} characters.")
    value = " ".join(value.split())
    if any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in value):
        raise Fault(f"{quoted(ascii(value))} holds a control character. Retype it.")
    return value


def label(value: Any) -> str:
    if not (cleaned := text(value)):
        raise Fault("A name cannot be blank. Type one.")
    return cleaned


def term_text(value: Any) -> str:
    return text(value, most=10 * MAX_LABEL_CHARACTERS)


def many(check: Callable[[Any], Any], most: int, noun: str) -> Callable[[Any], tuple[Any, ...]]:
    """Checks for a list. A lone value is a list of one."""

    def check_all(value: Any) -> tuple[Any, ...]:
        if getattr(value, "ndim", None) == 0:
            value = value.item()
        is_lone = isinstance(value, str | bytes | Mapping | BaseModel)
        is_list = isinstance(value, Iterable) and not is_lone
        values = list(itertools.islice(value, most + 1)) if is_list else [value]
        if len(values) > most:
            count = f"{len(value):,}" if isinstance(value, list | tuple) else "These"
            raise Fault(f"{count} {noun} are too many. The limit is {most:,}.")
        return tuple(check(item) for item in values)

    return check_all


def sweep(check: Callable[[Any], float]) -> Callable[[Any], tuple[float, ...]]:
    """Checks for a number, or a list whose every entry makes scenarios."""
    check_all = many(check, MAX_SCENARIOS, "scenarios")

    def check_sweep(value: Any) -> tuple[float, ...]:
        if not (values := check_all(value)):
            raise Fault("The list is empty. Give at least one number.")
        return tuple(dict.fromkeys(values))

    return check_sweep


def pairs(
    check_key: Callable[[Any], str], check_value: Callable[[Any], Any]
) -> Callable[[Any], tuple[tuple[str, Any], ...]]:
    """Checks for a table, and keeps it as pairs so that the plan stays frozen and hashable."""

    def check(value: Any) -> tuple[tuple[str, Any], ...]:
        if isinstance(value, tuple) and all(type(p) is tuple and len(p) == 2 for p in value):
            value = dict(value)
        if not isinstance(value, Mapping):
            raise Fault(f"Expected a table such as {{ Name = value }}, not {quoted(value)}.")
        if len(value) > MAX_COLUMNS:
            raise Fault(f"{len(value):,} entries are too many. The limit is {MAX_COLUMNS}.")
        checked: dict[str, Any] = {}
        for key, item in value.items():
            if (name := check_key(key)) in checked:
                raise Fault(f"{quoted(name)} is given twice. Remove one.")
            checked[name] = check_value(item)
        return tuple(checked.items())

    return check


def lone_or_list(values: tuple[Any, ...]) -> Any:
    return values[0] if len(values) == 1 else list(values)


_AS_SWEEP = PlainSerializer(lone_or_list)
_AS_TABLE = PlainSerializer(lambda items: dict(items))

Number = Annotated[float, BeforeValidator(finite)]
Positive = Annotated[float, BeforeValidator(between(0))]
NonNegative = Annotated[float, BeforeValidator(between(0, closed=True))]
Flag = Annotated[bool, BeforeValidator(flag)]
Text = Annotated[str, BeforeValidator(text)]
Label = Annotated[str, BeforeValidator(label)]
Seed = Annotated[int, BeforeValidator(whole(0, 2**53))]
Numbers = Annotated[tuple[float, ...], BeforeValidator(sweep(finite)), _AS_SWEEP]
Positives = Annotated[tuple[float, ...], BeforeValidator(sweep(between(0))), _AS_SWEEP]
NonNegatives = Annotated[
    tuple[float, ...], BeforeValidator(sweep(between(0, closed=True))), _AS_SWEEP
]
TermNames = Annotated[tuple[str, ...], BeforeValidator(many(term_text, MAX_COLUMNS, "terms"))]
NumberByTerm = Annotated[
    tuple[tuple[str, float], ...], BeforeValidator(pairs(term_text, finite)), _AS_TABLE
]
