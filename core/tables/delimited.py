"""Splitting text into cells, by whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice, repeat
from operator import add

import numpy as np

from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from .cells import Cells
from .grid import SPACES, Grid, check_cells, check_size
from .numerals import is_numeral
from .splitting import split_plain

MAX_LINE_CHARACTERS = 100_000
_SEPARATORS = ("\t", ";", "|", ",")  # on a tie, a comma is the likeliest to be part of a cell
_WIDE_GAP = "  "
_BATCH = 256  # so few lists at once that they seldom set off garbage collection
_GAP = re.compile(r"\s{2,}|\t")
_SIMPLY_QUOTED = re.compile(r'(?:(?: *+"[^"\n]*+"|[^"\n]*+)\n)*+')
_NO_SEPARATOR = "\x00"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*$', re.I | re.M)
# A code fence, or a rule as under the header of a Markdown table.
_DECORATION = re.compile(r" *(?:```\w*|~~~\w*|(?=.*(?:---|===|───))[-=─:|+ ]+) *")
_DECIMAL_COMMA = re.compile(r"[-−+]?\d+(,\d+)?")


def split_text(text: str, notes: list[str]) -> Grid:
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
    grid = None if separator == _WIDE_GAP else _split(text, separator)
    if grid is None:
        lines = text.split("\n")
        grid = _parsed(lines, separator)
        _check_quotes(grid, lines, separator, notes)
    shown = {_WIDE_GAP: SPACES, _NO_SEPARATOR: None}.get(separator, separator)
    return replace(grid, separator=shown)


def _checked(text: str) -> str:
    check_size(text.count("\n") + 1, 1)
    # A line that is too long must cross one of these places.
    for place in range(MAX_LINE_CHARACTERS, len(text), MAX_LINE_CHARACTERS):
        start, end = text.rfind("\n", 0, place) + 1, text.find("\n", place)
        length = (len(text) if end < 0 else end) - start
        if length > MAX_LINE_CHARACTERS:
            line = text.count("\n", 0, start) + 1
            raise SnrxError(
                f"Line {line} has {length:,} characters, and the limit is "
                f"{MAX_LINE_CHARACTERS:,}. Put each run on a line of its own."
            )
    return text


def _undecorated(text: str) -> str:
    if not any(mark in text and 3 * mark in text for mark in "`~-=─"):
        return text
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
    sample, size = [], 0
    for found in re.finditer(".+", text):
        if (line := found[0]).strip():
            sample.append(line)
            size += len(line)
            if len(sample) >= 300 or size > MAX_LINE_CHARACTERS:
                break
    return sample


def _agreement(sample: list[str], separator: str) -> float:
    if separator == SPACES:
        sample = [" ".join(line.split()) for line in sample]
    try:
        widths = Counter(len(cells) for _, batch in _batches(sample, separator) for cells in batch)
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


def _batches(
    lines: list[str], separator: str, strict: bool = False
) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
    """The records, a few at a time, with the line on which each starts."""
    if separator == _WIDE_GAP:
        for start in range(0, len(lines), _BATCH):
            batch = [_GAP.split(line.strip()) for line in lines[start : start + _BATCH]]
            yield range(start + 1, start + 1 + len(batch)), batch
        return
    ended = map(add, lines, repeat("\n"))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)
    while (done := reader.line_num) < len(lines):
        batch = []
        try:
            batch.extend(islice(reader, _BATCH))
        except csv.Error:
            line = _starts(batch, done + 1)[-1]
            raise SnrxError(
                f'A quotation mark (") on line {line} is not closed. Close it or delete it.'
            ) from None
        starts = range(done + 1, reader.line_num + 1)
        yield (starts if len(starts) == len(batch) else _starts(batch, done + 1)[:-1]), batch


def _starts(batch: list[list[str]], first: int) -> list[int]:
    """Each record's line and the next one's, where a quoted cell may span lines."""
    return list(accumulate((1 + "".join(cells).count("\n") for cells in batch), initial=first))


def _split(text: str, separator: str) -> Grid | None:
    """What parsing would give, far sooner. None unless quotation marks only wrap whole pieces."""
    cells, widths = split_plain("\n" + text, separator)
    if '"' in text:
        pieces = "\n".join(cells.labels.tolist())
        if not _SIMPLY_QUOTED.fullmatch(pieces + "\n"):
            return None
        cells = cells.relabelled(list(map(str.strip, pieces.replace('"', "").split("\n"))))
    elif not text.isascii() or any(space in text for space in set(" \t\v\f") - {separator}):
        cells = cells.relabelled(list(map(str.strip, cells.labels)))
    return Grid.of(cells, widths[1:], np.arange(1, len(widths)))


def _parsed(lines: list[str], separator: str) -> Grid:
    cells, widths, numbers = [""], list[int](), list[int]()
    for starts, batch in _batches(lines, separator):
        checkpoint()
        cells += map(str.strip, chain.from_iterable(batch))
        widths.extend(map(len, batch))
        numbers.extend(starts)
    return Grid.of(Cells.of(cells), widths, numbers)


def _check_quotes(grid: Grid, lines: list[str], separator: str, notes: list[str]) -> None:
    """A stray quotation mark swallows the runs after it."""
    if not any(line.count('"') % 2 for line in lines):
        return
    rows, columns = np.nonzero(np.array(["\n" in text for text in grid.texts])[grid.codes])
    if not len(rows):
        return
    for _ in _batches([line.rstrip(" ") for line in lines], separator, strict=True):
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
