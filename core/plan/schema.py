"""A plan's tables, each checked by itself. The checks across them, in `plan`, work on this."""

from typing import Annotated, Any, Self, TypeVar

from ..runtime import limits
from ..runtime.errors import quoted
from . import fields
from .columns import Columns
from .conditions import Conditions
from .design_choice import DesignChoice
from .effect import Effect
from .factor import Factor
from .fields import Fault, Section, Text
from .groups import Group
from .issued import IssuedSheet
from .migration import FORMAT_VERSION
from .requirement import Requirement
from .response import Response
from .settings import Analysis, ModelTerms, Planning, Simulation
from .uncertainty import AnyUncertainty

# The tables that ask something of one response.
QUESTIONS = ("effect", "requirement", "conditions")
OWN_TABLES = (*QUESTIONS, "uncertainty")


@fields.Check
def _version(value: Any) -> int:
    if value != FORMAT_VERSION or isinstance(value, bool):
        raise Fault(
            f"This snrx reads versions 1 to {FORMAT_VERSION}, not {quoted(value)}. "
            "If a newer snrx saved the plan, upgrade."
        )
    return FORMAT_VERSION


def list_of(most: int, noun: str) -> fields.Check:
    return fields.many(lambda value: value, most, noun)


class ScoredResponse(Response):
    """One of `[[responses]]`, with the questions that are asked of it."""

    effect: Effect | None = None
    requirement: Requirement | None = None
    conditions: Conditions | None = None
    uncertainty: AnyUncertainty = None

    def as_plan_tables(self) -> dict[str, Any]:
        response = Response(**{key: getattr(self, key) for key in Response.model_fields})
        return {"response": response} | {key: getattr(self, key) for key in OWN_TABLES}


class PlanSchema(Section):
    version: Annotated[int, _version] = FORMAT_VERSION
    title: Text | None = None
    alpha: Annotated[float, fields.between(1e-12, 1, closed=True)] = 0.05
    target_power: Annotated[float, fields.between(0, 1)] = 0.8
    response: Response | None = None
    effect: Effect | None = None
    requirement: Requirement | None = None
    conditions: Conditions | None = None
    uncertainty: AnyUncertainty = None
    responses: Annotated[
        tuple[ScoredResponse, ...], list_of(limits.MAX_RESPONSES, "responses")
    ] = ()
    factors: Annotated[tuple[Factor, ...], list_of(limits.MAX_FACTORS, "factors")] = ()
    groups: Annotated[tuple[Group, ...], list_of(limits.MAX_GROUPINGS, "groups")] = ()
    model: ModelTerms = ModelTerms()
    design: DesignChoice = DesignChoice()
    analysis: Analysis = Analysis()
    simulation: Simulation = Simulation()
    planning: Planning = Planning()
    sheet: IssuedSheet = IssuedSheet()
    columns: Columns = ()

    def each_response(self) -> tuple[Self, ...]:
        """One plan for each response, with the design and settings that they share."""
        if not self.responses:
            return (self,)
        shared = {"responses": (), "options": ()}
        return tuple(self.model_copy(update=shared | r.as_plan_tables()) for r in self.responses)

    @property
    def sole_response(self) -> Response:
        """The response of a plan that has just one, as those of `each_response` do."""
        assert self.response is not None
        return self.response


SomePlan = TypeVar("SomePlan", bound=PlanSchema)
