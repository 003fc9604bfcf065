"""Pinned options side by side, each with the answer that it would have on its own."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..editing.option_edits import costed_like
from ..plan.issued import IssuedSheet
from ..plan.key_labels import key_label, key_noun
from ..plan.plan import Plan
from ..runtime.errors import SnrxError
from ..runtime.progress import steps
from . import words
from .answer import Answer, instant_answer, simulate
from .text_table import TextTable, power_cell

_PLAIN_RUNS = re.compile(r"^([\d,]+) runs?$")
_COLUMNS = ("Weakest term", "By", "Budget", "Power", "Needs", "Cost of budget", "Cost of those")


class Compared(NamedTuple):
    name: str
    plan: Plan
    # None if the plan has no answer, and then `refusal` says why.
    answer: Answer | None
    refusal: str = ""


def bare(plan: Plan) -> Plan:
    """Without its pinned options and its issued sheet, which change none of its numbers."""
    return plan.model_copy(update={"options": (), "sheet": IssuedSheet()})


def _costed_like(option: Plan, current: Plan) -> Plan:
    tables = option.to_dict()
    costed = costed_like(tables, current.to_dict())
    return option if costed == tables else Plan(**costed)


def compare(plan: Plan, remembered: bool = True) -> list[Compared]:
    """The pinned options, then the current plan unless it is one of them."""
    current = bare(plan)
    plans = [(option.name, _costed_like(option.plan, current)) for option in plan.options]
    if all(pinned != current for _, pinned in plans):
        plans.append(("Current plan", current))
    compared = []
    for name, each in steps(plans, "Comparing the options"):
        try:
            compared.append(Compared(name, each, instant_answer(each, remembered)))
        except SnrxError as error:
            compared.append(Compared(name, each, None, str(error)))
    return compared


def simulate_options(
    compared: Sequence[Compared], workers: int | None = None
) -> Iterator[list[Compared]]:
    """Ever fuller comparisons."""
    options = list(compared)
    for index, option in steps(enumerate(compared), "Simulating the options"):
        for answer in simulate(option.answer, workers) if option.answer else ():
            options[index] = option._replace(answer=answer)
            yield list(options)


def _cells_of(plan: Plan, answer: Answer) -> dict[str, str]:
    """By column. Sizes are in the test's own terms, which may be hours or missions."""
    leading, (power, term) = answer.leading, answer.budget_power()
    term = term or (leading.count.term if leading.count else "")
    cells = {"Weakest term": term, "By": leading.basis_text}
    if answer.runs:
        is_own = leading.count is not None and leading.count.runs == answer.runs
        cells["Needs"] = leading.count_text if is_own else leading.size_text(answer.runs)
        cells["Cost of those"] = words.money(plan, answer.runs)
    if answer.has_budget:
        cells["Budget"] = leading.size_text(answer.budget)
        cells["Power"] = power_cell(power, plan.target_power)
        cells["Cost of budget"] = words.money(plan, answer.budget)
    return {column: text for column, text in cells.items() if text not in ("", words.NO_NUMBER)}


def comparison_table(compared: Sequence[Compared]) -> TextTable:
    """A column that no option fills is left out."""
    cells = [_cells_of(each.plan, each.answer) if each.answer else {} for each in compared]
    columns = {name: name for name in _COLUMNS if any(name in each for each in cells)}
    if all(_PLAIN_RUNS.fullmatch(each.get("Needs", "1 run")) for each in cells):
        columns |= {"Needs": "Runs needed"} if "Needs" in columns else {}
        for each in cells:
            each |= {k: _PLAIN_RUNS.sub(r"\1", each[k]) for k in ("Budget", "Needs") if k in each}
    rows = [
        {"Option": option.name} | {header: own.get(key, "") for key, header in columns.items()}
        for option, own in zip(compared, cells, strict=True)
    ]
    notes = [f"{each.name}: {doubts}" for each in compared if (doubts := _doubts(each))]
    return TextTable.of("Options", rows, notes, 1 + len(columns.keys() & _COLUMNS[:2]))


def _doubts(option: Compared) -> str:
    if (answer := option.answer) is None:
        return option.refusal
    said = [notice.lead for notice in answer.notices() if notice.tone in ("bad", "warn")]
    return " ".join(said if answer.runs else [*said, answer.headline().rest])


def differences_table(compared: Sequence[Compared]) -> TextTable:
    settings = [dict(_settings(option.plan)) for option in compared]
    keys = dict.fromkeys(key for each in settings for key in each)
    rows = tuple(
        (key if " " in key else key_label(key), *_cells(key, [each.get(key) for each in settings]))
        for key in keys
        if any(each.get(key) != settings[0].get(key) for each in settings)
    )
    headers = ("Setting", *(option.name for option in compared))
    return TextTable("What differs", headers, rows, label_columns=len(headers))


def _settings(plan: Plan) -> Iterator[tuple[str, Any]]:
    for section, value in plan.to_dict().items():
        if section == "factors":
            for factor in value:
                span = factor.get("levels") or factor.get("settings")
                yield f"Factor {factor['name']}", span or f"{factor['low']:g} to {factor['high']:g}"
        elif section in ("responses", "groups"):
            for entry in value:
                owner = entry.pop("name")
                for key, item in _flattened(entry):
                    yield f"{owner}: {key_noun(f'{section}.{key}')}", item
        else:
            yield from _flattened({section: value})


def _flattened(entry: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in entry.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", item) for inner, item in value.items())
        else:
            yield key, value


def _cells(key: str, values: list[Any]) -> list[str]:
    if key != "design.rows":
        return [_shown(value) for value in values]
    first = next(rows for rows in values if rows)
    return [_table_text(rows, first) if rows else words.NO_NUMBER for rows in values]


def _table_text(rows: str, first: str) -> str:
    """Enough to tell two tables of one size apart."""
    lines, known = rows.splitlines(), set(first.splitlines())
    text = f"{len(lines) - 1:,} rows"
    if rows == first:
        return text
    new = sum(line not in known for line in lines[1:])
    mark = hashlib.sha256(rows.encode()).hexdigest()[:4]
    how = f"{new:,} not in the first table" if new else "the first table's, arranged differently"
    return f"{text}, {how} (#{mark})"


def _shown(value: Any) -> str:
    if value is None:
        return words.NO_NUMBER
    if isinstance(value, list):
        return ", ".join([*map(_shown, value[:30]), *(["…"] if len(value) > 30 else [])])
    if isinstance(value, dict):
        return " with ".join(f"{name} = {_shown(item)}" for name, item in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
