"""The checks on groups and criteria that need the rest of the plan."""

import itertools
from typing import TYPE_CHECKING

from ..designs.design import Design, count_groups, is_constant_within
from ..designs.gls import MAX_COARSER_GROUPS
from ..runtime import limits
from ..runtime.errors import quoted, suggestion
from ..tables.table import fold
from .fields import Fault
from .groups import Group, groupings_of, random_groups
from .runs import brought_runs
from .scenarios import Scenario

if TYPE_CHECKING:
    from .plan import Plan

# Beyond these, rounding swamps what whole plots and what groups tell.
_MOST_WHOLE_PLOT_RATIO = 1e8
_MOST_GROUP_RATIO = 1e6


def check_groups(plan: "Plan", scenarios: tuple[Scenario, ...]) -> None:
    """For a plan of one response. A fault's key is from the top of the plan."""
    _check_design_keys(plan)
    _check_names(plan)
    _check_variances(plan, scenarios)
    if not plan.groups:
        return
    if plan.design.kind != "table":
        _check_buildable(plan)
    if (table := brought_runs(plan)) is not None:
        _check_against_table(plan, table)


def _check_design_keys(plan: "Plan") -> None:
    choice = plan.design
    if choice.grow == "within" and not (choice.block or choice.whole_plot or plan.groups):
        raise Fault('"within" needs blocks, whole plots or groups. Use "replicate".', "design.grow")
    if choice.grow == "augment" and plan.groups:
        message = 'Groups grow by "replicate" or "within". To add optimal groups to runs already'
        raise Fault(f'{message} made, use kind = "optimal".', "design.grow")
    is_searched = choice.kind == "optimal" or choice.grow == "augment"
    if choice.criterion not in (None, "D") and not is_searched:
        message = 'criterion needs kind = "optimal". Change the kind or remove it.'
        raise Fault(message, "design.criterion")
    if choice.kind == "fractional":
        for index, factor in enumerate(plan.factors):
            ends = (factor.low, factor.high)
            if factor.settings and not set(ends) <= set(factor.settings):
                message = f"A fraction runs {quoted(factor.name)} at its low and high."
                raise Fault(f"{message} Add them to its settings.", f"factors.{index}.settings")


def _check_names(plan: "Plan") -> None:
    choice, factors = plan.design, [factor.name for factor in plan.factors]
    if len(random_groups(choice, plan.groups)) > limits.MAX_GROUPINGS:
        message = f"With the whole plots there are more than {limits.MAX_GROUPINGS} groupings."
        raise Fault(f"{message} Remove one.", "groups")
    groupings = groupings_of(choice.block, choice.whole_plot, plan.groups)
    keys = [f"design.{key}" for key in ("block", "whole_plot") if getattr(choice, key)]
    keys += [f"groups.{index}.name" for index in range(len(plan.groups))]
    columns = [*(grouping.name for grouping in groupings), choice.count]
    for (name, within), key in zip(groupings, keys, strict=True):
        if name in factors and (within is None or choice.kind != "table"):
            raise Fault(_also_a_factor(name, key, choice.kind), key)
        if columns.count(name) > 1:
            raise Fault(f"The column {quoted(name)} has two roles. Give it one.", key)
    if choice.count in factors:
        raise Fault(
            f"The column {quoted(choice.count)} has two roles. Give it one.", "design.count"
        )
    parents = dict(groupings)
    for index, group in enumerate(plan.groups):
        for name in group.holds:
            if name not in factors:
                advice = suggestion(name, factors) if factors else "Remove it."
                raise Fault(f"{quoted(name)} is not a factor. {advice}", f"groups.{index}.holds")
        outer = group.within
        for _ in groupings:
            if outer is not None and fold(outer) == fold(group.name):
                message = f"{quoted(group.name)} cannot lie within itself. Remove within."
                raise Fault(message, f"groups.{index}.within")
            outer = parents.get(outer or "")


def _also_a_factor(name: str, key: str, kind: str) -> str:
    if kind != "table":
        return f"{quoted(name)} is a factor. Name the group, such as Day, and put this in holds."
    text = f"The column {quoted(name)} has two roles. Give it one"
    if key == "design.block":
        return f"{text}."
    outer = "block" if key == "design.whole_plot" else "within"
    return (
        f"{text}, or if each block has one plot at each of its levels, name that column as {outer}."
    )


def _check_variances(plan: "Plan", scenarios: tuple[Scenario, ...]) -> None:
    groups = random_groups(plan.design, plan.groups)
    most = _MOST_GROUP_RATIO if plan.groups else _MOST_WHOLE_PLOT_RATIO
    for index, group in enumerate(groups, start=len(plan.groups) - len(groups)):
        if max(group.ratio(scenario) for scenario in scenarios or [None]) <= most:
            continue
        key = "variance_ratio" if group.sd is None else "sd"
        whose, place = f"the variance of {quoted(group.name)}", f"groups.{index}.{key}"
        if index < 0:
            whose, place = (
                "the whole plots' variance",
                f"design.{key}".replace("sd", "whole_plot_sd"),
            )
        raise Fault(
            f"{getattr(group, key):g} puts {whose} over the limit of {most:g} times the "
            "run-to-run variance. Use a smaller number.",
            place,
        )


def _check_buildable(plan: "Plan") -> None:
    """snrx builds groups of equal size, each inside one of the next larger size."""
    if plan.design.kind != "optimal":
        message = 'Groups need kind = "optimal", or a table of runs. Change the kind.'
        raise Fault(message, "design.kind")
    sizes = {}
    for index, group in enumerate(plan.groups):
        if group.size is None:
            message = f"Say how many runs each {quoted(group.name)} group has, such as 12."
            raise Fault(message, f"groups.{index}.size")
        sizes[group.name] = group.size
    for index, group in enumerate(plan.groups):
        if group.within is not None and sizes.get(group.within, 0) <= sizes[group.name]:
            message = (
                f"{quoted(group.within)} is not a group with more runs than {quoted(group.name)}."
            )
            raise Fault(f"{message} Name one that is, or remove within.", f"groups.{index}.within")
    for (inner, few), (outer, many) in itertools.pairwise(
        sorted(sizes.items(), key=lambda x: x[1])
    ):
        if many % few or many == few:
            below = max(many // few, 2) * few
            raise Fault(
                f"{quoted(outer)} groups of {many:,} runs do not divide into two or more "
                f"{quoted(inner)} groups of {few:,}. Use a size such as {below:,} or "
                f"{below + few:,}. For groups that cross, bring a table of runs.",
                f"groups.{list(sizes).index(outer)}.size",
            )


def _check_against_table(plan: "Plan", table: Design) -> None:
    if sum(sorted(map(count_groups, table.random_groupings))[:-1]) > MAX_COARSER_GROUPS:
        message = f"Apart from the finest grouping, the limit is {MAX_COARSER_GROUPS} groups."
        raise Fault(f"{message} Use fewer groups or groupings.", "groups")
    # Runs already made are as they were made, whatever is planned for the rest.
    if plan.design.kind == "table":
        for index, group in enumerate(plan.groups):
            try:
                _check_column(plan, table, index, group)
            except Fault as fault:
                raise Fault(str(fault), f"groups.{index}.{fault.key}") from None


def _check_column(plan: "Plan", table: Design, index: int, group: Group) -> None:
    labels, name = table.groups[index], quoted(group.name)
    if count_groups(labels) < 2:
        raise Fault(
            f"Every run has the same {name}. One group cannot show how groups differ, and the "
            "results would hold for that one alone. Add runs in others, or remove the group.",
            "name",
        )
    if group.size is not None and group.size * count_groups(labels) != table.runs:
        raise Fault(
            f"The table's {table.runs:,} runs are in {count_groups(labels):,} {name} groups, "
            f"which is not {group.size:,} each. With a table, leave out size.",
            "size",
        )
    for position, factor in enumerate(plan.factors):
        if factor.name in group.holds and not is_constant_within(table.points[:, position], labels):
            message = f"In the table, {quoted(factor.name)} changes within a {name} group."
            raise Fault(f"{message} Correct the table or within, or take it out of holds.", "holds")
