"""Whether a plan has changed since its sheet was issued, or since its results were kept."""

import hashlib
import json
from typing import Any

from .issued import IssuedSheet
from .rows import embedded_table
from .runs import recorded_results
from .schema import PlanSchema, SomePlan
from .terms import model_terms

# What bears on neither the runs nor their number.
_INCIDENTAL: dict[str, Any] = {
    **dict.fromkeys(("title", "options", "sheet", "columns", "simulation", "uncertainty"), True),
    "responses": {"__all__": {"uncertainty"}},
    "analysis": {"method", "overlay"},
    "planning": {"cost_per_run", "currency"},
    "design": {"runs", "accepted"},
}
_NOUNS = {"alpha": "α", "test": "The test", "model": "The model", "requirement": "The requirement"}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def basis_of(plan: PlanSchema, rows: str) -> str:
    """Defaults are left out, so that a later snrx with more keys gives the same digest."""
    tables = plan.model_dump(mode="json", exclude_defaults=True, exclude=_INCIDENTAL)
    if plan.design.runs != embedded_table(rows).row_count:
        tables["budget"] = plan.design.runs
    return _digest({key: table for key, table in tables.items() if table})


def is_as_issued(plan: PlanSchema) -> bool:
    return plan.sheet.rows is not None and plan.sheet.basis == basis_of(plan, plan.sheet.rows)


def analysis_of(plan: PlanSchema) -> tuple[tuple[str, str], ...]:
    """What decides a p-value or a verdict, apart from the results. Names are no part of it."""
    analysis, singles = plan.analysis, plan.each_response()
    test, families, requirements = analysis.test, [], []
    test += ", one-sided" if analysis.sides == 1 else ""
    test += ", with known dispersion" if analysis.known_dispersion else ""
    for single in singles:
        family, requirement = single.sole_response.families()[0], single.requirement
        spread = family.spread if analysis.known_dispersion else None
        falling = len(single.effect.falling) if single.effect else 0
        families.append((family.name, family.link.name, spread, falling))
        if requirement:
            unused = {"lengths"} if requirement.sequential else {"true"}
            requirements.append(
                requirement.model_dump(mode="json", exclude_defaults=True, exclude=unused)
            )
        if requirement and single.conditions:
            requirements.append({"by": single.conditions.by})
    terms = sorted(model_terms(plan.model, plan.factors))
    return (
        ("alpha", f"{plan.alpha:.10g}"),
        ("test", test),
        ("model", _digest([terms, families, len(plan.groups), bool(plan.design.block)])),
        ("requirement", _digest(requirements)),
    )


def note_planned_analysis(plan: PlanSchema) -> None:
    """A plan that keeps results, and does not say what analysis was planned, planned its own.

    For the plan's validator, which cannot hand back a copy.
    """
    if not plan.sheet.analysis and recorded_results(plan) is not None:
        sheet = plan.sheet.model_copy(update={"analysis": analysis_of(plan)})
        object.__setattr__(plan, "sheet", sheet)


def analysis_changes(plan: PlanSchema) -> list[str]:
    """A sentence for each way in which the analysis is not the one that was planned."""
    planned, changes = dict(plan.sheet.analysis), []
    for key, now in analysis_of(plan) if planned else ():
        if (was := planned.get(key, now)) != now:
            how = f"was {was}, and is now {now}" if key in ("alpha", "test") else "has changed"
            changes.append(f"{_NOUNS[key]} {how}.")
    return changes


def without_incidentals(plan: SomePlan) -> SomePlan:
    """With no budget, title, pinned options or issued sheet, so that work on it is remembered."""
    design = plan.design.model_copy(update={"runs": None})
    blank = {"title": None, "options": (), "sheet": IssuedSheet(), "design": design}
    return plan.model_copy(update=blank)
