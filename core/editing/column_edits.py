"""The roles that a planner can choose for a table's columns, and what a choice does."""

from ..tables.cells import fold
from ..tables.roles import (
    DESIGN_ROLES,
    RESPONSE_ROLES,
    SINGLE_ROLES,
    UNSETTLED,
    Answers,
    ColumnReading,
    ReadColumns,
    Role,
)
from .drafts import Draft, with_value

_LABELS: dict[Role, str] = {
    "result": "Result",
    "trials": "Trials",
    "exposure": "Exposure",
    "stopped": "1 if cut short",
    "ended": "1 if its event was seen",
    "count": "Count of runs",
    "run": "Order of the runs",
    "categorical": "Categorical factor",
    "continuous": "Continuous factor",
    "block": "Block",
    "group": "Group",
    "ignore": "Not used",
}


def role_of(reading: ReadColumns, column: ColumnReading) -> str:
    """As an answer would give it. Empty while it is asked about."""
    if column.reason == UNSETTLED:
        return ""
    if column.response and len(reading.responses) > 1:
        return f"{column.response}: {column.role}"
    is_spare = column.role == "result" and column.response is None
    is_any_owned = any(each.response is not None for each in reading.columns)
    return "ignore" if is_spare and is_any_owned else column.role


def role_choices(
    reading: ReadColumns, column: ColumnReading, finds_factors: bool
) -> dict[str, str]:
    """Only the roles that the responses' families have."""
    own = role_of(reading, column)
    if not finds_factors and column.role in DESIGN_ROLES:
        return {own: _LABELS[column.role]}
    offered: dict[str, str] = {}
    for wanted in reading.responses:
        whose = f"{wanted.name}: " if len(reading.responses) > 1 else ""
        offered |= {whose + role: whose + _LABELS[role] for role in wanted.roles}
    for role, label in _LABELS.items():
        if role not in RESPONSE_ROLES and (finds_factors or role not in DESIGN_ROLES):
            offered[role] = label
    label = _LABELS[column.role] if own else "Choose…"
    return offered if own in offered else {own: label} | offered


def with_answer(reading: ReadColumns, key: str, answer: str | None) -> Answers:
    """A role that only one column can have is taken from the column that had it."""
    answers = {old: given for old, given in reading.answers.items() if fold(old) != fold(key)}
    if answer is None:
        return answers
    same = {answer, answer.replace("ended", "stopped"), answer.replace("stopped", "ended")}
    for column in reading.having(*SINGLE_ROLES) if key in reading.table.columns else ():
        if role_of(reading, column) in same:
            answers[column.name] = "ignore"
    return answers | {key: answer}


def with_answers_kept(draft: Draft, answers: Answers) -> Draft:
    """Under `[columns]`, but for factors, groups and blocks, which have keys of their own."""
    given = {**draft.get("columns", {}), **answers}
    kept = {key: answer for key, answer in given.items() if answer not in DESIGN_ROLES}
    return with_value(draft, "columns", kept or None)
