"""A design's blocks and groups, and which of them start again within another."""

import re

import numpy as np

from ..runtime.errors import listed, quoted
from . import names
from .cells import fold
from .columns import Column
from .design_columns import held_in, plain_factors
from .roles import FACTOR_ROLES, PLANNED, WITHIN, ColumnQuery, answer_to
from .sorting import Sorting

OVERSTATES = "Ignoring true groups overstates power."
_ROMAN = re.compile("[IVX]+")
_BY_NAME = "named like a group of runs"
# Fewer groups than this say little about their spread, so a pilot fits them as a factor.
_LEAST_GROUPS = 5


def find_groups(sorting: Sorting) -> None:
    named, units = sorting.free(*names.GROUP_NAMES), sorting.free(names.UNIT)
    if sorting.is_run_sheet:
        units += [c for c in sorting.free() if c.stands_together and c not in named]
    for column in named + units:
        factors = plain_factors(sorting, column)
        coarser = [f for f in factors if column in named or f.distinct < column.distinct]
        if sorting.expected.needs_results:
            if _LEAST_GROUPS <= column.distinct <= len(column) / 2:
                sorting.give(column, "group", _BY_NAME)
            elif column.labels_rows:
                sorting.give(column, "ignore", "different on nearly every row")
        elif column.is_named(names.SUBPLOT) and any(map(column.counts_within, named)):
            sorting.give(column, "ignore", "numbers the runs of each plot")
        elif column.is_named(names.WHOLE_PLOT, names.SUBPLOT):
            sorting.give(column, "group", "named as plots")
        elif held := held_in(column, coarser):
            doubt = f"If settings were reset for every run, it is not needed. {OVERSTATES}"
            sorting.give(column, "group", f"{listed(held)} never changes within it", doubt)
        elif column in units or not factors:
            continue
        elif column.is_unique:
            sorting.give(column, "ignore", "different on every row")
        elif sorting.holding("block"):
            doubt = "It looks like blocks too, and only one column can be. It may be a group."
            sorting.give(column, "ignore", _BY_NAME, doubt)
        elif column.is_named(names.BLOCK):
            sorting.give(column, "block", "named as blocks")
        elif column.stands_together or not sorting.is_run_sheet:
            doubt = "It may instead be a factor to test, or only a record."
            sorting.give(column, "block", _BY_NAME, doubt)


def find_nesting(sorting: Sorting) -> None:
    """Labels that start again in each block, and factors that were set once in each."""
    table, blocks, groups = sorting.table, sorting.holding("block"), sorting.holding("group")
    plots = [column for column in groups if column.is_named(names.WHOLE_PLOT)]
    for column in groups:
        outers = plots + blocks if column.is_named(names.SUBPLOT) else blocks
        stated = sorting.expected.within.get(column.name)
        outer = table.get(stated or "") or next(iter(outers), None)
        if outer is None or outer.is_constant_within(column):
            continue
        text = f"{quoted(column.name)} has the same labels in each {quoted(outer.name)}."
        if stated is not None:
            _nest(sorting, column, outer)
        elif sorting.reason(column) == PLANNED:
            continue
        elif "plot" in fold(column.name) and not answer_to(sorting.answers, column.name, WITHIN):
            _nest(sorting, column, outer)
            sorting.amend(column, doubt=f"{text} They are taken to start again.")
        else:
            meanings = {outer.name: "they start again", "none": "they mean the same groups"}
            _ask_within(sorting, column, f"{text} Do they start again?", meanings)
    for column in sorting.free() + sorting.holding("factor", *FACTOR_ROLES):
        if outer := table.get(answer_to(sorting.answers, column.name, WITHIN) or ""):
            _nest(sorting, column, outer)
    if not sorting.holding("run", "group") and not sorting.expected.needs_results:
        _ask_about_plots(sorting)


def _ask_about_plots(sorting: Sorting) -> None:
    """Blocks whose runs stand in stretches of one factor may be split plots."""
    romans = [c for c in sorting.free() if c.distinct > 2 and all(map(_ROMAN.fullmatch, c.labels))]
    reps = [c for c in sorting.table if c.is_named(names.REPLICATE) and c.distinct > 1]
    outer = next(iter(sorting.holding("block") + romans + reps), None)
    if outer is None or any(each.within for each in sorting.found.values()):
        return
    for column in factors if len(factors := plain_factors(sorting, outer)) > 1 else ():
        plots = sorting.table.combined([outer, column])
        is_split = len(plots) > plots.distinct == outer.distinct * column.distinct
        if is_split and plots.stands_together and not np.ptp(plots.frequencies):
            text = f"Was {quoted(column.name)} set once in each {quoted(outer.name)}? {OVERSTATES}"
            meanings = {outer.name: "it was", "none": "it was reset for every run"}
            _ask_within(sorting, column, text, meanings)
            return


def _ask_within(sorting: Sorting, column: Column, text: str, meanings: dict[str, str]) -> None:
    answer = answer_to(sorting.answers, column.name, WITHIN) or ""
    if outer := sorting.table.get(answer):
        _nest(sorting, column, outer)
    elif fold(answer) != "none":
        sorting.questions.append(ColumnQuery.about(column.name, WITHIN, text, meanings))


def _nest(sorting: Sorting, column: Column, outer: Column) -> None:
    """A treatment that names its plot in each block is still a factor."""
    sorting.give(column, "factor", "")
    if not sorting.holding("block"):
        if outer.is_named(names.REPLICATE) and outer in sorting.holding("ignore"):
            del sorting.found[outer.name]
        sorting.give(outer, "block", f"{quoted(column.name)} is set once in each")
    sorting.amend(column, within=outer.name)
    if column in sorting.holding("group") and not column.is_named(*names.GROUP_NAMES, names.UNIT):
        plots = sorting.table.combined([outer, column])
        if not any(factor.is_constant_within(plots) for factor in plain_factors(sorting, column)):
            sorting.amend(column, role="factor")
