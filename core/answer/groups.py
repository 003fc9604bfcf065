"""Groups in words: how the runs are grouped, what was assumed, and what may be misread."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..designs.design import Design, count_groups, is_constant_within
from ..designs.source_brought import Brought
from ..plan.coding import group_labels
from ..plan.groups import group_nouns, groupings_of
from ..plan.scenarios import Scenario
from ..runtime.errors import groups_called, listed, plural
from ..study.cells import PossibleCells
from ..study.grouping import group_sds
from ..study.layout import Layout
from ..tables.cells import fold
from . import words
from .finding import Fix, Notice
from .flagging import cell_labels

_MOST_ALLOCATED = 4


def group_notices(layout: Layout, scenario: Scenario) -> list[Notice]:
    """Instant. They hold whether the answer is from a formula or simulated."""
    said: list[Notice] = []
    if layout.is_grouped and isinstance(layout.source, Brought):
        table = layout.source.table
        for group, labels in zip(layout.groups, table.groups, strict=True):
            if count_groups(labels) == 1:
                lead = f"Every run of the table has the same {group.name}."
                why = (
                    "One group cannot show how groups differ. Its results hold for that one alone."
                )
                said.append(Notice("warn", lead, why))
        said += [*_recurring_labels(layout), *_restarting_labels(layout, table)]
    if names := [g.name for g in layout.groups if g.sd is None and g.variance_ratio is None]:
        noise = _on_link_scale(scenario, scenario.family.noise(scenario.mean))
        groups = words.capitalised(groups_called(*names))
        lead = f"{groups} are taken to differ as much as runs do: an SD of {noise}."
        advice = "Give the SD if you know it, or estimate it from pilot data."
        said.append(Notice("warn", lead, advice))
    return said


def _recurring_labels(layout: Layout) -> Iterator[Notice]:
    """One label in two blocks is two groups, which overstates power if the blocks share it."""
    choice, factors = layout.choice, [factor.name for factor in layout.factors]
    groupings = groupings_of(choice.block, layout.groups)
    for index, group in enumerate(layout.groups):
        name, block = group.name, choice.block
        if not (block and group.within == block and choice.rows) or name in factors:
            continue
        labels = group_labels(choice.rows, choice.count, groupings, name, name)
        if (distinct := len(set(map(fold, labels)))) < len(labels):
            yield Notice(
                "warn",
                f"The {name} labels start again in each {block}, so {distinct:,} labels are read "
                f"as {len(labels):,} groups.",
                f"If one label is one {name} that several share, power is overstated. If not, "
                "give each its own label.",
                (Fix(f"One label is one {name}", {f"groups.{index}.within": None}),),
            )


def _restarting_labels(layout: Layout, table: Design) -> Iterator[Notice]:
    """A grouping that crosses another, where a factor is held as if it were nested in it."""
    choice = layout.choice
    names = [each.name for each in groupings_of(choice.block, layout.groups)]
    first = len(names) - len(layout.groups)
    for outer, inner in itertools.combinations(range(len(names)), 2):
        if inner < first or layout.groups[inner - first].within:
            continue
        pair = table.groupings[outer], table.groupings[inner]
        cells = np.unique(pair[0] * count_groups(pair[1]) + pair[1], return_inverse=True)[1]
        held = [
            factor.name
            for factor, values in zip(layout.factors, table.points.T, strict=True)
            if is_constant_within(values, cells)
            and not any(is_constant_within(values, labels) for labels in pair)
        ]
        if held and count_groups(cells) < table.runs:
            group, parent = names[inner], names[outer]
            fix = Fix(f"They restart in each {parent}", {f"groups.{inner - first}.within": parent})
            yield Notice(
                "warn",
                f"{listed(held)} never changes within one {group} of one {parent}.",
                f"One {group} label is read as one group throughout. If the labels start again in "
                f"each {parent}, power is overstated.",
                (fix,),
            )


def _on_link_scale(scenario: Scenario, sd: float) -> str:
    link = scenario.family.link.name
    return words.figure(sd) + ("" if link == "identity" else f" on the {link} scale")


def _groups_text(layout: Layout, runs: int) -> str:
    """Such as "19 days at 12 runs each". Empty without random groups."""
    if not layout.is_grouped:
        return ""
    design, parts = layout.information(runs).design, []
    nouns = group_nouns(layout.choice, layout.groups)
    for labels, noun in zip(design.groupings, nouns, strict=True):
        sizes = np.bincount(labels, design.counts)
        each = (
            f" at {sizes[0]:,.0f} {plural('run', sizes[0])} each"
            if sizes.min() == sizes.max()
            else ""
        )
        parts.append(f"{len(sizes):,} {noun}{each}")
    return listed(parts)


def arrangement_text(layout: Layout, runs: int, by: Sequence[str] = ()) -> str:
    """A sentence on how the runs fall into groups or equal conditions. Empty if they do not."""
    groups = _groups_text(layout, runs)
    if parts := [*filter(None, (groups, _allocation_text(layout, runs)))]:
        return f"That is {', with '.join(parts)}."
    if not layout.factors:
        return ""
    design = layout.information(runs).design
    counts: np.ndarray = design.counts
    if by:
        counts = PossibleCells.of(layout, by).totals(design.points, counts)
    is_even = counts.min() == counts.max() > 1
    return f"That is {counts[0]:,.0f} in each of {len(counts):,} conditions." if is_even else ""


def _allocation_text(layout: Layout, runs: int) -> str:
    """Such as "14 in live and 113 in simulated". Empty unless the levels have shares."""
    names = [layout.factors[factor].name for each in layout.model.shares for factor in each.factors]
    if not names:
        return ""
    design = layout.information(runs).design
    if len(names) > _MOST_ALLOCATED:
        return "unequal runs in the conditions"
    cells = PossibleCells.of(layout, names)
    counts = cells.totals(design.points, design.counts).astype(int)
    if len(used := np.flatnonzero(counts).tolist()) > _MOST_ALLOCATED:
        return f"{counts[used].min():,} to {counts.max():,} in each of {len(used):,} conditions"
    each = zip(counts[used], cell_labels(cells, used), strict=True)
    return listed(f"{count:,} in {label.replace(', ', '/')}" for count, label in each)


def group_sentences(layout: Layout, scenario: Scenario) -> Iterator[str]:
    """For a report's assumptions."""
    groups = layout.groups
    for group, sd in zip(groups, group_sds(layout, scenario), strict=True):
        runs = f"The {group.size:,} runs" if group.size else "The runs"
        place = f" in each {group.within}" if group.within else ""
        ratio = words.figure(group.ratio(scenario))
        yield (
            f"{runs} of each {group.name}{place} share a random effect with an SD of "
            f"{_on_link_scale(scenario, sd)}, or {ratio} times the run-to-run variance."
        )
        if group.holds:
            yield f"{listed(group.holds)} cannot change within one {group.name}."
    if groups:
        yield "The analysis must treat groups as random effects, or it will raise false alarms."
