"""Results as people type them: Hit and Miss, H and M, 3/5, 60%, >30 s, 12,5."""

import math
import re
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..statistics.families import Family
from ..tables import names
from ..tables.cells import fold, is_blank, number
from ..tables.numerals import Amount, amount

_STOPPED = re.compile(r"(?:>=?|=>|≥|over |more than )\s*(.+)|(.+?)\s*\+(\D*)")
_OUT_OF = re.compile(r"([0-9]+)\s*(?:/|of|out of)\s*([0-9]+)")
_SAME_UNIT = {
    **dict.fromkeys(("sec", "second"), "s"),
    **dict.fromkeys(("hr", "hour"), "h"),
    **dict.fromkeys(("metre", "meter"), "m"),
    **{"minute": "min", "day": "d", "percent": "%"},
}
# Past these, squares and likelihoods lose their meaning in floating point.
_SMALLEST, _LARGEST = 1e-15, 1e15


class Unreadable(ValueError):
    """Its message completes a sentence about the cell: "which is not a count"."""

    def __init__(self, why: str, meanings: dict[str, str] | None = None) -> None:
        super().__init__(why)
        # What the cell may stand for, besides a lost run.
        self.meanings = meanings or {}


class Result(NamedTuple):
    # Successes, a count or a value.
    recorded: float
    censored: bool = False
    # The trials, where the cell gives them.
    size: float = math.nan


def unit_of(text: str) -> str:
    """One spelling for s, sec and seconds."""
    word = fold(text).removesuffix(".")
    word = word.removesuffix("s") if len(word) > 2 else word
    return _SAME_UNIT.get(word, word)


def are_plain(values: Floats, family: Family) -> Bools:
    """The numbers that `read_result` would give back as they are, if the family is continuous."""
    is_moderate = (np.abs(values) >= _SMALLEST) & (np.abs(values) <= _LARGEST)
    return is_moderate & (values > family.bounds[0]) & (not family.discrete)


def read_result(cell: str, family: Family, trials: float) -> Result:
    """A success is the good outcome, whatever the response is called."""
    text = fold(cell)
    if family.is_probability:
        return _successes(text, trials)
    if family.can_be_censored and names.STOPPED_WORDS.fullmatch(text):
        if math.isinf(family.censor_at):
            raise Unreadable("which does not say when the run was stopped. Write it as >30")
        return Result(family.censor_at, censored=True)
    if (stopped := _STOPPED.fullmatch(text)) and not family.can_be_censored:
        raise Unreadable("but only a lognormal or Weibull time can be cut short")
    if family.discrete and amount(text) is None:
        raise Unreadable("which is not a count", {"0": "there were none"})
    found = read_amount("".join(stopped.groups("")) if stopped else text, family.censor_at)
    if family.discrete and (found.point < 0 or found.point % 1 or found.unit == "%"):
        raise Unreadable("which is not a count")
    if not family.discrete and found.point <= family.bounds[0]:
        raise Unreadable(f"but a {family.name} response must be above {family.bounds[0]:g}")
    return Result(found.point, bool(stopped))


def _successes(text: str, trials: float) -> Result:
    if share := _OUT_OF.fullmatch(text):
        successes, size = float(share[1]), float(share[2])
        if successes > size or not 0 < size <= 1e9:
            raise Unreadable("which is not so many successes out of so many trials")
        return Result(successes, size=size)
    if (found := amount(text)) and found.unit == "%":
        return Result(_share_of(found.point, trials, text))
    if found and not found.unit and not found.prefix:
        if found.point < 0 or not found.point.is_integer():
            raise Unreadable("which is not a count of successes")
        if found.point > trials:
            raise Unreadable(f"which is more than the {trials:,.0f} tried")
        return Result(found.point)
    if trials != 1:
        why = f"but the run has {trials:,.0f} trials. Give the number of successes"
        raise Unreadable(why, {"0": "there were none"})
    if (success := names.is_success(text)) is None:
        meanings = {"0": "it is a failure", "1": "it is a success"}
        raise Unreadable("which is neither a success nor a failure", meanings)
    return Result(float(success))


def _share_of(percent: float, trials: float, text: str) -> float:
    """The one count of successes that rounds to this percentage."""
    decimals = re.search(r"[.,](\d+)", text)
    slack = 0.5 * 10.0 ** -(len(decimals[1]) if decimals else 0) * trials / 100
    exact = percent * trials / 100
    if not 0 <= percent <= 100 or abs(round(exact) - exact) > slack + 1e-9:
        raise Unreadable(f"which is no whole number of successes in {trials:,.0f} trials")
    return float(round(exact))


def read_amount(cell: str, expected: float = math.nan) -> Amount:
    """The table's reader leaves a number alone if it has a mark or a unit beside it."""
    found = amount(cell) if (value := number(cell)) is None else Amount(value, value)
    if found is None or found.prefix or found.is_scaled:
        raise Unreadable("which is not a number")
    if found.point != found.comma and "," in cell:
        if expected not in found[:2]:
            meanings = {f"{x:g} {found.unit}".strip(): f"it is {x:g}" for x in found[:2]}
            why = f"which could be {found.point:g} or {found.comma:g}"
            raise Unreadable(why, {} if math.isfinite(expected) else meanings)
        found = found._replace(point=expected)
    if found.point and not _SMALLEST <= abs(found.point) <= _LARGEST:
        raise Unreadable("which is too extreme to fit. Change its unit")
    return found


def read_size(cell: str, family: Family) -> float:
    """A run's trials or exposure. With 0, nothing was observed."""
    if not cell:
        raise Unreadable("", {f"{family.size:g}": "such runs were as planned"})
    size = read_amount(cell).point
    if not (size == 0 or 1e-9 <= size <= 1e9):
        raise Unreadable("which is not a number above 0")
    if family.is_probability and size % 1:
        raise Unreadable("which is not a whole number")
    return size


def is_cut_short(cell: str, yes_is_stopped: bool, marks: set[str]) -> bool:
    """A blank is a no, and an x a yes, unless the column's `marks` write its noes out."""
    word = fold(cell)
    if names.STOPPED_WORDS.fullmatch(word) or names.ENDED_WORDS.fullmatch(word):
        return bool(names.STOPPED_WORDS.fullmatch(word))
    is_unclear = word in ("+", "-") or (word == "f" and "t" not in marks)
    answer = None if is_unclear else names.is_yes(word)
    if (is_blank(word) or word in ("x", "*", "+")) and False not in map(names.is_yes, marks):
        answer = not is_blank(word)
    if answer is None:
        meanings = {"stopped": "the run was cut short", "ended": "its event was seen"}
        raise Unreadable("which is neither yes nor no", meanings)
    return answer == yes_is_stopped
