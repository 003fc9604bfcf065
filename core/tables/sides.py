"""Telling a table of runs from whatever stands beside it, beyond an empty column."""

import numpy as np

from ..runtime.arrays import Bools, Texts
from ..runtime.errors import listed, quoted
from .grid import Grid, columns_of, fullest, grid_of, width_of
from .numerals import is_numeral


def without_side_tables(grid: Grid, notes: list[str]) -> Grid:
    if fullest(grid) == width_of(grid):
        return grid  # a full row leaves no empty column
    cells = np.array(columns_of(grid), dtype=object).T
    used = np.flatnonzero((cells != "").any(axis=0))
    pieces = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    main = max(pieces, key=lambda piece: _repeats(cells[:, piece]))
    in_main = (cells[:, main] != "").any(axis=1)
    sides = [piece for piece in pieces if piece is not main and _is_apart(cells[:, piece], in_main)]
    if not sides:
        return grid
    firsts = (next(filter(None, cells[:, side].flat)) for side in sides)
    notes.append(
        f"Skipped what stands beside the table, from {listed(map(quoted, firsts), most=4)} on. "
        "If that holds the runs, copy it to a sheet of its own."
    )
    cells[:, np.concatenate(sides)] = ""
    kept = zip(grid.items(), cells.tolist(), strict=True)
    return grid_of((line, new[: len(old)]) for (line, old), new in kept)


def _repeats(cells: Texts) -> tuple[int, int]:
    """Settings repeat down a table of runs, and the figures in a summary do not."""
    columns = [column[column != ""] for column in cells.T]
    repeating = [c for c in columns if 1 < len(set(c[1:])) <= 0.75 * len(c[1:])]
    return sum(map(len, repeating)), sum(map(len, columns))


def _is_apart(cells: Texts, in_main: Bools) -> bool:
    """More columns of the same table have names on one of its rows, and end no lower."""
    named = np.flatnonzero((cells != "").all(axis=1) & in_main)
    own = np.flatnonzero((cells != "").any(axis=1))
    if not len(named) or own[-1] > np.flatnonzero(in_main)[-1]:
        return True
    return len(own) < in_main.sum() / 2 and any(map(is_numeral, cells[named[0]]))
