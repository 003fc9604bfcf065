"""The cheapest test beside the balanced one: what it saves, and when it is worth offering."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from ..plan.plan import Plan
from ..plan.revisions import without_incidentals
from ..runtime.errors import SnrxError
from ..runtime.progress import stage
from ..statistics.model import Allocation
from ..study.costs import total_cost
from ..study.layout import Layout
from ..study.study import Study
from . import words
from .allocation import Allocator, uneven_factors
from .common_size import size_serving
from .finding import Finding, Fix, Notice
from .kinds import questions_of

_MATERIAL, _WORTH_OFFERING = 0.01, 0.15


class Priced(NamedTuple):
    runs: int
    # None if the plan states no costs.
    money: float | None


class Cheapest(NamedTuple):
    allocation: Allocation
    own: Priced
    balanced: Priced

    @property
    def saving(self) -> float:
        return 1 - (self.own.money or self.own.runs) / (self.balanced.money or self.balanced.runs)


def cheapest(plan: Plan) -> Cheapest | None:
    """By the instant answers. None if nothing is cheaper than the balanced design. Takes time."""
    design = plan.design.model_copy(update={"criterion": None, "runs": None})
    return _cheapest(without_incidentals(plan).model_copy(update={"design": design}))


def cheapest_allocation(plan: Plan) -> Allocation | None:
    return found.allocation if (found := cheapest(plan)) else None


@lru_cache(maxsize=32)
def _cheapest(plan: Plan) -> Cheapest | None:
    layout = Layout.of(plan)
    findings, balanced = _answered(plan, layout)
    if balanced is None or not uneven_factors(plan, findings):
        return None
    found = []
    # The formulas are set right by the answers on the balanced design, then on the first found.
    for _ in range(2):
        allocation = Allocator(plan, layout, findings).cheapest()
        findings, own = _answered(plan, Layout.of(plan, allocation))
        found += [Cheapest(allocation, own, balanced)] if own else []
        if own is None or abs(own.runs / sum(allocation.shares) - 1) < _MATERIAL:
            break
    best = max(found, key=lambda each: each.saving, default=None)
    return best if best and best.saving > _MATERIAL else None


def _answered(plan: Plan, layout: Layout) -> tuple[list[Finding], Priced | None]:
    study, findings = Study(plan, layout), []
    for kind, question in questions_of(study):
        with stage(0.25, "Finding the cheapest test"):
            *_, finding = kind.finding.stages(study.plan_of(question), question, False)
        findings.append(finding)
    runs = size_serving(layout, findings)
    return findings, Priced(runs, total_cost(plan, runs, layout)) if runs else None


def cost_notices(plan: Plan, findings: tuple[Finding, ...]) -> Iterator[Notice]:
    """Takes time, where some condition costs more or counts for more."""
    is_open = plan.design.kind == "optimal" and plan.design.rows is None
    if plan.design.criterion == "cost" and (found := cheapest(plan)):
        lead = f"Unequal runs save {found.saving:.0%}."
        yield Notice("good", lead, f"The balanced design takes {_text(plan, found.balanced)}.")
    elif plan.design.criterion == "cost":
        yield Notice("info", "No cheaper test was found than the balanced one.")
    elif is_open and findings[0].question.source.is_quick and uneven_factors(plan, findings):
        with suppress(SnrxError):  # too many conditions to seek it among
            if (found := cheapest(plan)) and found.saving > _WORTH_OFFERING:
                detail = f"The cheapest test takes {_text(plan, found.own)}."
                fix = Fix("Use the cheapest test", {"design.criterion": "cost"})
                yield Notice("info", f"Unequal runs would save {found.saving:.0%}.", detail, (fix,))


def _text(plan: Plan, test: Priced) -> str:
    return f"{test.runs:,} runs" + (f", for {words.amount(plan, test.money)}" if test.money else "")
