"""One response's results, with each run's own size and whether it was cut short."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..plan.plan import Plan
from ..runtime.arrays import Bools, Floats
from ..runtime.errors import listed, plural, quoted
from ..statistics.families import Family
from ..tables import names
from ..tables.cells import fold
from ..tables.columns import Column
from ..tables.numerals import amount
from ..tables.roles import COUNTS, SCALE
from .cell_reader import CellReader
from .cells import Result, Unreadable, are_plain, is_cut_short, read_result, read_size, unit_of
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


def read_scores(
    reader: CellReader, scoring: Scoring, column: Column, made: Bools
) -> tuple[Scores, str]:
    """With a sentence on which outcome was counted. `Scores.rows` are the table's."""
    family, outcome = scoring.family, ""
    sized = reader.reading.held("trials" if family.is_probability else "exposure", scoring.name)
    sized = sized if family.size_key else None
    recorded, censored, sizes = _read_cells(reader, family, column, sized, made)
    if sized:
        reader.leave_out(sized, made & (sizes == 0), ", so nothing could be observed")
        made = made & (sizes > 0)
    if family.is_probability:
        is_reversed, outcome = _outcome(reader, scoring, column, made)
        recorded = sizes - recorded if is_reversed else recorded
    elif not family.discrete:
        recorded *= _percent_scale(reader, scoring, column, recorded, made)
    if family.can_be_censored:
        censored = _cut_short(reader, scoring, column, np.where(made, recorded, np.nan), censored)
    rows = np.flatnonzero(made)
    return Scores(rows, recorded[rows] / sizes[rows], censored[rows], sizes[rows]), outcome


def _read_cells(
    reader: CellReader, family: Family, column: Column, sized: Column | None, made: Bools
) -> tuple[Floats, Bools, Floats]:
    """What each row records, whether that was cut short, and its trials or exposure."""
    sizes = np.full(len(made), family.size)
    if sized:
        sizes = reader.cells(sized.name, partial(read_size, family=family), made)
        _units(reader, sized, made, "")
    is_plain = are_plain(column.values, family)
    kinds = reader.table.combined(filter(None, [column, sized]))
    found = np.full((kinds.distinct, len(Result._fields)), np.nan)
    # A row whose size is in question is read once that is settled.
    for row in kinds.first_rows(made & ~is_plain & ~np.isnan(sizes)):
        try:
            found[kinds.codes[row]] = result = read_result(column[row], family, sizes[row])
            if sized and abs(result.size - sizes[row]) > 0:
                raise Unreadable(f"but {quoted(sized.name)} gives {sizes[row]:,.0f} trials")
            if sized and sizes[row] == 0 and result.recorded:
                raise Unreadable(f"but {quoted(sized.name)} is 0")
        except Unreadable as why:
            reader.ask_about_cell(column, row, why)
    recorded, censored, own = found[kinds.codes].T
    return np.where(is_plain, column.values, recorded), censored == 1, np.where(own > 0, own, sizes)


def _units(reader: CellReader, column: Column, made: Bools, planned: str) -> set[str]:
    """Those that its cells have. One that only a few have may be a remark, such as "12 est"."""
    units = set()
    for row in column.first_rows(made & np.isnan(column.values)):
        if (found := amount(column[row].replace("+", ""))) and (unit := unit_of(found.unit)):
            units.add(unit)
            planned = planned or unit
            if unit != planned:
                why = Unreadable(f"but its unit should be {quoted(planned)}")
                reader.ask_about_cell(column, row, why)
    return units


def _percent_scale(
    reader: CellReader, scoring: Scoring, column: Column, values: Floats, made: Bools
) -> float:
    """Cells read as they show, unless the plan's own numbers are a hundred times off."""
    scale, planned = scoring.scale or 0, unit_of(scoring.units)
    has_sign = "%" in _units(reader, column, made, planned)
    for row in column.first_rows(made & has_sign & (values > 0) & (values <= 1)):
        if column[row][-1].isdigit():
            shown = (f"{value:.12g}%" for value in (100 * values[row], values[row]))
            meanings = {text: f"it is {text}" for text in shown}
            reader.ask_about_cell(column, row, Unreadable("among percentages", meanings))
    if has_sign and planned != "%" and 0 < scale <= 1:
        factor, other = "0.01", "the plan means 25% as 0.25"
    elif planned == "%" and not has_sign and scale > 2 and not (np.abs(values[made]) > 1).any():
        factor, other = "100", "0.25 means 25%"
    else:
        return 1.0
    meanings = {factor: other, "1": "the numbers are right as they show"}
    if (answer := reader.answer(column, SCALE)) in meanings:
        return float(answer)
    text = f"{quoted(column.name)} and the plan may not both be in percent."
    reader.ask(column, SCALE, text, meanings)
    return 1.0


def _outcome(reader: CellReader, scoring: Scoring, column: Column, made: Bools) -> tuple[bool, str]:
    """Whether the plan's probability is that of the other outcome, and what was counted.

    A name never turns the count around. It can only raise the question.
    """
    name, answer = quoted(column.name), reader.answer(column, COUNTS)
    labels = list({fold(cell): cell for cell in column.picked(made).labels[::-1]}.values())
    is_worded = any(names.is_good(label) is not None for label in labels)
    is_named_bad = names.names_failure(column.name) or names.names_failure(scoring.name)
    if is_worded:
        is_unclear = (is_named_bad and scoring.is_one_sided) or scoring.direction < 0
        text = f"Is the plan's probability that of a success or of a failure in {name}?"
    else:
        is_unclear = is_named_bad and scoring.direction > 0
        text = f"Does {name} count successes or failures?"
    if is_unclear and answer not in _COUNTED:
        reader.ask(column, COUNTS, text, _COUNTED)
    is_reversed = answer == "failures" and (is_worded or scoring.direction >= 0)
    if not is_worded and (answer == "failures" or (is_named_bad and answer is None)):
        return is_reversed, f"{name} counts the failures."
    if not is_worded and (not labels or None in map(names.is_success, labels)):
        return False, f"{name} counts the successes."
    meanings = [
        f"{listed(map(quoted, these), most=4)} counted as {meaning}"
        for value, meaning in ((True, "a success"), (False, "a failure"))
        if (these := [label for label in labels if names.is_success(label) is value])
    ]
    whose = " The probability is that of a failure." if is_reversed else ""
    return is_reversed, f"In {name}, {', and '.join(meanings)}.{whose}"


def _cut_short(
    reader: CellReader, scoring: Scoring, column: Column, times: Floats, censored: Bools
) -> Bools:
    """`times` is NaN for a run not made. With no flag, one exactly at the limit was stopped."""
    limit, stopped = scoring.family.censor_at, reader.reading.held("stopped", scoring.name)
    flag = stopped or reader.reading.held("ended", scoring.name)
    at_limit = np.isclose(times, limit, rtol=1e-9, atol=0) & ~censored & (flag is None)
    if flag:
        marks = set(map(fold, flag.labels))
        read = partial(is_cut_short, yes_is_stopped=flag is stopped, marks=marks)
        censored = censored | (reader.cells(flag.name, read, ~np.isnan(times)) == 1)
    for these, text in (
        (at_limit, f"exactly at the limit of {limit:g}, which counted as stopped there"),
        ((times > limit) & ~at_limit, f"past the limit of {limit:g}, which counted as typed"),
        (censored & (times < limit) & np.isfinite(limit), f"stopped before the limit of {limit:g}"),
    ):
        if count := int(these.sum()):
            noun = plural("time", count)
            reader.notes.append(f"{quoted(column.name)} has {count:,} {noun} {text}.")
    return censored | at_limit
