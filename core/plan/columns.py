"""The plan's `[columns]`, and what the rest of a plan settles about a table's columns."""

from collections.abc import Mapping
from typing import Annotated, Any

from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES
from ..tables.names import BLOCK, LOST, is_named
from ..tables.roles import Answers, Expected, Role, Wanted, parse_role
from . import fields
from .record import RESPONSE

Tables = Mapping[str, Any]
_DESIGN_KEYS: dict[str, Role] = {"whole_plot": "group", "block": "block", "count": "count"}


@fields.Check
def checked_answers(value: Any) -> tuple[tuple[str, str], ...]:
    answers = fields.pairs(fields.term_text, fields.label)(value)
    for key, answer in answers:
        try:
            if ":" not in key:
                parse_role(key, answer)
        except SnrxError as error:
            raise fields.Fault(str(error)) from None
    return tuple((key, LOST if answer.lower() == LOST else answer) for key, answer in answers)


Columns = Annotated[fields.Pairs[str], checked_answers]


def _table(value: Any) -> dict[str, Any]:
    value = getattr(value, "__dict__", value)
    return value if isinstance(value, dict) else {}


def named(tables: Tables, key: str) -> list[dict[str, Any]]:
    """The factors, groups or responses, which have not been checked yet."""
    items = tables.get(key)
    items = map(_table, items) if isinstance(items, list | tuple) else ()
    return [item for item in items if "name" in item]


def answers_of(tables: Tables) -> Answers:
    """Faulty ones are left for the plan to refuse."""
    try:
        return dict(checked_answers(tables.get("columns") or {}))
    except fields.Fault:
        return {}


def expected_of(tables: Tables) -> Expected:
    """From a plan's tables or its attributes, checked or not."""
    design, groups = _table(tables.get("design")), named(tables, "groups")
    within = {str(group["name"]): str(group["within"]) for group in groups if group.get("within")}
    # A column that only tells groups apart has no role, unless it is named as the blocks.
    outer = (name for name in within.values() if not is_named(name, BLOCK))
    stated: list[tuple[Any, Role]] = [(name, "ignore") for name in outer]
    stated += [(group["name"], "group") for group in groups]
    stated += [(design.get(key), role) for key, role in _DESIGN_KEYS.items()]
    for factor in named(tables, "factors"):
        stated.append((factor["name"], "categorical" if factor.get("levels") else "continuous"))
    if design.get("whole_plot"):
        within[str(design["whole_plot"])] = ""
    lone = _table(tables.get("response")) | {"requirement": tables.get("requirement")}
    responses = named(tables, "responses") or [lone]
    kept = design.get("results") or ()
    kept = [kept] if isinstance(kept, str) else kept if isinstance(kept, list | tuple) else ()
    return Expected(
        {name: role for name, role in stated if isinstance(name, str) and name},
        within,
        tuple(_wanted(each, kept[:1] if len(responses) == 1 else None) for each in responses),
        needs_order=any(_table(each.get("requirement")).get("sequential") for each in responses),
    )


def _wanted(response: Tables, kept: Any) -> Wanted:
    """`kept` has the column that a lone response's results were kept from, if any."""
    name, kind = str(response.get("name") or ""), FAMILIES.get(str(response.get("family")))
    columns = [name] if kept is None else [*kept, name, RESPONSE]
    size = response.get(kind.size_key) if kind and kind.size_key else None
    requirement = _table(response.get("requirement"))
    return Wanted(
        name,
        kind,
        tuple(str(column) for column in columns if column),
        size if isinstance(size, int | float) else None,
        is_per_run=bool(requirement) and not size and requirement.get("measure") != "mtbf",
    )
