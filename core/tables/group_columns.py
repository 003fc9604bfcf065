"""A design's blocks and groups, and which of them start again within another."""

import re
from dataclasses import replace

import numpy as np

from ..runtime.errors import listed, quoted
from . import names
from .cells import fold
from .columns import Column, combinations_of
from .design_columns import held_in, plain_factors
from .names import is_named
from .roles import PLANNED, WITHIN, ColumnQuery, answer_to
from .sorting import Sorting

OVERSTATES = "Ignoring true groups overstates power."
_ROMAN = re.compile("[IVX]+")
# Fewer groups than this say little about their spread, so a pilot fits them as a factor.
_LEAST_GROUPS = 5


def find_groups(sorting: Sorting, is_run_sheet: bool) -> None:
    named = [c for kind in names.GROUP_NAMES for c in sorting.free if is_named(c.name, kind)]
    units = [c for c in sorting.free if is_named(c.name, names.UNIT)]
    units += [c for c in sorting.free if is_run_sheet and c.stands_together and c not in named]
    for column in named + units:
        factors = plain_factors(sorting, column)
        held = held_in(
            column, [f for f in factors if column in named or f.distinct < column.distinct]
        )
        if sorting.expected.needs_results:
            if _LEAST_GROUPS <= column.distinct <= len(column) / 2:
                sorting.give(column, "group", "named like a group of runs")
            elif column.labels_rows:
                sorting.give(column, "ignore", "different on nearly every row")
        elif is_named(column.name, names.SUBPLOT) and any(map(column.counts_within, named)):
            sorting.give(column, "ignore", "numbers the runs of each plot")
        elif is_named(column.name, names.WHOLE_PLOT, names.SUBPLOT):
            sorting.give(column, "group", "named as plots")
        elif held:
            doubt = f"If settings were reset for every run, it is not needed. {OVERSTATES}"
            sorting.give(column, "group", f"{listed(held)} never changes within it", doubt)
        elif column in units or not factors:
            continue
        elif column.is_unique:
            sorting.give(column, "ignore", "different on every row")
        elif sorting.holding("block"):
            doubt = "It looks like blocks too, and only one column can be. It may be a group."
            sorting.give(column, "ignore", "named like a group of runs", doubt)
        elif is_named(column.name, names.BLOCK):
            sorting.give(column, "block", "named as blocks")
        elif column.stands_together or not is_run_sheet:
            doubt = "It may instead be a factor to test, or only a record."
            sorting.give(column, "block", "named like a group of runs", doubt)


def find_nesting(sorting: Sorting) -> None:
    """Labels that start again in each block, and factors that were set once in each."""
    blocks = sorting.holding("block")
    for column in sorting.holding("group"):
        plots = [c for c in sorting.holding("group") if is_named(c.name, names.WHOLE_PLOT)]
        outers = (plots if is_named(column.name, names.SUBPLOT) else []) + blocks
        stated = sorting.expected.within.get(column.name)
        outer = sorting.named(stated or "") or next(iter(outers), None)
        if outer is None or outer.is_constant_within(column):
            continue
        text = f"{quoted(column.name)} has the same labels in each {quoted(outer.name)}."
        if stated is None and sorting.found[column.name].reason == PLANNED:
            continue
        if stated is not None:
            _nest(sorting, column, outer)
        elif "plot" in fold(column.name) and not answer_to(sorting.answers, column.name, WITHIN):
            _nest(sorting, column, outer, f"{text} They are taken to start again.")
        else:
            meanings = ("they start again", "they mean the same groups")
            _ask_within(sorting, column, outer, f"{text} Do they start again?", *meanings)
    for column in sorting.free + sorting.holding("factor", "categorical", "continuous"):
        if outer := sorting.named(answer_to(sorting.answers, column.name, WITHIN) or ""):
            _nest(sorting, column, outer)
    if not sorting.holding("run", "group") and not sorting.expected.needs_results:
        _ask_about_plots(sorting)


def _ask_about_plots(sorting: Sorting) -> None:
    """Blocks whose runs stand in stretches of one factor may be split plots."""
    romans = [c for c in sorting.free if c.distinct > 2 and all(map(_ROMAN.fullmatch, c.counts))]
    reps = [c for c in sorting.columns if is_named(c.name, names.REPLICATE) and c.distinct > 1]
    outer = next(iter(sorting.holding("block") + romans + reps), None)
    if outer is None or any(each.within for each in sorting.found.values()):
        return
    for column in factors if len(factors := plain_factors(sorting, outer)) > 1 else ():
        plots = combinations_of(len(column), (outer.codes, column.codes))
        is_split = len(plots) > plots.max() + 1 == outer.distinct * column.distinct
        if is_split and (np.diff(plots) >= 0).all() and not np.ptp(np.bincount(plots)):
            text = f"Was {quoted(column.name)} set once in each {quoted(outer.name)}? {OVERSTATES}"
            _ask_within(sorting, column, outer, text, "it was", "it was reset for every run")
            return


def _ask_within(
    sorting: Sorting, column: Column, outer: Column, text: str, yes: str, no: str
) -> None:
    answer = answer_to(sorting.answers, column.name, WITHIN)
    if answer and (chosen := sorting.named(answer)):
        _nest(sorting, column, chosen)
    elif fold(answer or "") != "none":
        meanings = {outer.name: yes, "none": no}
        sorting.questions.append(ColumnQuery.about(column.name, WITHIN, text, meanings))


def _nest(sorting: Sorting, column: Column, outer: Column, doubt: str | None = None) -> None:
    """A treatment that names its plot in each block is still a factor."""
    sorting.give(column, "factor", "")
    if not sorting.holding("block"):
        if is_named(outer.name, names.REPLICATE) and outer in sorting.holding("ignore"):
            del sorting.found[outer.name]
        sorting.give(outer, "block", f"{quoted(column.name)} is set once in each")
    own, rows = sorting.found[column.name], len(column)
    plots = combinations_of(rows, (outer.codes, column.codes))
    holds = any(
        combinations_of(rows, (plots, factor.codes)).max() == plots.max()
        for factor in plain_factors(sorting, column)
    )
    if (
        own.role == "group"
        and not holds
        and not is_named(column.name, *names.GROUP_NAMES, names.UNIT)
    ):
        own = replace(own, role="factor")
    sorting.found[column.name] = replace(own, within=outer.name, doubt=doubt or own.doubt)
