"""Which columns of a pilot table hold the response, its size and the factors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..runtime.errors import SnrxError, quoted, suggestion
from ..runtime.limits import MAX_FACTORS, MAX_LEVELS
from ..statistics.families import FAMILIES, Family
from ..tables import names
from ..tables.columns import Column, unified
from ..tables.names import is_named
from ..tables.roles import is_empty
from ..tables.table import Table, fold, is_missing


@dataclass(frozen=True)
class PilotColumns:
    """`success` is the label that counts as a success, in a response of words."""

    response: str
    categorical: tuple[str, ...] = ()
    continuous: tuple[str, ...] = ()
    trials: str | None = None
    exposure: str | None = None
    success: str | None = None


def family_named(name: str) -> type[Family]:
    if name not in FAMILIES:
        raise SnrxError(f"There is no family {quoted(name)}. {suggestion(name, list(FAMILIES))}")
    return FAMILIES[name]


def guess_columns(table: Table, family: str, factor_names: Sequence[str] = ()) -> PilotColumns:
    """A first guess for the user to correct. `factor_names` are the plan's."""
    kind = family_named(family)
    columns = [unified(name, table.column(name), []) for name in table.columns]
    planned = [column for column in columns if fold(column.name) in map(fold, factor_names)]
    free = [c for c in columns if c not in planned and not is_empty(c) and not _is_record(c)]
    free = free or [column for column in columns if not is_empty(column)]
    if not free:
        raise SnrxError("The table holds no results. Fill in the response for each run.")

    size_name = {"trials": names.TRIALS, "exposure": names.EXPOSURE}.get(kind.size_key or "")
    size = _size_column(free, size_name) if size_name and len(free) > 1 else None
    response = max(
        (column for column in reversed(free) if column is not size),
        key=lambda column: _response_rank(column, kind, size),
    )
    is_binary = kind.size_key == "trials" and (size is None or _is_verbal(response))
    if is_binary:
        size = None

    factors = planned
    if not planned or len(planned) < len(factor_names):
        others = [c for c in free if c is not response and c is not size and _may_be_factor(c)]
        before = [c for c in others + planned if columns.index(c) < columns.index(response)]
        # Numbers that follow both the factors and the response are usually more results.
        others = [c for c in others if c in before or not before or _looks_set(c)]
        factors = [column for column in columns if column in planned or column in others]
    factors = factors[:MAX_FACTORS]
    return PilotColumns(
        response.name,
        categorical=tuple(column.name for column in factors if _is_categorical(column)),
        continuous=tuple(column.name for column in factors if not _is_categorical(column)),
        trials=size.name if size and kind.size_key == "trials" else None,
        exposure=size.name if size and kind.size_key == "exposure" else None,
        success=_success_label(response) if is_binary and _is_verbal(response) else None,
    )


def outcome(cell: str) -> bool | None:
    """True for pass, hit, yes and the like, False for their opposites, and otherwise None."""
    word = fold(cell)
    for success, failure in (*names.VERDICTS, *names.ANSWERS):
        if word in (success, failure):
            return word == success
    return None


def _is_verbal(column: Column) -> bool:
    return _share(column, column.words) > _share(column, list(column.numbers))


def _share(column: Column, cells: Sequence[str]) -> float:
    """Of the rows that hold anything."""
    present = sum(column.counts[cell] for cell in (*column.numbers, *column.words))
    return sum(column.counts[cell] for cell in cells) / max(present, 1)


def _is_record(column: Column) -> bool:
    is_varied = column.distinct > 0.75 * len(column.cells)
    return (
        is_named(column.name, names.NOTES)
        or is_named(column.name, names.SOFTWARE)
        or is_named(column.name, names.REPLICATE)
        or (is_varied and is_named(column.name, names.ROW_NUMBER) and _is_whole(column))
        or (column.is_unique and len(column.cells) > 5 and column.is_numbering)
    )


def _is_whole(column: Column) -> bool:
    return all(value >= 0 and value.is_integer() for value in column.settings)


def _size_column(columns: Sequence[Column], name: re.Pattern[str]) -> Column | None:
    return next((c for c in columns if is_named(c.name, name) and not _is_verbal(c)), None)


def _response_rank(column: Column, kind: type[Family], size: Column | None) -> tuple[float, ...]:
    """Suiting the family comes first, then the name. Ties go to the last column."""
    named = is_named(column.name, names.RESPONSE) or is_named(column.name, names.TALLY)
    numbers = column.numbers
    whole = [cell for cell, value in numbers.items() if value >= 0 and value.is_integer()]
    if kind.size_key == "trials":
        is_binary = _share(column, [c for c in column.counts if outcome(c) is not None]) > 0.8
        is_verdict = any(fold(word) in pair for word in column.words[:9] for pair in names.VERDICTS)
        if size and _share(column, whole) > 0.8 and (column.values <= size.values).mean() > 0.7:
            return (2, named, not is_named(column.name, names.FAILURES), 1)
        return (is_binary, named, is_verdict, len(column.words) == 2)
    if kind.discrete:
        return (_share(column, whole) > 0.8, named, 0 in column.settings)
    is_varied = len(numbers) > min(len(column.cells) / 3, 20)
    return (_share(column, list(numbers)) > 0.8, is_named(column.name, names.RESPONSE), is_varied)


def _may_be_factor(column: Column) -> bool:
    present = column.number_count + len(column.words)
    blanks = column.are_blank.sum()
    is_result = is_named(column.name, names.RESPONSE) or is_named(column.name, names.TALLY)
    if present < 2 or 4 * blanks > len(column.cells) or is_result:
        return False
    return not _is_categorical(column) or present <= min(MAX_LEVELS, len(column.cells) / 2)


def _looks_set(column: Column) -> bool:
    rows = [column.counts[cell] for cell in column.numbers]
    return _is_verbal(column) or (min(rows) > 2 and max(rows) <= 2 * min(rows))


def _is_categorical(column: Column) -> bool:
    if _is_verbal(column) or _share(column, column.words) > 0.1:
        return True
    codes = column.settings
    return len(codes) <= 12 and codes in ([*range(len(codes))], [*range(1, len(codes) + 1)])


def _success_label(column: Column) -> str | None:
    """None where every trial failed."""
    labels = [cell for cell, _ in column.counts.most_common() if not is_missing(cell)]
    unknown = (label for label in labels if outcome(label) is None)
    return next((label for label in labels if outcome(label)), next(unknown, None))
