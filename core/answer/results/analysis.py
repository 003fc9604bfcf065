"""What a finished, or half-finished, test shows: the planned analysis of its results."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ...observed.data import Observed, Scores
from ...observed.fitting.dispersion import with_run_effects
from ...observed.fitting.means import Means
from ...observed.fitting.model import estimate
from ...observed.sheet import Sheet, read_sheet
from ...plan.plan import Plan
from ...runtime.errors import SnrxError
from ...runtime.progress import steps
from ...study.study import Study
from ...tables.table import Table
from ..kinds import questions_of
from .conclusion import Conclusion, RunsMade
from .departures import Departures, departures
from .shortfalls import Shortfalls

if TYPE_CHECKING:
    from ...simulation.engines import Engine


@dataclass(frozen=True, eq=False)
class ResponseResults:
    made: RunsMade
    conclusions: tuple[Conclusion, ...]

    @cached_property
    def means(self) -> Means | str:
        """The fitted model, or why there is none. Takes time."""
        plan, observed = self.made.plan, self.made.observed
        is_penalised = any(each.is_penalised for each in self.conclusions)
        try:
            fit = estimate(observed, plan.analysis.known_dispersion, is_penalised, self.is_quasi)
        except SnrxError as error:
            return str(error)
        return Means(observed, fit, plan.alpha)

    @property
    def is_quasi(self) -> bool:
        return any(each.is_quasi for each in self.conclusions)

    @property
    def shows_effects(self) -> bool:
        return any(each.shows_effects for each in self.conclusions)


class Results(NamedTuple):
    plan: Plan
    sheet: Sheet
    departures: Departures
    # By name. None for one that has no results yet.
    responses: dict[str, ResponseResults | None]

    def r_code(self) -> str:
        """Empty if there is nothing to repeat."""
        analysed = filter(None, self.responses.values())
        parts = (each.r_code() for response in analysed for each in response.conclusions)
        return "\n".join(filter(None, parts))


def analyse_results(plan: Plan, table: Table, engine: "Engine") -> Results:
    """Runs the planned tests. Estimates and checks wait until they are asked for."""
    study, sheet = Study.of(plan), read_sheet(plan, table)
    found = departures(study, sheet)

    def concluded(single: Plan, scores: Scores) -> ResponseResults:
        family = single.sole_response.families()[0]
        observed = Observed.of(study.layout, sheet.design, family, scores)
        shortfalls = Shortfalls(single, study.layout, observed)
        if plan.analysis.test not in ("lr", "wald") and not plan.analysis.known_dispersion:
            observed = with_run_effects(observed)
        made = RunsMade(single, sheet, found, scores, observed, shortfalls)
        asked = [(kind, q) for kind, q in questions_of(study) if q.response == single.response]
        conclusions = tuple(kind.conclusion.of(q, made, engine) for kind, q in steps(asked))
        return ResponseResults(made, conclusions)

    responses = {}
    each_response = zip(plan.each_response(), sheet.scores, strict=True)
    for single, scores in steps(each_response, "Analysing the results"):
        name = single.sole_response.name or "Response"
        responses[name] = concluded(single, scores) if len(scores.rows) else None
    return Results(plan, sheet, found, responses)
