"""The one design that a study's questions share, at every size that it comes in."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pkgutil import resolve_name

import numpy as np

from ..designs.approximate import factorial_is_optimal
from ..designs.information import Information, fullest_information, information
from ..designs.kinds import Recipe, design_source
from ..designs.source import Source
from ..designs.strata import Stratum
from ..plan.design_choice import DesignChoice
from ..plan.factor import Factor
from ..plan.groups import Group, group_nouns
from ..plan.plan import Plan, coded_model, plan_scenarios
from ..plan.runs import brought_runs
from ..plan.table_checks import counted_plan
from ..plan.terms import term_name
from ..runtime.arrays import Floats
from ..runtime.limits import MAX_RUNS
from ..statistics.model import Allocation, Model

# A balanced count may be this many times the least.
_WORTH_BALANCE = 1.03


@dataclass(frozen=True, eq=False)
class Layout:
    factors: tuple[Factor, ...]
    choice: DesignChoice
    groups: tuple[Group, ...]
    model: Model
    source: Source
    term_names: tuple[str, ...]
    # The groups that the design is searched for. Their ratios are the first scenario's.
    built_for: tuple[Stratum, ...] = ()
    _last: list[tuple[int, Information] | None] = field(
        default_factory=lambda: [None], init=False, repr=False
    )

    @classmethod
    def of(cls, plan: Plan, allocation: Allocation | None = None) -> "Layout":
        """The cheapest test's `allocation` takes the place of the factors' own shares."""
        if allocation is None and plan.design.criterion == "cost":
            # By name, since it takes every question's answer, and they are built on this.
            allocation = resolve_name("snrx.core.answer.cheapest:cheapest_allocation")(plan)
        plan = counted_plan(plan)
        model, choice = coded_model(plan), plan.design
        if allocation:
            model = replace(model, shares=(allocation,))
            choice = choice.model_copy(update={"criterion": "cost"})
        strata = _strata(plan) if plan.groups and choice.is_searched else ()
        recipe = Recipe(
            choice.kind,
            choice.grow,
            choice.resolution,
            choice.seed,
            choice.search_criterion,
            strata,
            group_nouns(choice, plan.groups),
            choice.centre_points or 0,
            frozenset(k for k, group in enumerate(plan.groups) if group.count),
        )
        source = design_source(model, brought_runs(plan), recipe)
        names = [factor.name for factor in plan.factors]
        term_names = tuple(term_name(term, names) for term in model.terms)
        return cls(plan.factors, choice, plan.groups, model, source, term_names, strata)

    @property
    def has_budget(self) -> bool:
        """A whole table of runs is one: it is the test that someone has in mind."""
        return self.choice.runs is not None or self.choice.kind == "table"

    @property
    def runs(self) -> int:
        """The size that is evaluated when none is asked for: any budget."""
        return self.choice.runs or self.source.default_runs

    @property
    def is_grouped(self) -> bool:
        """Whether runs share random effects. Fixed blocks do not count."""
        return bool(self.groups)

    @cached_property
    def term_dfs(self) -> tuple[int, ...]:
        """Each term's degrees of freedom: its columns, less any that empty cells take."""
        widths = tuple(map(self.model.width, self.model.terms))
        if not (self.model.excluded or self.model.nested) and self.choice.rows is None:
            return widths
        info = fullest_information(self.source)
        return tuple(info.df(term) or width for term, width in enumerate(widths))

    @property
    def is_free(self) -> bool:
        """Whether snrx chooses every run, and a full factorial would be its best choice."""
        return self._chooses_every_run and factorial_is_optimal(self.model)

    @property
    def _chooses_every_run(self) -> bool:
        is_searched = self.choice.kind == "optimal" and self.choice.rows is None
        return is_searched and bool(self.factors) and not self.groups

    def balanced_size_above(self, runs: int) -> int | None:
        """Whole replicates of the full factorial, in any shares, if they take a few runs more."""
        if (cells := self._replicate_runs) is None:
            return None
        centre_points = self.choice.centre_points or 0
        balanced = centre_points + -(-(runs - centre_points) // cells) * cells
        return balanced if runs < balanced <= min(_WORTH_BALANCE * runs, MAX_RUNS) else None

    @cached_property
    def _replicate_runs(self) -> int | None:
        if not (self._chooses_every_run and factorial_is_optimal(replace(self.model, shares=()))):
            return None
        if self.choice.criterion == "cost" and self.model.shares:
            return None
        cells = self.model.cells
        for factors, _, shares in self.model.shares:
            parts = (Fraction(share / sum(shares)).limit_denominator(1000) for share in shares)
            cells = cells // math.prod(len(self.model.settings(factor)) for factor in factors)
            cells *= math.lcm(*(part.denominator for part in parts))
        return cells

    def weights(self, points: Floats) -> Floats:
        """How much each point counts in an average over conditions, by the levels' own shares."""
        weights = np.ones(len(points))
        for factor, levels in zip(self.factors, points.T, strict=True):
            for level, share in enumerate(factor.shares or ()):
                weights[levels == level] *= share / np.mean(factor.shares or 1)
        return weights

    def with_only(self, info: Information) -> "Layout":
        """Without groups, and good only for this design's size."""
        layout = replace(self, groups=())
        layout._last[0] = info.design.runs, info
        return layout

    def information(self, runs: int) -> Information:
        """Methods ask for one size many times over, so the last is kept at hand."""
        if (last := self._last[0]) is None or last[0] != runs:
            last = self._last[0] = runs, information(self.source, runs)
        return last[1]


def _strata(plan: Plan) -> tuple[Stratum, ...]:
    """The groups to build in. One design serves every scenario, so it is made for the first.

    An optimal design hardly depends on the variance ratios. They are rounded to powers of two, so
    that a small change to the effect or the noise keeps the design.
    """
    scenarios = (each for single in plan.each_response() for each in plan_scenarios(single))
    first = next((scenario for scenario in scenarios if not scenario.fault), None)
    return tuple(
        group.stratum(
            plan.factors, 2.0 ** round(math.log2(min(max(group.ratio(first), 1 / 16), 64)))
        )
        for group in plan.groups
    )
