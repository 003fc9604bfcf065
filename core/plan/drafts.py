"""A draft: a plan's tables as the planner has typed them, valid or not. Never changed in place."""

import csv
import io
import math
import re
from collections.abc import Callable
from typing import Any

Draft = dict[str, Any]
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+(\.\d*)?")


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


def as_list(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def numbers_in(value: Any) -> list[float]:
    return [item for item in as_list(value) if isinstance(item, int | float)]


def read_number(text: str) -> float | str | None:
    """Text that is no number is kept, so that the plan's own check can explain it."""
    cleaned = text.strip().replace("−", "-")
    if not cleaned:
        return None
    try:
        value = float(f"{cleaned[:-1].strip()}e-2" if cleaned.endswith("%") else cleaned)
    except ValueError:
        return text
    return value if math.isfinite(value) else text


def read_amount(text: str) -> float | str | None:
    """Counts and money may have thousands separators."""
    cleaned = text.strip().lstrip("$€£")
    return read_number(cleaned.replace(",", "") if _THOUSANDS.fullmatch(cleaned) else cleaned)


def read_numbers(text: str) -> Any:
    """One number or a list. "2,5" might be either, so it stays text and gets a message."""
    parts = re.split(r"[\s;,]+" if text.count(".") > 1 else r"\s*;\s*|,\s+|\s+", text.strip(" ,;"))
    values = [read_number(part) for part in parts]
    if any(isinstance(value, str) for value in values):
        return text
    return values[0] if len(values) == 1 else values


def read_labels(text: str) -> list[str]:
    """Comma-separated names. A name with a comma in it goes in double quotes."""
    line = " ".join(text.split()).rstrip(", ")
    return [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True), [])]


def labels_text(labels: list[str]) -> str:
    def cell(label: str) -> str:
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="").writerow([label])
        return buffer.getvalue()

    return ", ".join(map(cell, labels))


def shown(value: Any) -> str:
    """A draft's value as its field shows it."""
    if isinstance(value, list):
        return ", ".join(map(shown, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)


READERS: dict[str, Callable[[Any], Any]] = {
    "number": read_number,
    "amount": read_amount,
    # An emptied field stays in the draft, so that the effect keeps its form.
    "numbers": lambda text: read_numbers(text) if text.strip(" ,;") else "",
    "text": lambda text: text if text.strip() else None,
    "label": str,
    "table": str,
    "flag": bool,
}
