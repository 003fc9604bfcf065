"""What pilot data mean for a plan."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..answer import words
from ..answer.answer import instant_answer
from ..answer.text_table import TextTable
from ..editing.drafts import (
    Draft,
    is_number,
    numbers_in,
    plan_of,
    shown,
    significant,
    value_at,
    with_value,
)
from ..editing.entries import range_text
from ..observed.fitting.likelihood import Interval
from ..plan.columns import answers_of
from ..plan.key_labels import KEY_LABELS, key_label
from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.progress import steps
from ..tables.cells import fold
from ..tables.roles import Asked, ReadColumns
from ..tables.table import Table
from .edits import group_paths, shared_effects, with_pilot
from .estimates import LEVEL, PilotFit, fit_pilot
from .reading import pilot_columns, read_pilot
from .suggestion import Suggestion, suggest_family

ORDERS = {"1": "Main effects", "2": "With interactions"}
_TABLES = ("response.", "effect.", "requirement.", "conditions.", "uncertainty.")


@dataclass(frozen=True)
class PilotFindings:
    reading: ReadColumns
    suggestion: Suggestion
    family: str
    # There is a fit, or else a fault or a question.
    fault: str = ""
    fit: PilotFit | None = None
    # Whether any fitted effect belongs to a factor of the plan, and whether it is to be used.
    shares_factors: bool = False
    with_effects: bool = False
    estimates: tuple[TextTable, ...] = ()
    sensitivity: TextTable | None = None


def study_pilot(draft: Draft, table: Table, choices: Mapping[str, Any]) -> Iterator[PilotFindings]:
    """The fit, and then what it means for a one-response draft.

    `choices` may hold the planner's `family`, `answers` about the columns, `order` and `effects`.
    """
    answers, planned = choices.get("answers", answers_of(draft)), draft["response"]["family"]
    reading = pilot_columns(table, draft, None, answers)
    suggestion = suggest_family(reading, planned)
    family = choices.get("family") or suggestion.family
    try:
        if choices.get("family"):
            reading = pilot_columns(table, draft, family, answers)
        pilot = read_pilot(reading, family, draft["response"])
        fit = fit_pilot(pilot, int(choices.get("order", 1)))
        shares_factors = "effect" in draft and bool(shared_effects(draft, fit))
        with_effects = shares_factors and bool(choices.get("effects"))
        tables = estimates_table(fit), _changes_table(draft, fit, with_effects)
    except Asked as asked:
        yield PilotFindings(asked.reading, suggestion, family)
    except SnrxError as error:
        yield PilotFindings(reading, suggestion, family, str(error))
    else:
        filled = tuple(each for each in tables if each.rows)
        found = PilotFindings(
            reading, suggestion, family, "", fit, shares_factors, with_effects, filled
        )
        yield found
        yield replace(found, sensitivity=_sensitivity_table(draft, fit))


def estimates_table(fit: PilotFit) -> TextTable:
    family, found = fit.family, fit.guessed
    noun = family.mean_noun.capitalize() + (
        " in a typical group" if found.means.estimates.sds else ""
    )
    spread = str(family.spread_key).capitalize()
    named = {spread: found.spread, f"{spread} within groups": found.within}
    named |= {f"SD of {n}, on the {family.link.name} scale": sd for n, sd in found.sds.items()}
    named |= {f"Effect of {name}": effect for name, effect in fit.effects.items()}
    rows = [_row(noun, found.mean, 4)]
    if fit.size is not None:
        rows.append((f"Average {family.size_key} of a run", words.figure(fit.size), ""))
    rows += [_row(label, interval, 3) for label, interval in named.items() if interval]
    headers = ("Quantity", "Estimate", f"{words.percent(LEVEL)} interval")
    return TextTable("Estimates", headers, tuple(rows), fit.notes)


def _row(label: str, interval: Interval, digits: int) -> tuple[str, str, str]:
    value, low, high = ("no limit" if math.isinf(x) else words.figure(x, digits) for x in interval)
    return label, value, f"{low} to {high}"


def _changes_table(draft: Draft, fit: PilotFit, with_effects: bool) -> TextTable:
    piloted, notes = with_pilot(draft, fit, with_effects), []
    nouns = {key: key_label(key, fit.family.name) for key in KEY_LABELS if key.startswith(_TABLES)}
    nouns |= {f"{path}.sd": f"SD of {name}" for name, path in group_paths(draft).items()}
    entries = ((noun, _entry(draft, path), _entry(piloted, path)) for path, noun in nouns.items())
    rows = tuple((noun, old, new) for noun, old, new in entries if old != new)
    if value_at(draft, "effect.delta") not in (None, value_at(piloted, "effect.delta")):
        notes.append("The difference was rescaled to suit the pilot's mean. Check that it matters.")
    planned = set(map(fold, group_paths(draft)))
    if absent := [quoted(name) for name in fit.guessed.sds if fold(name) not in planned]:
        notes.append(
            f"The plan has no group {listed(absent, 'or')}. If its runs will be "
            "grouped so, add one of that name, and its SD will be used."
        )
    threshold = value_at(piloted, "requirement.threshold")
    expected = numbers_in(value_at(piloted, "requirement.true"))
    if is_number(threshold) and expected and expected != [significant(fit.mean, 4)]:
        notes.append(
            f"The requirement is left as it is. The pilot gave {words.figure(fit.mean, 4)}."
        )
    return TextTable(
        "What would change", ("Entry", "In the plan", "From the pilot"), rows, tuple(notes), 3
    )


def _entry(draft: Draft, path: str) -> str:
    value, show = value_at(draft, path), range_text if path.startswith("uncertainty.") else shown
    if isinstance(value, dict):
        return ", ".join(f"{term} {show(size)}" for term, size in value.items())
    return show(value).replace("_", " ") or words.NO_NUMBER


def _sensitivity_table(draft: Draft, fit: PilotFit) -> TextTable | None:
    """The runs needed across the interval of a group's SD, or else of the spread."""
    key, piloted, paths = fit.family.spread_key, with_pilot(draft, fit), group_paths(draft)
    found = fit.guessed.for_groups(paths)
    if name := next(iter(found.sds), None):
        noun, path, (estimate, low, high) = f"SD of {name}", f"{paths[name]}.sd", found.sds[name]
    elif key and found.spread:
        noun, path, (estimate, low, high) = key, f"response.{key}", found.spread
    else:
        return None
    rows, notes = [], ["With the pilot's mean, and the plan's effect and design."]
    values = {"Lower limit": low, "Estimate": estimate, "Upper limit": high}
    for label, value in steps([item for item in values.items() if math.isfinite(item[1])]):
        # An interval may reach down to no extra variation at all.
        try:
            runs = instant_answer(
                plan_of(with_value(piloted, path, significant(value, 4) or 1e-6))
            ).runs
        except SnrxError as error:
            runs, notes = None, [str(error)]
        rows.append((label, words.figure(value), words.runs_text(runs)))
    headers = ("Value", words.capitalised(noun), "Runs needed")
    return TextTable(
        f"Runs needed across the interval of the {noun}", headers, tuple(rows), tuple(notes)
    )
