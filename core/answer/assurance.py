"""Assurance: one response's chance of success, averaged over the ranges of its guesses."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..plan.guesses import Ranges, ranges_of
from ..plan.plan import Plan
from ..runtime.errors import SnrxError
from . import words
from .finding import Finding, Notice
from .kinds import kind_of
from .size_search import chance_adequacy, least_size, search
from .what_if import WhatIf

# The assured count is sought up to this many times the count. Designs in groups are slow to find.
_REACH, _REACH_IN_GROUPS = 100, 10


@dataclass(frozen=True, eq=False)
class Assurance:
    """The findings are one response's, and each has a count. The weakest at each size decides."""

    findings: Sequence[Finding]
    _known: dict[int, float] = field(default_factory=dict, init=False)

    @property
    def plan(self) -> Plan:
        return self.findings[0].plan

    @cached_property
    def ranges(self) -> Ranges:
        return ranges_of(self.plan)

    @cached_property
    def _what_ifs(self) -> list[WhatIf[Any]]:
        return [kind_of(finding).what_if(finding) for finding in self.findings]

    def at(self, runs: int) -> float:
        """Takes time."""
        if runs not in self._known:
            try:
                chances = [each.chance(runs, self.ranges) for each in self._what_ifs]
            except SnrxError:  # The design does not come in this size.
                return math.nan
            self._known[runs] = float(np.min(chances))
        return self._known[runs]

    @cached_property
    def _obstacle(self) -> Notice | None:
        return next(filter(None, (each.obstacle(self.ranges) for each in self._what_ifs)), None)

    @cached_property
    def _count(self) -> int:
        return max(each.count for each in self._what_ifs)

    @cached_property
    def _sizes(self) -> Sequence[int]:
        layout = self.findings[0].question.layout
        most = self._count * (_REACH_IN_GROUPS if layout.is_grouped else _REACH)
        return layout.source.sizes[: bisect.bisect_right(layout.source.sizes, most)]

    @cached_property
    def runs(self) -> int | None:
        """The least size whose assurance reaches the target, or a balanced one near. Takes time."""

        def adequacy(runs: int) -> float:
            found = chance_adequacy(self.at(runs), self.plan.alpha, self.plan.target_power)
            is_enough = self.at(runs) >= self.plan.target_power
            return max(found, 1.0) if is_enough else min(found, 0.9999)

        if self._obstacle or math.isnan(self.at(self._count)):
            return None
        runs = search(least_size(self._sizes, self._count / adequacy(self._count)), adequacy)
        if runs and (dip := max(each.dip(runs) for each in self._what_ifs)):
            runs = search(least_size(self._sizes, runs, dip=dip), adequacy)
        balanced = runs and self.findings[0].question.layout.balanced_size_above(runs)
        return balanced if balanced and adequacy(balanced) >= 1 else runs

    def notice(self, runs: int, budget: int | None = None) -> Notice:
        """At the recommended size, and at any budget. Takes time."""
        target, size = self.plan.target_power, self.findings[0].size_text

        def chance(runs: int) -> str:
            return words.power_text(self.at(runs), target, 0)

        if math.isnan(self.at(runs)):
            why = "With this link, the ranges make some means impossible. Narrow them."
            return Notice("warn", "There is no assurance.", why)
        lead = f"Allowing for wrong guesses, the chance of success is {chance(runs)}"
        lead += f" with {size(runs)}"
        if budget and budget != runs and not math.isnan(self.at(budget)):
            lead += f", and {chance(budget)} on the budget"
        if self.runs:
            reach = f"It reaches {words.percent(target)} with {size(self.runs)}."
            if self.at(runs) >= target:
                reach = f"With {size(runs)} it still meets the target."
            is_short = self.at(runs) < target - words.MATERIAL_POWER
            return Notice("warn" if is_short else "info", f"{lead}.", reach)
        why = self._obstacle.text if self._obstacle else (
            f"Even {size(self._sizes[-1])} give only {chance(self._sizes[-1])}, since the worst "
            "of the ranges would need far more. A pilot would narrow them."
        )  # fmt: skip
        return Notice("warn", f"{lead}.", f"No count reaches {words.percent(target)}. {why}")
