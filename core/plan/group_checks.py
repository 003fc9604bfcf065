"""The checks on groups that need the rest of the plan."""

import itertools

from ..designs.design import Design, count_groups, is_constant_within
from ..designs.gls import MAX_COARSER_GROUPS
from ..designs.strata import Strata
from ..runtime.arrays import Ints
from ..runtime.errors import quoted
from ..statistics.model import BLANK
from ..tables.cells import fold
from .errors import Fault, at_key
from .fields import place_of
from .groups import Group, groupings_of
from .runs import brought_runs
from .schema import PlanSchema

_PLOTS = ", or if each block has one plot at each level, let it restart in the blocks"


def check_groups(plan: PlanSchema) -> None:
    """A fault's key is from the top of the plan."""
    choice = plan.design
    if choice.grow == "within" and not (choice.block or plan.groups):
        raise Fault('"within" needs blocks or groups. Use "replicate".', "design.grow")
    _check_roles(plan)
    if plan.groups and choice.kind != "table" and not choice.is_searched:
        message = "Groups need an optimal design, or a table of runs. Change the kind of design."
        raise Fault(message, "design.kind")
    for index, group in enumerate(plan.groups):
        with at_key(f"groups.{index}"):
            _check_group(plan, group)
    if choice.is_searched:
        _check_buildable(plan)
    if (table := brought_runs(plan)) is None:
        return
    if sum(sorted(map(count_groups, table.groups))[:-1]) > MAX_COARSER_GROUPS:
        message = f"Apart from the finest grouping, the limit is {MAX_COARSER_GROUPS} groups."
        raise Fault(f"{message} Use fewer groups or groupings.", "groups")
    for index, group in enumerate(plan.groups):
        with at_key(f"groups.{index}"):
            _check_column(plan, group, table, table.groups[index])


def _check_roles(plan: PlanSchema) -> None:
    """A name is one factor, grouping or count. Only a table's group that restarts may be two."""
    choice, factors = plan.design, [factor.name for factor in plan.factors]
    columns = {"design.block": choice.block}
    columns |= {f"groups.{index}.name": group.name for index, group in enumerate(plan.groups)}
    columns["design.count"] = choice.count
    restarting = [group.name for group in plan.groups if group.within]
    for key, name in columns.items():
        if name in factors and choice.kind != "table" and key != "design.count":
            message = f"{quoted(name)} is a factor. Give the group another name, such as Day,"
            raise Fault(f"{message} and mark this factor as hard to change.", key)
        is_factor = name in factors and name not in restarting
        if is_factor or (name and list(columns.values()).count(name) > 1):
            way_out = _PLOTS if is_factor and key.startswith("groups") else ""
            raise Fault(f"The column {quoted(name)} has two roles. Give it one{way_out}.", key)


def _check_group(plan: PlanSchema, group: Group) -> None:
    name, parents = quoted(group.name), dict(groupings_of(plan.design.block, plan.groups))
    for held in group.holds:
        place_of(held, [factor.name for factor in plan.factors], key="holds")
    outer = group.within or ""
    for _ in parents:
        if fold(outer) == fold(group.name):
            raise Fault(f"{name} cannot lie within itself. Let it restart in nothing.", "within")
        outer = parents.get(outer) or ""
    if plan.design.is_searched and not (group.size or group.count):
        message = f"Say how many runs each {name} group has, such as 12,"
        raise Fault(f"{message} or else how many groups there are.", "size")


def _check_buildable(plan: PlanSchema) -> None:
    """Groups that are not crossed lie one inside another, in equal numbers."""
    groups = plan.groups
    strata = Strata(tuple(group.stratum(plan.factors) for group in groups))
    for inner, outer in itertools.pairwise(strata.nest):
        with at_key(f"groups.{outer}"):
            _check_divides(groups[inner], groups[outer])
    for index, group in enumerate(groups):
        around = strata.nest[strata.nest.index(index) + 1 :] if index in strata.nest else []
        if group.within not in (None, *(groups[outer].name for outer in around)):
            raise Fault(
                f"{quoted(group.within)} is not a group that {quoted(group.name)} lies inside. "
                "Name a larger one, or none.",
                f"groups.{index}.within",
            )
        for other in groups if index in strata.crossed else ():
            if other is not group and (shared := [f for f in other.holds if f in group.holds]):
                raise Fault(
                    f"{quoted(shared[0])} could never change: both {quoted(other.name)} and "
                    f"{quoted(group.name)} hold it, and they cross. Let one hold it.",
                    f"groups.{index}.holds",
                )


def _check_divides(inner: Group, outer: Group) -> None:
    cross = f"If each {inner.name} meets every {outer.name}, mark one of them as crossed."
    if inner.size and outer.size and (outer.size % inner.size or outer.size == inner.size):
        below = max(outer.size // inner.size, 2) * inner.size
        raise Fault(
            f"{quoted(outer.name)} groups of {outer.size:,} runs do not divide into two or more "
            f"{quoted(inner.name)} groups of {inner.size:,}. Use a size such as {below:,} or "
            f"{below + inner.size:,}. {cross}",
            "size",
        )
    if inner.count and outer.count and (inner.count % outer.count or inner.count == outer.count):
        raise Fault(
            f"{inner.count:,} {quoted(inner.name)} groups cannot be shared out among "
            f"{outer.count:,} {quoted(outer.name)} groups, two or more to each. {cross}",
            "count",
        )


def _check_column(plan: PlanSchema, group: Group, table: Design, labels: Ints) -> None:
    name, found, is_searched = quoted(group.name), count_groups(labels), plan.design.is_searched
    if group.count and (found > group.count if is_searched else found != group.count):
        raise Fault(
            f"The table has {found:,} {name} groups, and the plan says that there are "
            f"{group.count:,}. Correct one or the other.",
            "count",
        )
    if is_searched:  # Runs already made are as they were made, whatever is planned for the rest.
        return
    if group.size and group.size * found != table.runs:
        raise Fault(
            f"The table's {table.runs:,} runs are in {found:,} {name} groups, which is not "
            f"{group.size:,} each. With a table, leave the runs in each blank.",
            "size",
        )
    for factor, values in zip(plan.factors, table.points.T, strict=True):
        is_set = values != BLANK
        is_held = factor.name in group.holds and is_set.any()
        if is_held and not is_constant_within(values[is_set], labels[is_set]):
            raise Fault(
                f"In the table, {quoted(factor.name)} changes within a {name} group. Correct the "
                "table or where its labels restart, or do not hold it.",
                "holds",
            )
