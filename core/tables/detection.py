"""The one reader of columns, for designs, pilots and results.

Each column gets one role: the user's, the plan's, or one that its name and values settle. What
could change the answer and is not settled becomes a question.
"""

import re
from dataclasses import replace

from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..runtime.limits import MAX_LEVELS
from . import design_columns, group_columns, names, qualifiers, result_columns
from .cells import fold, is_missing, number_text
from .columns import Column
from .factors import describe_factors
from .numerals import amount
from .respelling import spelling_notes, usual_spellings
from .roles import (
    DESIGN_ROLES,
    KEEP,
    SINGLE_ROLES,
    TOPICS,
    Answers,
    Expected,
    ReadColumns,
    Role,
    cell_answers,
)
from .sorting import Sorting
from .table import Table

_JMP_PATTERN = re.compile(r"[-+0-9a]{2,}")


def read_columns(
    table: Table, answers: Answers | None = None, expected: Expected | None = None
) -> ReadColumns:
    """Answers about columns that the table lacks are passed over."""
    answers, expected = answers or {}, expected or Expected()
    table = _with_answered_cells(table, answers)
    # A plan's own levels may differ only in case.
    levelled = {table.get(name) for name, role in expected.roles.items() if role == "categorical"}
    spellings = {c: {} if c in levelled else usual_spellings(c) for c in table}
    alike = table.with_columns(column.respelled(spellings[column]) for column in table)
    sorting = Sorting(alike, answers, expected)
    _check_answers(sorting)
    _sort(sorting)
    sorting.table = table.with_columns(_in_percent(sorting, column) for column in sorting.table)
    columns, notes = [], []
    for own, tidied in zip(table, sorting.table, strict=True):
        role = sorting.found[own.name].role
        if role in DESIGN_ROLES:
            notes += spelling_notes(own.name, spellings[own])
        elif role == "result":
            marks = cell_answers(answers, own)
            own = own.respelled({cell: mark for cell, mark in marks.items() if mark == names.LOST})
        columns.append(tidied if role in DESIGN_ROLES else own)
    if expected.finds_factors:
        describe_factors(sorting)
    # Which column holds the results decides what the others can be.
    is_found = all(sorting.held(wanted, "result") for wanted in expected.responses)
    questions = sorting.questions[: 1 if expected.needs_results and not is_found else None]
    readings = tuple(sorting.found[name] for name in table.columns)
    table = table.with_columns(columns, notes)
    return ReadColumns(table, readings, tuple(questions), answers, expected.responses)


def read_named(table: Table, answers: Answers, expected: Expected) -> Sorting:
    """Just the run order, and the roles that are stated or named. It refuses nothing."""
    sorting = Sorting(table, answers, replace(expected, needs_order=False))
    result_columns.find_named_results(sorting)
    result_columns.find_run_order(sorting)
    return sorting


def _check_answers(sorting: Sorting) -> None:
    known = [wanted.name for wanted in sorting.expected.responses]
    holders: dict[tuple[Role, str | None], list[str]] = {}
    for each in sorting.found.values():
        if each.response and each.response not in known:
            alone = f"Write {quoted(each.role)} alone."
            advice = suggestion(each.response, known) if any(known) else alone
            text = f"The plan has no response {quoted(each.response)}. {advice}"
            raise SnrxError(text, "columns")
        if each.role in SINGLE_ROLES and (each.role != "result" or sorting.expected.needs_results):
            use: Role = "stopped" if each.role == "ended" else each.role
            holders.setdefault((use, each.response), []).append(quoted(each.name))
    for (use, _), columns in holders.items():
        if len(columns) > 1:
            raise SnrxError(
                f"{listed(columns)} have the role {quoted(use)}, and only one column can. "
                'Make the others "ignore", or write the response first, as in "Hit: trials".',
                "columns",
            )


def _sort(sorting: Sorting) -> None:
    """The surest rules come first."""
    finds_factors = sorting.expected.finds_factors
    result_columns.find_named_results(sorting)
    result_columns.find_run_order(sorting)
    qualifiers.find_worded_flags(sorting)
    for column in sorting.free():
        _find_evident(sorting, column)
    factors = design_columns.find_observed(sorting) if finds_factors else []
    result_columns.choose_results(sorting)
    qualifiers.find_qualifiers(sorting, factors)
    for column in sorting.free():
        if column.distinct == 1 and not column.is_named(names.COUNT):
            is_group = column.is_named(names.BLOCK, names.WHOLE_PLOT)
            doubt = None if is_group else "It cannot be a factor unless it varies."
            sorting.give(column, "ignore", "the same in every run", doubt)
    if finds_factors:
        design_columns.find_records(sorting)
        group_columns.find_groups(sorting)
        design_columns.find_counts(sorting)
        group_columns.find_nesting(sorting)
    for column in sorting.free():
        sorting.give(column, "factor" if finds_factors else "ignore", "")


def _with_answered_cells(table: Table, answers: Answers) -> Table:
    """A cell that marks a run lost, or is said not to, stays as it is."""
    columns, notes = [], []
    for column in table:
        read = {
            cell: answer
            for cell, answer in cell_answers(answers, column).items()
            if fold(answer) not in (names.LOST, KEEP) and fold(cell) not in TOPICS
        }
        columns.append(column.respelled(read))
        notes += spelling_notes(column.name, read)
    return table.with_columns(columns, notes)


def _find_evident(sorting: Sorting, column: Column) -> None:
    """What a column's name and values show by themselves."""
    table, heading = sorting.table, fold(column.heading)
    is_axis = fold(column.name) == "y" and "x" in table and "z" in table
    if heading.startswith("response"):
        sorting.give(column, "result", "headed as a response")
    elif column.is_named(names.NOTES):
        sorting.give(column, "ignore", "notes")
    elif column.distinct - len(column.blanks) <= 1 and all(map(is_missing, column.labels)):
        later = table.cells[sorting.place(column) :]
        is_amid = any(c.words and not c.blanks and not c.labels_rows for c in later)
        doubt = design_columns.FILL_IN if is_amid and not sorting.is_run_sheet else None
        role: Role = "ignore" if sorting.expected.needs_results else "result"
        sorting.give(column, role, "empty", doubt)
    elif heading.startswith(("factor", "component")) and column.distinct > 1:
        sorting.give(column, "factor", "")
    elif column.is_named(names.SOFTWARE) or _is_jmp_pattern(column):
        sorting.give(column, "ignore", "the design software's own record")
    elif column.is_named(names.ROW_NUMBER) and _is_serial(column):
        sorting.give(column, "ignore", "numbers the rows")
    elif column.is_named(names.RESPONSE) and not (sorting.is_run_sheet or is_axis):
        sorting.give(column, "result", "named like a response")
    elif qualifiers.may_qualify(sorting, column):
        return
    elif len(table.cells) > 2 and len(column) > 5 and column.is_unique and column.is_numbering:
        doubt = "If these are settings, it is continuous."
        sorting.give(column, "ignore", "numbers the rows", doubt)
    elif sorting.expected.finds_factors and column.are_blank.mean() >= 0.5:
        role = "ignore" if column.words else "result"
        sorting.give(column, role, "mostly blank", design_columns.FILL_IN)
    elif len(column.words) > MAX_LEVELS and (column.has_serials or not column.has_amounts):
        doubt = None if column.is_unique else f"A factor may have at most {MAX_LEVELS} levels."
        sorting.give(column, "ignore", f"{column.distinct:,} different labels", doubt)


def _in_percent(sorting: Sorting, column: Column) -> Column:
    """Settings of 10% and 20% are the numbers that they show."""
    if sorting.found[column.name].role not in ("factor", "continuous"):
        return column
    shown = {w: number_text(a.point) for w in column.words if w[-1] == "%" and (a := amount(w))}
    return column.respelled(shown) if len(shown) == len(column.words) else column


def _is_serial(column: Column) -> bool:
    is_varied = column.is_unique or column.distinct > max(0.75 * len(column), 5)
    return is_varied and (column.is_tally or not column.is_numeric)


def _is_jmp_pattern(column: Column) -> bool:
    cells = column.labels if fold(column.name) == "pattern" else ()
    return column.among([c for c in cells if _JMP_PATTERN.fullmatch(fold(c))]).mean() > 0.5
