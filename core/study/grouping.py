"""A layout's groups: their random effects, and their labels on a run sheet."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..designs.design import count_groups, is_constant_within
from ..designs.growth import Growth
from ..designs.information import Ratios
from ..plan.coding import group_labels
from ..plan.groups import groupings_of, outermost_group
from ..plan.scenarios import Scenario
from ..runtime.arrays import Ints
from ..statistics.random_effects import RandomEffect
from ..tables.cells import fold
from .layout import Layout

_NUMBERED = re.compile(r"(.*?)(\d{1,15})")


def variance_ratio(layout: Layout, scenario: Scenario) -> Ratios:
    return tuple(group.ratio(scenario) for group in layout.groups)


def group_sds(layout: Layout, scenario: Scenario) -> tuple[float, ...]:
    """Each random grouping's standard deviation, on the link's scale."""
    return tuple(group.link_sd(scenario) for group in layout.groups)


def random_effects(layout: Layout, runs: int, scenario: Scenario) -> tuple[RandomEffect, ...]:
    if not layout.is_grouped:
        return ()
    groupings = layout.information(runs).design.groups
    return tuple(map(RandomEffect, groupings, group_sds(layout, scenario)))


def group_columns(layout: Layout, runs: int) -> dict[str, np.ndarray]:
    """Each design point's label in each grouping, under the plan's names.

    A table's groups keep their labels, and added ones continue them. Labels are whole numbers where
    all of them are. A grouping that is named for a factor has that factor's column, so none here.
    """
    choice, design = layout.choice, layout.information(runs).design
    groupings = groupings_of(choice.block, layout.groups)
    by_name = dict(zip((g.name for g in groupings), design.groupings, strict=True))
    factors = {fold(factor.name): index for index, factor in enumerate(layout.factors)}
    columns = {}

    def known(name: str, column: str) -> tuple[str, ...]:
        rows = choice.rows
        return () if rows is None else group_labels(rows, choice.count, groupings, name, column)

    for name, within in groupings:
        labels = by_name[name]
        parents: np.ndarray = np.zeros(len(labels))
        if within in by_name:
            parents = by_name[within]
        elif within is not None and fold(within) in factors:
            parents = design.points[:, factors[fold(within)]]
        elif within is not None:
            # A column with no role but to tell groups apart. Each copy of the table has new labels.
            outer = _copied(known(name, within), count_groups(labels))
            columns[within] = _as_column(outer)[labels]
            parents = np.unique(list(map(fold, outer)), return_inverse=True)[1][labels]
        if fold(name) not in factors:
            parent_of = np.empty(count_groups(labels))
            parent_of[labels] = parents
            columns[name] = _as_column(_continued(known(name, name), parent_of.tolist()))[labels]
    return columns


def shuffled_groups(layout: Layout, runs: int, random: np.random.Generator) -> list[Ints]:
    """With `[[groups]]`, keys for `lexsort`, by design point, that keep each group's runs together.

    The outermost groups go in their own order, which for days is the calendar's. The other groups
    are shuffled within each, but for nested ones that snrx builds, which are in random order.
    """
    design = layout.information(runs).design
    if not design.groups:
        return []
    built = outermost_group(layout.groups, layout.factors) if layout.choice.is_searched else None
    unit = Growth(layout.model, design).unit if built is None else built - len(design.groups)
    outermost = design.groupings[unit]
    inner = sorted((g for g in design.groupings if g is not outermost), key=count_groups)[::-1]
    for at, labels in enumerate(inner):
        if built is None or not is_constant_within(outermost, labels):
            cells = np.unique(outermost * count_groups(labels) + labels, return_inverse=True)[1]
            inner[at] = random.permutation(count_groups(cells))[cells]
    return [*inner, outermost]


def _further(labels: Sequence[str], like: Sequence[str]) -> Iterator[str]:
    """Labels to follow these, in the form of `like`: d9 after d8, and numbers after names."""
    matches = [_NUMBERED.fullmatch(label) for label in like]
    stems = {match and match[1] for match in matches}
    stem = (stems.pop() if len(stems) == 1 else None) or ""
    taken = set(map(fold, labels))
    numbers = [int(m[2]) for label in labels if (m := _NUMBERED.fullmatch(label)) and m[1] == stem]
    start = max(numbers) if numbers and len(numbers) == len(labels) else len(taken)
    fresh = (f"{stem}{number}" for number in itertools.count(start + 1))
    return (label for label in fresh if fold(label) not in taken)


def _continued(known: Sequence[str], parents: Sequence[float]) -> list[str]:
    """A label for every group, given those of the first ones. They start again in each parent."""
    siblings = defaultdict(list)
    for label, parent in zip(known, parents, strict=False):
        siblings[parent].append(label)
    like = list(dict.fromkeys(known))[:50]
    added = parents[len(known) :]
    further = {parent: _further(siblings[parent], like) for parent in set(added)}
    return [*known, *(next(further[parent]) for parent in added)]


def _copied(known: Sequence[str], groups: int) -> list[str]:
    """`known` again and again to so many groups, with labels of its own each time."""
    distinct = list(dict.fromkeys(known))
    further, labels = _further(distinct, distinct), list(known)
    while len(labels) < groups:
        renamed = dict(zip(distinct, further, strict=False))
        labels += [renamed[label] for label in known]
    return labels[:groups]


def _as_column(labels: Sequence[str]) -> np.ndarray:
    if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", label) for label in labels):
        return np.array(list(map(int, labels)), np.int64)
    return np.array(labels, dtype=object)
