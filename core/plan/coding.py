"""Between the planner's labels and units, and the coded model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from snrx.core.arrays import Floats, Ints
from snrx.core.cache import bounded
from snrx.core.designs.design import Design
from snrx.core.errors import quoted, suggestion
from snrx.core.limits import MAX_POINTS, MAX_RUNS
from snrx.core.model import CONTINUOUS, Condition, Model
from snrx.core.plan.fields import Fault
from snrx.core.plan.rows import embedded_table
from snrx.core.plan.sections import Factor, Rule
from snrx.core.tables.table import Table, fold, number


def encode(factor: Factor, setting: str | float) -> float:
    """A level's index, or a setting in coded units."""
    value = number(setting) if isinstance(setting, str) else setting
    if factor.levels is None:
        if value is None:
            raise Fault(f"{quoted(factor.name)} is continuous, but {quoted(setting)} is no number.")
        middle, half = _middle_and_half(factor)
        return (value - middle) / half
    if setting in factor.levels:
        return factor.levels.index(str(setting))
    for index, level in enumerate(factor.levels):
        if fold(level) == fold(str(setting)) or (value is not None and number(level) == value):
            return index
    raise Fault(
        f"{quoted(setting)} is not a level of {quoted(factor.name)}. "
        f"{suggestion(str(setting), factor.levels)}"
    )


def decode(factor: Factor, coded: Floats) -> Any:
    """Coded values as an array of labels, or of settings in natural units."""
    if factor.levels is not None:
        return np.array(factor.levels, dtype=object)[coded.astype(np.intp)]
    middle, half = _middle_and_half(factor)
    distinct, index = np.unique(coded, return_inverse=True)
    # Rounding undoes the noise of coding, so that 0.3 comes back as 0.3.
    digits = 11 - int(np.floor(np.log10(abs(middle) + half)))
    return np.array([round(middle + half * x, digits) + 0.0 for x in distinct.tolist()])[index]


def _middle_and_half(factor: Factor) -> tuple[float, float]:
    assert factor.low is not None
    assert factor.high is not None
    return (factor.low + factor.high) / 2, (factor.high - factor.low) / 2


def level_counts(factors: Sequence[Factor]) -> tuple[int, ...]:
    return tuple(len(factor.levels) if factor.levels else CONTINUOUS for factor in factors)


def coded_rule(rule: Rule, factors: Sequence[Factor]) -> tuple[Condition, ...]:
    """A disallowed combination: any of the levels given, or a [from, to] range."""
    if not rule:
        raise Fault("A disallowed combination is empty. Choose a setting for it, or remove it.")
    names = [factor.name for factor in factors]
    conditions = []
    for name, settings in rule:
        if name not in names:
            raise Fault(f"{quoted(name)} is not a factor. {suggestion(name, names)}")
        factor = factors[names.index(name)]
        coded = [float(encode(factor, setting)) for setting in settings]
        if not coded or (factor.levels is None and len(coded) > 2):
            wanted = "a level" if factor.levels else "one setting, or a range as [from, to]"
            raise Fault(f"The disallowed combination needs {wanted} for {quoted(name)}.")
        ranges = [(x, x) for x in coded] if factor.levels else [(min(coded), max(coded))]
        conditions.append(Condition(names.index(name), tuple(ranges)))
    return tuple(conditions)


@bounded(lambda design: design.nbytes)
def coded_table(
    rows: str,
    factors: tuple[Factor, ...],
    block: str | None,
    whole_plot: str | None,
    count: str | None,
) -> Design:
    """The embedded table as a design."""
    table = embedded_table(rows)
    points = np.column_stack([_coded_column(table, factor) for factor in factors])
    counts = np.ones(len(points), np.int64) if count is None else _counts(table, count)
    blocks = None if block is None else _groups(table, block)
    plots = None if whole_plot is None else _groups(table, whole_plot)
    if blocks is not None and plots is not None:
        # Whole plots are often numbered afresh in each block.
        plots = np.unique(blocks * len(plots) + plots, return_inverse=True)[1]
    design = Design.from_runs(points, counts, blocks, plots)
    if not 1 <= design.runs <= MAX_RUNS:
        raise Fault(f"The table has {design.runs:,} runs. It needs 1 to {MAX_RUNS:,}.")
    if len(design.counts) > MAX_POINTS:
        raise Fault(
            f"The table has {len(design.counts):,} distinct points. The limit is {MAX_POINTS:,}."
        )
    return design


def _column(table: Table, name: str) -> tuple[str, ...]:
    matches = [c for c in table.columns if c == name] or [
        c for c in table.columns if fold(c) == fold(name)
    ]
    if not matches:
        raise Fault(f"The table has no column {quoted(name)}. {suggestion(name, table.columns)}")
    cells = table.column(matches[0])
    if "" in cells:
        raise Fault(f"Row {cells.index('') + 1} has no {quoted(name)}. Fill it in.")
    return cells


def _coded_column(table: Table, factor: Factor) -> Floats:
    cells = _column(table, factor.name)
    coded: dict[str, float] = {}
    for cell in dict.fromkeys(cells):
        try:
            coded[cell] = encode(factor, cell)
            if abs(coded[cell]) > 1e3:
                raise Fault(f"{cell} is far outside the range of {quoted(factor.name)}. Widen it.")
        except Fault as fault:
            raise Fault(f"Row {cells.index(cell) + 1}: {fault}") from None
    return np.array([coded[cell] for cell in cells], dtype=float)


def _counts(table: Table, name: str) -> Ints:
    counts = [number(cell) for cell in _column(table, name)]
    for row, count in enumerate(counts, 1):
        if count is None or count != int(count) or not 0 <= count <= MAX_RUNS:
            raise Fault(f"Row {row}: {quoted(name)} must be a whole number up to {MAX_RUNS:,}.")
    return np.array(counts, dtype=np.int64)


def _groups(table: Table, name: str) -> Ints:
    index: dict[str, int] = {}
    return np.array([index.setdefault(fold(cell), len(index)) for cell in _column(table, name)])


def column_names(model: Model, factors: Sequence[Factor], term: int) -> list[str]:
    """A term's columns as JMP names them, such as `Light[day]*Range`."""
    names = [""]
    for index in model.terms[term]:
        factor = factors[index]
        parts = [f"{factor.name}[{x}]" for x in (factor.levels or ())[:-1]] or [factor.name]
        names = [f"{name}*{part}" if name else part for name in names for part in parts]
    return names
