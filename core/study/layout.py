"""The one design that a study's questions share, at every size that it comes in."""

from dataclasses import dataclass, field

from ..designs.information import Information, information
from ..designs.kinds import design_source
from ..designs.source import Source
from ..plan.design_choice import DesignChoice
from ..plan.factor import Factor
from ..plan.groups import Group
from ..plan.plan import Plan, coded_model
from ..plan.runs import brought_runs
from ..plan.terms import term_name
from ..statistics.model import Model


@dataclass(frozen=True, eq=False)
class Layout:
    factors: tuple[Factor, ...]
    choice: DesignChoice
    groups: tuple[Group, ...]
    model: Model
    source: Source
    term_names: tuple[str, ...]
    _last: list[tuple[int, Information] | None] = field(
        default_factory=lambda: [None], init=False, repr=False
    )

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        model, choice = coded_model(plan), plan.design
        source = design_source(
            model, choice.kind, brought_runs(plan), choice.grow, choice.resolution, choice.seed
        )
        names = [factor.name for factor in plan.factors]
        term_names = tuple(term_name(term, names) for term in model.terms)
        return cls(plan.factors, choice, plan.groups, model, source, term_names)

    @property
    def runs(self) -> int:
        """The size that is evaluated when none is asked for: the budget."""
        return self.choice.runs or self.source.default_runs

    @property
    def is_grouped(self) -> bool:
        """Whether runs share random effects. Fixed blocks do not count."""
        return bool(self.groups) or self.choice.whole_plot is not None

    def information(self, runs: int) -> Information:
        """Methods ask for one size many times over, so the last is kept at hand."""
        if (last := self._last[0]) is None or last[0] != runs:
            last = self._last[0] = runs, information(self.source, runs)
        return last[1]
