"""Cutting a table out of a grid. Whatever is left out is named in a note."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

import numpy as np

from ..runtime.errors import SnrxError, listed, plural, quoted
from .cells import fold
from .columns import Column
from .delimited import SPACES
from .grid import Grid, Row, check_size, columns_of, head, tail
from .header import ROLE_HEADING, TypicalRun, find_header
from .names import NOTES, RESPONSE, is_named
from .numerals import is_numeral
from .table import Table

_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average)( runs)?:?")
_REMARK = re.compile(r"(notes?|source):", re.I)
_LETTER_PREFIX = re.compile(r"[A-Za-z]: ?(?=\S)")
_MAX_NOTE_ROWS = 200
_ADVICE = "Give a row of column names, then a row for each run."


def cut_table(grid: Grid, separator: str | None, notes: list[str]) -> Table:
    """The names and cells as the file spells them. All but the runs are taken out of `grid`."""
    if not grid:
        raise SnrxError(f"The table is empty. {_ADVICE}")
    pattern, top = TypicalRun.of(grid), head(grid)
    if separator and _lacks_name_for_row_names(top, pattern):
        grid[top[0].line] = ("", *top[0].cells)
    if (at := find_header(grid, pattern)) is None:
        at = next(index for index, row in enumerate(top) if pattern.spans(row))
        header = Row(0, ())
        notes.append(
            f"Line {top[at].line} looks like a run and not like column names, so the columns "
            "were numbered. If that is wrong, give every column a name of its own."
        )
    else:
        header = Row(top[at].line, grid.pop(top[at].line))
    _skip(grid, top[:at], "above the table", notes)
    _skip_all_but_runs(grid, header, pattern, notes)
    if not grid:
        raise SnrxError(
            f"There are no rows below {_shown(header)} on line {header.line}. {_ADVICE}"
        )
    if separator:
        _check_start(header, head(grid)[:_MAX_NOTE_ROWS], pattern)
        _check_widths(header if header.cells else head(grid)[0], grid, separator, notes)
    return _assemble(top[at - 1].cells if at else (), header.cells, grid, notes)


def _lacks_name_for_row_names(rows: list[Row], pattern: TypicalRun) -> bool:
    """R prints and writes tables with one name fewer than there are cells."""
    first, *rest = rows[:50]
    return (
        len(rest) > 1
        and not pattern.likeness(Row(first.line, ("", *first.cells)))
        and len(first.cells) > 1
        and all(len(row.cells) == len(first.cells) + 1 and row.cells[-1] for row in rest)
        and sorted(row.cells[0] for row in rest) == sorted(map(str, range(1, len(rest) + 1)))
        and fold(first.cells[0]) not in ("run", "std", "id", "no", "#")
    )


def _skip_all_but_runs(body: Grid, header: Row, pattern: TypicalRun, notes: list[str]) -> None:
    if len(body) > 1 and header.cells and pattern.is_units(first := head(body)[0]):
        _skip(body, [first], "as units", notes)
    last = tail(body)
    end = len(last)
    while end > max(1, len(last) - _MAX_NOTE_ROWS) and _is_footer(last, end - 1, pattern):
        end -= 1
    _skip(body, last[end:], "below the table", notes)
    can_tell = len(pattern.columns) > 1 and (pattern.numeric or pattern.labels)
    if can_tell and not pattern.is_run(header):
        repeats = [Row(line, cells) for line, cells in body.items() if cells == header.cells]
        _skip(body, repeats, "as a repeated header", notes)
    marked = (Row(line, cells) for line, cells in body.items() if cells[0].startswith("#"))
    comments = [row for row in marked if not pattern.spans(row) and not pattern.likeness(row)]
    _skip(body, comments, "as a comment", notes)


def _is_footer(body: list[Row], index: int, pattern: TypicalRun) -> bool:
    row = body[index]
    first = row.cells[row.filled[0]]
    if _is_summary(row, body[max(index - _MAX_NOTE_ROWS, 0) : index], pattern):
        return True
    if len(pattern.columns) == 1:
        return row.line > body[index - 1].line + 1 and len(first.split()) > 3
    if not pattern.spans(row):
        return not pattern.likeness(row) or pattern.has_words_for_numbers(row) or first[-1] == ":"
    if pattern.likeness(row):
        return bool(_REMARK.match(first))
    is_apart = any(b.line > a.line + 1 for a, b in pairwise(body[max(index - 3, 0) : index + 1]))
    return is_apart and (pattern.has_words_for_numbers(row) or len(pattern.labels) > 1)


def _is_summary(row: Row, earlier: list[Row], pattern: TypicalRun) -> bool:
    """A level may be called Total or Mean, but then its row looks like the others."""
    column = row.filled[0]
    label, rest = row.cells[column], row.cells[column + 1 :]
    if not _SUMMARY.fullmatch(fold(label)) or any(label in other.cells for other in earlier):
        return False
    if any(cell and not is_numeral(cell) for cell in rest):
        return False
    is_partial = len(row.filled) < len(pattern.columns)
    return is_partial or column in pattern.numeric or fold(label) not in ("mean", "average")


def _check_start(header: Row, top: list[Row], pattern: TypicalRun) -> None:
    """Prose above a table can be as wide as it is, and pass for its names."""
    width = len(top[-1].cells)
    # The rows that follow one which is no run.
    after = [b for a, b in pairwise(top) if len(a.cells) != width or not pattern.is_run(a)]
    if header.cells and len(header.cells) != width and len(after) > 2:
        raise SnrxError(
            f"The runs seem to start on line {after[-1].line}. Remove the lines above the table, "
            "and leave one row of column names."
        )


def _check_widths(header: Row, body: Grid, separator: str, notes: list[str]) -> None:
    """A missing or extra separator moves every later cell into the wrong column."""
    width, last = len(header.cells), header.filled[-1]
    uneven = [Row(line, cells) for line, cells in body.items() if len(cells) != width]
    long = [row for row in uneven if len(row.cells) > width]
    short = [row for row in uneven if len(row.cells) <= last]
    # Where other rows end in a blank, a longer one has been pushed along into that place.
    ends_blank = any(len(cells) == width and not cells[-1] for cells in body.values())
    wrong = [row for row in long if any(row.cells[width - ends_blank :])]
    if separator == SPACES:
        needed = [at for at, name in enumerate(header.cells) if not is_named(name, RESPONSE, NOTES)]
        wrong += [row for row in short if needed and len(row.cells) <= needed[-1]]
        fix = "Spaces cannot show where a cell ends: separate the columns with tabs or commas."
    else:
        mark = "a tab" if separator == "\t" else quoted(separator)
        fix = f"Name every column, and put quotation marks around any cell that holds {mark}."
    if row := min(wrong, default=None):
        raise SnrxError(
            f"Line {row.line}, {_shown(row)}, has {len(row.cells)} cells, but line "
            f"{header.line} has {width}. {fix}"
        )
    for rows, comparison in ((short, "fewer"), (long, "more")):
        if lines := listed((str(row.line) for row in rows), most=5):
            notes.append(
                f"There are {comparison} cells than column names on line {lines}. "
                "Check that the values are under the right names."
            )


def _assemble(above: Sequence[str], header: Sequence[str], body: Grid, notes: list[str]) -> Table:
    has_roles = any(ROLE_HEADING.fullmatch(fold(heading)) for heading in above)
    every = zip_longest(header, above if has_roles else (), columns_of(body), fillvalue="")
    kept = [(name, heading, cells) for name, heading, cells in every if name or any(cells)]
    check_size(len(body), len(kept), (len(body) + 1) * len(kept))
    names = [" ".join(name.split()) for name, _, _ in kept]
    prefixed = list(filter(_LETTER_PREFIX.match, names))
    if has_roles or [name[0].upper() for name in prefixed[:2]] == ["A", "B"]:
        names = [name[2:].lstrip() if name in prefixed else name for name in names]
    columns = (
        replace(Column.of(name, cells or [""] * len(body)), heading=heading)
        for name, (_, heading, cells) in zip(_unique(names, notes), kept, strict=True)
    )
    return Table(tuple(columns), lines=np.array(list(body)))


def _unique(names: list[str], notes: list[str]) -> tuple[str, ...]:
    given = {fold(name) for name in names}
    unique: dict[str, str] = {}
    for position, name in enumerate(names, 1):
        stem = new = name or f"Column {position}"
        copy = 1
        while fold(new) in unique or (new != name and fold(new) in given):
            copy += 1
            new = f"{stem} ({copy})"
        if name and new != name:
            notes.append(f"A second column named {quoted(name)} is called {quoted(new)} here.")
        unique[fold(new)] = new
    return tuple(unique.values())


def _skip(grid: Grid, rows: list[Row], why: str, notes: list[str]) -> None:
    for row in rows:
        del grid[row.line]
    if named := listed((f"{row.line} ({_shown(row)})" for row in rows), most=5):
        notes.append(f"Skipped {why}: {plural('line', len(rows))} {named}.")


def _shown(row: Row) -> str:
    return quoted(", ".join(cell[:80] for cell in row.cells[:40] if cell))
