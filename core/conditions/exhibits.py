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

# Past this many, a projector cannot show them all.
_MOST_DRAWN, _WORST_DRAWN = MOST_SHOWN, 12
_MOST_LISTED = 200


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
    question, cells = at.question, _shown(at, _MOST_DRAWN, _WORST_DRAWN)
    family, target = question.scenario.family, question.analysis.target_power
    mean, low, high, widths = at.expected(cells)
    is_short = at.flag_chances[cells] < target
    if question.margin:
        is_short |= ~((widths <= question.margin).mean(axis=1) >= target)
    unit = 100 if family.is_probability else 1
    labels = cell_labels(
        question.cells, cells, is_brief=len(question.cells.by) > wording.FEW_FACTORS
    )
    each = zip(
        labels, (unit * np.array([mean, low, high]).T).tolist(), cells, is_short, strict=True
    )
    rows = [
        IntervalRow(label, middle, start, end, int(short), _note(at, cell, short))
        for label, (middle, start, end), cell, short in each
    ]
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


def _note(at: Map, cell: int, is_short: bool) -> str:
    runs = at.own_runs[cell]
    return f"{MARKED if is_short else ''} {runs:,} {plural('run', runs)}".strip()


def conditions_table(at: Map) -> TextTable:
    question, cells = at.question, _shown(at, _MOST_LISTED, MOST_SHOWN)
    _, low, high, widths = at.expected(cells)
    halves, target = np.median(widths, axis=1), question.analysis.target_power
    columns = {
        "Condition": cell_labels(question.cells, cells.tolist()),
        "Runs": [f"{runs:,}" for runs in at.own_runs[cells]],
        "Interval to expect": [
            " to ".join(dict.fromkeys(wording.level(question, end, half) for end in ends))
            for half, *ends in zip(np.nan_to_num(halves), low, high, strict=True)
        ],
        "Typical": [wording.plus_or_minus(question, half) for half in halves],
    }
    chances, notes = {}, ["The intervals draw on every run, by the model."]
    if question.margin:
        within = f"Within {wording.plus_or_minus(question, question.margin)}"
        chances[within] = (widths <= question.margin).mean(axis=1)
    if at.flagging and question.shortfall is not None:
        chances[f"Flagged at {wording.shortfall(question)}"] = at.flag_chances[cells]
        columns = {"Condition": [], "Rule": [*map(at.flagging.text, cells.tolist())]} | columns
        notes.append("Each rule is for that condition's own runs. If any are lost, it changes.")
    columns |= {name: [power_cell(x, target) for x in xs] for name, xs in chances.items()}
    rows, labels = tuple(zip(*columns.values(), strict=True)), 1 + ("Rule" in columns)
    caption = _title(at, len(cells))
    return TextTable(caption, tuple(columns), rows, tuple(notes), labels)
