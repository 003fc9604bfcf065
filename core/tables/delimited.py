"""Splitting text into cells, by whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from snrx.core.errors import SnrxError
from snrx.core.progress import checkpoint
from snrx.core.tables.grid import SPACES, Grid, Row, check_cells, check_size
from snrx.core.tables.numerals import is_numeral

MAX_LINE_CHARACTERS = 100_000
_SEPARATORS = ("\t", ";", "|", ",")  # on a tie, a comma is the likeliest to be part of a cell
_WIDE_GAP = "  "
_NO_SEPARATOR = "\x00"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"])"?[,;\t ]*', re.I)
# A code fence, or a rule as under the header of a Markdown table.
_DECORATION = re.compile(r" *(?:```\w*|~~~\w*|(?=.*(?:---|===|───))[-=─:|+ ]+) *")
_DECIMAL_COMMA = re.compile(r"[-−+]?\d+(,\d+)?")


def split_text(text: str, notes: list[str]) -> Grid:
    lines = _lines(text)
    declared = _SEPARATOR_LINE.fullmatch(lines[0])
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    if separator in (SPACES, _WIDE_GAP):
        lines = [" ".join(line.split()) if separator == SPACES else line for line in lines]
        notes.append("The columns were split at spaces.")
    check_cells(sum(line.count(separator) for line in lines))
    rows = list(_rows(lines, separator))
    _check_quotes(rows, lines, separator, notes)
    return Grid(rows, {_WIDE_GAP: SPACES, _NO_SEPARATOR: None}.get(separator, separator))


def _lines(text: str) -> list[str]:
    text = text.rstrip("\n")
    check_size(text.count("\n") + 1, 1)
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_CHARACTERS:
        raise SnrxError(
            f"Line {lines.index(longest) + 1} has {len(longest):,} characters, and the limit is "
            f"{MAX_LINE_CHARACTERS:,}. Put each run on a line of its own."
        )
    if any(mark in text for mark in ("```", "~~~", "---", "===", "───")):
        lines = ["" if len(line) < 2000 and _DECORATION.fullmatch(line) else line for line in lines]
    return lines


def _separator(lines: list[str]) -> str:
    """The separator that gives the most lines one number of cells."""
    sample = _sample(lines)
    if _is_one_column_of_decimals(sample):
        return _NO_SEPARATOR
    agreement = {separator: _agreement(sample, separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=agreement.__getitem__)
    spaced = {gap: _agreement(sample, gap) for gap in (_WIDE_GAP, SPACES)}
    gap = max(spaced, key=spaced.__getitem__)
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


def _sample(lines: list[str]) -> list[str]:
    sample, size = [], 0
    for line in lines:
        if line.strip():
            sample.append(line)
            size += len(line)
            if len(sample) >= 300 or size > MAX_LINE_CHARACTERS:
                break
    return sample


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


def _has_spaced_header(sample: list[str]) -> bool:
    """Tells columns split by single spaces from one column of labels such as "5 km"."""
    rows = [line.split() for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    body = [row for row in rows if len(row) == width]
    columns = [set(column) for column in zip(*body[1:], strict=True)]
    varying = [column for column in columns if len(column) > 1]
    if len(varying) < 2:
        return False
    # A label's words always go together, where separate factors form new combinations.
    are_combined = len(set(map(tuple, body[1:]))) > max(map(len, varying))
    return are_combined or any(all(map(is_numeral, column)) for column in varying)


def _records(
    lines: list[str], separator: str, strict: bool = False
) -> Iterator[tuple[int, list[str]]]:
    if separator == _WIDE_GAP:
        for line, text in enumerate(lines, 1):
            yield line, re.split(r"\s{2,}|\t", text.strip())
        return
    reader = csv.reader(
        (text + "\n" for text in lines), delimiter=separator, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise SnrxError(
            f'A quotation mark (") on line {line} is not closed. Close it or delete it.'
        ) from None


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    widest = count = 0
    for line, record in _records(lines, separator):
        if line % 10_000 == 0:
            checkpoint()
            check_cells(count * widest)
        cells = tuple(map(str.strip, record))
        if any(cells):
            count += 1
            if len(cells) > widest:
                widest = len(cells)
                check_size(1, len(cells) - cells.count(""))
            yield Row(line, cells)


def _check_quotes(rows: list[Row], lines: list[str], separator: str, notes: list[str]) -> None:
    """A stray quotation mark swallows the runs after it."""
    if not any(line.count('"') % 2 for line in lines):
        return
    spanning = [(row.line, cell) for row in rows for cell in row.cells if "\n" in cell]
    if not spanning:
        return
    for _ in _records([line.rstrip(" ") for line in lines], separator, strict=True):
        pass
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
