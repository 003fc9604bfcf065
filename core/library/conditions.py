"""The call about conditions."""

import numpy as np
import pandas as pd

from ..answer.answer import instant_answer
from ..conditions.question import ConditionsQuestion, Map
from ..plan.plan import Plan
from ..runtime.errors import SnrxError
from ..runtime.progress import steps
from ..study.study import Study
from .arguments import checked_size
from .tables import setting_columns

_BATCH = 256
_OWN = ("response", "runs", "mean", "half_width", "flag_probability", "rule")


def conditions(plan: Plan, runs: int | None = None) -> pd.DataFrame:
    """Each condition's runs, and the median half-width of its interval, in a test of so many runs.

    By default that is the count of `recommend(simulate=False)`. With a shortfall there is also each
    condition's `rule`, and its `flag_probability` were it alone that bad.
    """
    study = Study.of(plan)
    questions = [q for p in plan.each_response() if (q := ConditionsQuestion.of(p, study.layout))]
    if not questions:
        message = "The plan does not ask about its conditions. Add [conditions], with a margin."
        raise SnrxError(message, "conditions")
    if runs is None and (runs := (answer := instant_answer(plan, False)).runs) is None:
        said = answer.headline()
        raise SnrxError(f"{said.rest} {said.context}".strip(), "conditions")
    size = checked_size(study, runs)
    return pd.concat([_table(plan, each.at(size)) for each in steps(questions)], ignore_index=True)


def _table(plan: Plan, at: Map) -> pd.DataFrame:
    question, cells = at.question, np.arange(len(at.question.cells))
    names = setting_columns(question.cells.names, _OWN)
    table = pd.DataFrame(question.cells.settings(cells.tolist()), columns=names)
    if plan.responses:
        table.insert(0, "response", question.name)
    batches = steps(np.split(cells, range(_BATCH, len(cells), _BATCH)))
    parts = [(each.mean, np.median(each.widths, axis=1)) for each in map(at.expected, batches)]
    table["runs"] = at.own_runs
    table["mean"], table["half_width"] = np.concatenate(parts, axis=1)
    if at.flagging:
        table["flag_probability"] = at.flag_chances
        table["rule"] = list(map(at.flagging.text, cells.tolist()))
    return table
