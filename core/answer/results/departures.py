"""The runs that were made, set against those that were planned."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from ...observed.sheet import Sheet
from ...plan.coding import decode
from ...plan.plan import Plan
from ...plan.record import DEPARTURE, are_lost, status_column, with_results
from ...plan.runs import recorded_results
from ...plan.table_checks import Stray, strays
from ...runtime.arrays import Bools, Floats, Ints
from ...study.study import Study
from .. import words
from .planned import Planned, planned_runs

_UNPLANNED = "not a planned run"
# In coded units. Settings that were rounded on the way to the sheet and back are not departures.
_SAME_SETTING = 1e-3
# Rows follow a sheet unless more than this share of them lie this far from its runs.
_MOST_ASTRAY, _FAR = 0.25, 0.5
# With no sheet to go by, numbers that leave more runs than this for each row are only labels.
_MOST_TIMES_THE_ROWS = 3


@dataclass(frozen=True)
class Departures:
    # The runs that these follow, if they follow any that the plan has written down.
    planned: Planned | None = None
    # Whether each row is the planned run of its own number, and not only one of its settings.
    by_number: bool = True
    # The numbers of the planned runs that have no row.
    absent: tuple[int, ...] = ()
    # For each row whose settings are not the planned ones, how they differ.
    moved: Mapping[int, str] = field(default_factory=dict)
    # Whether the plan has runs written down, and these are others.
    is_other_design: bool = False
    # The rows at settings that the plan does not allow.
    strays: tuple[Stray, ...] = ()
    # The rows of runs that were tried and gave no result.
    lost: tuple[int, ...] = ()


def departures(study: Study, sheet: Sheet) -> Departures:
    plan, options = study.plan, list(planned_runs(study, sheet))
    fitting = [found for each in options for found in _compared(plan, sheet, each)]
    found = min(fitting, key=lambda each: len(each.moved), default=None)
    found = found or Departures(absent=_gaps(plan, sheet), is_other_design=bool(options))
    if found.planned and plan.design.results and not found.absent:
        found = replace(found, absent=_gaps(plan, sheet))
    if DEPARTURE in sheet.table.columns:
        noted = np.array(sheet.table.column(DEPARTURE).expanded(), object)[sheet.rows]
        moved = {row: noted[row] for row in np.flatnonzero(noted != "").tolist()}
        found = replace(found, moved=dict(sorted({**found.moved, **moved}.items())))
    are_accepted = np.isin(numbers_of(sheet), plan.design.accepted)
    if found.planned and not plan.design.results:
        are_accepted = ~np.isin(np.arange(len(sheet.rows)), list(found.moved))
    astray = tuple(strays(plan, sheet.design.points, are_accepted))
    scored = np.concatenate([scores.rows for scores in sheet.scores])
    lost = np.setdiff1d(np.flatnonzero(are_tried(sheet)), scored).tolist()
    return replace(found, strays=astray, lost=tuple(lost))


def are_tried(sheet: Sheet) -> Bools:
    """The rows with a result, even one that another column voids, and those marked as lost."""
    names = tuple(sheet.result_columns)
    return (with_results(sheet.table, names) | are_lost(sheet.table, names))[sheet.rows]


def numbers_of(sheet: Sheet) -> Ints:
    return np.arange(1, len(sheet.rows) + 1) if sheet.numbers is None else sheet.numbers


def _gaps(plan: Plan, sheet: Sheet) -> tuple[int, ...]:
    """The runs that only the numbering, or the budget, tells of."""
    numbers = numbers_of(sheet)
    if status_column(sheet.table) or numbers.max() > _MOST_TIMES_THE_ROWS * len(numbers):
        return ()
    may_be_cut = sheet.numbers is not None and are_tried(sheet).all() and plan.sheet.rows is None
    last = max(int(numbers.max()), plan.design.runs or 0 if may_be_cut else 0)
    return tuple(np.setdiff1d(np.arange(1, last + 1), numbers).tolist())


def _compared(plan: Plan, sheet: Sheet, planned: Planned) -> Iterator[Departures]:
    """Each way in which the rows can be said to follow these runs."""
    points, known = sheet.design.points, planned.cells.index
    is_record = recorded_results(plan) is not None
    if sheet.numbers is not None or is_record:
        numbers = numbers_of(sheet)
        wanted = planned.points[places := known.get_indexer(numbers)]
        gaps = np.abs(points - wanted).max(axis=1, initial=0) * (places >= 0)
        unplanned = (places < 0) & planned.is_whole
        if is_record or np.mean((gaps > _FAR) | unplanned) <= _MOST_ASTRAY:
            moved = {
                row: _UNPLANNED if unplanned[row] else differences(plan, points[row], wanted[row])
                for row in np.flatnonzero((gaps > _SAME_SETTING) | unplanned).tolist()
            }
            yield Departures(planned, True, tuple(known.difference(numbers).tolist()), moved)
            return
    others, waiting = _by_settings(points, planned)
    if not planned.is_whole:
        yield Departures(planned, False, tuple(waiting))
    elif len(others) <= _MOST_ASTRAY * len(points):
        # A run at other settings stands in for one that was planned.
        absent = tuple(waiting[len(others) :])
        yield Departures(planned, False, absent, dict.fromkeys(others, _UNPLANNED))


def _by_settings(points: Floats, planned: Planned) -> tuple[list[int], list[int]]:
    """The rows that match no planned run, and the numbers of the runs that no row matches."""

    def keys(points: Floats) -> list[tuple[float, ...]]:
        return list(map(tuple, np.rint(points / _SAME_SETTING).tolist()))

    waiting, others = defaultdict(list), []
    for number, key in list(zip(planned.cells.index, keys(planned.points), strict=True))[::-1]:
        waiting[key].append(int(number))
    for row, key in enumerate(keys(points)):
        if waiting[key]:
            waiting[key].pop()
        else:
            others.append(row)
    return others, sorted(chain.from_iterable(waiting.values()))


def differences(plan: Plan, point: Floats, other: Floats) -> str:
    """Such as "Range 18, not 5". Empty if the settings are the same."""
    changes = []
    for index in np.flatnonzero(np.abs(point - other) > _SAME_SETTING).tolist():
        factor = plan.factors[index]
        made, meant = decode(factor, np.array([point[index], other[index]]))
        changes.append(f"{factor.name} {setting_text(made)}, not {setting_text(meant)}")
    return "; ".join(changes)


def setting_text(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "none" if np.isnan(value) else words.figure(value, 6)
