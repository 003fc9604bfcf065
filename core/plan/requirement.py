"""The plan's `[requirement]`: a threshold that the system must be shown to meet."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

from ..runtime import limits
from ..runtime.errors import quoted
from ..statistics.families import FAMILIES
from ..statistics.model import FactorRanges
from . import coding, fields
from .factor import Factor
from .fields import Fault, Flag, ListPairs, Number, Numbers, Section, one_of, whole
from .measures import MEASURES, PLAIN, Measure

STOPS_EARLY = ("binomial", "poisson")
_MOST_ALLOWED = 10_000
Settings = Annotated[ListPairs[str | float], fields.settings_by_factor]


@fields.Check
def _threshold(value: Any) -> float | tuple[float, ...]:
    ends = fields.many(fields.finite, 2, "limits")(value)
    if not ends:
        raise Fault("Enter a threshold, or a lower and an upper limit.")
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise Fault(
            f"The lower limit, {ends[0]:.10g}, is not below the upper, {ends[1]:.10g}. "
            "Give the lower one first."
        )
    return ends if len(ends) == 2 else ends[0]


class Requirement(Section):
    threshold: Annotated[float | tuple[float, float], _threshold]
    true: Numbers = ()
    # In place of `true`: confidence alone, with this many failures allowed.
    allowed: Annotated[int, whole(0, _MOST_ALLOWED)] | None = None
    # The good side of the threshold. By default it is the side that `true` is on.
    better: Annotated[str, one_of(("higher", "lower"))] | None = None
    measure: Annotated[str, one_of(MEASURES)] | None = None
    percentile: Annotated[float, fields.between(0, 100)] | None = None
    where: Settings = ()
    compare: Settings = ()
    scale: Annotated[str, one_of(("difference", "ratio"))] | None = None
    # In a comparison, the old level's value. By default the effect's mean lies midway.
    baseline: Number | None = None
    sequential: Flag | None = None
    # The counted runs of the fixed test and of the longest, which set the sequential boundaries.
    # Keeping results writes them, since it replaces the design whose sizes chose them.
    lengths: Annotated[tuple[int, ...], fields.many(whole(1, limits.MAX_RUNS), 2, "lengths")] = ()
    # A Weibull shape is otherwise taken as stated.
    estimate_shape: Flag | None = None

    @property
    def limits(self) -> tuple[float, ...]:
        return self.threshold if isinstance(self.threshold, tuple) else (self.threshold,)

    @property
    def is_ratio(self) -> bool:
        return self.scale == "ratio"

    def higher_is_better(self, family: str) -> bool:
        """On the scale that the threshold is stated on. For one limit."""
        threshold, by_name = self.limits[0], self.measure_for(family).better
        if self.true and not (self.better or (self.compare and by_name)):
            return self.true[0] > threshold
        if said := self.better or by_name:
            return said == "higher"
        # With failures allowed, a life is a floor, and a rate or a small probability a ceiling.
        kind = FAMILIES[family]
        return threshold >= 0.5 if kind.is_probability else not kind.discrete

    def measure_for(self, family: str) -> Measure:
        return PLAIN if self.measure is None else MEASURES[self.measure][family]


class Selection(NamedTuple):
    """The runs that count: those that meet every condition, and any comparison's two levels."""

    conditions: tuple[FactorRanges, ...]
    old: FactorRanges | None = None
    new: FactorRanges | None = None


def selection_of(requirement: Requirement, factors: Sequence[Factor]) -> Selection:
    conditions = tuple(_condition(factors, *item, key="where") for item in requirement.where)
    if not requirement.compare:
        return Selection(conditions)
    (name, levels), *others = requirement.compare
    if others or len(levels) != 2:
        message = 'Name one factor and two of its levels, as in { System = ["old", "new"] }.'
        raise Fault(message, "compare")
    old, new = (_condition(factors, name, (level,), key="compare") for level in levels)
    if old == new:
        raise Fault(f"{quoted(levels[0])} is compared with itself. Choose two levels.", "compare")
    if name in dict(requirement.where):
        raise Fault(f"{quoted(name)} is compared, so it cannot be held fixed. Remove it.", "where")
    return Selection(conditions, old, new)


def _condition(
    factors: Sequence[Factor], name: str, settings: tuple[str | float, ...], key: str
) -> FactorRanges:
    factor = factors[fields.place_of(name, [factor.name for factor in factors], key=key)]
    if not settings or (factor.levels is None and len(settings) > 2):
        wanted = "a level" if factor.levels else "one setting, or a range as [from, to]"
        raise Fault(f"{quoted(name)} needs {wanted}.", key)
    try:
        return coding.coded_rule(((name, settings),), factors)[0]
    except Fault as fault:
        raise Fault(str(fault), key) from None
