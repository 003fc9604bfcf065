"""Between the planner's labels and units, and the coded model."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..designs.design import Design
from ..runtime.arrays import Floats, Ints
from ..runtime.cache import bounded
from ..runtime.errors import quoted
from ..runtime.limits import MAX_POINTS, MAX_RUNS
from ..runtime.progress import checkpoint
from ..statistics.model import BLANK, CONTINUOUS, FactorRanges, Model
from ..tables.cells import fold, is_missing, number
from ..tables.table import Table
from .design_choice import Rule
from .factor import Factor
from .fields import Fault, place_of, repeated
from .groups import Group, Grouping, groupings_of
from .nesting import nesting_of, nesting_text
from .rows import embedded_table

BOUND = re.compile(r"(?P<side>[<>])(?P<equal>=?) ?(?P<limit>.+)")
# Far enough past a limit that a condition, and a design search, leave the limit itself out.
_JUST_PAST = 1e-8


def encode(factor: Factor, setting: str | float) -> float:
    """A level's index, or a setting in coded units. A nested factor's may be `BLANK`."""
    if factor.only_when and _is_no_setting(factor, str(setting)):
        return BLANK
    if factor.levels:
        return factor.level_index(setting)
    if (value := number(setting) if isinstance(setting, str) else setting) is None:
        raise Fault(f"{quoted(factor.name)} is continuous, but {quoted(setting)} is no number.")
    middle, half = middle_and_half(factor)
    return (value - middle) / half


def _is_no_setting(factor: Factor, cell: str) -> bool:
    is_absent = is_missing(cell) or fold(cell) in ("none", "not applicable", "<na>")
    return is_absent and fold(cell) not in map(fold, factor.levels or ())


def nested_points(factors: Sequence[Factor], points: Floats) -> Floats:
    """A table's points, with each nested factor blank where it does not apply, whatever was typed.

    It is NaN where it applies and was left blank.
    """
    model = Model(level_counts(factors), (), nested=nesting_of(factors))
    return model.blanked(np.where(points == BLANK, np.nan, points))


def decode(factor: Factor, coded: Floats) -> Any:
    """Coded values as an array of labels, or of settings in natural units. Blanks are NaN."""
    if (is_blank := coded == BLANK).any():
        settings = decode(factor, np.where(is_blank, 0.0, coded))
        settings[is_blank] = np.nan
        return settings
    if factor.levels is not None:
        return np.array(factor.levels, dtype=object)[coded.astype(np.intp)]
    middle, half = middle_and_half(factor)
    distinct, index = np.unique(coded, return_inverse=True)
    # Rounding undoes the noise of coding, so that 0.3 comes back as 0.3.
    digits = 11 - int(np.floor(np.log10(abs(middle) + half)))
    return np.array([round(middle + half * x, digits) + 0.0 for x in distinct.tolist()])[index]


def middle_and_half(factor: Factor) -> tuple[float, float]:
    assert factor.low is not None and factor.high is not None
    return (factor.low + factor.high) / 2, (factor.high - factor.low) / 2


def level_counts(factors: Sequence[Factor]) -> tuple[int, ...]:
    return tuple(len(factor.levels) if factor.levels else CONTINUOUS for factor in factors)


def coded_rule(rule: Rule, factors: Sequence[Factor]) -> tuple[FactorRanges, ...]:
    """A disallowed combination: any of the levels given, a [from, to] range or a bound."""
    if not rule:
        raise Fault("A disallowed combination is empty. Choose a setting for it, or remove it.")
    conditions = []
    for name, settings in rule:
        factor = factors[index := place_of(name, [factor.name for factor in factors])]
        coded = _beyond(factor, settings) or [
            float(encode(factor, setting)) for setting in settings
        ]
        if not coded or BLANK in coded or (factor.levels is None and len(coded) > 2):
            wanted = "a level" if factor.levels else "one setting, or a range as [from, to]"
            raise Fault(f"The disallowed combination needs {wanted} for {quoted(name)}.")
        ranges = [(x, x) for x in coded] if factor.levels else [(min(coded), max(coded))]
        conditions.append(FactorRanges(index, tuple(ranges)))
    return tuple(conditions)


def _beyond(factor: Factor, settings: Sequence[str | float]) -> list[float]:
    """The coded ends of a numeric factor's ">20" or "<=10". Empty for any other settings."""
    found = BOUND.fullmatch(str(settings[0])) if len(settings) == 1 else None
    if factor.levels is not None or not found:
        return []
    side = 1 if found["side"] == ">" else -1
    edge = encode(factor, found["limit"]) + (0 if found["equal"] else side * _JUST_PAST)
    return [edge, side * max(1.0, side * edge)]


@bounded(lambda design: design.nbytes, megabytes=128)
def coded_table(
    rows: str,
    factors: tuple[Factor, ...],
    block: str | None,
    count: str | None,
    groups: tuple[Group, ...] = (),
) -> Design:
    """The embedded table as a design."""
    table, groupings = embedded_table(rows), groupings_of(block, groups)
    # A group that starts again in each of another may be a factor too: a plot in each block.
    names = [*(factor.name for factor in factors), *filter(None, [count])]
    names += [grouping.name for grouping in groupings if grouping.within is None]
    if shared := repeated(map(table.find, names)):
        raise Fault(f"The column {quoted(shared[0])} has two roles. Add a column for each.")
    counts = _counts(table, count)
    if not 1 <= counts.sum() <= MAX_RUNS:
        raise Fault(f"The table has {counts.sum():,} runs. It needs 1 to {MAX_RUNS:,}.")
    points = np.empty((table.row_count, len(factors)))
    for index, factor in enumerate(factors):
        read = partial(_setting, factor)
        points[:, index] = _read_column(table, factor.name, read, bool(factor.only_when))
    points = nested_points(factors, points)
    for row, index in np.argwhere(np.isnan(points))[:1]:
        name, when = quoted(factors[index].name), nesting_text(factors[index])
        raise Fault(f"Row {row + 1}: There is no {name}, though {when}. Fill it in.")
    labels = (_row_groups(table, groupings, grouping.name) for grouping in groupings)
    blocks = None if block is None else next(labels)
    design = Design.from_runs(points, counts, blocks, list(labels))
    if len(design.counts) > MAX_POINTS:
        raise too_many_points(len(design.counts))
    return design


@bounded(lambda labels: 80 * len(labels), megabytes=16)
def group_labels(
    rows: str, count: str | None, groupings: tuple[Grouping, ...], name: str, column: str
) -> tuple[str, ...]:
    """For each group of the named grouping, as `coded_table` numbers them, its cell in `column`."""
    table = embedded_table(rows)
    made = np.flatnonzero(_counts(table, count))
    firsts = np.unique(_row_groups(table, groupings, name)[made], return_index=True)[1]
    return tuple(table.column(column).picked(made[firsts]).expanded())


def _counts(table: Table, count: str | None) -> Ints:
    if count is None:
        return np.ones(table.row_count, np.int64)
    return _read_column(table, count, partial(_count, count)).astype(np.int64)


def _row_groups(table: Table, groupings: Sequence[Grouping], name: str) -> Ints:
    """Each row's group. Labels that start again in each group of another column are told apart."""
    index: dict[str, int] = {}
    own = _read_column(table, name, lambda cell: index.setdefault(fold(cell), len(index)))
    if (within := dict(groupings).get(name)) is None:
        return own.astype(np.int64)
    return np.unique(_row_groups(table, groupings, within) * len(own) + own, return_inverse=True)[1]


def too_many_points(count: int) -> Fault:
    return Fault(
        f"The table has at least {count:,} distinct points. The limit is {MAX_POINTS:,}. "
        "Round its settings, or use fewer rows."
    )


def _read_column(
    table: Table, name: str, read: Callable[[str], float], may_be_blank: bool = False
) -> Floats:
    checkpoint()
    column = table.column(name)
    if column.distinct > 5 * MAX_POINTS:  # with room for several spellings of each
        raise too_many_points(column.distinct)

    def read_cell(cell: str) -> float:
        try:
            if not cell and not may_be_blank:
                raise Fault(f"There is no {quoted(name)}. Fill it in.")
            return read(cell)
        except Fault as fault:
            raise Fault(f"Row {column.first_row(cell) + 1}: {fault}") from None

    return column.by_row(read_cell).astype(float)


def _setting(factor: Factor, cell: str) -> float:
    if abs(coded := encode(factor, cell)) > 1e3 and not (factor.only_when and coded == BLANK):
        raise Fault(f"{quoted(cell)} is far outside the range of {quoted(factor.name)}. Widen it.")
    return coded


def _count(name: str, cell: str) -> float:
    count = number(cell)
    if count is None or count != int(count) or not 0 <= count <= MAX_RUNS:
        raise Fault(f"{quoted(name)} is {quoted(cell)}. Use a whole number from 0 to {MAX_RUNS:,}.")
    return count


def column_names(model: Model, factors: Sequence[Factor], term: int) -> list[str]:
    """A term's columns as JMP names them, such as `Light[day]*Range`."""
    names = [""]
    for index in model.terms[term]:
        factor = factors[index]
        parts = [f"{factor.name}[{x}]" for x in (factor.levels or ())[:-1]] or [factor.name]
        names = [f"{name}*{part}" if name else part for name in names for part in parts]
    return names
