"""The question about conditions, as the answer, the reports and the analysis meet it."""

from collections.abc import Iterator

from ..answer.charts.design import design_space_chart
from ..answer.charts.spec import ChartOptions
from ..answer.document import Block, Decision, Figure, Paragraph, Reporter
from ..answer.finding import View
from ..answer.kinds import ChartView, Kind
from . import wording
from .conclusion import ConditionsConclusion
from .exhibits import conditions_map, conditions_table
from .finding import ConditionsFinding
from .question import ConditionsQuestion
from .what_if import ConditionsWhatIf


def charts(finding: ConditionsFinding, options: ChartOptions) -> Iterator[ChartView]:
    plan, asked = finding.plan, finding.question
    yield View(
        "conditions", "Map of conditions", lambda: conditions_map(finding.shown, finding.planned)
    )
    if plan.factors:
        yield View(
            "space", "Design space", lambda: design_space_chart(plan, asked, finding.shown.runs)
        )


def decision(finding: ConditionsFinding) -> Decision | None:
    if (at := finding.planned) is None:
        return None
    # Alone, it has the headline.
    shows = "" if finding.question.is_alone else wording.shows(at)
    risks = wording.risks(at) or "An interval may be wider, if the results vary more than expected."
    return Decision(f"{shows} {wording.worst(at)}".strip() or wording.precision(at), risks)


def review(finding: ConditionsFinding) -> Iterator[Block]:
    if (at := finding.planned or finding.budget) is None:
        return
    question, chart = finding.question, conditions_map(at)
    yield conditions_table(at)
    yield Figure(chart, f"{chart.title}. {wording.precision(at)}", height=chart.height)
    scenario, noun = question.scenario, question.scenario.family.mean_noun
    level = wording.level(question, scenario.mean, question.margin or 0)
    assumed = f"the plan's own {noun}s" if scenario.cell_means else f"a {noun} of {level}"
    is_whole = len(question.cells.by) == len(finding.plan.factors)
    others = "" if is_whole else ", with the other factors averaged over"
    yield Paragraph(f"The intervals assume {assumed} and the planned model{others}.")


CONDITIONS = Kind(
    ConditionsQuestion.of,
    ConditionsFinding,
    ConditionsConclusion,
    ConditionsWhatIf,
    charts,
    Reporter(
        "The conditions",
        decision,
        review,
        chart=lambda finding: conditions_map(finding.planned or finding.shown),
    ),
)
