"""The reactive graph from the plan to its answers. Panels read this, and do no statistics."""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from shiny import Session, reactive

from snrx.core.charts.effect import difference_chart, distribution_chart, runs_map
from snrx.core.charts.power import power_chart, with_evidence
from snrx.core.charts.spec import Chart, Heatmap
from snrx.core.findings.assessment import Assessment, assess, bare
from snrx.core.findings.evidence import Evidence, simulated_part
from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError
from snrx.core.study.study import effect_question

from .controls import Range
from .jobs import Job
from .workspace import Workspace, put, untracked

DEFAULT_MEASURES = ("calibrated_power", "false_alarm_rate")
_NO_EVIDENCE = Evidence()


@dataclass(frozen=True)
class Question:
    plan: Plan
    focus: int | None
    view: str
    term: str | None
    confirmed: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, eq=False)
class Answer:
    question: Question
    found: Assessment
    distribution: Chart
    # None until it is drawn, or the reason that there is none.
    chart: Chart | Heatmap | str | None = None

    @property
    def term(self) -> int | None:
        names = self.found.question.term_names
        return names.index(self.question.term) if self.question.term in names else None


def work_out(question: Question) -> Iterator[Answer]:
    """The numbers first, then the chart, which may need many more designs."""
    found = assess(question.plan, question.focus)
    answer = Answer(question, found, distribution_chart(found.plan, found.scenario))
    yield answer
    charts: dict[str, Callable[[Assessment], Chart | Heatmap]] = {
        "difference": difference_chart,
        "map": runs_map,
    }
    try:
        drawn = charts.get(
            question.view, lambda each: power_chart(each, answer.term, question.confirmed)
        )(found)
    except SnrxError as error:
        yield replace(answer, chart=str(error))
    else:
        yield replace(answer, chart=drawn)


class Answers:
    def __init__(self, workspace: Workspace, session: Session) -> None:
        self.workspace = workspace
        self.formula = Job[Answer](session, is_urgent=True)
        self.simulation = Job[Evidence](session)
        # The budget slider's range, and whether the screen's answer is for an older plan.
        self.budget = reactive.Value[tuple[Range, int] | None](None, name="budget")
        self.is_stale = reactive.Value(False, name="stale")
        self._question = reactive.Value[Question | None](None, name="question")
        self._simulated: Plan | None = None

        @reactive.effect(priority=8)
        def pose() -> None:
            plan, scenario = workspace.plan(), workspace.get("@scenario")
            focus = None if scenario is None else int(scenario)
            view, term = workspace.get("@chart", "runs"), workspace.get("@term")
            confirmed = self.evidence().confirmed
            confirmed = confirmed if confirmed and plan and self._is_simulated(plan) else ()
            put(self._question, plan and Question(bare(plan), focus, view, term, confirmed))

        @reactive.effect(priority=7)
        def restart() -> None:
            question = self._question()
            if self._simulated and not (question and self._is_simulated(question.plan)):
                self._simulated = None
                self.simulation.clear()
                if workspace.view.get("@tab") == "simulation":
                    workspace.set("@tab", "terms")
            self.retry()

        @reactive.effect(priority=6)
        def follow() -> None:
            status, answer, question = self.formula.status(), self.formula.value(), self._question()
            is_current = bool(answer and question and answer.question.plan == question.plan)
            if status != "starting":
                put(self.is_stale, not is_current)
                error = self.formula.error()
                workspace.refuse({error.field: str(error)} if error and error.field else {})
            if answer and is_current:
                put(self.budget, (_budget_range(answer.found), answer.found.budget))

    def retry(self) -> None:
        with untracked():
            question = self._question()
        if question is None:
            self.formula.stop()
        else:
            self.formula.start(lambda: work_out(question))

    def _is_simulated(self, plan: Plan) -> bool:
        return self._simulated == simulated_part(plan)

    def current(self) -> Answer:
        """The answer for the plan as it stands, for an action that needs one."""
        answer, plan = self.formula.value(), bare(self.workspace.valid_plan())
        if answer is None or answer.question.plan != plan:
            raise self.formula.error() or SnrxError(
                "The answer is not ready. Try again in a moment."
            )
        return answer

    def evidence(self) -> Evidence:
        """Only ever for the plan as it stands: any other edit clears it."""
        return self.simulation.value() or _NO_EVIDENCE

    def simulate(self, gather: Callable[[Assessment, Evidence], Iterator[Evidence]]) -> None:
        found, so_far = self.current().found, self.evidence()
        self._simulated = simulated_part(found.plan)
        self.simulation.start(lambda: gather(found, so_far))

    def chart(self) -> Chart | Heatmap | str | None:
        """The chart on view, with the simulated points that were asked for."""
        answer = self.formula.value()
        if answer is None or not isinstance(answer.chart, Chart) or answer.question.view != "runs":
            return answer.chart if answer else None
        measures = self.workspace.get("@measures", DEFAULT_MEASURES)
        return with_evidence(answer.chart, answer.found, self.evidence(), measures, answer.term)


def _budget_range(found: Assessment) -> Range:
    sizes = found.question.source.sizes
    step = sizes[1] - sizes[0] if len(sizes) > 1 else 1
    return Range(sizes[0], min(found.axis_end(), sizes[-1]), step)


def nearest_sizes(plan: Plan) -> list[int]:
    """The designs on either side of the plan's budget."""
    try:
        sizes, runs = effect_question(plan).source.sizes, plan.design.runs or 0
    except SnrxError:
        return []
    index = bisect.bisect_left(sizes, runs)
    return list(sizes[max(index - 1, 0) : index + 1])
