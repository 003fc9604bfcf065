"""After the test: bring the filled-in run sheet, and see the planned analysis."""

import base64
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from snrx.core.answer.charts.intervals import Intervals
from snrx.core.answer.finding import Notice
from snrx.core.answer.results.review import Review, Shown, review
from snrx.core.plan.plan import Plan
from snrx.core.reports.figures.drawing import draw
from snrx.core.tables.roles import Asked, ReadColumns
from snrx.core.tables.table import Table

from ..inputs.bring_results import bring_results_server, bring_results_ui
from ..results.resize import resize_server, resize_ui
from ..state.document import Edits
from ..state.jobs import Job
from ..state.signals import Priority
from ..state.workspace import Workspace
from ..widgets.data import condition
from ..widgets.display import hint, notice, text_table
from ..widgets.downloads import file_stem
from ..widgets.progress import progress_server, progress_ui

# Narrow, so that its type is large once it fills its column.
_CHART_INCHES = 4.6


class Analysed(NamedTuple):
    plan: Plan
    review: Review
    # Each chart's PNG, by the chart's identity. The numbers come first, and these follow.
    pictures: dict[int, bytes]


def _analyse(plan: Plan) -> Iterator[Analysed | ReadColumns]:
    """Or else the reading, if it has questions."""
    try:
        if (found := review(plan)) is None:
            return
    except Asked as asked:
        yield asked.reading
        return
    yield Analysed(plan, found, {})
    charts = [e for each in found.responses for e in each.exhibits if isinstance(e, Intervals)]
    pictures = {id(c): draw(c, "png", width=_CHART_INCHES, height=c.height) for c in charts}
    yield Analysed(plan, found, pictures)


@module.ui
def analysis_ui() -> Tag:
    code = ui.download_button("code", "R code", class_="btn-sm btn-outline-secondary")
    bring = ui.card(
        ui.card_header("Results of the test"),
        bring_results_ui("bring", ui.panel_conditional("output.has_code", code)),
        progress_ui("progress"),
        ui.output_ui("about"),
        resize_ui("resize"),
        fill=False,
    )
    return ui.div(bring, ui.output_ui("responses", class_="column numbers"), class_="column")


def _notice(said: Notice) -> Tag:
    return notice(said.tone, tags.strong(said.lead), " ", said.detail)


def _picture(chart: Intervals, png: bytes | None) -> TagChild:
    if png is None:
        return None
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return tags.img(src=source, alt=chart.title, class_="img-fluid rounded")


def _response(shown: Shown, pictures: dict[int, bytes], is_named: bool) -> Tag:
    tables = [text_table(each) for each in shown.exhibits if not isinstance(each, Intervals)]
    charts = [_picture(e, pictures.get(id(e))) for e in shown.exhibits if isinstance(e, Intervals)]
    found: list[TagChild] = [
        *(_notice(each) for each in shown.notices if each not in shown.so_far),
        ui.div(ui.div(tables, class_="column"), ui.div(charts, class_="column"), class_="columns"),
    ]
    if shown.so_far:
        # Seen by the way, a p-value would sway the choice to stop or to add runs.
        look = tags.details(tags.summary("Take an early look"), ui.div(found, class_="column mt-2"))
        found = [*map(_notice, shown.so_far), look]
    return ui.card(ui.card_header(shown.name) if is_named else None, *found, fill=False)


@module.server
def analysis_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    sheet: reactive.Value[Table | None],
) -> Edits:
    """`sheet` is a filled-in run sheet that waits to be kept."""
    job: Job[Analysed | ReadColumns] = workspace.new_job()
    progress_server("progress", job, "Analysing the results")

    @reactive.effect(priority=Priority.START_JOB)
    def restart() -> None:
        plan = workspace.plan()
        if workspace.view.get("page") == "analysis" and plan and plan.design.results:
            job.start(lambda: _analyse(plan))
        else:
            job.clear()

    def shown() -> Analysed | None:
        """Never the results of another plan, nor old ones beside a sheet that is held back."""
        latest = job.value()
        if isinstance(latest, Analysed) and latest.plan is workspace.plan() and not sheet():
            return latest
        return None

    def reading() -> ReadColumns | None:
        return latest.review.reading if isinstance(latest := job.value(), Analysed) else latest

    def under_way() -> Plan | None:
        return latest.plan if (latest := shown()) and latest.review.is_under_way else None

    resize_server("resize", workspace, under_way)

    @condition
    def has_code() -> bool:
        return bool((latest := shown()) and latest.review.r_script)

    @render.ui
    def about() -> TagChild:
        if latest := shown():
            return [*map(_notice, latest.review.notices)]
        if sheet() or job.value():
            return None
        return hint(
            "Bring the run sheet with its results filled in, whole or a part at a time, and snrx "
            "runs the test that was planned. Write hit or miss, a count or a value, >30 for a run "
            "stopped at 30, and lost for a lost run. Leave a run that was not made blank."
        )

    @render.ui
    def responses() -> TagChild:
        if (latest := shown()) is None:
            return None
        is_named = bool(latest.plan.responses)
        return [_response(each, latest.pictures, is_named) for each in latest.review.responses]

    @render.download_button(filename=lambda: f"{file_stem(workspace.plan())}.R")
    async def code() -> AsyncIterator[str]:
        yield latest.review.r_script if (latest := shown()) else ""

    return bring_results_server("bring", workspace, sheet, reading)
