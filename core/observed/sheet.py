"""A table and its columns' roles, as runs and scores. Results and pilots are both read here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..designs.design import Design
from ..plan.coding import encode, nested_points
from ..plan.columns import expected_of
from ..plan.factor import Factor
from ..plan.fields import Fault
from ..plan.groups import Grouping, groupings_of
from ..plan.level_labels import in_plan_labels
from ..plan.nesting import nesting_text
from ..plan.plan import Plan
from ..plan.record import DEPARTURE, status_column
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.limits import MAX_POINTS
from ..statistics.model import BLANK
from ..tables.cells import fold, is_blank
from ..tables.detection import read_columns
from ..tables.roles import (
    DESIGN_ROLES,
    RESPONSE_ROLES,
    Asked,
    Choice,
    ColumnQuery,
    ReadColumns,
    Role,
    Wanted,
)
from ..tables.table import Table
from .cell_reader import CellReader
from .cells import Unreadable
from .data import Scores
from .rows import repeats_dropped, rows_with_results, with_a_row_for_each_run
from .scores import Scoring, read_scores


@dataclass(frozen=True, eq=False)
class Sheet:
    """Its rows are the table's runs, made or not. A row with no settings and no result is none."""

    # With a row for each run, and with levels and answered cells spelled as the plan has them.
    table: Table
    # Which of the table's rows these are.
    rows: Ints
    # A point for each row.
    design: Design
    lines: Ints
    # All different, if a column numbers the runs.
    numbers: Ints | None
    # For each response.
    scores: tuple[Scores, ...]
    # How the columns and cells were understood, for the user to check.
    notes: tuple[str, ...]
    reading: ReadColumns
    # The line of each row that gave no result at all, and why.
    left_out: tuple[tuple[int, str], ...]
    # Which outcome a probability counts, as a sentence, by the response's name or "".
    outcomes: Mapping[str, str]

    @property
    def result_columns(self) -> list[str]:
        return [self.reading.holder("result", each.name) or "" for each in self.reading.responses]

    @property
    def run_column(self) -> str | None:
        return self.reading.holder("run")

    def name(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.numbers is None else f"run {self.numbers[row]}"


def read_sheet(plan: Plan, table: Table) -> Sheet:
    """A filled-in run sheet, in its plan's terms. Raises `Asked` while anything is unsettled."""
    expected = expected_of(vars(plan))
    # A design's counts say how many runs to make, and not how many gave the result on a row.
    roles: dict[str, Role] = dict.fromkeys((status_column(table) or "", DEPARTURE), "ignore")
    roles |= {name: role for name, role in expected.roles.items() if role != "count"}
    expected = replace(expected, roles=roles, finds_factors=False, needs_results=True)
    reading = read_columns(in_plan_labels(vars(plan), table), dict(plan.columns), expected)
    for column in reading.having(*DESIGN_ROLES):
        if fold(column.name) not in map(fold, roles):
            why = f"The plan has no factor or group {quoted(column.name)}."
            raise _unsuited(reading, column.name, why)
    spare = [column.name for column in reading.having("ignore")]
    for name in (factor.name for factor in plan.factors):
        if spare and name not in reading.table:
            text = f"The sheet has no column {quoted(name)}. Which one holds that factor?"
            choices = tuple(Choice(n, f"{name}: factor", f"it is {quoted(n)}") for n in spare)
            raise Asked(reading, [ColumnQuery(name, text, choices)])
    groupings = groupings_of(plan.design.block, plan.groups)
    scorings = [Scoring.of(single) for single in plan.each_response()]
    has_blocks = plan.design.block is not None
    return sheet_of(reading, plan.factors, groupings, scorings, has_blocks, expected.needs_order)


def _unsuited(reading: ReadColumns, column: str, why: str) -> Asked:
    """An earlier answer may no longer suit the plan."""
    text = f"{why} Change the plan, or the column's role."
    choice = Choice(column, "ignore", "the column is not to be used")
    return Asked(reading, [ColumnQuery(column, text, (choice,))])


def sheet_of(
    reading: ReadColumns,
    factors: Sequence[Factor],
    groupings: Sequence[Grouping],
    scorings: Sequence[Scoring],
    has_blocks: bool = False,
    needs_order: bool = False,
) -> Sheet:
    """With `has_blocks`, the first grouping is the blocks."""
    reading.settle()
    _check_roles(reading, scorings)
    reader = CellReader(with_a_row_for_each_run(reading, needs_order))
    table = reader.table
    results = [table.column(reading.holder("result", each.name) or "") for each in scorings]
    filled = rows_with_results(reader, results, [each.family for each in scorings])
    made = np.logical_or.reduce(filled)
    is_kept = ~repeats_dropped(reader, made)
    made &= is_kept
    points = _points(reader, factors, made)
    labels = [_labels(reader, grouping.name, groupings, made) for grouping in groupings]
    scores, outcomes = {}, {}
    for scoring, column, own in zip(scorings, results, filled & made, strict=True):
        scores[scoring.name], outcomes[scoring.name] = read_scores(reader, scoring, column, own)
    if (run := reader.reading.held("run")) and needs_order:
        for row in run.first_rows(made & np.isnan(run.serials)):
            reader.ask_about_cell(run, row, Unreadable("which is not a run's number"))
    reader.settle()

    scored = np.concatenate([each.rows for each in scores.values()])
    if not len(scored):
        names = listed(quoted(column.name) for column in results)
        raise SnrxError(f"The sheet holds no results. Fill in {names}.")
    settings = pd.DataFrame(np.column_stack([made, points, *labels]))[is_kept].dropna()
    if len(settings.drop_duplicates()) > MAX_POINTS:
        raise SnrxError(f"The runs have over {MAX_POINTS:,} distinct settings. Round them.")
    rows = settings.index.to_numpy()
    groups = (np.unique(each[rows], return_inverse=True)[1] for each in labels)
    blocks = next(groups) if has_blocks else None
    unscored = np.setdiff1d(list(reader.left_out), scored).tolist()
    left_out = {table.line(row): reader.left_out[row] for row in unscored}
    if marked := [f"line {n} ({why})" for n, why in left_out.items() if "is blank" not in why]:
        reader.notes.append(f"Left out {listed(marked, most=6)}.")
    outcomes = {name: said for name, said in outcomes.items() if said}
    return Sheet(
        table,
        rows,
        Design(points[rows], np.ones(len(rows), np.int64), blocks, tuple(groups)),
        np.array(table.line(rows)),
        run.run_numbers(rows) if run else None,
        tuple(each._replace(rows=np.searchsorted(rows, each.rows)) for each in scores.values()),
        (*reader.notes, *outcomes.values()),
        reading,
        tuple(left_out.items()),
        outcomes,
    )


def _check_roles(reading: ReadColumns, scorings: Sequence[Scoring]) -> None:
    for column in reading.having(*RESPONSE_ROLES):
        kinds = [type(s.family) for s in scorings if column.response in (None, s.name)]
        if not any(column.role in Wanted(kind=kind).roles for kind in kinds):
            family = f"a {kinds[0].name.replace('_', ' ')} response"
            why = f"{quoted(column.name)} cannot be {quoted(column.role)} for {family}."
            raise _unsuited(reading, column.name, why)


def _points(reader: CellReader, factors: Sequence[Factor], made: Bools) -> Floats:
    """A nested factor may be blank only on the runs that it does not apply to."""
    points = np.empty((len(made), len(factors)))
    for index, factor in enumerate(factors):
        points[:, index] = reader.cells(factor.name, partial(_setting, factor), made)
    nested = nested_points(factors, points)
    for row, index in np.argwhere(made[:, None] & (points == BLANK) & np.isnan(nested))[:1]:
        name, when = quoted(factors[index].name), nesting_text(factors[index])
        raise SnrxError(
            f"Line {reader.table.line(row)} has a result and no {name}, though {when}. "
            "Fill it in, or mark the run as lost."
        )
    return nested


def _setting(factor: Factor, cell: str) -> float:
    try:
        coded = encode(factor, cell)
    except Fault:
        levels = factor.levels or ()
        meanings = {level: f"it is {quoted(level)}" for level in levels[:6]}
        wanted = listed(map(quoted, levels), "or") or "a number"
        raise Unreadable(f"which is not {wanted}", meanings) from None
    if abs(coded) > 1e3 and not (factor.only_when and coded == BLANK):
        raise Unreadable("which is far outside the factor's range")
    return round(coded, 10)


def _labels(reader: CellReader, name: str, groupings: Sequence[Grouping], made: Bools) -> Floats:
    """Each row's group, as a number, or NaN."""
    index: dict[str, int] = {}

    def read(cell: str) -> float:
        if is_blank(cell):
            raise Unreadable("which names no group")
        return index.setdefault(fold(cell), len(index))

    own = reader.cells(name, read, made)
    within = dict(groupings).get(name)
    return _labels(reader, within, groupings, made) * len(own) + own if within else own
