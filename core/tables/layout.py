"""Cutting a table out of a grid. Whatever is left out is named in a note."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..runtime.arrays import Bools
from ..runtime.errors import SnrxError, listed, quoted
from .cells import fold
from .grid import SPACES, Row, TextGrid, check_size
from .header import ROLE_HEADING, TypicalRun, filled, find_header
from .names import NOTES, RESPONSE, is_named
from .numerals import is_numeral
from .table import Table

_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average)( runs)?:?")
_REMARK = re.compile(r"(notes?|source):", re.I)
_LETTER_PREFIX = re.compile(r"[A-Za-z]: ?(?=\S)")
_MAX_NOTE_ROWS = 200


def cut_table(grid: TextGrid, notes: list[str]) -> Table:
    """The table's names and cells, as they are spelled in the file."""
    if not grid:
        raise SnrxError("The table is empty. Give a row of column names, then a row for each run.")
    pattern = TypicalRun.of(grid)
    if _lacks_name_for_row_names(grid, pattern):
        grid = grid.with_first_row_indented()
    at = find_header(grid, pattern)
    if at is None:
        start = next(index for index, row in enumerate(grid) if pattern.spans(row))
        above, header, body = grid[:start], Row(0, ()), grid[start:]
        notes.append(
            f"Line {body.lines[0]} looks like a run and not like column names, so the columns "
            "were numbered. If that is wrong, give every column a name of its own."
        )
    else:
        above, header, body = grid[:at], grid.row(at), grid[at + 1 :]
    _note_skipped(above, "above the table", notes)
    body = _runs(body, grid[:0] if at is None else grid[at : at + 1], pattern, notes)
    if not body:
        raise SnrxError(
            f"There are no rows below {_shown(header)} on line {header.line}. "
            "Give a row of column names, then a row for each run."
        )
    check_size(1, len(filled(header)))
    if grid.separator:
        _check_start(header, body, pattern)
        _check_widths(header if header.cells else body.row(0), body, grid.separator, notes)
    return _assemble(above.row(-1).cells if above else (), header.cells, body, notes)


def _lacks_name_for_row_names(grid: TextGrid, pattern: TypicalRun) -> bool:
    """R prints and writes tables with one name fewer than there are cells."""
    first, *rest = grid[:50]
    return (
        grid.separator is not None
        and len(rest) > 1
        and not pattern.likeness(Row(first.line, ("", *first.cells)))
        and len(first.cells) > 1
        and all(len(row.cells) == len(first.cells) + 1 and row.cells[-1] for row in rest)
        and sorted(row.cells[0] for row in rest) == sorted(map(str, range(1, len(rest) + 1)))
        and fold(first.cells[0]) not in ("run", "std", "id", "no", "#")
    )


def _runs(body: TextGrid, header: TextGrid, pattern: TypicalRun, notes: list[str]) -> TextGrid:
    """`header` has one row, or none."""
    if len(body) > 1 and header and pattern.is_units(body.row(0)):
        _note_skipped(body[:1], "as units", notes)
        body = body[1:]
    end = len(body)
    while end > max(1, len(body) - _MAX_NOTE_ROWS) and _is_footer(body, end - 1, pattern):
        end -= 1
    body, footer = body[:end], body[end:]
    asides = _repeats_of(header, body, pattern) | _comments(body, pattern)
    _note_skipped(body[asides], "as a comment or a repeated header", notes)
    _note_skipped(footer, "below the table", notes)
    return body[~asides] if asides.any() else body


def _repeats_of(header: TextGrid, body: TextGrid, pattern: TypicalRun) -> Bools:
    can_tell = len(pattern.columns) > 1 and bool(pattern.numeric or pattern.labels)
    if not header or not can_tell or pattern.is_run(header.row(0)):
        return np.zeros(len(body), bool)
    return np.asarray((body.codes == header.codes).all(axis=1) & (body.widths == header.widths))


def _comments(body: TextGrid, pattern: TypicalRun) -> Bools:
    found = np.zeros(len(body), bool)
    present = np.count_nonzero(body.codes[:, pattern.columns], axis=1)
    for index in np.flatnonzero(2 * present <= len(pattern.columns)).tolist():
        if body.texts[body.codes[index, 0]].startswith("#"):
            row = body.row(index)
            found[index] = not pattern.spans(row) and not pattern.likeness(row)
    return found


def _is_footer(body: TextGrid, index: int, pattern: TypicalRun) -> bool:
    row = body.row(index)
    first = row.cells[filled(row)[0]]
    if _is_summary(row, body[max(index - _MAX_NOTE_ROWS, 0) : index], pattern):
        return True
    if len(pattern.columns) == 1:
        return row.line > int(body.lines[index - 1]) + 1 and len(first.split()) > 3
    if not pattern.spans(row):
        return not pattern.likeness(row) or pattern.has_words_for_numbers(row) or first[-1] == ":"
    if pattern.likeness(row):
        return bool(_REMARK.match(first))
    is_apart = any(np.diff(body.lines[max(index - 3, 0) : index + 1]) > 1)
    return is_apart and (pattern.has_words_for_numbers(row) or len(pattern.labels) > 1)


def _is_summary(row: Row, earlier: TextGrid, pattern: TypicalRun) -> bool:
    """A level may be called Total or Mean, but then its row looks like the others."""
    column = filled(row)[0]
    label, rest = row.cells[column], row.cells[column + 1 :]
    if not _SUMMARY.fullmatch(fold(label)) or any(label in other.cells for other in earlier):
        return False
    if any(cell and not is_numeral(cell) for cell in rest):
        return False
    is_partial = len(filled(row)) < len(pattern.columns)
    return is_partial or column in pattern.numeric or fold(label) not in ("mean", "average")


def _check_start(header: Row, body: TextGrid, pattern: TypicalRun) -> None:
    """Prose above a table can be as wide as it is, and pass for its names."""
    top = list(body[:_MAX_NOTE_ROWS])
    prose = [
        at
        for at, row in enumerate(top[:-1])
        if not pattern.is_run(row) or len(row.cells) != len(top[-1].cells)
    ]
    if header.cells and len(prose) > 2 and len(top[-1].cells) != len(header.cells):
        first = top[prose[-1] + 1]
        raise SnrxError(
            f"The runs seem to start on line {first.line}. Remove the lines above the table, and "
            "leave one row of column names."
        )


def _check_widths(header: Row, body: TextGrid, separator: str, notes: list[str]) -> None:
    """A missing or extra separator moves every later cell into the wrong column."""
    width = len(header.cells)
    long, short = body.widths > width, body.widths <= filled(header)[-1]
    # Where other rows end in a blank, a longer one has been pushed along into that place.
    ends_blank = not body.codes[body.widths == width, width - 1].all()
    wrong = long & body.codes[:, width - ends_blank :].any(axis=1)
    if separator == SPACES:
        optional = [is_named(name, RESPONSE) or is_named(name, NOTES) for name in header.cells]
        needed = max((at + 1 for at in range(width) if not optional[at]), default=0)
        wrong |= short & (body.widths < needed)
        fix = "Spaces cannot show where a cell ends: separate the columns with tabs or commas."
    else:
        mark = "a tab" if separator == "\t" else quoted(separator)
        fix = f"Name every column, and put quotation marks around any cell that holds {mark}."
    if wrong.any():
        row = body.row(int(wrong.argmax()))
        raise SnrxError(
            f"Line {row.line}, {_shown(row)}, has {len(row.cells)} cells, but line "
            f"{header.line} has {width}. {fix}"
        )
    for rows, comparison in ((short, "fewer"), (long, "more")):
        if rows.any():
            notes.append(
                f"There are {comparison} cells than column names on line "
                f"{listed(map(str, body.lines[rows].tolist()), most=5)}. "
                "Check that the values are under the right names."
            )


def _assemble(
    headings: Sequence[str], header: Sequence[str], body: TextGrid, notes: list[str]
) -> Table:
    is_used = np.asarray(body.codes.any(axis=0))
    header = [*header, *[""] * (len(is_used) - len(header))]
    headings = [*headings, *[""] * len(header)]
    kept = [i for i, name in enumerate(header) if name or is_used[i]]
    check_size(len(body) + 1, len(kept))
    names = [" ".join(header[i].split()) for i in kept]
    has_roles = any(ROLE_HEADING.fullmatch(fold(heading)) for heading in headings)
    prefixed = [name for name in names if _LETTER_PREFIX.match(name)]
    if has_roles or [name[0].upper() for name in prefixed[:2]] == ["A", "B"]:
        names = [name[2:].lstrip() if name in prefixed else name for name in names]
    columns = (
        replace(body.column(at), name=name, heading=headings[at] if has_roles else "")
        for at, name in zip(kept, _unique(names, notes), strict=True)
    )
    return Table(tuple(columns), lines=body.lines)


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


def _note_skipped(rows: TextGrid, why: str, notes: list[str]) -> None:
    if rows:
        named = [f"{row.line} ({_shown(row)})" for row in rows[:4]]
        named += [f"{len(rows) - 4:,} more"] * (len(rows) > 4)
        notes.append(f"Skipped {why}: line{'s' * (len(rows) > 1)} {listed(named)}.")


def _shown(row: Row) -> str:
    return quoted(", ".join(cell[:80] for cell in row.cells[:40] if cell))
