"""Cutting a table out of a grid. Whatever is left out is named in a note."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from snrx.core.errors import SnrxError, listed, quoted
from snrx.core.tables.grid import SPACES, Grid, Row, check_cells, check_size
from snrx.core.tables.header import ROLE_HEADING, Pattern, filled, find_header
from snrx.core.tables.names import NOTES, RESPONSE, is_named
from snrx.core.tables.numerals import is_numeral
from snrx.core.tables.table import Table, fold

_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average)( runs)?:?")
_REMARK = re.compile(r"(notes?|source):", re.I)
_LETTER_PREFIX = re.compile(r"[A-Za-z]: ?(?=\S)")
_MAX_NOTE_ROWS = 200


def cut_table(grid: Grid, notes: list[str]) -> Table:
    """The table's names and cells, as they are spelled in the file."""
    if not grid.rows:
        raise SnrxError("The table is empty. Give a row of column names, then a row for each run.")
    rows = grid.rows
    pattern = Pattern.of(rows)
    if _lacks_name_for_row_names(grid, pattern):
        rows = [Row(rows[0].line, ("", *rows[0].cells)), *rows[1:]]
    at = find_header(rows, pattern)
    if at is None:
        start = next(index for index, row in enumerate(rows) if pattern.spans(row))
        above, header, body = rows[:start], Row(0, ()), rows[start:]
        notes.append(
            f"Line {body[0].line} looks like a run and not like column names, so the columns "
            "were numbered. If that is wrong, give every column a name of its own."
        )
    else:
        above, header, body = rows[:at], rows[at], rows[at + 1 :]
    _note_skipped(above, "above the table", notes)
    body = _runs(body, header, pattern, notes)
    if not body:
        raise SnrxError(
            f"There are no rows below {_shown(header)} on line {header.line}. "
            "Give a row of column names, then a row for each run."
        )
    check_size(1, len(filled(header)))
    check_cells(len(body) * max(len(row.cells) for row in (header, *body)))
    if grid.separator:
        _check_widths(header if header.cells else body[0], body, grid.separator, notes)
    return _assemble(above[-1].cells if above else (), header.cells, body, notes)


def _lacks_name_for_row_names(grid: Grid, pattern: Pattern) -> bool:
    """R prints and writes tables with one name fewer than there are cells."""
    first, *rest = grid.rows[:50]
    return (
        grid.separator is not None
        and len(rest) > 1
        and not pattern.likeness(Row(first.line, ("", *first.cells)))
        and len(first.cells) > 1
        and all(len(row.cells) == len(first.cells) + 1 and row.cells[-1] for row in rest)
        and sorted(row.cells[0] for row in rest) == sorted(map(str, range(1, len(rest) + 1)))
        and fold(first.cells[0]) not in ("run", "std", "id", "no", "#")
    )


def _runs(body: list[Row], header: Row, pattern: Pattern, notes: list[str]) -> list[Row]:
    if len(body) > 1 and header.cells and pattern.is_units(body[0]):
        _note_skipped(body[:1], "as units", notes)
        body = body[1:]
    end = len(body)
    while end > max(1, len(body) - _MAX_NOTE_ROWS) and _is_footer(body, end - 1, pattern):
        end -= 1
    body, footer = body[:end], body[end:]
    repeats_header = len(pattern.columns) > 1 and bool(pattern.numeric or pattern.labels)
    asides = [
        row
        for row in body
        if (repeats_header and row.cells == header.cells and not pattern.is_run(row))
        or (row.cells[0].startswith("#") and not pattern.spans(row) and not pattern.likeness(row))
    ]
    _note_skipped(asides, "as a comment or a repeated header", notes)
    _note_skipped(footer, "below the table", notes)
    skipped = {row.line for row in asides}
    return [row for row in body if row.line not in skipped] if skipped else body


def _is_footer(body: list[Row], index: int, pattern: Pattern) -> bool:
    row = body[index]
    first = row.cells[filled(row)[0]]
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


def _is_summary(row: Row, earlier: list[Row], pattern: Pattern) -> bool:
    """A level may be called Total or Mean, but then its row looks like the others."""
    column = filled(row)[0]
    label, rest = row.cells[column], row.cells[column + 1 :]
    if not _SUMMARY.fullmatch(fold(label)) or any(label in other.cells for other in earlier):
        return False
    if any(cell and not is_numeral(cell) for cell in rest):
        return False
    is_partial = len(filled(row)) < len(pattern.columns)
    return is_partial or column in pattern.numeric or fold(label) not in ("mean", "average")


def _check_widths(header: Row, body: list[Row], separator: str, notes: list[str]) -> None:
    """A missing or extra separator moves every later cell into the wrong column."""
    width = len(header.cells)
    long = [row for row in body if len(row.cells) > width]
    short = [row for row in body if any(header.cells[len(row.cells) :])]
    # Where other rows end in a blank, a longer one has been pushed along into that place.
    ends_blank = bool(long) and any(len(row.cells) == width and not row.cells[-1] for row in body)
    wrong = [row for row in long if any(row.cells[width - ends_blank :])]
    if separator == SPACES:
        optional = [is_named(name, RESPONSE) or is_named(name, NOTES) for name in header.cells]
        wrong += [row for row in short if not all(optional[len(row.cells) :])]
        fix = "Spaces cannot show where a cell ends: separate the columns with tabs or commas."
    else:
        mark = "a tab" if separator == "\t" else quoted(separator)
        fix = f"Name every column, and put quotation marks around any cell that holds {mark}."
    if wrong:
        row = min(wrong)
        raise SnrxError(
            f"Line {row.line}, {_shown(row)}, has {len(row.cells)} cells, but line "
            f"{header.line} has {width}. {fix}"
        )
    for rows, comparison in ((short, "fewer"), (long, "more")):
        if rows:
            notes.append(
                f"There are {comparison} cells than column names on line "
                f"{listed((str(row.line) for row in rows), most=5)}. "
                "Check that the values are under the right names."
            )


def _assemble(
    headings: Sequence[str], header: Sequence[str], body: list[Row], notes: list[str]
) -> Table:
    width = max(len(row.cells) for row in body)
    columns = list(zip_longest(*(row.cells for row in body), fillvalue=""))
    columns += [("",) * len(body)] * (len(header) - width)
    header = [*header, *[""] * (width - len(header))]
    headings = [*headings, *[""] * len(header)]
    kept = [i for i, name in enumerate(header) if name or any(columns[i])]
    check_size(len(body) + 1, len(kept))
    names = [" ".join(header[i].split()) for i in kept]
    has_roles = any(ROLE_HEADING.fullmatch(fold(heading)) for heading in headings)
    prefixed = [name for name in names if _LETTER_PREFIX.match(name)]
    if has_roles or [name[0].upper() for name in prefixed[:2]] == ["A", "B"]:
        names = [name[2:].lstrip() if name in prefixed else name for name in names]
    return Table(
        _unique(names, notes),
        tuple(zip(*(columns[i] for i in kept), strict=True)),
        lines=tuple(row.line for row in body),
        headings=tuple(headings[i] for i in kept) if has_roles else (),
    )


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


def _note_skipped(rows: list[Row], why: str, notes: list[str]) -> None:
    if rows:
        named = [f"{row.line} ({_shown(row)})" for row in rows[:4]]
        named += [f"{len(rows) - 4:,} more"] * (len(rows) > 4)
        notes.append(f"Skipped {why}: line{'s' * (len(rows) > 1)} {listed(named)}.")


def _shown(row: Row) -> str:
    return quoted(", ".join(cell[:80] for cell in row.cells[:40] if cell))
