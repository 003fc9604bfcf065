"""Pinned options side by side."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..plan.plan import Plan
from ..runtime.errors import SnrxError, quoted
from . import words
from .assessment import Assessment, assess, bare
from .tables import TextTable

_PLAIN_KEYS = {
    "design.runs": "Budget (runs)",
    "design.kind": "Design",
    "design.rows": "Table of runs",
    "design.exclude": "Disallowed",
    "design.grow": "Grows by",
    "effect.delta": "Difference",
    "model.order": "Model order",
    "simulation.seed": "Simulation seed",
    "design.seed": "Design seed",
}


class Compared(NamedTuple):
    name: str
    found: Assessment


def compare(plan: Plan) -> list[Compared]:
    """The pinned options, then the current plan unless it is one of them."""
    plans = [(option.name, option.plan) for option in plan.options]
    if all(pinned != bare(plan) for _, pinned in plans):
        plans.append(("Current plan", plan))
    compared = []
    for name, each in plans:
        try:
            compared.append(Compared(name, assess(each)))
        except SnrxError as error:
            raise SnrxError(f"In the option {quoted(name)}: {error}") from None
    return compared


def comparison_table(compared: Sequence[Compared]) -> TextTable:
    rows, short = [], set()
    costed = any(found.plan.planning.cost_per_run is not None for _, found in compared)
    for row, (name, found) in enumerate(compared):
        plan, weakest = found.plan, found.weakest_at_budget()
        power = math.nan if weakest is None else found.at_budget[found.focus][weakest].power
        cells = {
            "Option": name,
            "Weakest term": words.NO_NUMBER
            if weakest is None
            else found.question.term_names[weakest],
            "Runs": words.runs_text(found.budget),
            "Power": words.power_text(power, plan.target_power),
            "Cost": words.money(plan, found.budget),
            "Runs needed": words.runs_text(found.sizing.runs),
            "Cost of those": words.money(plan, found.sizing.runs),
        }
        rows.append({key: cell for key, cell in cells.items() if costed or "Cost" not in key})
        if power < plan.target_power:
            short.add((row, 3))
    notes = ["By each option's own formula, without simulation."]
    if any(len(found.sizings) > 1 for _, found in compared):
        notes.append("An option with several scenarios is judged on its hardest.")
    if any(any(found.gaps[term] for term in found.question.required) for _, found in compared):
        notes.append("Terms that an option cannot test are left out of its row.")
    body = tuple(tuple(row.values()) for row in rows)
    return TextTable("Options", tuple(rows[0]), body, tuple(notes), 2, frozenset(short))


def differences_table(compared: Sequence[Compared]) -> TextTable:
    settings = [dict(_settings(found.plan)) for _, found in compared]
    keys = dict.fromkeys(key for each in settings for key in each)
    rows = tuple(
        (_plain(key), *(_shown(key, each.get(key)) for each in settings))
        for key in keys
        if any(each.get(key) != settings[0].get(key) for each in settings)
    )
    headers = ("Setting", *(name for name, _ in compared))
    return TextTable("What differs", headers, rows, label_columns=len(headers))


def _settings(plan: Plan) -> Iterator[tuple[str, Any]]:
    for section, value in plan.to_dict().items():
        if section == "factors":
            for factor in value:
                span = factor.get("levels") or f"{factor['low']:g} to {factor['high']:g}"
                yield f"Factor {factor['name']}", span
        elif isinstance(value, dict):
            yield from ((f"{section}.{key}", item) for key, item in value.items())
        else:
            yield section, value


def _plain(key: str) -> str:
    if key.startswith("Factor "):
        return key
    return _PLAIN_KEYS.get(key) or key.rpartition(".")[2].replace("_", " ").capitalize()


def _shown(key: str, value: Any) -> str:
    if value is None:
        return words.NO_NUMBER
    if key == "design.rows":
        return f"{value.count(chr(10)) - 1:,} rows"
    if isinstance(value, list):
        return ", ".join(_shown(key, item) for item in value[:30]) + ", …" * (len(value) > 30)
    if isinstance(value, dict):
        return " with ".join(f"{name} = {_shown(key, item)}" for name, item in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
