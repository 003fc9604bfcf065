"""A design as a table of runs, in the planner's labels and units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..designs.design import Design
from ..plan.coding import decode
from ..plan.issued import IssuedSheet
from ..plan.plan import Plan
from ..plan.record import LOST, NEW, STATUS
from ..plan.revisions import analysis_of, basis_of, is_as_issued
from ..plan.rows import embedded_table, table_text
from ..plan.runs import (
    brought_runs,
    made_count,
    recorded_results,
    result_names,
    run_numbers,
    scheduled,
    setting_names,
)
from ..plan.table_checks import are_counted, counted_plan
from ..runtime.arrays import Ints
from ..runtime.errors import listed, plural
from ..runtime.limits import MAX_ISSUED_RUNS
from ..tables.columns import Column
from ..tables.table import Table
from . import grouping
from .recorded import (
    as_frame,
    as_table,
    recorded_sheet,
    typed,
    unrecorded_runs,
    unused,
)
from .study import Study


def design_table(study: Study, runs: int) -> pd.DataFrame:
    """One row per run, in standard order."""
    design = study.layout.information(runs).design
    return _point_table(study, runs).iloc[_run_points(design)].reset_index(drop=True)


def run_sheet(study: Study, runs: int) -> pd.DataFrame:
    """The runs in a seeded random order that keeps groups together, with room for the results.

    Runs already made come first. The sheet that was issued is given as it was, while it is current.
    """
    plan = study.plan
    if runs == issued_runs(plan) and (issued := unrecorded_runs(plan)):
        settings = as_frame(plan, issued).iloc[:, 1:]
    else:
        settings = _point_table(study, runs).iloc[_shuffled(study, runs)]
    if plan.design.results:
        return recorded_sheet(plan, settings)
    sheet = settings.reset_index(drop=True)
    sheet.insert(0, unused("Run", sheet), np.arange(1, len(sheet) + 1))
    return _with_room_for_results(plan, sheet)


def as_issued(plan: Plan) -> pd.DataFrame:
    """The sheet that the plan holds, whatever has changed since."""
    return _with_room_for_results(plan, typed(embedded_table(plan.sheet.rows or "")))


def _with_room_for_results(plan: Plan, sheet: pd.DataFrame) -> pd.DataFrame:
    for name in result_names(plan):
        sheet[unused(name, sheet)] = np.nan
    return sheet


def issue(plan: Plan, runs: int) -> Plan:
    """The plan, holding its run sheet of this size in place of any other. Takes time.

    A sheet too long to keep is not held. Once results are kept, the planned analysis stays.
    """
    if runs == issued_runs(plan):
        return plan
    analysis = plan.sheet.analysis if recorded_results(plan) else analysis_of(plan)
    sheet = IssuedSheet(analysis=analysis)
    if runs <= MAX_ISSUED_RUNS:
        table = as_table(run_sheet(Study.of(plan), runs))
        settings = [table.find(name) for name in setting_names(plan)]
        numbers = list(map(str, run_numbers(plan, table).tolist()))
        run = Column.of(unused("Run", settings), numbers)
        rows = table_text(Table((run, *map(table.column, settings))))
        sheet = IssuedSheet(analysis=analysis, rows=rows, basis=basis_of(plan, rows))
    return plan.model_copy(update={"sheet": sheet})


def issued_runs(plan: Plan) -> int | None:
    """The size of the issued sheet, if it is up to date and has runs that the record lacks."""
    if not is_as_issued(plan) or (issued := unrecorded_runs(plan)) is None:
        return None
    return issued.row_count + (int(are_counted(plan).sum()) if plan.design.results else 0)


def standing_runs(study: Study) -> int | None:
    """A test that is being run on an issued sheet does not grow unasked."""
    plan = study.plan
    is_under_way = plan.sheet.rows and plan.design.results and plan.design.kind == "table"
    return issued_runs(plan) or (study.layout.source.default_runs if is_under_way else None)


def outdated_text(plan: Plan) -> str:
    """Empty unless the plan has changed since it issued runs that are still to come back."""
    if plan.sheet.rows is None or is_as_issued(plan) or unrecorded_runs(plan) is None:
        return ""
    runs = embedded_table(plan.sheet.rows).row_count
    return f"The plan has changed since its sheet of {runs:,} {plural('run', runs)} was issued."


def sheet_notes(study: Study, runs: int) -> list[str]:
    """How to use the run sheet, for whoever makes the runs."""
    plan = study.plan
    notes = ["Make the runs in the sheet's order, and write each result on its row."]
    if groups := list(grouping.group_columns(study.layout, runs)):
        notes.append(f"Keep the runs of each {listed(groups)} together.")
    if (made := made_count(plan)) and plan.design.results:
        notes.append(f'{STATUS} marks the {made:,} runs already made. Added runs are "{NEW}".')
    elif made := made_count(counted_plan(plan)):
        notes.append(f"The first {made:,} are the runs already made.")
    if spare := scheduled(plan, runs) - runs:
        where = f", in the same {listed(groups)}" if groups else ""
        notes.append(
            f"The allowance of {spare:,} more is for lost runs, and has no rows. Repeat a lost run "
            f"at the same settings{where}, and write the repeat's result on its row."
        )
    notes.append(f'Leave the result blank for a run not made, and write "{LOST}" for one lost.')
    return notes


def sheet_workbook(sheet: pd.DataFrame, notes: list[str]) -> dict[str, pd.DataFrame]:
    about = {"Notes": pd.DataFrame({"How to use the run sheet": notes})} if notes else {}
    return {"Runs": sheet, **about}


def _run_points(design: Design) -> Ints:
    return np.repeat(np.arange(len(design.counts)), design.counts)


def _shuffled(study: Study, runs: int) -> Ints:
    """The design point of each run that the plan's record lacks."""
    plan, design = study.plan, study.layout.information(runs).design
    points = _run_points(design)
    random = np.random.default_rng(plan.design.seed)
    keys: list[np.ndarray] = [random.random(len(points))]
    if design.blocks is not None:
        keys.append(design.blocks[points])
    keys += [key[points] for key in grouping.shuffled_groups(study.layout, runs, random)]
    is_in_hand = plan.design.results or plan.design.kind == "optimal"
    if not is_in_hand or (table := brought_runs(counted_plan(plan))) is None:
        return points[np.lexsort(keys)]
    is_new = _are_beyond(table, design, points)
    # The table's runs go first, so that their numbers are the same on a sheet of any size.
    order = np.lexsort([keys[0] * is_new, *keys[1:], is_new])
    return points[order[is_new[order]] if plan.design.results else order]


def _are_beyond(table: Design, design: Design, points: Ints) -> np.ndarray:
    """Which of the design's runs the table does not have."""

    def keys(each: Design) -> Iterator[tuple[float, ...]]:
        return map(tuple, np.column_stack([*each.groupings, each.points.round(9)]).tolist())

    done = dict(zip(keys(table), table.counts.tolist(), strict=True))
    done_at = np.array([done.get(key, 0) for key in keys(design)])
    nth_at_point = np.arange(len(points)) - (np.cumsum(design.counts) - design.counts)[points]
    return nth_at_point >= done_at[points]


def _point_table(study: Study, runs: int) -> pd.DataFrame:
    """A row for each design point: its groups, then its settings."""
    design = study.layout.information(runs).design
    columns = dict(grouping.group_columns(study.layout, runs))
    for index, factor in enumerate(study.plan.factors):
        columns[factor.name] = decode(factor, design.points[:, index])
    return pd.DataFrame(columns, index=range(len(design.counts)))
