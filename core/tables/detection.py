"""The one reader of columns, for designs, pilots and results.

Each column gets one role: the user's, the plan's, or one that its name and values settle. What
could change the answer and is not settled becomes a question.
"""

import re
from dataclasses import replace

import numpy as np

from ..runtime.errors import quoted
from ..runtime.limits import MAX_LEVELS
from . import design_columns, group_columns, names, qualifiers, result_columns
from .cells import fold, is_missing, number_text
from .coding import find_codings
from .columns import Column, unified
from .factors import described
from .faults import find_faults
from .names import is_named
from .numerals import amount
from .roles import (
    COUNTS,
    DESIGN_ROLES,
    FACTOR_ROLES,
    REPEATS,
    SCALE,
    WITHIN,
    Answers,
    ColumnReading,
    Expected,
    ReadColumns,
    Role,
    answer_to,
    column_of,
)
from .sorting import Sorting
from .table import Table

# The answer that a cell which could mark a run lost does not.
KEEP = "keep"
_JMP_PATTERN = re.compile(r"[-+0-9a]{2,}")


def read_columns(
    table: Table, answers: Answers | None = None, expected: Expected | None = None
) -> ReadColumns:
    """Answers about columns that the table lacks are passed over."""
    answers, expected = answers or {}, expected or Expected()
    table = _with_answered_cells(table, answers)
    respelled: dict[str, list[str]] = {name: [] for name in table.columns}
    # A plan's own levels may differ only in case.
    levelled = {fold(name) for name, role in expected.roles.items() if role == "categorical"}
    columns = [
        cells if fold(name) in levelled else unified(cells, respelled[name])
        for name, cells in zip(table.columns, table.cells, strict=True)
    ]
    sorting = Sorting(table, columns, answers, expected)
    _sort(sorting)
    sorting.columns = [_in_percent(sorting, column) for column in columns]
    found = _with_factors_described(sorting) if expected.finds_factors else sorting.found
    cells, notes = [], list(table.notes)
    for column, own in zip(sorting.columns, table.cells, strict=True):
        role = sorting.found[column.name].role
        if role in DESIGN_ROLES:
            own, notes = column, notes + respelled[column.name]
        elif role == "result" and names.LOST in answers.values():
            marks = [(cell, answer_to(answers, column.name, cell)) for cell in own.labels]
            own = own.relabelled([mark if mark == names.LOST else cell for cell, mark in marks])
        cells.append(own)
    # Which column holds the results decides what the others can be.
    is_found = all(sorting.held(wanted, "result") for wanted in expected.responses)
    questions = sorting.questions[: 1 if expected.needs_results and not is_found else None]
    table = replace(table, cells=tuple(cells), notes=tuple(notes))
    readings = tuple(found[name] for name in table.columns)
    return ReadColumns(table, readings, tuple(questions), answers, expected.responses)


def _sort(sorting: Sorting) -> None:
    """The surest rules come first."""
    header, finds_factors = sorting.table.columns, sorting.expected.finds_factors
    # In snrx's own run sheets the factors lie between Run and the first result.
    is_run_sheet = header[0] == "Run" and "Response" in header[2:]
    result_columns.find_named_results(sorting)
    result_columns.find_run_order(sorting)
    qualifiers.find_worded_flags(sorting)
    _find_evident(sorting, is_run_sheet)
    regular = []
    if finds_factors and is_run_sheet:
        regular = [c for c in sorting.columns[: header.index("Response")] if c in sorting.free]
    elif finds_factors:
        regular = design_columns.find_observed(sorting)
    result_columns.choose_results(sorting)
    qualifiers.find_qualifiers(sorting, regular)
    for column in sorting.free:
        if column.distinct == 1 and not is_named(column.name, names.COUNT):
            is_group = is_named(column.name, names.BLOCK, names.WHOLE_PLOT)
            doubt = None if is_group else "It cannot be a factor unless it varies."
            sorting.give(column, "ignore", "the same in every run", doubt)
    if finds_factors:
        design_columns.find_records(sorting, is_run_sheet)
        group_columns.find_groups(sorting, is_run_sheet)
        design_columns.find_counts(sorting, is_run_sheet)
        group_columns.find_nesting(sorting)
    for column in sorting.free:
        sorting.give(column, "factor" if finds_factors else "ignore", "")


def _with_answered_cells(table: Table, answers: Answers) -> Table:
    """A cell that marks a run lost, or is said not to, stays as it is."""
    about = {column_of(key, table.columns) for key in answers if ":" in key}
    columns, notes = [], list(table.notes)
    for name, cells in zip(table.columns, table.cells, strict=True):
        labels = cells.labels.tolist()
        for at, cell in enumerate(labels if name in about else ()):
            answer = answer_to(answers, name, cell)
            is_topic = fold(cell) in (REPEATS, WITHIN, COUNTS, SCALE)
            if answer is not None and fold(answer) not in (names.LOST, KEEP) and not is_topic:
                labels[at] = answer
                notes.append(f"In {quoted(name)}, {quoted(cell)} was read as {quoted(answer)}.")
        columns.append(cells.relabelled(labels) if name in about else cells)
    return replace(table, cells=tuple(columns), notes=tuple(notes))


def _find_evident(sorting: Sorting, is_run_sheet: bool) -> None:
    """What a column's name and values show by themselves."""
    table, is_design = sorting.table, not sorting.expected.needs_results
    has_axes = {"x", "y", "z"} <= set(map(fold, table.columns))
    for column in sorting.free:
        name, heading = column.name, fold(column.heading)
        is_set = is_run_sheet or (has_axes and fold(name) == "y")
        if heading.startswith("response"):
            sorting.give(column, "result", "headed as a response")
        elif is_named(name, names.NOTES):
            sorting.give(column, "ignore", "notes")
        elif column.distinct - len(column.blanks) <= 1 and all(map(is_missing, column.counts)):
            later = sorting.columns[sorting.columns.index(column) :]
            is_amid = any(c.words and not c.blanks and not c.labels_rows for c in later)
            doubt = design_columns.FILL_IN if is_amid and not is_run_sheet else None
            sorting.give(column, "result" if is_design else "ignore", "empty", doubt)
        elif heading.startswith(("factor", "component")) and column.distinct > 1:
            sorting.give(column, "factor", "")
        elif is_named(name, names.SOFTWARE) or _is_jmp_pattern(column):
            sorting.give(column, "ignore", "the design software's own record")
        elif is_named(name, names.ROW_NUMBER) and _is_serial(column):
            sorting.give(column, "ignore", "numbers the rows")
        elif is_named(name, names.RESPONSE) and not is_set:
            sorting.give(column, "result", "named like a response")
        elif qualifiers.may_qualify(sorting, column):
            continue
        elif len(sorting.columns) > 2 and _numbers_rows(column):
            doubt = "If these are settings, it is continuous."
            sorting.give(column, "ignore", "numbers the rows", doubt)
        elif sorting.expected.finds_factors and 2 * column.are_blank.sum() >= len(column):
            role: Role = "ignore" if column.words else "result"
            sorting.give(column, role, "mostly blank", design_columns.FILL_IN)
        elif len(column.words) > MAX_LEVELS and (column.serials or not column.has_amounts):
            doubt = None if column.is_unique else f"A factor may have at most {MAX_LEVELS} levels."
            sorting.give(column, "ignore", f"{column.distinct:,} different labels", doubt)


def _in_percent(sorting: Sorting, column: Column) -> Column:
    """Settings of 10% and 20% are the numbers that they show."""
    is_amount = sorting.found[column.name].role in ("factor", "continuous") and column.words
    if not is_amount or not all(word.endswith("%") and amount(word) for word in column.words):
        return column
    labels = [number_text(a.point) if (a := amount(cell)) else cell for cell in column.counts]
    return column.relabelled(labels)


def _is_serial(column: Column) -> bool:
    is_varied = column.is_unique or column.distinct > max(0.75 * len(column), 5)
    return is_varied and (column.is_tally or not column.is_numeric)


def _numbers_rows(column: Column) -> bool:
    return column.is_unique and len(column) > 5 and column.is_numbering


def _is_jmp_pattern(column: Column) -> bool:
    if fold(column.name) != "pattern":
        return False
    rows = sum(rows for cell, rows in column.counts.items() if _JMP_PATTERN.fullmatch(fold(cell)))
    return 2 * rows > len(column)


def _with_factors_described(sorting: Sorting) -> dict[str, ColumnReading]:
    """A pilot's factors are those of its rows that can be used."""
    table, found, columns = sorting.table, dict(sorting.found), sorting.columns
    if sorting.expected.needs_results and (results := sorting.holding("result")):
        made = (sorting.held(sorting.expected.responses[0], "result") or results[0]).has_result
        gaps = [column.are_gaps for column in sorting.holding(*DESIGN_ROLES)]
        if (rows := ~np.any([*gaps, ~made], axis=0)).any():
            columns = [c.picked(rows) for c in columns]
        for column in (
            c for c in columns if c.distinct == 1 and found[c.name].role in DESIGN_ROLES
        ):
            found[column.name] = ColumnReading(column.name, "ignore", "the same in every run")
    factors = [c for c in columns if found[c.name].role in ("factor", *FACTOR_ROLES)]
    roles = {name: each.role for name, each in found.items() if each.role != "factor"}
    faults = find_faults(table, columns, roles, factors)
    numeric = [c for c in factors if c.is_numeric and len(c.settings) > 1]
    codings = find_codings([c for c in numeric if roles.get(c.name) != "categorical"])
    for column in columns:
        own = found[column.name]
        if fault := faults.get(column.name):
            role = roles.get(column.name, "categorical" if column.words else "continuous")
            found[column.name] = replace(own, role=role, fault=fault)
        elif column in factors:
            found[column.name] = described(table, column, own, codings.get(column.name), factors)
    return found
