"""The plan: one frozen, validated description of a test."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ValidationError,
    ValidatorFunctionWrapHandler,
    model_validator,
)

from ..designs.design import Design
from ..runtime import limits
from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..statistics.families import FAMILIES
from ..statistics.model import Model
from . import coding, fields
from .fields import Fault, Label, Section, Text
from .scenarios import Scenario, check_delta, scenarios_of
from .sections import (
    Analysis,
    DesignChoice,
    Effect,
    Factor,
    ModelTerms,
    Planning,
    Response,
    Simulation,
)
from .terms import check_columns, model_terms, parse_term, squeezed, term_name

FORMAT_VERSION = 1
# Beyond this, rounding swamps what the whole plots tell.
_MOST_VARIANCE_RATIO = 1e8


class PlanError(SnrxError):
    """An invalid plan. `problems` has a message for each key at fault."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        lines = [f"{_spoken(key)}: {text}" if key else text for key, text in problems.items()]
        super().__init__("\n".join(lines), next(iter(problems)))
        self.problems = dict(problems)

    def __reduce__(self) -> tuple[Any, ...]:
        return PlanError, (self.problems,)


def _spoken(key: str) -> str:
    """`factors.0.name` as `factors[1].name`: planners count from one."""
    parts = (f"[{int(part) + 1}]" if part.isdigit() else f".{part}" for part in key.split("."))
    return "".join(parts).lstrip(".")


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Blame any fault inside on this key."""
    try:
        yield
    except Fault as fault:
        raise PlanError({".".join(filter(None, (key, fault.key))): str(fault)}) from None


def _version(value: Any) -> int:
    if value != FORMAT_VERSION or isinstance(value, bool):
        raise Fault(
            f"This snrx reads version {FORMAT_VERSION}, not {quoted(value)}. "
            "If a newer snrx saved the plan, upgrade."
        )
    return FORMAT_VERSION


def _as_given(value: Any) -> Any:
    return value


class Plan(Section):
    """A test plan. Each argument is the plan file's key or table of the same name."""

    version: Annotated[int, BeforeValidator(_version)] = FORMAT_VERSION
    title: Text | None = None
    alpha: Annotated[float, BeforeValidator(fields.between(1e-12, 1, closed=True))] = 0.05
    target_power: Annotated[float, BeforeValidator(fields.between(0, 1))] = 0.8
    response: Response
    effect: Effect
    factors: Annotated[
        tuple[Factor, ...], BeforeValidator(fields.many(_as_given, limits.MAX_FACTORS, "factors"))
    ]
    model: ModelTerms = ModelTerms()
    design: DesignChoice = DesignChoice()
    analysis: Analysis = Analysis()
    simulation: Simulation = Simulation()
    planning: Planning = Planning()
    options: Annotated[
        tuple["Option", ...], BeforeValidator(fields.many(_as_given, limits.MAX_OPTIONS, "options"))
    ] = ()

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_plainly(cls, data: Any, validate: ValidatorFunctionWrapHandler) -> Self:
        try:
            plan: Self = validate(data)
        except ValidationError as error:
            raise PlanError(dict(_problem(item) for item in error.errors()[:20])) from None
        _check(plan)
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
    return {key: item for key, item in kept.items() if item != {} and item != []}


def _problem(error: Any) -> tuple[str, str]:
    fault = error.get("ctx", {}).get("error")
    key = ".".join(str(part) for part in (*error["loc"], getattr(fault, "key", "")) if part != "")
    if error["type"] == "missing":
        return key, "This is missing. Add it."
    return key, str(fault or error["msg"])


def coded_model(plan: Plan) -> Model:
    with at_key("model.terms" if plan.model.terms else "model.order"):
        terms = model_terms(plan.model, plan.factors)
        check_columns(Model(coding.level_counts(plan.factors), terms).columns)
    with at_key("design.exclude"):
        excluded = tuple(coding.coded_rule(rule, plan.factors) for rule in plan.design.exclude)
    return Model(coding.level_counts(plan.factors), terms, excluded)


def brought_runs(plan: Plan) -> Design | None:
    """The plan's table: a whole design, or the runs already made."""
    choice = plan.design
    if choice.rows is None:
        return None
    with at_key("design.rows"):
        return coding.coded_table(
            choice.rows, plan.factors, choice.block, choice.whole_plot, choice.count
        )


def made_runs(plan: Plan) -> Design | None:
    """The runs already made, which an optimal design keeps."""
    return brought_runs(plan) if plan.design.kind == "optimal" else None


def scheduled(plan: Plan, runs: int) -> int:
    """The runs to schedule so that `runs` are left after losses. Runs already made are safe."""
    made = made_runs(plan)
    safe = min(made.runs, runs) if made else 0
    return safe + math.ceil((runs - safe) / (1 - (plan.planning.lost_runs or 0)) - 1e-9)


def plan_scenarios(plan: Plan) -> tuple[Scenario, ...]:
    with at_key("effect"):
        return scenarios_of(plan.response, plan.effect, coding.level_counts(plan.factors))


def variance_ratio(plan: Plan, scenario: Scenario) -> float:
    """Whole-plot variance over run-to-run variance, both on the link's scale."""
    choice = plan.design
    if choice.whole_plot is None:
        return 0.0
    if choice.whole_plot_sd is not None:
        return (choice.whole_plot_sd / scenario.family.noise(scenario.mean)) ** 2
    return 1.0 if choice.variance_ratio is None else choice.variance_ratio


def term_index(plan: Plan, model: Model, text: str) -> int:
    term = parse_term(text, plan.factors)
    if term not in model.terms:
        names = [term_name(t, [f.name for f in plan.factors]) for t in model.terms]
        raise Fault(f"{quoted(text)} is not in the model. {suggestion(text, names)}")
    return model.terms.index(term)


def _check(plan: Plan) -> None:
    """The checks that need more than one section."""
    if plan.target_power <= plan.alpha:
        message = (
            f"{plan.target_power:g} is not above alpha, which any test reaches by chance. "
            f"Use a power above {plan.alpha:g} and below 1."
        )
        raise PlanError({"target_power": message})
    _check_factors(plan)
    model = coded_model(plan)
    names = [term_name(term, [f.name for f in plan.factors]) for term in model.terms]
    if len({squeezed(name) for name in names}) < len(names):
        raise PlanError({"factors": "A factor's name reads as another term. Remove its : or ^."})
    brought_runs(plan)
    scenarios = plan_scenarios(plan)
    for key in ("term_deltas", "background"):
        with at_key(f"effect.{key}"):
            _check_term_sizes(plan, model, scenarios, key)
    if max(variance_ratio(plan, scenario) for scenario in scenarios) > _MOST_VARIANCE_RATIO:
        key = "variance_ratio" if plan.design.whole_plot_sd is None else "whole_plot_sd"
        message = (
            f"{getattr(plan.design, key):g} puts the whole plots' variance over the limit of "
            f"{_MOST_VARIANCE_RATIO:g} times the run-to-run variance. Use a smaller number."
        )
        raise PlanError({f"design.{key}": message})
    with at_key("planning.required_terms"):
        for text in plan.planning.required_terms:
            term_index(plan, model, text)
    family = FAMILIES[plan.response.family]
    if plan.analysis.test not in family.tests:
        message = f"The {family.name} family has no {plan.analysis.test} test."
        raise PlanError({"analysis.test": f"{message} Use {listed(family.tests, 'or')}."})
    if len({option.name for option in plan.options}) < len(plan.options):
        raise PlanError({"options": "Two options have the same name. Rename one."})


def _check_term_sizes(plan: Plan, model: Model, scenarios: tuple[Scenario, ...], key: str) -> None:
    seen = set()
    for text, delta in getattr(plan.effect, key):
        if (term := term_index(plan, model, text)) in seen:
            raise Fault(f"The term {quoted(text)} is given twice. Remove one.")
        seen.add(term)
        for scenario in scenarios:
            size = abs(delta) if key == "background" else delta
            check_delta(scenario.family, scenario.mean, size, key="")


def _check_factors(plan: Plan) -> None:
    if not plan.factors:
        raise PlanError({"factors": f"There are no factors. Give 1 to {limits.MAX_FACTORS}."})
    names = [factor.name for factor in plan.factors]
    for index, name in enumerate(names):
        if name in names[:index]:
            message = f"Two factors are called {quoted(name)}. Rename one."
            raise PlanError({f"factors.{index}.name": message})
    roles = [getattr(plan.design, key) for key in ("block", "whole_plot", "count")]
    for key, column in zip(("block", "whole_plot", "count"), roles, strict=True):
        if column is not None and (column in names or roles.count(column) > 1):
            message = f"The column {quoted(column)} has two roles. Give it one."
            raise PlanError({f"design.{key}": message})
