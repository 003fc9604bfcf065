"""The rules by which a requirement's threshold is held to each condition, in one design."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..designs.design import Design, count_groups
from ..plan.claim import Claim
from ..plan.condition_checks import judged_claim
from ..plan.plan import Plan
from ..plan.requirement import selection_of
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import plural
from ..statistics.model import FactorRanges
from ..study.cells import PossibleCells
from ..study.mixtures import working_sds
from . import words
from .flag_rules import FlagRule, rules_for
from .results.departures import setting_text


def cell_labels(
    cells: PossibleCells, which: Sequence[int] | Ints, is_brief: bool = False
) -> list[str]:
    """A level speaks for itself, unless it is a number or another factor has it too."""
    factors = [cells.layout.factors[factor] for factor in cells.by]
    levels = [level for factor in factors for level in factor.levels or ()]
    is_plain = [
        bool(f.levels) and all(levels.count(x) == 1 and not x[0].isdigit() for x in f.levels or ())
        for f in factors
    ]
    return [
        ", ".join(
            setting_text(value) if plain or is_brief else f"{factor.name} {setting_text(value)}"
            for factor, plain, value in zip(factors, is_plain, settings, strict=True)
            if value == value  # a nested factor that does not apply is NaN
        )
        or "All runs"
        for settings in cells.settings(which)
    ]


def stated_text(plan: Plan, claim: Claim, value: float) -> str:
    """A value of the claim's quantity, as the plan states its threshold."""
    if claim.is_share:
        return f"{words.figure(100 * claim.stated(value), 5)}%"
    return words.figure(claim.stated(value), 5) if claim.measure.converts else _level(plan, value)


def _level(plan: Plan, value: float) -> str:
    return f"{words.figure(value, 5)} {plan.sole_response.units or ''}".rstrip()


@dataclass(frozen=True, eq=False)
class Flagging:
    # Of one response.
    plan: Plan
    claim: Claim
    cells: PossibleCells
    design: Design
    # What each point's runs count for, if that is not their number.
    worth: Floats | None = None

    @property
    def _within(self) -> tuple[FactorRanges, ...]:
        assert self.plan.requirement is not None
        return selection_of(self.plan.requirement, self.plan.factors).conditions

    @cached_property
    def own(self) -> Ints:
        """Each point's condition, or −1 if it has none or the requirement is not judged on it."""
        own = self.cells.holding(self.design.points)
        for condition in self._within:
            own[~condition.holds(self.design.points)] = -1
        return own

    @cached_property
    def is_judged(self) -> Bools:
        """Whether the requirement speaks of each condition."""
        mapped = [c.holds(self.cells.points) for c in self._within if c.factor in self.cells.by]
        return np.all(mapped, axis=0) | (self.runs > 0)

    @cached_property
    def runs(self) -> Floats:
        return np.bincount(self.own + 1, self._worth, len(self.cells) + 1)[1:].astype(float)

    @property
    def _worth(self) -> np.ndarray:
        return self.design.counts if self.worth is None else self.worth

    @cached_property
    def grouping(self) -> int | None:
        """The one with the largest groups."""
        varying = [k for k, group in enumerate(self.plan.groups) if group.sd != 0]
        return min(varying, key=lambda k: count_groups(self.design.groups[k]), default=None)

    @cached_property
    def risk(self) -> float:
        """Šidák's share of α for each condition, and half of that for each of two limits."""
        share = -math.expm1(math.log1p(-self.plan.alpha) / max(int(self.is_judged.sum()), 1))
        return share / len(self.claim.sides)

    @cached_property
    def rules(self) -> list[tuple[FlagRule, ...]]:
        """Each condition's. Like conditions share theirs."""
        groups: list[tuple[float, ...]] = [()] * len(self.cells)
        sd = math.hypot(*working_sds(self.plan.groups, self.claim))
        if self.grouping is not None:
            labels = self.design.groups[self.grouping]
            for cell in np.flatnonzero(self.runs).tolist():
                sizes = np.bincount(labels[self.own == cell], self._worth[self.own == cell])
                groups[cell] = tuple(np.sort(sizes[sizes > 0]).tolist())
        each = list(zip(self.runs.tolist(), groups, strict=True))
        made = {key: rules_for(self.claim, self.risk, *key, sd) for key in set(each)}
        return [made[key] for key in each]

    def chances(self, value: float) -> Floats:
        """Each condition's chance of a flag at this value. NaN where it is not judged."""
        found = {id(rules): rules for rules in self.rules}
        chances = {key: sum(rule.chance(value) for rule in rules) for key, rules in found.items()}
        return np.where(self.is_judged, [chances[id(rules)] for rules in self.rules], np.nan)

    @property
    def false_flags(self) -> float:
        """The chance of any, with every condition at the threshold. With groups, at most this."""
        return 1 - float(np.nanprod(1 - self.chances(self.claim.threshold)))

    def text(self, cell: int) -> str:
        if not self.is_judged[cell]:
            return "Not judged."
        if not self.rules[cell]:
            return "Too few runs to flag it."
        measure, level = self.claim.measure, partial(_level, self.plan)
        event = measure.bad_noun or "event"
        if self.claim.family.is_probability:
            event = measure.good_noun or "success"
        group = "" if self.grouping is None else self.plan.groups[self.grouping].name
        texts = ", or ".join(rule.text(level, plural(event), group) for rule in self.rules[cell])
        is_partial = self.runs[cell] < self._all_runs[cell]
        counted = f" Only {self.runs[cell]:,.0f} of its runs count." if is_partial else ""
        return f"Flag it {texts}.{counted}"

    @cached_property
    def _all_runs(self) -> Floats:
        return self.cells.totals(self.design.points, self._worth)


def threshold_lines(plan: Plan, unit: float) -> list[tuple[float, str]]:
    """For a chart of means, each `unit` times its value. A percentile's limit is not a mean's."""
    if (claim := judged_claim(plan)) is None or claim.percentile not in (None, 0.5):
        return []
    return [(unit * end, f"Threshold {stated_text(plan, claim, end)}") for end in claim.limits]
