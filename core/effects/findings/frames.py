"""The tidy tables of `power`, `size` and `detectable`, for every response and with cautions.

Without a method, they are the recommendation's own numbers.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import pandas as pd

from ...answer.groups import group_notices
from ...plan.table_checks import table_cautions
from ...runtime.progress import steps
from ...simulation.mixed.support import tests_for
from ...study.study import Study
from ..methods.base import Method
from ..methods.planned_test import AUTO
from ..methods.registry import FORMULAS
from ..question import EffectQuestion, effect_questions
from ..sizing import tidy
from ..sizing.goals import MarginGoal
from ..sizing.simulated import power_goal
from . import recommended
from .cautions import cautions
from .comparisons import comparisons


def power_frame(study: Study, method: Method | None, sizes: Sequence[int]) -> pd.DataFrame:
    if method is None:
        return _by_response(study, partial(recommended.power_table, sizes=sizes))
    return _by_response(study, partial(tidy.power_table, method=method, sizes=sizes))


def size_frame(study: Study, method: Method | None) -> pd.DataFrame:
    if method is None:
        return _by_response(study, recommended.size_table)
    return _by_response(study, lambda question: tidy.size_table(power_goal(question, method)))


def margin_frame(study: Study, method: Method | None, margin: float) -> pd.DataFrame:
    formula = method or FORMULAS["snrx"]
    return _by_response(study, lambda q: tidy.size_table(MarginGoal(q, formula, margin)))


def detectable_frame(study: Study, method: Method | None, sizes: Sequence[int]) -> pd.DataFrame:
    if method is None:
        return _by_response(study, partial(recommended.detectable_table, sizes=sizes))
    return _by_response(study, partial(tidy.detectable_table, method=method, sizes=sizes))


def _by_response(study: Study, table_of: Callable[[EffectQuestion], pd.DataFrame]) -> pd.DataFrame:
    tables = []
    for question in steps(effect_questions(study)):
        tables.append(table := table_of(question))
        if "margin" not in table:
            table["note"] = _with_cautions(question, table, table_cautions(study.plan))
        if study.plan.responses:
            table.insert(0, "response", question.name)
    joined = pd.concat(tables, ignore_index=True)
    return joined[[*joined.columns.drop("note"), "note"]]


def _with_cautions(question: EffectQuestion, table: pd.DataFrame, doubts: list[str]) -> list[str]:
    """Each row's note, and the cautions for the size and difference that the row shows."""

    @cache
    def told(method: str, scenario: int, runs: int, delta: float) -> list[str]:
        if method == AUTO:  # Its own cautions are in the note already.
            return doubts
        shown = question.scenarios[scenario - 1]
        shown = shown if delta == shown.delta else shown.with_delta(delta)
        texts = [caution.text for caution in cautions(question, method, shown, runs)]
        if texts and tests_for(shown.family, question.layout.is_grouped):
            texts.append("Check it by simulation.")
        return [*(notice.text for notice in group_notices(question.layout, shown)), *texts, *doubts]

    @cache
    def compared(runs: int) -> dict[int, str]:
        return comparisons(question.layout, question.information(runs))

    notes = []
    for row in table.itertuples():
        texts = [row.note]
        if not math.isnan(row.power):
            own = compared(int(row.runs)).get(question.term_names.index(row.term))
            texts = [own, row.note, *told(row.method, row.scenario, int(row.runs), row.delta)]
        notes.append(" ".join(filter(None, texts)))
    return notes
