"""The plan's region in coded units: its nesting, disallowed combinations and linear limits."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from ..designs.grid import centre
from ..designs.region import allowed_region
from ..runtime.errors import quoted
from ..statistics.model import Allocation, FactorRanges, Limit, Model
from ..tables.cells import number_text
from . import coding
from .design_choice import BOUNDS, LinearLimit, Rule
from .errors import at_key
from .factor import Factor
from .fields import Fault, place_of
from .nesting import Nesting, nesting_of
from .schema import PlanSchema

# In coded units: the half-width of the narrowest region that a design can be found in.
_LEAST_ROOM = 0.005
_MOST_CORNER_FACTORS = 4


def coded_region(plan: PlanSchema) -> Model:
    """A model with no terms yet."""
    factors, choice = plan.factors, plan.design
    nested = nesting_of(factors)
    with at_key("design.exclude"):
        excluded = tuple(_coded_rule(rule, factors, nested) for rule in choice.exclude)
    with at_key("design.limits"):
        limits = tuple(side for limit in choice.limits for side in _sides(limit, factors))
    shares = tuple(
        Allocation((at,), tuple((float(level),) for level in range(len(each.shares))), each.shares)
        for at, each in enumerate(factors)
        if each.shares
    )
    listed = tuple(
        (at, tuple(round(coding.encode(each, setting), 14) for setting in sorted(each.settings)))
        for at, each in enumerate(factors)
        if each.settings
    )
    return Model(coding.level_counts(factors), (), excluded, listed, limits, nested, shares)


def check_region(plan: PlanSchema, model: Model) -> None:
    """A fault's key is from the top of the plan."""
    if plan.design.kind == "fractional":
        _check_fraction(plan.factors)
    if model.nested and any(p.effect and p.effect.cell_means for p in plan.each_response()):
        message = "Cell means need every factor on every run. Give a difference instead."
        raise Fault(message, f"factors.{model.nested[0][0]}.only_when")
    with at_key("design.limits"):
        _check_room(model.limits)
    for (index,), _, _ in model.shares:
        with at_key(f"factors.{index}.shares"):
            _check_shares(plan, model, index)
    if plan.design.centre_points:
        with at_key("design.centre_points"):
            _check_centre(plan, model)


def limit_text(limit: LinearLimit) -> str:
    """Such as "2 × Temperature + 70 × Time is at least 1550"."""
    bounds = [f"{key.replace('_', ' ')} {number_text(x)}" for key, x in limit if key in BOUNDS]
    return f"{_sum_text(limit)} is {' and '.join(sorted(bounds))}"


def _sum_text(limit: LinearLimit) -> str:
    text = ""
    for name, weight in limit:
        if name not in BOUNDS and weight:
            times = "" if abs(weight) == 1 else f"{number_text(abs(weight))} × "
            text += f" {'−' if weight < 0 else '+'} {times}{name}"
    return text.removeprefix(" +").strip()


def _coded_rule(rule: Rule, factors: Sequence[Factor], nested: Nesting) -> tuple[FactorRanges, ...]:
    """A nested factor's setting disallows only the runs that have it."""
    own = coding.coded_rule(rule, factors)
    return *own, *(needed for each in own for needed in dict(nested).get(each.factor, ()))


def _sides(limit: LinearLimit, factors: Sequence[Factor]) -> Iterator[Limit]:
    names, weights, at_centre = [factor.name for factor in factors], np.zeros(len(factors)), 0.0
    for name, weight in (pair for pair in limit if pair[0] not in BOUNDS):
        factor = factors[index := place_of(name, [*names, *BOUNDS])]
        if factor.levels or factor.only_when:
            lack = "has levels" if factor.levels else "is not set on every run"
            raise Fault(f"{quoted(name)} {lack}, so it has no sum. Disallow a combination instead.")
        middle, half = coding.middle_and_half(factor)
        weights[index], at_centre = weight * half, at_centre + weight * middle
    reach = float(np.abs(weights).sum())
    for key, bound in (pair for pair in limit if pair[0] in BOUNDS):
        sign = 1 if key == "at_most" else -1
        side = Limit(tuple((sign * weights / reach).tolist()), sign * (bound - at_centre) / reach)
        if side.bound < _LEAST_ROOM - 1:
            low, high = (number_text(at_centre + end) for end in (-reach, reach))
            raise Fault(
                f"This limit leaves no room for runs: {limit_text(limit)}. Within the factors' "
                f"ranges, {_sum_text(limit)} goes from {low} to {high}. Loosen the limit."
            )
        yield side._replace(corners=tuple(_corners(side, factors)))


def _corners(limit: Limit, factors: Sequence[Factor]) -> Iterator[tuple[int, float]]:
    """Where the limit cuts the edges of the ranges, moved inside it to a setting one can read."""
    involved = np.flatnonzero(limit.weights).tolist()
    for index in involved if len(involved) <= _MOST_CORNER_FACTORS else ():
        middle, half = coding.middle_and_half(factors[index])
        weight, step = limit.weights[index], 10.0 ** math.floor(math.log10(half / 50))
        others = [limit.weights[other] for other in involved if other != index]
        for ends in itertools.product((-1, 1), repeat=len(others)):
            steps = (middle + half * (limit.bound - np.dot(others, ends)) / weight) / step
            inside = (math.floor if weight > 0 else math.ceil)(round(steps, 9)) * step
            if abs(coded := round((inside - middle) / half, 12)) < 1:
                yield index, coded


def _check_fraction(factors: Sequence[Factor]) -> None:
    for index, factor in enumerate(factors):
        if factor.only_when:
            message = "A regular fraction sets every factor on every run. Use an optimal design."
            raise Fault(message, "design.kind")
        if factor.settings and not {factor.low, factor.high} <= set(factor.settings):
            message = f"A fraction runs {quoted(factor.name)} at its low and high."
            raise Fault(f"{message} Add them to its settings.", f"factors.{index}.settings")


def _check_room(limits: Sequence[Limit]) -> None:
    """By the largest cube that fits inside them all. Each one's weights add up to 1 in size."""
    if len(limits) < 2:
        return
    rows, factors = [(*limit.weights, 1) for limit in limits], len(limits[0].weights)
    ranges = [*[(-1, 1)] * factors, (None, 1)]
    bounds = [limit.bound for limit in limits]
    if -scipy.optimize.linprog([*[0] * factors, -1], rows, bounds, bounds=ranges).fun < _LEAST_ROOM:
        raise Fault(
            "Together these limits leave no room for runs. Loosen one. If some factors must add "
            "up to a fixed total, leave one of them out: the others then decide it."
        )


def _check_shares(plan: PlanSchema, model: Model, index: int) -> None:
    """Shares are dealt out one factor at a time, before the other factors are set."""
    name, shared = quoted(plan.factors[index].name), {each.factors[0] for each in model.shares}
    if plan.design.kind in ("factorial", "fractional"):
        raise Fault(f"This design runs the levels of {name} equally. Use an optimal design.")
    for parent in model.parents_of([index]).keys() - shared:
        other = quoted(plan.factors[parent].name)
        raise Fault(f"{name} applies only at some levels of {other}. Give that shares too.")
    for rule in model.excluded:
        if index in (factors := {each.factor for each in rule}) and factors <= shared:
            raise Fault(
                f"{name} cannot keep to its shares, since a disallowed combination names only "
                "factors that have shares. Remove the combination, or one factor's shares."
            )


def _check_centre(plan: PlanSchema, model: Model) -> None:
    numeric = [factor.name for factor in plan.factors if factor.levels is None]
    if not numeric:
        raise Fault("Centre points need a factor with a range. Add one, or use no centre points.")
    for group in plan.groups:
        if held := [name for name in numeric if name in group.holds]:
            raise Fault(
                f"{quoted(held[0])} cannot change within one {group.name}, so it cannot go to its "
                "middle for single runs. In place of centre points, add its square to the model."
            )
    points, middle = allowed_region(model).points, centre(model)
    if not model.allowed(np.where(np.isnan(middle), points, middle)).any():
        raise Fault(
            "The middle of the ranges is not allowed. Narrow them, or use no centre points."
        )
