"""The plan's `[[groups]]`: runs that share a random effect, such as a day or an operator."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import model_validator

from ..designs.strata import Strata, Stratum
from ..runtime import limits
from ..runtime.errors import groups_called, quoted
from . import fields
from .design_choice import DesignChoice
from .factor import Factor
from .fields import Fault, Label, NonNegative, Section
from .scenarios import Scenario

# Beyond this, rounding swamps what the groups tell.
_MOST_RATIO = 1e8


class Group(Section):
    name: Label
    # On the link's scale. With neither of these two, the variance ratio is 1.
    sd: NonNegative | None = None
    variance_ratio: NonNegative | None = None
    size: Annotated[int | None, fields.whole(2, limits.MAX_RUNS)] = None
    # In place of `size`: there are this many groups, and they share the runs.
    count: Annotated[int | None, fields.whole(2, limits.MAX_GROUP_COUNT)] = None
    # Each of these groups has runs in every group of the other groupings, as far as runs allow.
    crossed: fields.Flag | None = None
    holds: fields.FactorNames = ()
    within: Label | None = None
    cost: NonNegative | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.sd is not None and self.variance_ratio is not None:
            raise Fault("Give sd or variance_ratio, not both.", "variance_ratio")
        if self.size is not None and self.count is not None:
            raise Fault("Give the runs in each group or the number of groups, not both.", "count")
        if self.crossed and self.within is not None:
            raise Fault("Groups that cross others cannot restart in them. Choose one.", "crossed")
        return self

    def ratio(self, scenario: Scenario | None) -> float:
        """The groups' variance over the run-to-run variance, both on the link's scale."""
        if self.sd is not None and scenario is not None:
            return (self.sd / scenario.family.noise(scenario.mean)) ** 2
        return 1.0 if self.variance_ratio is None else self.variance_ratio

    def check_variance(self, scenarios: Sequence[Scenario]) -> None:
        if max(map(self.ratio, scenarios), default=self.ratio(None)) > _MOST_RATIO:
            key = "variance_ratio" if self.sd is None else "sd"
            raise Fault(
                f"{getattr(self, key):g} puts the variance of {quoted(self.name)} over the limit "
                f"of {_MOST_RATIO:g} times the run-to-run variance. Use a smaller number.",
                key,
            )

    def stratum(self, factors: Sequence[Factor], ratio: float = 1.0) -> Stratum:
        """The grouping as the design search takes it."""
        holds = tuple(at for at, factor in enumerate(factors) if factor.name in self.holds)
        size, count = self.size or 0, self.count or 0
        return Stratum(self.name, size, count, holds, self.holds, ratio, bool(self.crossed))

    def link_sd(self, scenario: Scenario) -> float:
        if self.sd is not None:
            return self.sd
        return scenario.family.noise(scenario.mean) * math.sqrt(self.ratio(scenario))


def outermost_group(groups: Sequence[Group], factors: Sequence[Factor]) -> int | None:
    """Of the groups to build in, those that the others lie inside or cross, such as the days."""
    nest = Strata(tuple(group.stratum(factors) for group in groups)).nest
    return nest[-1] if nest else None


class Grouping(NamedTuple):
    """A column of labels, and any column in whose groups those labels start again."""

    name: str
    within: str | None


def groupings_of(block: str | None, groups: Sequence[Group]) -> tuple[Grouping, ...]:
    """In the order of `Design.groupings`."""
    blocks = [Grouping(block, None)] if block else []
    return *blocks, *(Grouping(group.name, group.within) for group in groups)


def group_nouns(choice: DesignChoice, groups: Sequence[Group]) -> tuple[str, ...]:
    """What to call several groups of each grouping, in the order of `Design.groupings`."""
    blocks = ["blocks"] if choice.block else []
    return *blocks, *(groups_called(group.name) for group in groups)
