"""The plan's field types, each with a refusal that a planner can act on."""

import itertools
import math
import numbers
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, model_validator

from ..runtime.errors import quoted, suggestion
from ..runtime.limits import (
    MAX_COLUMNS,
    MAX_FACTORS,
    MAX_LABEL_CHARACTERS,
    MAX_LEVELS,
    MAX_SCENARIOS,
)
from .errors import Fault

Value = TypeVar("Value")
Read = Callable[[Any], Any]


class Section(BaseModel):
    """A frozen table of the plan, which refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True)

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


class Check(BeforeValidator):
    """Gives a value as the plan keeps it, or refuses it. Annotate a field with one, or call it."""

    def __call__(self, value: Any) -> Any:
        return self.func(value)  # type: ignore[call-arg]


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def repeated(items: Iterable[Value]) -> list[Value]:
    return [item for item, count in Counter(items).items() if count > 1]


def place_of(name: str, names: Sequence[str], noun: str = "factor", key: str = "") -> int:
    if name not in names:
        advice = suggestion(name, names) if names else "Add it, or remove this."
        raise Fault(f"{quoted(name)} is not a {noun}. {advice}", key)
    return names.index(name)


def bounds_text(low: float, high: float, closed: bool = False) -> str:
    text = f"{'at least' if closed else 'above'} {low:g}"
    return f"{text} and below {high:g}" if high < math.inf else text


@Check
def finite(value: Any) -> float:
    if not is_number(value):
        raise Fault(f"{quoted(value)} is not a number. Enter one such as 0.5 or 20.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not (number == 0 or 1e-30 <= abs(number) <= 1e30):
        raise Fault(f"{number:g} is out of range. Use 0, or a size between 1e-30 and 1e30.")
    return number


def between(low: float, high: float = math.inf, *, closed: bool = False) -> Check:
    """For a number above `low` (or at it, if `closed`) and below `high`."""

    def check(value: Any) -> Any:
        number = finite(value)
        if not (low < number < high or (closed and number == low)):
            allowed = bounds_text(low, high, closed)
            raise Fault(f"{number:.10g} is not allowed. Use a number {allowed}.")
        return number

    return Check(check)


def whole(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        if not (is_number(value) and low <= value <= high and value == int(value)):
            raise Fault(
                f"{quoted(value)} is not allowed. Use a whole number from {low:,} to {high:,}."
            )
        return int(value)

    return Check(check)


def one_of(choices: Collection[str]) -> Check:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise Fault(f"{quoted(value)} is not a choice. {suggestion(str(value), list(choices))}")
        return value

    return Check(check)


@Check
def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise Fault(f"{quoted(value)} is not allowed. Use true or false.")
    return value


def text(value: Any, most: int = MAX_LABEL_CHARACTERS) -> str:
    """A name or a level. A number is taken as its text."""
    if is_number(value):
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


def many(read: Read, most: int, noun: str) -> Check:
    """For a list. A lone value is a list of one."""

    def check(value: Any) -> tuple[Any, ...]:
        if getattr(value, "ndim", None) == 0:
            value = value.item()
        is_lone = isinstance(value, str | bytes | Mapping | BaseModel)
        is_list = isinstance(value, Iterable) and not is_lone
        values = list(itertools.islice(value, most + 1)) if is_list else [value]
        if len(values) > most:
            count = f"{len(value):,}" if isinstance(value, list | tuple) else "These"
            raise Fault(f"{count} {noun} are too many. The limit is {most:,}.")
        return tuple(map(read, values))

    return Check(check)


def sweep(read: Read) -> Check:
    """For a number, or a list whose every entry makes scenarios."""

    def check(value: Any) -> tuple[float, ...]:
        if not (values := many(read, MAX_SCENARIOS, "scenarios")(value)):
            raise Fault("The list is empty. Give at least one number.")
        return tuple(dict.fromkeys(values))

    return Check(check)


def pairs(read_key: Read, read_value: Read) -> Check:
    """For a table, which is kept as pairs so that the plan stays frozen and hashable."""

    def check(value: Any) -> tuple[tuple[str, Any], ...]:
        if isinstance(value, tuple) and all(type(p) is tuple and len(p) == 2 for p in value):
            value = dict(value)
        if not isinstance(value, Mapping):
            raise Fault(f"Expected a table such as {{ Name = value }}, not {quoted(value)}.")
        if len(value) > MAX_COLUMNS:
            raise Fault(f"{len(value):,} entries are too many. The limit is {MAX_COLUMNS}.")
        names = list(map(read_key, value))
        if twice := repeated(names):
            raise Fault(f"{quoted(twice[0])} is given twice. Remove one.")
        return tuple(zip(names, map(read_value, value.values()), strict=True))

    return Check(check)


def lone_or_list(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else list(values)


def _setting(value: Any) -> Any:
    return text(value) if isinstance(value, str) else finite(value)


positive, non_negative = between(0), between(0, closed=True)
settings_by_factor = pairs(label, many(_setting, MAX_LEVELS, "levels"))

# These say how a value is written to a file.
Sweep = Annotated[tuple[float, ...], PlainSerializer(lone_or_list)]
Pairs = Annotated[tuple[tuple[str, Value], ...], PlainSerializer(lambda items: dict(items))]
ListPairs = Annotated[
    tuple[tuple[str, tuple[Value, ...]], ...],
    PlainSerializer(lambda items: {name: lone_or_list(values) for name, values in items}),
]

Number = Annotated[float, finite]
Positive = Annotated[float, positive]
NonNegative = Annotated[float, non_negative]
Flag = Annotated[bool, flag]
Text = Annotated[str, Check(text)]
Label = Annotated[str, Check(label)]
Seed = Annotated[int, whole(0, 2**53)]
Numbers = Annotated[Sweep, sweep(finite)]
Positives = Annotated[Sweep, sweep(positive)]
FactorNames = Annotated[tuple[str, ...], many(label, MAX_FACTORS, "factors")]
TermNames = Annotated[tuple[str, ...], many(term_text, MAX_COLUMNS, "terms")]
