"""Splitting text into cells, by whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from .columns import Column
from .grid import SPACES, TextGrid, check_cells, check_size
from .numerals import is_numeral

MAX_LINE_CHARACTERS = 100_000
_SEPARATORS = ("\t", ";", "|", ",")  # on a tie, a comma is the likeliest to be part of a cell
_WIDE_GAP = "  "
_GAP = re.compile(r"\s{2,}|\t")
_NO_SEPARATOR = "\x00"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*$', re.I | re.M)
# A code fence, or a rule as under the header of a Markdown table.
_DECORATION = re.compile(r" *(?:```\w*|~~~\w*|(?=.*(?:---|===|───))[-=─:|+ ]+) *")
_DECIMAL_COMMA = re.compile(r"[-−+]?\d+(,\d+)?")


def split_text(text: str, notes: list[str]) -> TextGrid:
    text = _undecorated(_checked(text.rstrip("\n")))
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(_sample(text))
    if separator in (SPACES, _WIDE_GAP):
        notes.append("The columns were split at spaces.")
    if separator == SPACES:
        text = "\n".join(map(" ".join, map(str.split, text.split("\n"))))
    check_cells(text.count(separator))
    lines = text.split("\n")
    grid = _parsed(lines, separator)
    _check_quotes(grid, lines, separator, notes)
    shown = {_WIDE_GAP: SPACES, _NO_SEPARATOR: None}.get(separator, separator)
    return replace(grid, separator=shown)


def _checked(text: str) -> str:
    check_size(text.count("\n") + 1, 1)
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise SnrxError(
                f"Line {number} has {len(line):,} characters, and the limit is "
                f"{MAX_LINE_CHARACTERS:,}. Put each run on a line of its own."
            )
    return text


def _undecorated(text: str) -> str:
    lines = text.split("\n")
    return "\n".join("" if len(x) < 2000 and _DECORATION.fullmatch(x) else x for x in lines)


def _separator(sample: list[str]) -> str:
    """The separator that gives the most lines one number of cells."""
    if _is_one_column_of_decimals(sample):
        return _NO_SEPARATOR
    agreement = {separator: _agreement(sample, separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=agreement.__getitem__)
    spaced = {gap: _agreement(sample, gap) for gap in (_WIDE_GAP, SPACES)}
    gap = max(spaced, key=spaced.__getitem__)
    if 0 < spaced[SPACES] == spaced[_WIDE_GAP] and _has_fused_columns(sample):
        gap = SPACES
    is_run = any(map(is_numeral, " ".join(sample[1:2]).split()))
    if is_run and 0 < agreement["\t"] < spaced[SPACES] == len(sample) and "\t" not in sample[0]:
        return SPACES  # the runs were lined up with tabs and spaces, under names with spaces alone
    if best == "," and not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in sample):
        # Every comma lies between digits, so each may be a decimal mark.
        for other in ("\t", ";", "|"):
            if agreement[other] > len(sample) / 2:
                return other
        if spaced[gap] > len(sample) / 2:
            return gap
    if agreement[best] > len(sample) / 3 or agreement[best] >= max(spaced[gap], 2):
        return best
    if spaced[gap] > len(sample) / 2 and (gap == _WIDE_GAP or _has_spaced_header(sample)):
        return gap
    return _NO_SEPARATOR


def _sample(text: str) -> list[str]:
    return [line for line in text[: 2 * MAX_LINE_CHARACTERS].split("\n") if line.strip()][:300]


def _agreement(sample: list[str], separator: str) -> float:
    if separator == SPACES:
        sample = [" ".join(line.split()) for line in sample]
    try:
        widths = Counter(len(cells) for _, cells in _records(sample, separator))
    except SnrxError:
        return 0
    # Ragged lines count for a little, so that they are reported and not read as one column.
    split = [count for width, count in widths.items() if width > 1]
    return max(split, default=0) * 0.75 + sum(split) * 0.25


def _is_one_column_of_decimals(sample: list[str]) -> bool:
    numbers = [bool(_DECIMAL_COMMA.fullmatch(line.strip())) for line in sample]
    start = numbers.index(True) if True in numbers else 0
    return start > 0 and all(numbers[start:]) and not any("," in line for line in sample[:start])


def _has_fused_columns(sample: list[str]) -> bool:
    """Whether single spaces separate columns too, between the wide gaps."""
    rows = [_GAP.split(line.strip()) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    return any(_has_spaced_header(column, least_labels=3) for column in columns)


def _has_spaced_header(sample: Sequence[str], least_labels: int = 2) -> bool:
    """Tells columns split by single spaces from one column of labels such as "5 km"."""
    rows = [line.split() for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    body = [row for row in rows if len(row) == width][1:]
    varying = [column for column in zip(*body, strict=True) if len(set(column)) > 1]
    if len(varying) < 2:
        return False
    # A label's words always go together, where separate factors form new combinations.
    are_combined = len(set(map(tuple, body))) > max(len(set(column)) for column in varying)
    has_numbers = any(2 * sum(map(is_numeral, column)) > len(column) for column in varying)
    return has_numbers or (are_combined and len(varying) >= least_labels)


def _records(
    lines: list[str], separator: str, strict: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Each record's cells, with the line on which it starts. A quoted cell may span lines."""
    if separator == _WIDE_GAP:
        yield from enumerate((_GAP.split(line.strip()) for line in lines), 1)
        return
    ended, start = (line + "\n" for line in lines), 1
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise SnrxError(
            f'A quotation mark (") on line {start} is not closed. Close it or delete it.'
        ) from None


def _parsed(lines: list[str], separator: str) -> TextGrid:
    cells, widths, starts = [""], [], []
    for start, record in _records(lines, separator):
        if start % 10_000 == 0:
            checkpoint()
        cells += map(str.strip, record)
        widths.append(len(record))
        starts.append(start)
    return TextGrid.of(Column.of("", cells), widths, starts)


def _check_quotes(grid: TextGrid, lines: list[str], separator: str, notes: list[str]) -> None:
    """A stray quotation mark swallows the runs after it."""
    if not any(line.count('"') % 2 for line in lines):
        return
    rows, columns = np.nonzero(np.array(["\n" in text for text in grid.texts])[grid.codes])
    if not len(rows):
        return
    for _ in _records([line.rstrip(" ") for line in lines], separator, strict=True):
        pass
    spanning = zip(grid.lines[rows], grid.texts[grid.codes[rows, columns]], strict=True)
    for line, cell in spanning:
        if cell.startswith(separator) or cell.endswith(separator):
            raise SnrxError(
                f'Line {line} has a quotation mark (") alone in a cell. If it means "as above", '
                "write the setting out."
            )
        if separator in cell:
            notes.append(
                f"Quotation marks join line {line} to what follows it. If these are separate "
                "runs, delete the marks."
            )
            return
