"""The runs that were made, set against those that were planned."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..fitting.results_sheet import Sheet
from ..plan.coding import decode, encode
from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError, listed
from ..runtime.limits import MAX_RUNS
from ..study.sheet import run_sheet
from ..study.study import Study
from . import words
from .finding import Notice

_MOST_NAMED = 6
# In coded units. Settings that were rounded on the way to the sheet and back are not departures.
_SAME_SETTING = 1e-3


@dataclass(frozen=True)
class Departures:
    # The size of the run sheet that these runs follow, if they follow one of the plan's.
    planned: int | None
    # Planned runs that have no row, by their numbers if the sheet has numbers.
    absent: int = 0
    absent_numbers: tuple[int, ...] = ()
    # One phrase for each row whose settings are not the planned ones.
    moved: tuple[str, ...] = ()


def departures(study: Study, sheet: Sheet) -> Departures:
    """Against whichever size of the plan's run sheet these rows are most like."""
    rows = len(sheet.lines)
    sizes = [rows if sheet.numbers is None else int(sheet.numbers.max()), rows, study.layout.runs]
    best = Departures(None)
    for size in dict.fromkeys(size for size in sizes if size <= MAX_RUNS):
        with suppress(SnrxError):  # the design does not come in that size
            for found in _compared(study, sheet, size):
                if len(found.moved) < (len(best.moved) if best.planned else rows / 4):
                    best = found
        if best.planned and not best.moved and (sheet.numbers is None or study.plan.factors):
            break
    return best


def _compared(study: Study, sheet: Sheet, size: int) -> Iterator[Departures]:
    factors, table = study.plan.factors, run_sheet(study, size)
    planned = np.empty((len(table), len(factors)))
    for index, factor in enumerate(factors):
        coded = {value: encode(factor, value) for value in table[factor.name].unique()}
        planned[:, index] = table[factor.name].map(coded)
    if sheet.numbers is not None:
        yield _by_number(study, sheet, planned)
    yield _by_settings(sheet, planned)


def _by_number(study: Study, sheet: Sheet, planned: Floats) -> Departures:
    assert sheet.numbers is not None
    points, moved = sheet.design.points, []
    wanted = planned[np.minimum(sheet.numbers, len(planned)) - 1]
    differs = np.abs(points - wanted) > _SAME_SETTING
    for row in np.flatnonzero(differs.any(axis=1) | (sheet.numbers > len(planned))).tolist():
        changes = [
            "{} {}, not {}".format(
                factor.name, *map(setting_text, decode(factor, np.array([made, meant])))
            )
            for factor, made, meant in zip(
                study.plan.factors, points[row], wanted[row], strict=True
            )
            if abs(made - meant) > _SAME_SETTING
        ]
        change = "not planned" if sheet.numbers[row] > len(planned) else "; ".join(changes)
        moved.append(f"{sheet.name(row)} ({change})")
    absent = np.setdiff1d(np.arange(1, len(planned) + 1), sheet.numbers).tolist()
    return Departures(len(planned), len(absent), tuple(absent), tuple(moved))


def _by_settings(sheet: Sheet, planned: Floats) -> Departures:
    def keys(points: Floats) -> list[tuple[float, ...]]:
        return list(map(tuple, np.rint(points / _SAME_SETTING).tolist()))

    left, moved = Counter(keys(planned)), []
    for row, key in enumerate(keys(sheet.design.points)):
        left[key] -= 1
        if left[key] < 0:
            moved.append(sheet.name(row))
    return Departures(len(planned), max(len(planned) - len(sheet.lines), 0), (), tuple(moved))


def setting_text(value: str | float) -> str:
    return value if isinstance(value, str) else words.figure(value, 6)


def count_text(count: int, noun: str = "run") -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def unmade_text(sheet: Sheet, found: Departures, has_result: np.ndarray) -> str:
    """Such as "2 of the 96 runs have no result: run 7 and run 40."."""
    names = [sheet.name(row) for row in np.flatnonzero(~has_result).tolist()]
    count = len(names) + found.absent
    if not count:
        return ""
    names += [f"run {number}" for number in found.absent_numbers]
    which = f": {listed(names, most=_MOST_NAMED)}" if len(names) == count else ""
    total = len(has_result) + found.absent
    return f"{count:,} of the {total:,} runs {'has' if count == 1 else 'have'} no result{which}."


def settings_notices(found: Departures) -> Iterator[Notice]:
    as_made = "The analysis uses the settings on the sheet."
    if found.planned is None:
        yield Notice("info", "These runs do not follow the plan's run sheet.", as_made)
    elif found.moved:
        lead = f"{count_text(len(found.moved))} departed from the planned settings:"
        yield Notice("warn", lead, f"{listed(found.moved, most=_MOST_NAMED)}. {as_made}")
