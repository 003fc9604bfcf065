"""More groups, or more runs in each? The least design for each size of group, and its cost."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from pydantic import ValidationError

from ...designs.design import count_groups
from ...designs.source_brought import Brought
from ...plan.groups import Group, outermost_group
from ...plan.plan import Plan
from ...runtime.errors import SnrxError
from ...runtime.progress import stage
from ...study.costs import total_cost
from ...study.layout import Layout
from ..question import EffectQuestion
from .reading import Reading
from .readings import needed

_MOST_TRIED = 30
_WIDEST = 16  # times the plan's own group size, either way
_PROMISING = 1.15  # a mix within this factor of the cheapest has its neighbours tried too


@dataclass(frozen=True)
class Mix:
    groups: int
    # A table's groups may differ, and then this is their mean.
    runs_in_each: float
    runs: int
    cost: float | None
    reading: Reading
    # Whether the groups have the plan's own size.
    is_planned: bool


# By step. None where no size reaches the target.
Tried = dict[int, Mix | None]


def varied_grouping(layout: Layout) -> int | None:
    """Where the grouping that the design grows by stands in `Design.groupings`, if it is random."""
    source = layout.source
    if isinstance(source, Brought):
        unit = source.growth.unit if source.growth else None
        return None if unit == 0 and layout.choice.block else unit
    # Counted groups that lie inside others must divide among them, so neither number can vary.
    if sum(bool(group.count) and not group.crossed for group in layout.groups) > 1:
        return None
    outermost = outermost_group(layout.groups, layout.factors)
    return None if outermost is None else outermost + bool(layout.choice.block)


def mixes(plan: Plan, question: EffectQuestion, scenario: int) -> list[Mix]:
    """By the instant answer, from small groups to large. Only the plan's own may be bettered in
    both groups and runs by another."""
    if (varied := varied_grouping(question.layout)) is None:
        return []
    own, least, layout_at = _variants(plan, question.layout, varied)
    tried: Tried = {}
    # With a count of groups, the fewest that can reach the target is worth knowing exactly.
    is_counted = any(group.count and not group.crossed for group in question.layout.built_for)
    fresh = (step for step in _steps(tried, own, is_counted) if step >= least and step not in tried)
    for step in itertools.islice(fresh, _MOST_TRIED):
        tried[step] = None
        with stage(0.12, "Comparing sizes of group"), suppress(SnrxError, ValidationError):
            layout = question.layout if step == own else layout_at(step)
            reading = needed(replace(question, layout=layout), scenario)
            tried[step] = _mix(plan, layout, varied, reading, step == own)
    found = [mix for _, mix in sorted(tried.items()) if mix]
    # A size at which some term has no power at all would look cheaper for leaving it out.
    most = max((len(mix.reading.counted) for mix in found), default=0)
    found = [mix for mix in found if len(mix.reading.counted) == most]
    return [mix for mix in found if mix.is_planned or not any(_betters(m, mix) for m in found)]


def _steps(tried: Tried, own: int, is_counted: bool) -> Iterator[int]:
    """Outward from the plan's own, and then between those that were `tried` meanwhile."""
    yield own
    for power in range(1, 2 * int(math.log2(_WIDEST)) + 1):
        for step in (round(own / 2 ** (power / 2)), round(own * 2 ** (power / 2))):
            if not _is_past_the_best(tried, step):
                yield step
    while is_counted and (between := _below_the_first(tried)):
        yield between
    while between := _worth_trying(tried):
        yield between


def _variants(plan: Plan, layout: Layout, varied: int) -> tuple[int, int, Callable[[int], Layout]]:
    """Sizes or counts come in steps: the plan's own step, the least, and the layout at any."""
    source = layout.source
    if isinstance(source, Brought):
        copies = source.table.repeated
        return 1, 1, lambda step: replace(layout, source=replace(source, table=copies(step)))
    own = plan.groups[varied - bool(layout.choice.block)]
    inside = (each for each in plan.groups if each is not own and not each.crossed)
    key, inner = ("count", 1) if own.count else ("size", max([1, *(g.size or 1 for g in inside)]))

    def layout_at(step: int) -> Layout:
        changed = Group.model_validate(own.model_dump() | {key: step * inner})
        groups = tuple(changed if each is own else each for each in plan.groups)
        return Layout.of(plan.model_copy(update={"groups": groups}))

    return getattr(own, key) // inner, 2, layout_at


def _mix(plan: Plan, layout: Layout, varied: int, reading: Reading, is_planned: bool) -> Mix | None:
    if (runs := reading.runs) is None:
        return None
    groups = count_groups(layout.information(runs).design.groupings[varied])
    built = layout.groups[varied - bool(layout.choice.block)] if layout.built_for else None
    size = built.size if built and built.size else runs / groups
    return Mix(groups, size, runs, total_cost(plan, runs, layout), reading, is_planned)


def _betters(one: Mix, other: Mix) -> bool:
    return one.groups <= other.groups and one.runs <= other.runs and one is not other


def _is_past_the_best(tried: Tried, step: int) -> bool:
    """Whether the nearest size tried on the way to this one costs far more than the best."""
    found = {each: mix for each, mix in tried.items() if mix}
    if not found:
        return False
    nearest = found[min(found, key=lambda each: abs(each - step))]
    if nearest.cost is None:
        return nearest.runs > 4 * min(mix.runs for mix in found.values())
    is_beyond = not min(found) <= step <= max(found)
    return is_beyond and nearest.cost > 1.5 * min(mix.cost or 0 for mix in found.values())


def _below_the_first(tried: Tried) -> int | None:
    """The middle of any untried stretch between the first step that works and one that does not."""
    first = min((step for step, mix in tried.items() if mix), default=0)
    failed = max((step for step in tried if step < first), default=first)
    return (failed + first) // 2 if first - failed > 1 else None


def _worth_trying(tried: Tried) -> int | None:
    """The middle of the untried stretch that lies beside the cheapest mix with one beside it."""
    costs = {step: mix.cost for step, mix in tried.items() if mix and mix.cost is not None}
    gaps = [
        (min(costs.get(low, math.inf), costs.get(high, math.inf)), (low + high) // 2)
        for low, high in itertools.pairwise(sorted(tried))
        if high - low > 1
    ]
    cost, step = min(gaps, default=(math.inf, 0))
    return step if costs and cost <= _PROMISING * min(costs.values()) else None
