"""A table and its columns' roles, as runs and scores. Results and pilots are both read here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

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
    Choice,
    ColumnQuery,
    ReadColumns,
    Role,
    Wanted,
)
from ..tables.table import Table
from .absences import rows_with_results
from .cell_reader import CellReader
from .cells import Unreadable
from .data import Scores
from .run_order import repeats_dropped, run_numbers, with_a_row_for_each_run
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
    _check_against(plan, reading, roles)
    groupings = groupings_of(plan.design.block, plan.groups)
    scorings = [Scoring.of(single) for single in plan.each_response()]
    has_blocks = plan.design.block is not None
    return sheet_of(reading, plan.factors, groupings, scorings, has_blocks, expected.needs_order)


def _check_against(plan: Plan, reading: ReadColumns, roles: Mapping[str, Role]) -> None:
    """Each of the plan's factors needs a column, and no other column can be a factor or a group."""
    for column in reading.columns:
        if column.role in DESIGN_ROLES and fold(column.name) not in map(fold, roles):
            _refuse_role(
                reading, column.name, f"The plan has no factor or group {quoted(column.name)}."
            )
    spare = [column.name for column in reading.columns if column.role == "ignore"]
    for factor in plan.factors if spare else ():
        if factor.name not in reading.table:
            text = f"The sheet has no column {quoted(factor.name)}. Which one holds that factor?"
            choices = (Choice(n, f"{factor.name}: factor", f"it is {quoted(n)}") for n in spare)
            reading.settle([ColumnQuery(factor.name, text, tuple(choices))])


def _refuse_role(reading: ReadColumns, column: str, why: str) -> None:
    """An earlier answer may no longer suit the plan."""
    choice = Choice(column, "ignore", "the column is not to be used")
    reading.settle(
        [ColumnQuery(column, f"{why} Change the plan, or the column's role.", (choice,))]
    )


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
    for column in reading.columns:
        kinds = [type(s.family) for s in scorings if column.response in (None, s.name)]
        roles = {role for kind in kinds for role in Wanted(kind=kind).roles}
        if column.role in RESPONSE_ROLES and column.role not in roles:
            family = f"a {kinds[0].name.replace('_', ' ')} response"
            why = f"{quoted(column.name)} cannot be {quoted(column.role)} for {family}."
            _refuse_role(reading, column.name, why)
    reader = CellReader(with_a_row_for_each_run(reading, needs_order))
    table = reader.table
    columns = [reading.holder("result", scoring.name) or "" for scoring in scorings]
    filled = rows_with_results(reader, columns, [each.family for each in scorings])
    is_kept = ~repeats_dropped(reader, np.any(filled, axis=0))
    made = np.any(filled, axis=0) & is_kept
    points = np.empty((table.row_count, len(factors)))
    for index, factor in enumerate(factors):
        points[:, index] = _settings(reader, factor, made)
    points = _with_nesting(reader, factors, points, made)
    labels = [_labels(reader, grouping, groupings, made) for grouping in groupings]
    found = [read_scores(reader, s, has & made) for s, has in zip(scorings, filled, strict=True)]
    settings = np.column_stack([made, points, *labels])
    rows = np.flatnonzero(np.isfinite(settings).all(axis=1) & is_kept)
    numbers = run_numbers(reader, rows, made if needs_order else made & False)
    reader.settle()
    if not any(len(scores.rows) for scores, _ in found):
        raise SnrxError(f"The sheet holds no results. Fill in {listed(map(quoted, columns))}.")
    if len(np.unique(settings[rows], axis=0)) > MAX_POINTS:
        raise SnrxError(f"The runs have over {MAX_POINTS:,} distinct settings. Round them.")
    groups = (np.unique(each[rows], return_inverse=True)[1] for each in labels)
    blocks = next(groups) if has_blocks else None
    scored = set(np.concatenate([scores.rows for scores, _ in found]).tolist())
    left_out = {table.line(r): why for r, why in sorted(reader.left_out.items()) if r not in scored}
    if marked := [f"line {n} ({why})" for n, why in left_out.items() if "is blank" not in why]:
        reader.notes.append(f"Left out {listed(marked, most=6)}.")
    outcomes = {s.name: said for s, (_, said) in zip(scorings, found, strict=True) if said}
    return Sheet(
        table,
        rows,
        Design(points[rows], np.ones(len(rows), np.int64), blocks, tuple(groups)),
        np.array([table.line(row) for row in rows.tolist()]),
        numbers,
        tuple(scores._replace(rows=np.searchsorted(rows, scores.rows)) for scores, _ in found),
        (*reader.notes, *outcomes.values()),
        reading,
        tuple(left_out.items()),
        outcomes,
    )


def _settings(reader: CellReader, factor: Factor, made: Bools) -> Floats:
    def read(cell: str) -> float:
        try:
            coded = encode(factor, cell)
        except Fault:
            levels = factor.levels or ()
            wanted = listed(map(quoted, levels), "or") or "a number"
            raise Unreadable(
                f"which is not {wanted}", {level: f"it is {quoted(level)}" for level in levels[:6]}
            ) from None
        if abs(coded) > 1e3 and not (factor.only_when and coded == BLANK):
            raise Unreadable("which is far outside the factor's range")
        return round(coded, 10)

    return np.array(reader.cells(factor.name, read, made, np.nan))


def _with_nesting(
    reader: CellReader, factors: Sequence[Factor], points: Floats, made: Bools
) -> Floats:
    """A nested factor may be blank only on the runs that it does not apply to."""
    nested = nested_points(factors, points)
    for index, factor in enumerate(factors):
        lacking = made & (points[:, index] == BLANK) & np.isnan(nested[:, index])
        for row in np.flatnonzero(lacking)[:1].tolist():
            raise SnrxError(
                f"Line {reader.table.line(row)} has a result and no {quoted(factor.name)}, though "
                f"{nesting_text(factor)}. Fill it in, or mark the run as lost."
            )
    return nested


def _labels(
    reader: CellReader, grouping: Grouping, groupings: Sequence[Grouping], made: Bools
) -> Floats:
    """Each row's group, as a number, or NaN."""
    index: dict[str, int] = {}

    def read(cell: str) -> float:
        if is_blank(cell):
            raise Unreadable("which names no group")
        return index.setdefault(fold(cell), len(index))

    own = np.array(reader.cells(grouping.name, read, made, np.nan), dtype=float)
    if grouping.within is None:
        return own
    outers = (each for each in groupings if each.name == grouping.within)
    return (
        _labels(reader, next(outers, Grouping(grouping.within, None)), groupings, made) * len(own)
        + own
    )
