"""The plan: one frozen, validated description of a test."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import ValidationError, ValidatorFunctionWrapHandler, model_validator

from ..runtime import limits
from ..runtime.errors import listed, quoted, suggestion
from ..statistics.families import FAMILIES
from ..statistics.model import Model
from ..tables.cells import fold
from . import coding
from .condition_checks import check_conditions
from .effect import Effect
from .errors import PlanError, at_key
from .fields import Fault, Label, Section, repeated
from .group_checks import check_groups
from .guesses import check_uncertainty
from .import_design import with_detected
from .migration import migrated
from .region import check_region, coded_region
from .requirement_checks import check_requirement
from .revisions import note_planned_analysis
from .scenarios import Scenario, check_delta, scenarios_of
from .schema import OWN_TABLES, QUESTIONS, PlanSchema, list_of
from .settings import DERIVED_TESTS
from .terms import check_columns, model_terms, parse_term, squeezed, term_name
from .whole_plots import with_whole_plots_as_group


class Plan(PlanSchema):
    """A test plan. Each argument is the plan file's key or table of the same name."""

    options: Annotated[tuple["Option", ...], list_of(limits.MAX_OPTIONS, "options")] = ()

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_plainly(cls, data: Any, validate: ValidatorFunctionWrapHandler) -> Self:
        try:
            plan: Self = validate(with_whole_plots_as_group(with_detected(migrated(data))))
        except ValidationError as error:
            raise PlanError(dict(_problem(item) for item in error.errors()[:20])) from None
        with at_key(""):
            _check(plan)
        note_planned_analysis(plan)
        return plan

    def to_dict(self) -> dict[str, Any]:
        """The plan as the plan file's tables. `Plan(**plan.to_dict())` equals `plan`."""
        tables: dict[str, Any] = _without_empties(self.model_dump(mode="json", exclude_none=True))
        return tables


class Option(Section):
    """A plan pinned for comparison."""

    name: Label
    plan: Plan

    @model_validator(mode="wrap")
    @classmethod
    def _one_level_deep(cls, data: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        inner = data.get("plan") if isinstance(data, Mapping) else None
        if inner.get("options") if isinstance(inner, Mapping) else getattr(inner, "options", ()):
            raise Fault("An option cannot hold options of its own. Remove them.")
        try:
            return validate(data)
        except PlanError as error:
            raise Fault(str(error), "plan") from None


Plan.model_rebuild()


def _without_empties(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_empties(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {key: _without_empties(item) for key, item in value.items()}
    # A question is asked even with none of its keys.
    return {
        key: item for key, item in kept.items() if item != [] and (item != {} or key in QUESTIONS)
    }


def _problem(error: Any) -> tuple[str, str]:
    fault = error.get("ctx", {}).get("error")
    key = ".".join(str(part) for part in (*error["loc"], getattr(fault, "key", "")) if part != "")
    if error["type"] == "missing":
        return key, "This is missing. Add it."
    return key, str(fault or error["msg"])


def coded_model(plan: Plan) -> Model:
    region = coded_region(plan)
    with at_key("model.terms" if plan.model.terms else "model.order"):
        model = replace(region, terms=model_terms(plan.model, plan.factors))
        check_columns(model.columns)
    return model


def plan_scenarios(plan: Plan) -> tuple[Scenario, ...]:
    """For a plan of one response. There are none without an effect."""
    if plan.effect is None:
        return ()
    with at_key("effect"):
        scenarios = scenarios_of(plan.sole_response, plan.effect, coding.level_counts(plan.factors))
    objections = [each.family.objection(*each.ends) for each in scenarios if not each.fault]
    if all(objections):
        raise PlanError({"response.censor_at": objections[0]})
    return scenarios


def term_index(plan: Plan, model: Model, text: str) -> int:
    term = parse_term(text, plan.factors)
    if term not in model.terms:
        names = [term_name(t, [f.name for f in plan.factors]) for t in model.terms]
        raise Fault(f"{quoted(text)} is not in the model. {suggestion(text, names)}")
    return model.terms.index(term)


def key_in_response(key: str, index: int) -> str:
    """Where a key of a one-response plan lies in a plan with `[[responses]]`."""
    is_own = key.partition(".")[0] in ("response", *OWN_TABLES)
    return f"responses.{index}.{key.removeprefix('response.')}" if is_own else key


def _check(plan: Plan) -> None:
    """The checks that need more than one section."""
    if plan.target_power <= plan.alpha:
        raise Fault(
            f"{plan.target_power:g} is not above alpha, which any test reaches by chance. "
            f"Use a power above {plan.alpha:g} and below 1.",
            "target_power",
        )
    _check_responses(plan)
    names = [factor.name for factor in plan.factors]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise Fault(
                f"Two factors are called {quoted(name)}. Rename one.", f"factors.{index}.name"
            )
    model = coded_model(plan)
    check_region(plan, model)
    if repeated(squeezed(term_name(term, names)) for term in model.terms):
        raise Fault("A factor's name reads as another term. Remove its : or ^.", "factors")
    with at_key("planning.required_terms"):
        for text in plan.planning.required_terms:
            term_index(plan, model, text)
    for index, single in enumerate(plan.each_response()):
        try:
            _check_response(single, model)
        except PlanError as error:
            moved = {key_in_response(key, index): text for key, text in error.problems.items()}
            raise (PlanError(moved) if plan.responses else error) from None
    check_groups(plan)
    if repeated(option.name for option in plan.options):
        raise Fault("Two options have the same name. Rename one.", "options")


def _check_responses(plan: Plan) -> None:
    if not (plan.responses or plan.response):
        raise Fault("This is missing. Add it.", "response")
    for key in ("response", *OWN_TABLES):
        if plan.responses and getattr(plan, key):
            raise Fault(
                f"With [[responses]], each has its own {key}. Move it into one of them.", key
            )
    taken = {fold(factor.name) for factor in plan.factors}
    for index, response in enumerate(plan.responses):
        key, name = f"responses.{index}.name", response.name
        if not name:
            raise Fault("Each response needs a name. Type one.", key)
        if fold(name) in taken:
            raise Fault(f"{quoted(name)} already names a response or a factor. Rename one.", key)
        taken.add(fold(name))


@at_key("")
def _check_response(plan: Plan, model: Model) -> None:
    if not any(getattr(plan, key) for key in QUESTIONS):
        raise Fault("This is missing. Add an effect, a requirement or conditions.", "effect")
    if plan.effect and not plan.factors:
        raise Fault(f"There are no factors. Give 1 to {limits.MAX_FACTORS}.", "factors")
    scenarios = tuple(scenario for scenario in plan_scenarios(plan) if not scenario.fault)
    if plan.effect:
        _check_effect_terms(plan, plan.effect, model, scenarios)
    if plan.requirement:
        with at_key("requirement"):
            check_requirement(plan, plan.requirement)
    if plan.conditions:
        with at_key("conditions"):
            check_conditions(plan, plan.conditions)
    for index, group in enumerate(plan.groups):
        with at_key(f"groups.{index}"):
            group.check_variance(scenarios)
    if plan.uncertainty:
        with at_key("uncertainty"):
            check_uncertainty(plan, scenarios)
    family = FAMILIES[plan.sole_response.family]
    if plan.analysis.test not in (tests := (*family.tests, *DERIVED_TESTS)):
        message = f"The {family.name} family has no {plan.analysis.test} test."
        raise Fault(f"{message} Use {listed(tests, 'or')}.", "analysis.test")


def _check_effect_terms(
    plan: Plan, effect: Effect, model: Model, scenarios: tuple[Scenario, ...]
) -> None:
    active = [(text, abs(size)) for text, size in effect.background]
    for key, sizes in (("term_deltas", effect.term_deltas), ("background", active)):
        seen = set()
        with at_key(f"effect.{key}"):
            for text, size in sizes:
                if (term := term_index(plan, model, text)) in seen:
                    raise Fault(f"The term {quoted(text)} is given twice. Remove one.")
                seen.add(term)
                for scenario in scenarios:
                    check_delta(scenario.family, scenario.mean, size, key="")
    with at_key("effect.falling"):
        for text in effect.falling:
            term_index(plan, model, text)
