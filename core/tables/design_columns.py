"""Telling a design's factors from its results, records and counts, where the plan does not."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..runtime.errors import quoted
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from . import names
from .cells import fold
from .coding import is_symmetric
from .columns import Column
from .faults import mixture
from .qualifiers import may_qualify
from .result_columns import wide_advice
from .roles import FACTOR_ROLES, ColumnQuery
from .sorting import Sorting

FILL_IN = "If it is a factor, fill in its setting on every row."
_MAY_BE_SET = "If it was set and not measured, it is a factor."
_IRREGULAR = "many irregular values"


def _may_count(column: Column) -> bool:
    is_tally = column.is_named(names.FREQUENCY, names.TRIALS) and column.is_tally
    return is_tally or column.is_named(names.REPLICATE, names.COUNT)


def plain_factors(sorting: Sorting, besides: Column | None = None) -> list[Column]:
    """Those known so far, and the free columns whose names suggest nothing else."""
    found = [c for c in sorting.free() if not c.is_named(*names.GROUP_NAMES) and not _may_count(c)]
    found += sorting.holding("factor", *FACTOR_ROLES)
    return [column for column in sorting.table if column is not besides and column in found]


def is_irregular(column: Column) -> bool:
    """Factors are set in a regular pattern, and measurements are not."""
    rows = column.picked(np.isfinite(column.amounts)).frequencies
    if len(rows) < 4 or 1 < rows.min() >= rows.max() / 2 or 2 * len(rows) < column.distinct:
        return False
    return len(rows) > 5 or (rows.max() == 1 and not (column.is_numeric and is_symmetric(column)))


def is_uneven(column: Column) -> bool:
    """Outcomes or small counts, which occur unequally often. A blank or two is no matter."""
    filled, blanks = column.picked(~column.are_blank), column.are_blank.sum()
    if column.distinct > MAX_LEVELS or np.ptp(filled.frequencies) <= 1 + min(blanks, 2):
        return False
    if None not in map(names.is_yes, filled.labels):
        return column.words[:1] not in (["+"], ["-"])
    is_count = not column.words and len(column.settings) > 2
    return is_count and (column.is_numbering or not is_symmetric(column))


def held_in(group: Column, factors: Sequence[Column]) -> list[str]:
    """The factors that change only from one of the group's levels to the next."""
    held = (factor for factor in factors if factor.is_constant_within(group))
    return [] if group.is_unique else [quoted(factor.name) for factor in held]


def find_observed(sorting: Sorting) -> list[Column]:
    """Gives the role of result to what looks observed, and returns the columns that look set."""
    table, place = sorting.table, sorting.place
    if sorting.is_run_sheet:
        return list(filter(sorting.is_free, table.cells[: table.columns.index("Response")]))
    for column in filter(lambda column: column.words, sorting.free()):
        if plain_factors(sorting, column) and column.labels_rows:
            if not column.has_amounts or column.has_serials:
                sorting.give(column, "ignore", "a different label on nearly every row")
        elif not column.settings and _are_verdicts(column.words):
            sorting.give(column, "result", "holds outcomes", _MAY_BE_SET)
    plain = [column for column in plain_factors(sorting) if not may_qualify(sorting, column)]
    is_awaited = table.cells[-1] in sorting.holding("result") and not table.cells[-1].is_filled
    if is_awaited or any(column.heading for column in table):
        return plain
    shares = mixture(plain)
    unknown = [column for column in plain if sorting.is_free(column) and column not in shares]
    varied = list(filter(is_irregular, unknown))
    regular = [column for column in plain if column not in varied]
    last = max(map(place, sorting.holding("result")), default=-1)
    is_last_open = len(regular) > 1 and regular[-1] in unknown and place(regular[-1]) > last
    breaks_balance = is_last_open and _are_crossed(regular[:-1]) and not _are_crossed(regular)
    if breaks_balance and is_uneven(regular[-1]):
        sorting.give(regular.pop(), "result", "irregular, beside balanced factors", _MAY_BE_SET)
    stands_out = _are_crossed(regular) and len(regular) >= len(varied) + (last >= 0)
    for column in varied if regular else ():
        if stands_out or place(column) > max(last, place(regular[-1])):
            sorting.give(column, "result", _IRREGULAR, _MAY_BE_SET)
    has_results = any(result.is_filled for result in sorting.holding("result"))
    if not has_results and (regular or sorting.expected.needs_results):
        _find_times_or_counts(sorting)
    if len(regular) == 1 and not sorting.expected.needs_results:
        _ask_if_wide(sorting)
    return regular


def _are_verdicts(words: list[str]) -> bool:
    return any(set(map(fold, words[:9])) <= set(pair) for pair in names.VERDICTS)


def _are_crossed(factors: Sequence[Column]) -> bool:
    return all(a.is_crossed_with(b) for a, b in combinations(factors[:MAX_FACTORS], 2))


def _find_times_or_counts(sorting: Sorting) -> None:
    """With no other result, Hours is the time that each run took, and Count is what it counted."""
    named = [c for c in sorting.free() if may_qualify(sorting, c) and is_irregular(c)]
    times = [column for column in named if column.is_named(names.TIME)]
    counts = [column for column in named if fold(column.name).startswith("count")]
    is_flagged = any(c.distinct <= 2 and may_qualify(sorting, c) for c in sorting.table)
    for column in times if is_flagged or sorting.holding("stopped") else counts or times:
        sorting.give(column, "result", _IRREGULAR, _MAY_BE_SET)


def _ask_if_wide(sorting: Sorting) -> None:
    varied = list(filter(is_irregular, sorting.table))
    is_open = set(map(sorting.reason, varied)) <= {None, _IRREGULAR}
    if is_open and (advice := wide_advice(varied)):
        choices = (
            *(sorting.choice(c, "result") for c in varied),
            sorting.choice(varied[0], "factor"),
        )
        text = f"Which column holds the results?{advice}"
        sorting.questions.append(ColumnQuery(varied[0].name, text, choices))


def find_records(sorting: Sorting) -> None:
    """What only says where a run stood, or was written down as it was made."""
    results, place = sorting.holding("result"), sorting.place
    whole = [column for column in plain_factors(sorting) if not column.blanks]
    for column in sorting.free():
        is_plain, others = column in plain_factors(sorting), plain_factors(sorting, column)
        is_added = sorting.is_run_sheet and results and place(column) > place(results[0])
        if column.blanks and whole:
            is_unmade = any((column.are_blank == result.are_blank).all() for result in results)
            if is_unmade and not sorting.expected.needs_results:
                sorting.give(column, "ignore", "blank where there is no result")
            elif is_added or (place(column) > place(whole[-1]) and column.are_blank.sum() > 2):
                doubt = f"{sorting.table.cell_name(column, column.blanks[0])}. {FILL_IN}"
                sorting.give(column, "ignore", "partly blank", doubt)
        elif is_added and not (column.is_named(*names.GROUP_NAMES) and held_in(column, others)):
            sorting.give(column, "ignore", "added to the run sheet", "It may be a factor.")
        elif is_plain and others and column.is_numbering:
            _find_position(sorting, column, others)
        if is_plain and sorting.is_free(column) and _may_be_result(sorting, column):
            text = f"Was {quoted(column.name)} set as a factor, or is it a result?"
            sorting.ask(column, text, [] if results else [sorting.choice(column, "result")])


def _find_position(sorting: Sorting, column: Column, factors: list[Column]) -> None:
    groups = (c for c in sorting.table if c.is_named(*names.GROUP_NAMES, names.REPLICATE))
    is_index = column.distinct > 3 and any(map(column.counts_within, groups))
    is_counted = column.distinct > 3 and np.mean(np.diff(column.values) == 1) > 0.7
    is_likely = is_counted or (is_index and column.distinct > 5)
    is_named = column.is_named(names.POSITION)
    if is_named and is_index:
        doubt = "If these are levels, it is categorical."
        sorting.give(column, "ignore", "numbers the runs of each group", doubt)
    elif is_named or (is_likely and not all(map(column.is_crossed_with, factors))):
        sorting.ask(column, f"Is {quoted(column.name)} a factor, or only the place of each run?")


def _may_be_result(sorting: Sorting, column: Column) -> bool:
    """In a pilot, one result that predicts another would hide the spread."""
    results, factors = sorting.holding("result"), plain_factors(sorting)
    if sorting.expected.needs_results:
        is_after = bool(results) and sorting.place(column) > sorting.place(results[0])
        is_outcome = is_after and not sorting.holding("count") and is_uneven(column)
        return is_outcome or is_irregular(column)
    is_awaited = results and not any(result.is_filled for result in results)
    if is_awaited or sorting.questions or column.labels_rows or not is_irregular(column):
        return False
    return not all(map(is_irregular, factors)) and column not in mixture(factors)


def find_counts(sorting: Sorting) -> None:
    """Tells "do this run 3 times" from "this is its third time"."""
    for column in filter(_may_count, sorting.free()):
        factors = plain_factors(sorting)
        is_listed_once = sorting.table.combined(factors).is_unique
        is_sure = column.is_named(names.COUNT)
        is_index = is_sure and column.is_numbering and not is_listed_once and column.distinct > 1
        if is_index or column.is_named(names.REPLICATE):
            doubt = "It is a block if replicates are run apart, or a count of how many to run."
            sorting.give(column, "ignore", "numbers the replicates", doubt)
        elif sorting.holding("count") or sorting.expected.needs_results or not factors:
            continue
        elif is_sure and is_listed_once:
            sorting.give(column, "count", "how often each run is done")
        elif is_sure or (is_listed_once and not sorting.is_run_sheet):
            doubt = "It may instead be a result, a factor, or the trials within one run."
            sorting.give(column, "count", "how often each run is done", doubt)
        elif not sorting.is_run_sheet and not all(map(column.is_crossed_with, factors)):
            choices = sorting.choice(column, "count"), sorting.choice(column, "result")
            sorting.ask(column, f"What does {quoted(column.name)} count?", choices)
