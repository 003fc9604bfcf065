"""Telling a design's factors from its results, records and counts, where the plan does not."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..runtime.errors import quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from . import names
from .cells import fold
from .coding import is_symmetric
from .columns import Column, combinations_of
from .faults import mixture
from .names import is_named
from .qualifiers import may_qualify
from .result_columns import wide_advice
from .roles import ColumnQuery
from .sorting import Sorting

FILL_IN = "If it is a factor, fill in its setting on every row."
_COUNT_NAMES = (names.COUNT, names.REPLICATE, names.FREQUENCY, names.TRIALS)
_IRREGULAR = "many irregular values"


def _may_count(column: Column) -> bool:
    return is_named(column.name, names.REPLICATE, names.COUNT) or (
        is_named(column.name, *_COUNT_NAMES) and column.is_tally
    )


def plain_factors(sorting: Sorting, besides: Column | None = None) -> list[Column]:
    """Those known so far, and the free columns whose names suggest nothing else."""
    free = [
        c for c in sorting.free if not is_named(c.name, *names.GROUP_NAMES) and not _may_count(c)
    ]
    known = sorting.holding("factor", "categorical", "continuous")
    return [c for c in sorting.columns if c is not besides and c in free + known]


def is_varied(column: Column) -> bool:
    """Factors are set in a regular pattern, and measurements are not."""
    rows = np.bincount(column.codes[np.isfinite(column.amounts)])
    rows = rows[rows > 0]
    if len(rows) < 4 or 1 < rows.min() >= rows.max() / 2 or 2 * len(rows) < column.distinct:
        return False
    return len(rows) > 5 or (rows.max() == 1 and not (column.is_numeric and is_symmetric(column)))


def is_uneven(column: Column) -> bool:
    """Outcomes or small counts, which occur unequally often. A blank or two is no matter."""
    rows = [rows for cell, rows in column.counts.items() if cell not in column.blanks]
    if column.distinct > MAX_LEVELS or np.ptp(rows) <= 1 + min(column.are_blank.sum(), 2):
        return False
    if all(names.is_yes(cell) is not None for cell in column.counts if cell not in column.blanks):
        return column.words[:1] not in (["+"], ["-"])
    is_spaced = column.number_count > 2 and is_symmetric(column) and not column.is_numbering
    return not column.words and column.number_count > 2 and not is_spaced


def _are_verdicts(words: list[str]) -> bool:
    return any(set(map(fold, words[:9])) <= set(pair) for pair in names.VERDICTS)


def find_observed(sorting: Sorting) -> list[Column]:
    """Gives the role of result to what looks observed, and returns the columns that look set."""
    doubt = "If it was set and not measured, it is a factor."
    for column in sorting.free:
        if plain_factors(sorting, column) and column.words and column.labels_rows:
            if not np.isfinite(column.amounts).any() or column.serials:
                sorting.give(column, "ignore", "a different label on nearly every row")
        elif column.words and not column.number_count and _are_verdicts(column.words):
            sorting.give(column, "result", "holds outcomes", doubt)
    plain = [c for c in plain_factors(sorting) if not may_qualify(sorting, c)]
    shares, place = mixture(plain), sorting.columns.index
    varied = [c for c in plain if c in sorting.free and is_varied(c) and c not in shares]
    regular = [column for column in plain if column not in varied]
    last = max(map(place, sorting.holding("result")), default=-1)
    is_awaited = last >= 0 and not sorting.columns[last].has_result.any()
    if (is_awaited and last == len(sorting.columns) - 1) or any(
        column.heading for column in sorting.columns
    ):
        return plain
    if len(regular) > 1 and (end := regular[-1]) in sorting.free and place(end) > last:
        is_balanced = all(map(end.is_crossed_with, regular[:-1]))
        if is_uneven(end) and end not in shares and _are_crossed(regular[:-1]) and not is_balanced:
            sorting.give(regular.pop(), "result", "irregular, beside balanced factors", doubt)
    stands_out = _are_crossed(regular) and len(regular) >= len(varied) + (last >= 0)
    for column in varied if regular else ():
        if stands_out or place(column) > max(last, place(regular[-1])):
            sorting.give(column, "result", _IRREGULAR, doubt)
    if not any(result.has_result.any() for result in sorting.holding("result")):
        # With no other result, Hours is the time that each run took, and Count is what it counted.
        named = [c for c in sorting.free if may_qualify(sorting, c) and is_varied(c)]
        times = [column for column in named if is_named(column.name, names.TIME)]
        counts = [c for c in named if fold(c.name).startswith("count")]
        is_flagged = any(c.distinct <= 2 and may_qualify(sorting, c) for c in sorting.columns)
        found = times if is_flagged or sorting.holding("stopped") else counts or times
        for column in found if regular or sorting.expected.needs_results else ():
            sorting.give(column, "result", _IRREGULAR, doubt)
    _ask_if_wide(sorting, regular)
    return regular


def _ask_if_wide(sorting: Sorting, factors: list[Column]) -> None:
    varied = [column for column in sorting.columns if is_varied(column)]
    reasons = {sorting.found[c.name].reason for c in varied if c.name in sorting.found}
    is_open = reasons <= {_IRREGULAR} and not sorting.expected.needs_results
    if is_open and len(factors) == 1 and (advice := wide_advice(varied)):
        choices = [sorting.choice(column, "result") for column in varied]
        choices.append(sorting.choice(varied[0], "factor"))
        text = f"Which column holds the results?{advice}"
        sorting.questions.append(ColumnQuery(varied[0].name, text, tuple(choices)))


def _are_crossed(factors: Sequence[Column]) -> bool:
    return all(a.is_crossed_with(b) for a, b in combinations(factors[:MAX_FACTORS], 2))


def find_records(sorting: Sorting, is_run_sheet: bool) -> None:
    """What only says where a run stood, or was written down as it was made."""
    results, place = sorting.holding("result"), sorting.columns.index
    whole = [column for column in plain_factors(sorting) if not column.blanks]
    groups = [c for c in sorting.columns if is_named(c.name, *names.GROUP_NAMES, names.REPLICATE)]
    for column in sorting.free:
        others = plain_factors(sorting, column)
        is_added = is_run_sheet and bool(results) and place(column) > place(results[0])
        if column.blanks and whole:
            is_unmade = any((column.are_blank == result.are_blank).all() for result in results)
            if is_unmade and not sorting.expected.needs_results:
                sorting.give(column, "ignore", "blank where there is no result")
            elif is_added or (place(column) > place(whole[-1]) and column.are_blank.sum() > 2):
                doubt = f"{sorting.table.cell_name(column, column.blanks[0])}. {FILL_IN}"
                sorting.give(column, "ignore", "partly blank", doubt)
        elif is_added and not (
            is_named(column.name, *names.GROUP_NAMES) and held_in(column, others)
        ):
            sorting.give(column, "ignore", "added to the run sheet", "It may be a factor.")
        elif column in plain_factors(sorting) and others and column.is_numbering:
            is_index = any(column.counts_within(group) for group in groups)
            is_balanced = all(map(column.is_crossed_with, others))
            is_counted = column.distinct > 3 and np.mean(np.diff(column.values) == 1) > 0.7
            if is_named(column.name, names.POSITION) and is_index and column.distinct > 3:
                doubt = "If these are levels, it is categorical."
                sorting.give(column, "ignore", "numbers the runs of each group", doubt)
            elif is_named(column.name, names.POSITION) or (
                (is_counted or (is_index and column.distinct > 5)) and not is_balanced
            ):
                text = f"Is {quoted(column.name)} a factor, or only the place of each run?"
                sorting.ask(column, text, [])
        if (
            column in sorting.free
            and column in plain_factors(sorting)
            and _may_be_result(sorting, column)
        ):
            text = f"Was {quoted(column.name)} set as a factor, or is it a result?"
            sorting.ask(column, text, [] if results else [sorting.choice(column, "result")])


def _may_be_result(sorting: Sorting, column: Column) -> bool:
    """In a pilot, one result that predicts another would hide the spread."""
    results, place = sorting.holding("result"), sorting.columns.index
    if not sorting.expected.needs_results:
        is_awaited = bool(results) and not any(result.has_result.any() for result in results)
        if is_awaited or not is_varied(column) or column.labels_rows:
            return False
        is_alone = all(map(is_varied, plain_factors(sorting))) or bool(sorting.questions)
        return not is_alone and column not in mixture(plain_factors(sorting))
    is_after = bool(results) and place(column) > place(results[0]) and not sorting.holding("count")
    return is_varied(column) or (is_after and is_uneven(column))


def held_in(group: Column, factors: Sequence[Column]) -> list[str]:
    """The factors that change only from one of the group's levels to the next."""
    held = (factor for factor in factors if factor.is_constant_within(group))
    return [] if group.is_unique else [quoted(factor.name) for factor in held]


def find_counts(sorting: Sorting, is_run_sheet: bool) -> None:
    """Tells "do this run 3 times" from "this is its third time"."""
    for column in filter(_may_count, sorting.free):
        factors = plain_factors(sorting)
        points = combinations_of(len(column), (factor.codes for factor in factors))
        is_listed_once = points.max() + 1 == len(points)
        is_sure = is_named(column.name, names.COUNT)
        if is_named(column.name, names.REPLICATE) or (
            is_sure and column.is_numbering and not is_listed_once and column.distinct > 1
        ):
            doubt = "It is a block if replicates are run apart, or a count of how many to run."
            sorting.give(column, "ignore", "numbers the replicates", doubt)
        elif sorting.holding("count") or sorting.expected.needs_results or not factors:
            continue
        elif is_sure or (is_listed_once and not is_run_sheet):
            doubt = "It may instead be a result, a factor, or the trials within one run."
            is_sure &= bool(is_listed_once)
            sorting.give(column, "count", "how often each run is done", None if is_sure else doubt)
        elif not is_run_sheet and not all(map(column.is_crossed_with, factors)):
            text = f"What does {quoted(column.name)} count?"
            sorting.ask(column, text, [sorting.choice(column, r) for r in ("count", "result")])
