"""One response's results, with each run's own size and whether it was cut short."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..plan.plan import Plan
from ..runtime.arrays import Bools, Floats
from ..runtime.errors import listed, plural, quoted
from ..statistics.families import Family
from ..tables import names
from ..tables.cells import fold
from ..tables.numerals import Amount
from ..tables.roles import COUNTS, SCALE, ColumnQuery
from .cell_reader import CellReader
from .cells import Result, Unreadable, is_cut_short, read_result, read_size, unit_of
from .data import Scores

_COUNTED = {"successes": "it is successes", "failures": "it is failures"}


class Scoring(NamedTuple):
    """What a plan says of how one response is written down."""

    family: Family
    name: str = ""
    units: str = ""
    # 1 if a requirement wants it high, -1 if low, and otherwise 0.
    direction: int = 0
    is_one_sided: bool = False
    # The size of the values that the plan speaks of, if it speaks of any.
    scale: float | None = None

    @staticmethod
    def of(plan: Plan) -> "Scoring":
        """For a plan of one response."""
        response, requirement, effect = plan.sole_response, plan.requirement, plan.effect
        values = [*(effect.mean or ()), *(effect.high or ())] if effect else []
        values += [plan.conditions.mean] if plan.conditions and plan.conditions.mean else []
        direction = 0
        if requirement:
            values += [*(requirement.true or requirement.limits), requirement.baseline or 0]
            if len(requirement.limits) == 1:
                direction = 1 if requirement.higher_is_better(response.family) else -1
        return Scoring(
            response.families()[0],
            response.name or "",
            response.units or "",
            direction,
            plan.analysis.sides == 1,
            max(map(abs, values), default=None),
        )


def read_scores(reader: CellReader, scoring: Scoring, made: Bools) -> tuple[Scores, str]:
    """With a sentence on which outcome was counted. `Scores.rows` are the table's."""
    family, reading = scoring.family, reader.reading
    column = reading.holder("result", scoring.name)
    assert column is not None
    sized = reading.holder("trials" if family.is_probability else "exposure", scoring.name)
    sizes = np.full(len(made), family.size)
    if sized and family.size_key:

        def size(cell: str) -> Amount:
            if not cell:
                raise Unreadable("", {f"{family.size:g}": "such runs were as planned"})
            return read_size(cell, family.is_probability)

        found = reader.cells(sized, size, made, Amount(np.inf, np.inf, "", ""))
        sizes = np.array([each.point for each in found])
        _check_units(reader, sized, [unit_of(each.unit) for each in found], made, "")
    cells, read = reader.table.column(column), cache(read_result)
    results = [Result(1.0)] * len(made)
    for row in np.flatnonzero(made).tolist():
        try:
            trials = sizes[row] if family.is_probability else 1
            results[row] = result = read(cells[row], family, trials)
            if sized and result.size not in (None, sizes[row]):
                raise Unreadable(f"but {quoted(sized)} gives {sizes[row]:,.0f} trials")
            if sizes[row] == 0 and result.recorded:
                raise Unreadable(f"but {quoted(sized)} is 0")
            sizes[row] = result.size or sizes[row]
        except Unreadable as why:
            reader.ask_about_cell(column, row, why)
    if sized:
        reader.leave_out(sized, made & (sizes == 0), ", so nothing could be observed")
        made = made & (sizes > 0)
    recorded = np.array([result.recorded for result in results])
    censored = np.array([result.censored for result in results], dtype=bool)
    outcome = ""
    if family.is_probability:
        is_reversed, outcome = _outcome(reader, scoring, column, made)
        recorded = np.where(is_reversed, sizes - recorded, recorded)
    elif not family.discrete:
        units = [result.unit for result in results]
        _check_units(reader, column, units, made, unit_of(scoring.units))
        for row in (
            np.flatnonzero(made & (recorded > 0) & (recorded <= 1)).tolist() if "%" in units else ()
        ):
            if not units[row]:
                shown = (f"{value:.12g}%" for value in (100 * recorded[row], recorded[row]))
                meanings = {text: f"it is {text}" for text in shown}
                reader.ask_about_cell(column, row, Unreadable("among percentages", meanings))
        recorded *= _percent_scale(reader, scoring, column, "%" in units, recorded[made])
    if family.can_be_censored:
        censored = _cut_short(reader, scoring, column, np.where(made, recorded, np.nan), censored)
    rows = np.flatnonzero(made)
    return Scores(rows, recorded[rows] / sizes[rows], censored[rows], sizes[rows]), outcome


def _check_units(
    reader: CellReader, column: str, units: Sequence[str], made: Bools, planned: str
) -> None:
    """A unit that only a few cells have may be a remark, such as "12 est"."""
    written = [unit for unit in units if unit]
    usual = planned or (written[0] if written else "")
    for row in np.flatnonzero(made).tolist() if written else ():
        if units[row] not in ("", usual):
            reader.ask_about_cell(
                column, row, Unreadable(f"but its unit should be {quoted(usual)}")
            )


def _percent_scale(
    reader: CellReader, scoring: Scoring, column: str, has_sign: bool, values: Floats
) -> float:
    """Cells read as they show, unless the plan's own numbers are a hundred times off."""
    scale, is_percent = scoring.scale or 0, unit_of(scoring.units) == "%"
    if has_sign and not is_percent and 0 < scale <= 1:
        factor, other = 0.01, "the plan means 25% as 0.25"
    elif is_percent and not has_sign and scale > 2 and np.abs(values).max(initial=0) <= 1:
        factor, other = 100.0, "0.25 means 25%"
    else:
        return 1.0
    answer = reader.reading.answer(column, SCALE)
    if answer not in ("1", f"{factor:g}"):
        text = f"{quoted(column)} and the plan may not both be in percent."
        meanings = {f"{factor:g}": other, "1": "the numbers are right as they show"}
        reader.ask(ColumnQuery.about(column, SCALE, text, meanings))
    return factor if answer == f"{factor:g}" else 1.0


def _outcome(reader: CellReader, scoring: Scoring, column: str, made: Bools) -> tuple[bool, str]:
    """Whether the plan's probability is that of the other outcome, and what was counted.

    A name never turns the count around. It can only raise the question.
    """
    cells = reader.table.column(column)
    labels = list({fold(c): c for c in cells.labels[np.unique(cells.codes[made])][::-1]}.values())
    is_worded = any(names.is_good(label) is not None for label in labels)
    is_named_bad = names.names_failure(column) or names.names_failure(scoring.name)
    is_unclear = is_named_bad and (scoring.is_one_sided if is_worded else scoring.direction > 0)
    answer = reader.reading.answer(column, COUNTS)
    if (is_unclear or (is_worded and scoring.direction < 0)) and answer not in _COUNTED:
        text = (
            f"Is the plan's probability that of a success or of a failure in {quoted(column)}?"
            if is_worded
            else f"Does {quoted(column)} count successes or failures?"
        )
        reader.ask(ColumnQuery.about(column, COUNTS, text, _COUNTED))
    is_reversed = answer == "failures" and (is_worded or scoring.direction >= 0)
    meanings = [
        f"{listed(map(quoted, these), most=4)} counted as {meaning}"
        for value, meaning in ((True, "a success"), (False, "a failure"))
        if (these := [label for label in labels if _is_success(label) is value])
    ]
    if is_worded:
        whose = " The probability is that of a failure." if is_reversed else ""
        return is_reversed, f"In {quoted(column)}, {', and '.join(meanings)}.{whose}"
    if answer == "failures" or (is_named_bad and answer is None):
        return is_reversed, f"{quoted(column)} counts the failures."
    if all(_is_success(label) is not None for label in labels) and meanings:
        return False, f"In {quoted(column)}, {', and '.join(meanings)}."
    return False, f"{quoted(column)} counts the successes."


def _is_success(cell: str) -> bool | None:
    return names.is_yes(cell) if (good := names.is_good(cell)) is None else good


def _cut_short(
    reader: CellReader, scoring: Scoring, column: str, times: Floats, censored: Bools
) -> Bools:
    """`times` is NaN for a run not made. With no flag, one exactly at the limit was stopped."""
    limit, made = scoring.family.censor_at, ~np.isnan(times)
    stopped = reader.reading.holder("stopped", scoring.name)
    at_limit = np.isclose(times, limit, rtol=1e-9, atol=0) & ~censored
    if flag := stopped or reader.reading.holder("ended", scoring.name):
        labels = reader.table.column(flag).counts
        has_no = any(names.is_yes(label) is False for label in labels)
        is_logical = "t" in map(fold, labels)

        def read(cell: str) -> bool:
            return is_cut_short(
                "no" if is_logical and fold(cell) == "f" else cell, bool(stopped), has_no
            )

        censored, at_limit = censored | reader.cells(flag, read, made, False), at_limit & False
    for these, text in (
        (at_limit, f"exactly at the limit of {limit:g}, which counted as stopped there"),
        ((times > limit) & ~at_limit, f"past the limit of {limit:g}, which counted as typed"),
        (censored & (times < limit) & np.isfinite(limit), f"stopped before the limit of {limit:g}"),
    ):
        if count := int(these.sum()):
            reader.notes.append(f"{quoted(column)} has {count:,} {plural('time', count)} {text}.")
    return censored | at_limit
