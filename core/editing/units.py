"""The units of each input, and what to do when a planner types some after a number."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from ..plan.key_labels import key_label
from ..plan.measures import MEASURES, PLAIN
from ..runtime.errors import plural, quoted
from .drafts import (
    OWN_SHELF,
    Draft,
    family_of,
    is_number,
    link_of,
    value_at,
    with_value,
    with_values,
)
from .entries import read_amount

_NUMBER = re.compile(r"(?<![^\W\d])[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?")
# Before a unit, this comma cannot be a list's.
_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d{0,2}),(?=\d{3} ?[^\W\d])")
_SPELLINGS = {
    "second": ("s", "sec"),
    "minute": ("min",),
    "hour": ("h", "hr"),
    "day": ("d",),
    "foot": ("ft", "feet"),
    "metre": ("m", "meter"),
    "kilometre": ("km", "kilometer"),
    "mile": ("mi",),
    "pound": ("lb",),
    "run": ("shot", "trial", "mission", "test", "unit", "round", "sample", "observation"),
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_LEVELS = re.compile(
    r"effect\.(mean|low|high|delta)|planning\.margin|response\.(censor_at|sigma)|groups\.\d\.sd"
    r"|requirement\.(threshold(\.\d)?|true|baseline)|conditions\.(mean|margin|shortfall)"
)
_COUNTS = re.compile(r"design\.runs|groups\.\d\.size")
_BARE = ("response.dispersion", "response.shape", "planning.lost_runs")
# The input that named the response's units. It may go on to rename them, as "m" grows to "min".
_NAMED_BY = f"{OWN_SHELF}.units_named_by"


class Units(NamedTuple):
    name: str
    # What `response.units` becomes if this input names the units, with {} for what was typed.
    naming: str = ""
    # For a count of runs: the other units that it can be given in, and the runs in one of each.
    runs_in: tuple[tuple[str, float], ...] = ()


def exposure_unit(units: str | None, name: str | None, measure: str | None) -> str:
    """From a response's units or name, such as "failures per mile". It is singular."""
    for text in (units, name):
        if (unit := f" {text or ''}".partition(" per ")[2]).isalpha():
            return unit
    if measure == "mtbf":
        return _standard(units) if units and units.isalpha() else "hour"
    return ""


def _standard(unit: str) -> str:
    _, per, word = f" {unit.casefold()}".rpartition(" per ")
    word = word.strip(" .")
    word = word.removesuffix("s") if len(word) > 2 else word
    return per.lstrip() + _NAMES.get(word, word)


def units_of(draft: Draft, path: str, text: str = "") -> Units | None:
    """None for an input that takes any words, or is no number."""
    if path.endswith(".sd") and re.search(r"\d\D*(\bto\b|\band\b|[-–])", text):
        path = "effect.mean"  # a range of the response
    if _COUNTS.fullmatch(path):
        return Units("runs", runs_in=_runs_in(draft, path))
    if path.endswith((".cost", ".cost_per_run")):
        return None if text else Units(value_at(draft, "planning.currency", "$"))
    if path in _BARE:
        return Units("")
    if "response" not in draft or not (_LEVELS.fullmatch(path) or path == "response.exposure"):
        return None
    response, measure = draft["response"], value_at(draft, "requirement.measure", "")
    family, per = family_of(draft), _per(draft)
    is_stated = path.startswith(("requirement.", "conditions.shortfall"))
    is_ratio = value_at(draft, "requirement.scale") == "ratio"
    if is_stated and is_ratio and path != "requirement.baseline":
        return None
    if path == "response.exposure" or (is_stated and measure == "mtbf"):
        return Units(per and plural(per), "per {}")
    if is_stated and MEASURES.get(measure, {}).get(family.name, PLAIN).is_probability:
        return None
    if path.endswith(".sd") and link_of(draft) != "identity":
        return Units(link_of(draft))
    if path.endswith(".sigma") and not family.shifts:
        return Units("")
    if family.is_probability:
        return None
    return Units(f"per {per}" if per else response.get("units", ""), "{}")


def _per(draft: Draft) -> str:
    response = draft.get("response")
    if not response or family_of(draft).size_key != "exposure":
        return ""
    measure = value_at(draft, "requirement.measure")
    return exposure_unit(response.get("units"), response.get("name"), measure)


def _runs_in(draft: Draft, path: str) -> tuple[tuple[str, float], ...]:
    groups = draft.get("groups", ()) if path == "design.runs" else ()
    sizes = [(str(group.get("name")), group.get("size")) for group in groups]
    exposure = value_at(draft, "response.exposure", 1)
    if (per := _per(draft)) and is_number(exposure) and exposure > 0:
        sizes.append((per, 1 / exposure))
    return tuple((_standard(name), size) for name, size in sizes if is_number(size))


def _typed_units(text: str) -> list[str]:
    after = (re.sub(r"\b(to|and)$", "", each.strip(" ,;-–")) for each in _NUMBER.split(text)[1:])
    return [unit.strip() for unit in after if re.search(r"[^\W\d]", unit)]


def _foreign(units: Units, text: str) -> str:
    """A unit in the text that is not the input's own."""
    return next((u for u in _typed_units(text) if _standard(u) != _standard(units.name)), "")


def with_typed(draft: Draft, path: str, text: str, write: Callable[[Draft, str], Draft]) -> Draft:
    """`write` reads the numbers. Units that are not the input's are never just dropped."""
    if (units := units_of(draft, path, text)) is None or not _typed_units(text):
        return write(draft, text)
    numbers, is_namer = _THOUSANDS.sub(r"\1", text), value_at(draft, _NAMED_BY) == path
    if not (unit := _foreign(units, text)):
        return write(draft if is_namer else with_value(draft, _NAMED_BY, None), numbers)
    each, count = dict(units.runs_in).get(_standard(unit)), read_amount(numbers)
    if each and isinstance(count, float):
        return write(draft, str(math.floor(count * each + 1e-9)))
    if units.naming and (is_namer or not units.name):
        name = units.naming.format(unit if units.naming == "{}" else _standard(unit))
        named = write(with_values(draft, {"response.units": name, _NAMED_BY: path}), numbers)
        if not isinstance(value_at(named, path), str):
            return named
    return with_value(draft, path, text)


def doubt_about_units(draft: Draft, path: str) -> str | None:
    """Why the text at `path` was not read, if its units are the reason."""
    text = value_at(draft, path)
    if not isinstance(text, str) or (units := units_of(draft, path, text)) is None:
        return None
    if units.name == "runs" and re.search(r"[^\d\s.,]", text):
        return "This is a number of runs. Type how many, such as 96."
    if not (unit := _foreign(units, text)) or (units.naming and not units.name):
        return None
    if path == "planning.lost_runs":
        return "This is a share of the runs. Type one such as 10%."
    if not units.naming:
        scale = f"is on the {units.name} scale" if units.name else "has no units"
        return f"This {scale}. Leave out {quoted(unit)}."
    return (
        f"This is in {quoted(units.name)}, not {quoted(unit)}. Convert the number, or change "
        f"{key_label('response.units')}, under Response and effect."
    )
