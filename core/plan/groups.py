"""The plan's `[[groups]]`: runs that share a random effect, such as a day or an operator."""

from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator

from ..runtime import limits
from ..runtime.errors import quoted
from . import fields
from .design_choice import DesignChoice, Runs
from .fields import Fault, Label, NonNegative, Section
from .scenarios import Scenario

if TYPE_CHECKING:
    from .plan import Plan

# Beyond this, rounding swamps what the whole plots tell.
_MOST_VARIANCE_RATIO = 1e8


class Group(Section):
    name: Label
    sd: NonNegative
    size: Runs | None = None
    holds: Annotated[
        tuple[str, ...], BeforeValidator(fields.many(fields.label, limits.MAX_FACTORS, "factors"))
    ] = ()
    within: Label | None = None
    cost: NonNegative | None = None


def variance_ratio(choice: DesignChoice, scenario: Scenario) -> float:
    """Whole-plot variance over run-to-run variance, both on the link's scale."""
    if choice.whole_plot is None:
        return 0.0
    if choice.whole_plot_sd is not None:
        return (choice.whole_plot_sd / scenario.family.noise(scenario.mean)) ** 2
    return 1.0 if choice.variance_ratio is None else choice.variance_ratio


def check_groups(plan: "Plan", scenarios: tuple[Scenario, ...]) -> None:
    """For a plan of one response. A fault's key is from the top of the plan."""
    if plan.groups or plan.design.criterion or any(factor.settings for factor in plan.factors):
        raise Fault("Groups, criteria and settings are not supported. Remove them.", "groups")
    choice, names = plan.design, [factor.name for factor in plan.factors]
    if choice.grow == "within" and choice.block is None and choice.whole_plot is None:
        raise Fault('"within" needs blocks or whole plots. Use "replicate".', "design.grow")
    roles = {key: getattr(choice, key) for key in ("block", "whole_plot", "count")}
    for key, column in roles.items():
        if column is not None and (column in names or list(roles.values()).count(column) > 1):
            raise Fault(f"The column {quoted(column)} has two roles. Give it one.", f"design.{key}")
    if any(variance_ratio(choice, scenario) > _MOST_VARIANCE_RATIO for scenario in scenarios):
        key = "variance_ratio" if choice.whole_plot_sd is None else "whole_plot_sd"
        raise Fault(
            f"{getattr(choice, key):g} puts the whole plots' variance over the limit of "
            f"{_MOST_VARIANCE_RATIO:g} times the run-to-run variance. Use a smaller number.",
            f"design.{key}",
        )
