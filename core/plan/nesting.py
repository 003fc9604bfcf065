"""Factors that exist only at some levels of others, such as a seeker that only missiles have."""

from collections.abc import Sequence

from ..runtime.errors import listed, quoted
from ..statistics.model import FactorRanges, Term
from .errors import Fault, at_key
from .factor import Factor
from .fields import place_of

Nesting = tuple[tuple[int, tuple[FactorRanges, ...]], ...]


def nesting_of(factors: Sequence[Factor]) -> Nesting:
    """As `Model.nested` has it."""
    nesting = []
    for index in (index for index, factor in enumerate(factors) if factor.only_when):
        with at_key(f"factors.{index}.only_when"):
            needs = sorted(_needs(factors, (index,)).items())
        ranges = (tuple((float(at), float(at)) for at in sorted(each)) for _, each in needs)
        nesting.append((index, tuple(map(FactorRanges, dict(needs), ranges))))
    return tuple(nesting)


def _needs(factors: Sequence[Factor], path: tuple[int, ...]) -> dict[int, set[int]]:
    """The levels that the last factor of the path needs, of its parents and of theirs."""
    child, names = factors[path[-1]], [factor.name for factor in factors]
    needs: dict[int, set[int]] = {}
    for name, labels in child.only_when:
        if (parent := place_of(name, names)) in path:
            raise _in_a_circle([names[each] for each in path[path.index(parent) :]])
        own = {parent: _levels(factors[parent], labels)}
        for factor, levels in (own | _needs(factors, (*path, parent))).items():
            needs[factor] = needs.get(factor, levels) & levels
            if not needs[factor]:
                raise Fault(
                    f"{quoted(child.name)} could never be run: it needs two different levels of "
                    f"{quoted(names[factor])} at once. Change when it applies."
                )
    return needs


def _levels(parent: Factor, labels: Sequence[str]) -> set[int]:
    name = quoted(parent.name)
    if parent.levels is None:
        raise Fault(f"{name} has a range. A factor can apply only at levels. Give it some.")
    if not labels:
        raise Fault(f"Say at which levels of {name} the factor applies.")
    return set(map(parent.level_index, labels))


def _in_a_circle(names: list[str]) -> Fault:
    if len(names) == 1:
        return Fault(f"{quoted(names[0])} cannot depend on itself. Choose another factor.")
    return Fault(
        f"{listed(map(quoted, names))} depend on each other in a circle, so none could be set "
        "first. Let one of them apply to every run."
    )


def idle_pair(term: Term, nesting: Nesting) -> tuple[int, int] | None:
    """Two of the term's factors that never vary together, so that they cannot interact."""
    left: dict[int, tuple[int, set[tuple[float, float]]]] = {}
    for child, conditions in (each for each in nesting if each[0] in term):
        for parent, ranges in ((each.factor, set(each.ranges)) for each in conditions):
            other, shared = left.get(parent, (child, ranges))
            left[parent] = child, shared & ranges
            if not shared & ranges:
                return child, other
            if parent in term and len(shared & ranges) == 1:
                return child, parent
    return None


def nesting_text(factor: Factor) -> str:
    """Such as "Weapon is missile". Empty unless the factor is nested."""
    return listed(f"{name} is {listed(levels, 'or')}" for name, levels in factor.only_when)
