"""The checks on groups and criteria that need the rest of the plan."""

import itertools

from ..designs.design import Design, count_groups, is_constant_within
from ..designs.gls import MAX_COARSER_GROUPS
from ..designs.strata import Strata
from ..runtime.errors import quoted, suggestion
from ..statistics.model import BLANK
from ..tables.cells import fold
from .fields import Fault
from .groups import Group, groupings_of
from .runs import brought_runs
from .scenarios import Scenario
from .schema import PlanSchema

# Beyond this, rounding swamps what the groups tell.
_MOST_GROUP_RATIO = 1e8


def check_groups(plan: PlanSchema, scenarios: tuple[Scenario, ...]) -> None:
    """For a plan of one response. A fault's key is from the top of the plan."""
    _check_design_keys(plan)
    _check_names(plan)
    _check_variances(plan, scenarios)
    if not plan.groups:
        return
    if plan.design.kind != "table" or plan.design.is_searched:
        _check_buildable(plan)
    if (table := brought_runs(plan)) is not None:
        _check_against_table(plan, table)


def _check_design_keys(plan: PlanSchema) -> None:
    choice = plan.design
    if choice.grow == "within" and not (choice.block or plan.groups):
        raise Fault('"within" needs blocks or groups. Use "replicate".', "design.grow")
    if choice.criterion not in (None, "D") and not choice.is_searched:
        message = "A criterion needs an optimal design. Change the kind of design, or use D."
        raise Fault(message, "design.criterion")
    if choice.kind == "fractional":
        for index, factor in enumerate(plan.factors):
            ends = (factor.low, factor.high)
            if factor.settings and not set(ends) <= set(factor.settings):
                message = f"A fraction runs {quoted(factor.name)} at its low and high."
                raise Fault(f"{message} Add them to its settings.", f"factors.{index}.settings")


def _check_names(plan: PlanSchema) -> None:
    choice, factors = plan.design, [factor.name for factor in plan.factors]
    groupings = groupings_of(choice.block, plan.groups)
    keys = ["design.block"] if choice.block else []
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
                message = (
                    f"{quoted(group.name)} cannot lie within itself. Let it restart in nothing."
                )
                raise Fault(message, f"groups.{index}.within")
            outer = parents.get(outer or "")


def _also_a_factor(name: str, key: str, kind: str) -> str:
    if kind != "table":
        return (
            f"{quoted(name)} is a factor. Give the group another name, such as Day, and mark this "
            "factor as hard to change."
        )
    text = f"The column {quoted(name)} has two roles. Give it one"
    if key == "design.block":
        return f"{text}."
    return f"{text}, or if each block has one plot at each level, let it restart in the blocks."


def _check_variances(plan: PlanSchema, scenarios: tuple[Scenario, ...]) -> None:
    for index, group in enumerate(plan.groups):
        if max(group.ratio(scenario) for scenario in scenarios or [None]) > _MOST_GROUP_RATIO:
            key = "variance_ratio" if group.sd is None else "sd"
            raise Fault(
                f"{getattr(group, key):g} puts the variance of {quoted(group.name)} over the limit "
                f"of {_MOST_GROUP_RATIO:g} times the run-to-run variance. Use a smaller number.",
                f"groups.{index}.{key}",
            )


def _check_buildable(plan: PlanSchema) -> None:
    """Groups that are not crossed lie one inside another, in equal numbers."""
    if not plan.design.is_searched:
        message = "Groups need an optimal design, or a table of runs. Change the kind of design."
        raise Fault(message, "design.kind")
    groups = plan.groups
    for index, group in enumerate(groups):
        if group.size is None and group.count is None:
            raise Fault(
                f"Say how many runs each {quoted(group.name)} group has, such as 12, or else how "
                "many groups there are.",
                f"groups.{index}.size",
            )
    strata = Strata(tuple(group.stratum(plan.factors) for group in groups))
    for inner, outer in itertools.pairwise(strata.nest):
        _check_divides(groups[inner], groups[outer], outer)
    for index, group in enumerate(groups):
        around = strata.nest[strata.nest.index(index) + 1 :] if index in strata.nest else []
        if group.within not in (None, *(groups[outer].name for outer in around)):
            message = (
                f"{quoted(group.within)} is not a group that {quoted(group.name)} lies inside."
            )
            raise Fault(f"{message} Name a larger one, or none.", f"groups.{index}.within")
    for index in strata.crossed:
        for other in (each for each in groups if each is not groups[index]):
            if shared := [name for name in other.holds if name in groups[index].holds]:
                raise Fault(
                    f"{quoted(shared[0])} could never change: both {quoted(other.name)} and "
                    f"{quoted(groups[index].name)} hold it, and they cross. Let one hold it.",
                    f"groups.{index}.holds",
                )


def _check_divides(inner: Group, outer: Group, index: int) -> None:
    cross = f"If each {inner.name} meets every {outer.name}, mark one of them as crossed."
    if inner.size and outer.size and (outer.size % inner.size or outer.size == inner.size):
        below = max(outer.size // inner.size, 2) * inner.size
        raise Fault(
            f"{quoted(outer.name)} groups of {outer.size:,} runs do not divide into two or more "
            f"{quoted(inner.name)} groups of {inner.size:,}. Use a size such as {below:,} or "
            f"{below + inner.size:,}. {cross}",
            f"groups.{index}.size",
        )
    if inner.count and outer.count and (inner.count % outer.count or inner.count == outer.count):
        raise Fault(
            f"{inner.count:,} {quoted(inner.name)} groups cannot be shared out among "
            f"{outer.count:,} {quoted(outer.name)} groups, two or more to each. {cross}",
            f"groups.{index}.count",
        )


def _check_against_table(plan: PlanSchema, table: Design) -> None:
    if sum(sorted(map(count_groups, table.groups))[:-1]) > MAX_COARSER_GROUPS:
        message = f"Apart from the finest grouping, the limit is {MAX_COARSER_GROUPS} groups."
        raise Fault(f"{message} Use fewer groups or groupings.", "groups")
    for index, (group, labels) in enumerate(zip(plan.groups, table.groups, strict=True)):
        found = count_groups(labels)
        if group.count and (
            found > group.count if plan.design.is_searched else found != group.count
        ):
            raise Fault(
                f"The table has {found:,} {quoted(group.name)} groups, and the plan says that "
                f"there are {group.count:,}. Correct one or the other.",
                f"groups.{index}.count",
            )
    # Runs already made are as they were made, whatever is planned for the rest.
    if not plan.design.is_searched:
        for index, group in enumerate(plan.groups):
            try:
                _check_column(plan, table, index, group)
            except Fault as fault:
                raise Fault(str(fault), f"groups.{index}.{fault.key}") from None


def _check_column(plan: PlanSchema, table: Design, index: int, group: Group) -> None:
    labels, name = table.groups[index], quoted(group.name)
    if group.size is not None and group.size * count_groups(labels) != table.runs:
        raise Fault(
            f"The table's {table.runs:,} runs are in {count_groups(labels):,} {name} groups, "
            f"which is not {group.size:,} each. With a table, leave the runs in each blank.",
            "size",
        )
    for position, factor in enumerate(plan.factors):
        is_set = (values := table.points[:, position]) != BLANK
        is_held = factor.name in group.holds and is_set.any()
        if is_held and not is_constant_within(values[is_set], labels[is_set]):
            message = f"In the table, {quoted(factor.name)} changes within a {name} group."
            raise Fault(
                f"{message} Correct the table or where its labels restart, or do not hold it.",
                "holds",
            )
