"""What a report rests on: the assessment, simulation's evidence, and the size to recommend."""

from dataclasses import dataclass, replace

from ..designs.source import TooFewRuns
from ..findings.assessment import Assessment, assess
from ..findings.evidence import Evidence, confirm
from ..plan.plan import Plan
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from ..solvers.size import Sizing


@dataclass(frozen=True)
class Basis:
    # With its pinned options, which the assessment's own plan lacks.
    plan: Plan
    found: Assessment
    evidence: Evidence
    # Why simulation stopped short, if it did.
    obstacle: str = ""

    @property
    def is_simulated(self) -> bool:
        """Whether the recommended size is simulation's."""
        return self.sizing is not self.found.sizing

    @property
    def sizing(self) -> Sizing:
        return self.evidence.recommended(self.found)

    @property
    def source(self) -> str:
        """Where the recommended size comes from."""
        return "calibrated simulation" if self.is_simulated else self.found.method.label

    @property
    def designs(self) -> dict[int, str]:
        """The sizes to describe, each with its role. The run sheet is of the first."""
        recommended, budget = self.sizing.runs, self.found.budget
        if recommended == budget:
            return {budget: "Recommended, and the budget"}
        roles = {recommended: "Recommended"} if recommended else {}
        try:
            self.found.question.information(budget)
        except TooFewRuns:
            return roles
        return {**roles, budget: "Budget"}


def gather(
    plan: Plan, evidence: Evidence, focus: int | None, simulate: bool, workers: int | None
) -> Basis:
    checkpoint("Working out the power", None)
    basis = Basis(plan, assess(plan, focus), evidence)
    if not simulate or basis.found.question.layout.is_grouped:
        return basis
    checkpoint("Simulating", None)
    try:
        for fuller in confirm(basis.found, evidence, workers):
            basis = replace(basis, evidence=fuller)
    except SnrxError as error:
        return replace(basis, obstacle=str(error))
    return basis
