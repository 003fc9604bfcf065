"""Reading a contingency table as people type or paste it."""

import re
from itertools import groupby

from ..runtime.arrays import Floats
from ..runtime.errors import quoted
from ..runtime.limits import MAX_POINTS
from ..tables.cells import number
from .cells import as_cells, check_size, refusal

_MOST_CHARACTERS = 50 * MAX_POINTS
# What splitting at commas leaves of "1,000" and "0,4 0,6".
_PART_OR_SEVERAL = re.compile(r"0[0-9][0-9.]*%?|[0-9.%]+[\s,][\s0-9.,%]+")


def parse_table(text: str) -> Floats:
    """The table in `text`. Anything that could be read in two ways is refused.

    Spaces, tabs or commas split numbers, a new line or ";" starts a row, and a blank line starts a
    layer. Layers are the first axis. Nested brackets give any number of dimensions.
    """
    if len(text) > _MOST_CHARACTERS:
        raise refusal(f"The table has more than {_MOST_CHARACTERS:,} characters. Shorten it.")
    text = re.sub(r"(?<=[0-9]) %", "%", text.removeprefix("\ufeff"))
    if outer := re.fullmatch(r"\[([^\[\]]*)\]", text.strip()):
        text = outer[1]
    if not text.strip():
        raise refusal('The table is empty. Type its rows, such as "40 60; 30 70".')
    cells = as_cells(_bracketed(text) if "[" in text or "]" in text else _plain(text))
    if 0 < text.count("%") < cells.size:
        raise refusal("Only some of the table's numbers have a % sign. Put it on all or on none.")
    return cells


def _plain(text: str) -> object:
    runs = groupby(enumerate(text.splitlines(), start=1), key=lambda each: bool(each[1].strip()))
    blocks = [list(lines) for is_filled, lines in runs if is_filled]
    rows, *others = layers = list(map(_layer, blocks))
    if others and 1 in (len(rows), len(rows[0])):
        raise refusal(
            f"The blank line before line {blocks[1][0][0]} of the table starts a new layer, but "
            "the first has only one row or column. Remove the blank lines, or complete the layers."
        )
    if others:
        return layers
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return [cell for row in rows for cell in row]
    return rows


def _layer(lines: list[tuple[int, str]]) -> list[list[float]]:
    rows = []
    for count, line in lines:
        parts = line.rstrip().removesuffix(";").split(";")
        if len(parts) > 1 and len(lines) > 1:
            raise refusal(
                f'Line {count} of the table has a ";", which starts a row, but new lines '
                "start rows too. Put spaces between numbers, and one row on each line."
            )
        if _leading_tabs(line) != _leading_tabs(lines[0][1]):
            raise refusal(
                f"Line {count} or line {lines[0][0]} of the table starts with an empty cell. "
                "Give every cell, with 0 for an empty one."
            )
        for at, part in enumerate(parts, start=1):
            place = f"Line {count}, row {at}" if len(parts) > 1 else f"Line {count}"
            rows.append(_row(part, place))
    return rows


def _bracketed(text: str) -> object:
    tables: list[object] = []
    open_lists = [tables]
    for token in re.finditer(r"\[([^\[\]]*)\]|[^\s,;]", text):
        place = f"Character {token.start() + 1}"
        if tables and len(open_lists) == 1:
            raise refusal(
                f"{place} of the table comes after its closing bracket. "
                "Put one pair of brackets around the whole, as in [[40, 60], [30, 70]]."
            )
        if token[1] is not None:
            row = _row(re.sub(r"\s+", " ", token[1]), f"The row at {place.lower()}")
            open_lists[-1].append(row)
        elif token[0] == "[":
            check_size(0, len(open_lists))
            opened: list[object] = []
            open_lists[-1].append(opened)
            open_lists.append(opened)
        elif token[0] == "]" and len(open_lists) > 1:
            open_lists.pop()
        else:
            raise refusal(
                f"{place} of the table, {quoted(token[0])}, is outside any row. "
                "Put each row in brackets, as in [[40, 60], [30, 70]]."
            )
    if len(open_lists) > 1:
        raise refusal('The table ends with a bracket still open. Add the missing "]".')
    return tables[0]


def _row(text: str, place: str) -> list[float]:
    text = text.strip().removesuffix(",")
    where = f"{place} of the table, {quoted(text)},"
    separator = "\t" if "\t" in text and not re.search(r",\s", text) else ","
    words = [word.strip() for word in re.split(separator if separator in text else " +", text)]
    is_mixed = re.search(r"[0-9],[0-9]", text) and re.search(r",\s", text)
    if is_mixed or any(map(_PART_OR_SEVERAL.fullmatch, words)):
        raise refusal(
            f"{where} can be read in more than one way. Write numbers with a decimal point and no "
            "thousands separator, as in 1200.5, and put the same separator between them all."
        )
    for word in words:
        if not word:
            raise refusal(f"{where} has an empty cell. Give every cell, even if it is 0.")
        if word.startswith("-") or number(word.removesuffix("%")) is None:
            raise refusal(
                f"{where} holds {quoted(word)}. Give only numbers of 0 or more, "
                "without labels or totals."
            )
    return [float(word.removesuffix("%")) for word in words]


def _leading_tabs(line: str) -> int:
    return len(line) - len(line.lstrip("\t"))
