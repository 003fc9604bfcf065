"""Does the system meet its requirement? The hypothesis is that it does not."""

from dataclasses import dataclass

from ..plan.plan import Plan
from ..plan.requirement import Requirement
from .layout import Layout
from .question import PlannedAnalysis, Question


@dataclass(frozen=True, eq=False)
class RequirementQuestion(Question):
    requirement: Requirement

    @classmethod
    def of(cls, plan: Plan, requirement: Requirement, layout: Layout) -> "RequirementQuestion":
        """For a plan of one response."""
        return cls(layout, plan.sole_response, PlannedAnalysis.of(plan), requirement)
