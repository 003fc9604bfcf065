"""The map of the conditions, as a picture and as a table."""

import numpy as np

from ..answer import words
from ..answer.charts.intervals import MARKED, IntervalRow, Intervals
from ..answer.flagging import cell_labels, threshold_lines
from ..answer.text_table import TextTable, power_cell
from ..runtime.arrays import Ints
from ..runtime.errors import plural
from . import wording
from .question import MOST_SHOWN, Map

_WORST_DRAWN, _MOST_LISTED = 12, 200


def _shown(at: Map, most: int, worst: int) -> Ints:
    """Every condition in order, or the worst by whichever the design does less well."""
    if len(at.own_runs) <= most:
        return np.arange(len(at.own_runs))
    if at.is_limited_by_flags:
        return np.argsort(at.flag_chances, kind="stable")[:worst]
    return at.widest[:worst]


def _title(at: Map, shown: int) -> str:
    count, sure = len(at.own_runs), words.percent(1 - at.question.analysis.alpha)
    title = f"the {sure} {plural('interval', count)} to expect from {at.runs:,} runs"
    worst = f", in the worst {shown} of {count:,} conditions" if shown < count else ""
    return words.titled(at.question.plan, f"{title}{worst}, by formula")


def conditions_map(at: Map, planned: Map | None = None) -> Intervals:
    """The axis has room for twice the planned widths, so it holds still as the budget moves."""
    question, cells = at.question, _shown(at, MOST_SHOWN, _WORST_DRAWN)
    family, target = question.scenario.family, question.target
    mean, low, high, widths = at.expected(cells)
    is_short = at.flag_chances[cells] < target
    if question.margin:
        is_short |= ~((widths <= question.margin).mean(axis=1) >= target)
    unit = 100 if family.is_probability else 1
    labels = cell_labels(question.cells, cells, len(question.cells.by) > wording.FEW_FACTORS)
    ends, rows = (unit * np.array([mean, low, high]).T).tolist(), []
    each = zip(labels, ends, at.own_runs[cells], is_short.tolist(), strict=True)
    for label, (middle, start, end), runs, short in each:
        note = f"{MARKED if short else ''} {runs:,} {plural('run', runs)}".strip()
        rows.append(IntervalRow(label, middle, start, end, int(short), note))
    room = 2 * (question.margin or (planned or at).half_width)
    reach = np.clip(question.scenario.mean + np.array([-room, room]), *family.bounds)
    noun = words.capitalised(words.response_noun(question.plan, question.scenario))
    return Intervals(
        _title(at, len(cells)),
        f"{noun} (%)" if family.is_probability else words.with_units(noun, question.plan),
        rows,
        lines=threshold_lines(question.plan, unit),
        reach=(unit * reach[np.isfinite(reach)]).tolist(),
        note=f"{MARKED} too few runs" if is_short.any() else "",
    )


def conditions_table(at: Map) -> TextTable:
    question, cells, rows = at.question, _shown(at, _MOST_LISTED, MOST_SHOWN), []
    each = zip(cells.tolist(), cell_labels(question.cells, cells), *at.expected(cells), strict=True)
    for cell, label, _, low, high, widths in each:
        half = float(np.median(widths))
        ends = (wording.level(question, end, np.nan_to_num(half)) for end in (low, high))
        row = {"Condition": label} | ({"Rule": at.flagging.text(cell)} if at.flagging else {})
        row["Runs"] = f"{at.own_runs[cell]:,}"
        row["Interval to expect"] = " to ".join(dict.fromkeys(ends))
        row["Typical"] = wording.plus_or_minus(question, half)
        if question.margin:
            within = f"Within {wording.plus_or_minus(question, question.margin)}"
            row[within] = power_cell(np.mean(widths <= question.margin), question.target)
        if at.flagging:
            flagged = f"Flagged at {wording.shortfall(question)}"
            row[flagged] = power_cell(at.flag_chances[cell], question.target)
        rows.append(row)
    notes = ["The intervals draw on every run, by the model."]
    if at.flagging:
        notes.append("Each rule is for that condition's own runs. If any are lost, it changes.")
    return TextTable.of(_title(at, len(cells)), rows, notes, 2 if at.flagging else 1)
