"""The plan's smaller tables: the model, the analysis, simulation and planning."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from ..runtime import limits
from . import fields
from .fields import Fault, Flag, Section, TermNames, many, one_of, whole

TESTS = {
    "auto": "The first that holds",
    "lr": "Likelihood ratio",
    "quasi": "Likelihood ratio, allowing for overdispersion",
    "wald": "Wald",
    "score": "Score",
    "firth": "Firth's penalised likelihood ratio",
    "bootstrap": "Likelihood ratio with a parametric bootstrap",
}
# These are built on a family's own tests, so they suit every family.
DERIVED_TESTS = ("auto", "bootstrap")
# The names in `methods.registry`, which lies above the plan.
FORMULA_NAMES = ["snrx", "lr", "score", "wald", "lr-quadratic", "score-quadratic"]


@fields.Check
def _method(value: Any) -> Any:
    return one_of(["auto", *FORMULA_NAMES])(value)


class ModelTerms(Section):
    order: Annotated[int | None, whole(1, limits.MAX_FACTORS)] = None
    squares: Flag | None = None
    terms: TermNames | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.terms is not None and (self.order is not None or self.squares):
            raise Fault("Give either terms, or order and squares, not both.", "terms")
        if self.terms == ():
            raise Fault("The model has no terms. Choose at least one.", "terms")
        return self


class Analysis(Section):
    test: Annotated[str, one_of(TESTS)] = "auto"
    sides: Annotated[int | None, whole(1, 2)] = None
    known_dispersion: Flag = False
    method: Annotated[str, _method] = "auto"
    overlay: Annotated[tuple[str, ...], many(one_of(FORMULA_NAMES), 20, "methods")] = ()


class Simulation(Section):
    replicates: Annotated[int, whole(1, limits.MAX_REPLICATES)] = 10_000
    seed: fields.Seed = 1


class Planning(Section):
    cost_per_run: fields.NonNegative | None = None
    currency: fields.Text | None = None
    lost_runs: Annotated[float | None, fields.between(0, 1, closed=True)] = None
    required_terms: TermNames = ()
    margin: fields.Positive | None = None
