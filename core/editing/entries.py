"""Reading what a planner types. Text that cannot be read, or could mean two things, is kept.

The draft is then invalid, and `doubt_about` or the plan's own check says why.
"""

import csv
import re
from collections.abc import Callable
from typing import Any

from ..runtime.errors import SnrxError, quoted
from ..tables.cells import normalised
from ..tables.numerals import amount
from .drafts import (
    Draft,
    family_of,
    is_number,
    numbers_in,
    shown,
    significant,
    value_at,
    with_value,
)

_NUMBER = r"-?(?:\d[\d,]*\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_UNIT = r"[^\d,;~\-–—]*?"
_RANGE = re.compile(
    rf"(?P<low>{_NUMBER})(?P<low_unit>{_UNIT})(?:\s*(?P<to>to|[-–—~])\s*|\s*;\s*|,?\s+)"
    rf"(?P<high>{_NUMBER})(?P<high_unit>{_UNIT})"
)
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6}
# Millions, a mistyped 0, or half an exponent.
_NOT_UNITS = ("M", "o", "O", "e", "E")
_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥₹₩₪₽₺]|[A-Z]{3}|kr\.?|zł|元|円")
_CURRENCY_NAMES = {"pound": "£", "dollar": "$", "euro": "€", "yen": "¥", "rupee": "₹"}
# "100 200" is a list and "1 000" is a number, but "1 500" could be either.
_SPACED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?: \d{3})*(?: 0\d\d)(?: \d{3})*(?!\d)")
_MAYBE_SPACED = re.compile(r"[1-9] \d{3}")
_IN_RESPONSE_UNITS = ("mean", "delta", "low", "high")


def _plain(text: str) -> str:
    return normalised(text).replace("、", ",")


def read_number(text: str, is_amount: bool = False) -> float | str | None:
    """A unit may follow it, as in "300 h". A percentage gives its share."""
    if not text.strip():
        return None
    found = amount(text)
    if found is None or found.prefix or found.is_scaled or found.unit in _NOT_UNITS:
        return text
    if found.point != found.comma and "," in text and not is_amount:
        return text
    if "%" in found.unit or found.unit.lower() in ("percent", "per cent", "pct"):
        return text if is_amount else significant(found.point / 100, 15)
    return found.point


def read_amount(text: str) -> float | str | None:
    """A count or a sum of money, in which "2,500" can only be thousands."""
    return read_number(text, is_amount=True)


def read_numbers(text: str) -> Any:
    """One number or a list. An emptied field is kept as "", so that an effect keeps its form."""
    cleaned = _plain(re.sub("[，、]", ", ", text)).strip(" ,;")
    if not cleaned:
        return ""
    if _MAYBE_SPACED.fullmatch(cleaned) and not _SPACED.fullmatch(cleaned):
        return text
    cleaned = _SPACED.sub(lambda found: found[0].replace(" ", ""), cleaned)
    values: list[Any] = []
    for part in re.split(r" ?; ?| ?, | (?=[-+.\d])", cleaned):
        pieces = part.split(",")
        if all("." in piece or "%" in piece for piece in pieces):
            values += map(read_number, pieces)
        else:  # "1,2" could be a list
            values.append(part if re.fullmatch(r"\d+,\d+\D*", part) else read_number(part))
    units = {found.unit for part in cleaned.split(", ") if (found := amount(part))} - {"", "%"}
    if not all(map(is_number, values)) or len(units) > 1 or re.search(r"\b(to|and)\b", cleaned):
        return text
    return values[0] if len(values) == 1 else values


def read_text(text: str) -> str | None:
    return text if text.strip() else None


def read_labels(text: str) -> list[str]:
    """Comma-separated names. A name with a comma in it goes in double quotes."""
    line = re.sub(r'("[^"]*")|[，、]', lambda found: found[1] or ",", " ".join(text.split()))
    cells = next(csv.reader([line.rstrip(", ")], skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def labels_text(labels: list[str]) -> str:
    return ", ".join(
        '"{}"'.format(label.replace('"', '""')) if re.search('[",，、]', label) else label
        for label in labels
    )


def is_range(text: str) -> bool:
    """Whether it has two ends, as "5 to 25" and "5-25 km" do. "5, 25" could be a list."""
    return (pair := _RANGE.fullmatch(_plain(text).lower())) is not None and bool(pair["to"])


def read_range(text: str) -> list[float]:
    """One number or two, from "20", "20-25" or "20 to 25 km"."""
    cleaned = _plain(text).lower()
    ends: list[Any] = [read_amount(cleaned)]
    if not is_number(ends[0]) and (pair := _RANGE.fullmatch(cleaned)):
        unit = pair["high_unit"].strip()
        if pair["low_unit"].strip() in ("", unit):
            numbers = pair["low"].rstrip(","), pair["high"]
            ends = [read_amount(f"{each} {unit.replace('%', '')}") for each in numbers]
    if not all(map(is_number, ends)):
        raise SnrxError(f"{quoted(text)} is not a range. Type one such as 20 to 25.")
    return ends


def range_text(ends: Any) -> str:
    return " to ".join(map(shown, ends)) if isinstance(ends, list) else shown(ends)


def read_cost(text: str) -> tuple[float | str | None, str | None]:
    """A sum of money, and any currency that is typed with it."""
    if (found := amount(text)) is None:
        return read_text(text), None
    multiple, _, rest = found.unit.partition(" ")
    signs = [
        sign for sign in (found.prefix, rest if multiple in _MULTIPLES else found.unit) if sign
    ]
    sign = _CURRENCY_NAMES.get(signs[0].lower().removesuffix("s"), signs[0]) if signs else None
    # Where a point marks thousands, 2.500 is no price with three decimals.
    is_unclear = found.point != found.comma and "." in text
    if len(signs) > 1 or is_unclear or (sign and not _CURRENCY.fullmatch(sign)):
        return text, None
    return found.point * _MULTIPLES.get(multiple, 1), sign


def with_cost(draft: Draft, text: str, path: str = "planning.cost_per_run") -> Draft:
    """A currency that is typed with the cost becomes the plan's."""
    cost, currency = read_cost(text)
    draft = with_value(draft, path, cost)
    return with_value(draft, "planning.currency", currency) if currency else draft


def read_lost_runs(text: str) -> float | str | None:
    """Nobody loses all their runs, so 1 or more is a percentage."""
    share = read_number(text)
    is_percentage = isinstance(share, float) and share >= 1 and "%" not in text
    return read_number(f"{text}%") if is_percentage else share


def percent_text(share: Any) -> str:
    return f"{100 * share:.10g}%" if is_number(share) else shown(share)


def read_in_units(draft: Draft, text: str, read: Callable[[str], Any] = read_numbers) -> Any:
    """A value in the response's units, where a percentage suits only a probability."""
    return text if "%" in _plain(text) and not family_of(draft).is_probability else read(text)


def read_ratios(text: str) -> Any:
    """ "+50%" is 1.5 and "-50%" is 0.5. A bare "50%" might be either."""
    signed = re.sub(
        r"(?<![\w.])([-+]\d+\.?\d*)\s*%", lambda m: f"{1 + float(m[1]) / 100:.12g}", _plain(text)
    )
    values = text if "%" in signed else read_numbers(signed)
    return text if isinstance(values, str) and values else values


def read_spreads(text: str) -> Any:
    return text if "%" in _plain(text) else read_numbers(text)


def doubt_about(draft: Draft, path: str) -> str | None:
    """The question to ask, if the text at `path` of a one-response draft might mean two things."""
    text, key = value_at(draft, path), path.rpartition(".")[2]
    if not isinstance(text, str):
        return None
    if text == "":
        return "Enter a number."
    if comma := re.fullmatch(r"(\d+),(\d+)", _plain(text)):
        whole, rest = comma.groups()
        thousands = f"{whole}{rest}, " if len(rest) == 3 else ""
        return f"Is that {thousands}{whole}.{rest} or a list? Use a point, or a comma and a space."
    if _MAYBE_SPACED.fullmatch(_plain(text)):
        return "Is that one number or a list? Remove the space, or put a comma before it."
    if "%" not in _plain(text) or not (shares := numbers_in(read_numbers(text))):
        return None
    share, mean = shares[0], numbers_in(value_at(draft, "effect.mean"))
    if "ratio" in key:
        return (
            f"Is that {percent_text(share)} more? Then type {1 + share:g}. "
            f"For {percent_text(share)} as much, type {share:g}."
        )
    if key == "delta" and mean:
        return (
            f"{percent_text(share)} of the mean {mean[0]:g} is {share * mean[0]:g}. Type that, in "
            "the response's units, or state the effect as a ratio."
        )
    wanted = "in the response's units" if key in _IN_RESPONSE_UNITS else "without the % sign"
    return f"A percentage could mean two things here. Type the number {wanted}."
