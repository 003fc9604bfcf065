"""A part of a test's results, merged by run number with the runs that the plan already has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...observed.sheet import Sheet, read_sheet
from ...plan import record
from ...plan.plan import Plan
from ...plan.record import DEPARTURE
from ...plan.runs import (
    made_count,
    recorded_results,
    result_column,
    result_names,
    run_column,
    setting_names,
)
from ...runtime.errors import SnrxError, quoted
from ...study.recorded import as_table, unused
from ...study.study import Study
from ...tables.cells import fold
from ...tables.columns import Column
from ...tables.roles import Asked
from ...tables.table import Table
from .departures import Departures, are_tried, departures, differences, numbers_of

# A run's cells, by column.
Row = dict[str, str]
# A run's result for each response that has one, as it was understood.
Scored = dict[int, tuple[float, bool, float]]


@dataclass(frozen=True, eq=False)
class Merged:
    table: Table
    # The table's column for each response.
    results: tuple[str, ...]
    # Of the part.
    departures: Departures
    # How many runs have a result for some response that they lacked before.
    gained: int
    # A sentence for each run on which the part and the results kept disagree.
    conflicts: tuple[str, ...]


def merge(plan: Plan, table: Table, *, prefers_new: bool = True) -> Merged:
    """A blank never erases a result. `prefers_new` settles the conflicts. Takes time."""
    part, kept = read_sheet(plan, _with_every_response(plan, table)), _kept_sheet(plan)
    # Rows that stood for several runs were numbered afresh.
    is_numbered = part.numbers is not None and len(set(part.lines)) == len(part.lines)
    if kept is None or is_numbered:
        return _merged(plan, part, kept, departures(Study.of(plan), part), prefers_new)
    conflict = (
        f"The sheet has no run numbers, so it can only replace the {len(_scored(kept)):,} results "
        "kept. To add to them, give it a column named Run."
    )
    alone = _merged(plan, part if prefers_new else kept, None, Departures(), prefers_new)
    return replace(alone, gained=0, conflicts=(conflict,))


def _merged(
    plan: Plan, part: Sheet, kept: Sheet | None, found: Departures, prefers_new: bool
) -> Merged:
    numbers, first = numbers_of(part).tolist(), (kept or part).table
    results = tuple((kept or part).result_columns)
    numbered = (each.run_column for each in (kept, part) if each and each.numbers is not None)
    numbering = next(numbered, None) or unused("Run", first.columns)
    names = _names_in_record(part, kept or part, numbering)
    runs = _earlier_runs(plan, found, first, max(numbers))
    theirs, ours = _scored(part), _scored(kept) if kept else {}
    points = dict(zip(numbers_of(kept).tolist(), kept.design.points, strict=True)) if kept else {}
    is_tried = are_tried(part)
    lines, conflicts = part.table.rows, []
    for row, number in enumerate(numbers):
        new, old = dict(zip(names, lines[part.rows[row]], strict=True)), runs.get(number, {})
        if old and not is_tried[row]:
            continue
        if number not in ours:
            runs[number] = old | new | ({DEPARTURE: found.moved[row]} if row in found.moved else {})
            continue
        was, now = ours[number], theirs.get(number, {})
        clashes = [differences(plan, part.design.points[row], points[number])]
        clashes += _clashes(plan, results, (old, was), (new, now))
        if clash := "; ".join(filter(None, clashes)):
            conflicts.append(f"Run {number} now has {clash}.")
        if not clash:
            added = {results[i]: new[results[i]] for i in now.keys() - was}
            runs[number] = new | _filled(old) | added
        elif prefers_new:
            unsaid = {results[i]: old[results[i]] for i in was.keys() - now if now}
            runs[number] = old | (_filled(new) if unsaid else new) | unsaid
            runs[number] |= {DEPARTURE: ""} if clashes[0] else {}
    gained = sum(bool(now.keys() - ours.get(number, {})) for number, now in theirs.items())
    return Merged(_table(runs, first, numbering), results, found, gained, tuple(conflicts))


def _with_every_response(plan: Plan, table: Table) -> Table:
    """A part may hold just some of the responses, such as the one that a laboratory scores."""
    names = result_names(plan)
    missing = [name for i, name in enumerate(names) if result_column(plan, table, i) is None]
    if len(missing) in (0, len(names)):
        return table
    blanks = (Column.of(name, [""] * table.row_count) for name in missing)
    return replace(table, cells=(*table, *blanks))


def _kept_sheet(plan: Plan) -> Sheet | None:
    try:
        return read_sheet(plan, kept) if (kept := recorded_results(plan)) else None
    except Asked:
        raise
    except SnrxError as error:
        raise SnrxError(f"The results that the plan keeps no longer fit it. {error}") from None


def _spelled(name: str, table: Table) -> str:
    return table.find(name) if name in table else name


def _names_in_record(part: Sheet, first: Sheet, numbering: str) -> list[str]:
    own = dict(zip(part.result_columns, first.result_columns, strict=True))
    if part.numbers is not None:
        own[part.run_column or ""] = numbering
    return [own.get(name) or _spelled(name, first.table) for name in part.table.columns]


def _earlier_runs(plan: Plan, found: Departures, first: Table, last: int) -> dict[int, Row]:
    """Those that the part does not follow by number are numbered on from its `last`."""
    if found.planned is None:
        return {}
    cells = found.planned.cells
    if recorded_results(plan) is None:
        table = as_table(cells)
        spare = [result_column(plan, table, index) for index in range(len(result_names(plan)))]
        spare.append(run_column(plan, table))
        cells = cells.drop(columns=spare, errors="ignore")
        if plan.design.kind == "optimal" and plan.design.rows is not None:
            status = record.status_column(table) or unused(record.STATUS, [*cells, *first.columns])
            are_made = np.arange(len(cells)) < made_count(plan)
            cells = cells.assign(**{status: np.where(are_made, record.MADE_UNRECORDED, "")})
    if not found.by_number:
        cells = cells.loc[list(found.absent)].set_axis(last + 1 + np.arange(len(found.absent)))
    rows: dict[int, Row] = cells.rename(columns=partial(_spelled, table=first)).to_dict("index")
    return rows


def _scored(sheet: Sheet) -> dict[int, Scored]:
    """By run number."""
    found: dict[int, Scored] = {}
    for index, scores in enumerate(sheet.scores):
        each = (numbers_of(sheet)[scores.rows], scores.values, scores.censored, scores.sizes)
        for number, *result in zip(*(column.tolist() for column in each), strict=True):
            found.setdefault(number, {})[index] = tuple(result)
    return found


def _clashes(
    plan: Plan, results: tuple[str, ...], kept: tuple[Row, Scored], brought: tuple[Row, Scored]
) -> Iterator[str]:
    """In groups and results. Two spellings of one result agree."""
    (old, was), (new, now) = kept, brought
    groups = setting_names(plan)[: len(setting_names(plan)) - len(plan.factors)]
    for name in (name for name in new if fold(name) in map(fold, groups)):
        if fold(new[name]) != fold(old[name]):
            yield f"{name} {new[name]}, not {old[name]}"
    for index, result in was.items():
        name = results[index]
        if now and np.allclose(now.get(index, result), result, rtol=1e-9, atol=0):
            continue
        others = [each for each in new if new[each] != old.get(each, "") and each != record.STATUS]
        for column in [name] if new[name] != old[name] else others:
            yield f"{column} {quoted(new[column])}, not {quoted(old.get(column, ''))}"


def _filled(row: Row) -> Row:
    return {name: cell for name, cell in row.items() if cell}


def _table(runs: dict[int, Row], first: Table, numbering: str) -> Table:
    rows = [runs[number] | {numbering: str(number)} for number in sorted(runs)]
    leading = first.columns if numbering in first.columns else (numbering, *first.columns)
    columns = [*dict.fromkeys([*leading, *(name for row in rows for name in _filled(row))])]
    return Table.of(columns, [[row.get(name, "") for name in columns] for row in rows])
