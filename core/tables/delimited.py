"""Splitting text into cells, by whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import mode

from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from .grid import Grid, check_size, grid_of
from .numerals import is_numeral

SPACES = " "
_LONGEST_LINE = 100_000
_SEPARATORS = ("\t", ";", "|", ",")  # on a tie, a comma is the likeliest to be part of a cell
_WIDE_GAP = "  "
_GAP = re.compile(r"\s{2,}|\t")
_NO_SEPARATOR = "\x00"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*$', re.I | re.M)
# A code fence, or a rule as under the header of a Markdown table.
_DECORATION = re.compile(r"^(?: *(?:```|~~~)\w* *|(?=[-=─:|+ ]+$).*(?:---|===|───).*)$", re.M)
_DECIMAL_COMMA = re.compile(r"[-−+]?\d+(,\d+)?")


def split_text(text: str, notes: list[str]) -> tuple[Grid, str | None]:
    """The rows and their separator, which a single column lacks."""
    check_size(rows=text.rstrip("\n").count("\n"))
    text = _DECORATION.sub("", text)
    if declared := _SEPARATOR_LINE.match(text):
        text = text[declared.end() :]
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        raise SnrxError(
            f"Line {lines.index(longest) + 1} has {len(longest):,} characters, and the limit is "
            f"{_LONGEST_LINE:,}. Put each run on a line of its own."
        )
    sample = list(filter(str.strip, text[: 2 * _LONGEST_LINE].split("\n")))[:300]
    separator = declared[1] if declared else _separator(sample)
    if separator in (SPACES, _WIDE_GAP):
        notes.append("The columns were split at spaces.")
    else:
        check_size(cells=text.count(separator))
    grid = grid_of(_records(lines, separator))
    if any(line.count('"') % 2 for line in lines):
        _check_quotes(grid, lines, separator, notes)
    return grid, {_WIDE_GAP: SPACES, _NO_SEPARATOR: None}.get(separator, separator)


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


def _agreement(sample: list[str], separator: str) -> float:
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
    columns = zip(*_of_usual_width([_GAP.split(line.strip()) for line in sample]), strict=True)
    return any(_has_spaced_header(column, least_labels=3) for column in columns)


def _has_spaced_header(sample: Sequence[str], least_labels: int = 2) -> bool:
    """Tells columns split by single spaces from one column of labels such as "5 km"."""
    body = _of_usual_width([line.split() for line in sample])[1:]
    varying = [column for column in zip(*body, strict=True) if len(set(column)) > 1]
    if len(varying) < 2:
        return False
    # A label's words always go together, where separate factors form new combinations.
    are_combined = len(set(map(tuple, body))) > max(len(set(column)) for column in varying)
    has_numbers = any(2 * sum(map(is_numeral, column)) > len(column) for column in varying)
    return has_numbers or (are_combined and len(varying) >= least_labels)


def _of_usual_width(rows: list[list[str]]) -> list[list[str]]:
    width = mode(map(len, rows))
    return [row for row in rows if len(row) == width]


def _records(
    lines: list[str], separator: str, strict: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Each record's cells, with the line on which it starts. A quoted cell may span lines."""
    if separator == _WIDE_GAP:
        yield from enumerate((_GAP.split(line.strip()) for line in lines), 1)
        return
    if separator == SPACES:
        lines = [" ".join(line.split()) for line in lines]
    ended, start = (line + "\n" for line in lines), 1
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            if start % 10_000 == 0:
                checkpoint()
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise SnrxError(
            f'A quotation mark (") on line {start} is not closed. Close it or delete it.'
        ) from None


def _check_quotes(grid: Grid, lines: list[str], separator: str, notes: list[str]) -> None:
    """A stray quotation mark swallows the runs after it."""
    spanning = [(line, cell) for line, cells in grid.items() for cell in cells if "\n" in cell]
    if spanning:
        list(_records([line.rstrip(" ") for line in lines], separator, strict=True))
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
