"""Settings with given shares of the runs. They are dealt out, and the search does the rest."""

from collections.abc import Iterator

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..statistics.model import BLANK, Allocation, Model
from .design import Design, tally


def with_shares(
    model: Model, given: Floats, before: Design, slots: Design, holders: dict[int, int], copies: int
) -> Floats:
    """`given`, with these settings where it has NaN. `slots` has the new runs' groups.

    Each allocation is dealt along the groups and those before it, so as to hold within them too.
    """
    given, keys = given.copy(), list(slots.groups)
    for allocation in _in_turn(model, holders):
        factors, cells = list(allocation.factors), np.array(allocation.cells)
        shares, values = np.array(allocation.shares), given[:, factors]
        units, applies = np.arange(len(given)), np.ones(len(given), bool)
        if len(factors) == 1:
            applies = model.applies(factors[0], given)
            units = slots.groups[holders[factors[0]]] if factors[0] in holders else units
        have = tally(before.points[:, factors], before.counts / copies, cells)
        have += tally(values, applies, cells)
        order = np.lexsort([units, *keys])
        order = order[(applies & np.isnan(values).any(axis=1))[order]]
        known = np.nan_to_num(values[order], nan=np.inf)
        for pattern in np.unique(known, axis=0):
            runs = order[(known == pattern).all(axis=1)]
            fitting = (np.isinf(pattern) | np.isclose(cells, pattern)).all(axis=1) & (shares > 0)
            if fitting.any():
                dealt = cells[fitting][_dealt(units[runs], have[fitting], shares[fitting])]
                by_unit = np.full((units.max() + 1, len(factors)), np.nan)
                by_unit[units[runs]] = np.where(dealt == BLANK, np.nan, dealt)
                values = np.where(np.isnan(values), by_unit[units], values)
        given[:, factors] = values
        keys += list(values.T)
    return given


def _in_turn(model: Model, holders: dict[int, int]) -> Iterator[Allocation]:
    """Parents come before what is nested in them, and held factors before those that are free."""

    def turn(each: Allocation) -> tuple[int, bool]:
        return len(model.parents_of(each.factors)), each.factors[0] not in holders

    for each in sorted(model.shares, key=turn):
        for at, factor in enumerate(each.factors):
            if factor in holders and len(each.factors) > 1:
                settings, which = np.unique([cell[at] for cell in each.cells], return_inverse=True)
                totals = np.bincount(which, each.shares) * (settings != BLANK)
                yield Allocation((factor,), tuple((x,) for x in settings), tuple(totals))
        yield each


def _dealt(units: Ints, have: Floats, shares: Floats) -> Ints:
    """Each run's cell, the same throughout a unit. By Sainte-Laguë, once every cell has one."""
    _, firsts, unit = np.unique(units, return_index=True, return_inverse=True)
    held = have * len(firsts) / len(units) + np.arange(len(firsts))[:, None]
    priorities = np.where(held > 0, held + 0.5, 0.0) / (shares / shares.sum())
    cells = np.argsort(priorities.round(6), axis=None, kind="stable") % len(shares)
    return cells[np.argsort(np.argsort(firsts))][unit]
