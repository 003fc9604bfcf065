"""Part-way through a test: the runs to add, and their sheet."""

from collections.abc import AsyncIterator, Callable

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from snrx.core.pilot.resize import Resized, planned_runs, resize, with_next_sheet
from snrx.core.plan.plan import Plan
from snrx.core.plan.runs import made_count
from snrx.core.study.sheet import run_sheet, sheet_notes, sheet_workbook
from snrx.core.study.study import Study
from snrx.core.tables.writing import xlsx_bytes

from ..state.issuing import issuing
from ..state.jobs import Job
from ..state.signals import Priority
from ..state.workspace import Workspace
from ..widgets.data import condition
from ..widgets.display import notice
from ..widgets.downloads import file_stem
from ..widgets.progress import progress_server, progress_ui


@module.ui
def resize_ui() -> Tag:
    sheet = ui.download_button("sheet", "Next run sheet", class_="btn-sm btn-primary")
    return ui.div(
        progress_ui("progress"),
        ui.output_ui("said"),
        ui.panel_conditional("output.adds", sheet, class_="mt-2"),
    )


def _resized(plan: Plan) -> list[Resized]:
    planned = planned_runs(plan)
    return [resize(plan, planned)] if made_count(plan) < planned else []


@module.server
def resize_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    analysed: Callable[[], Plan | None],
) -> None:
    """`analysed` is the plan whose results are on the screen, while its test is under way."""
    job: Job[Resized] = workspace.new_job()
    progress_server("progress", job, "Checking the size")

    @reactive.effect(priority=Priority.START_JOB)
    def restart() -> None:
        plan = analysed()
        job.clear()
        if plan:
            job.start(lambda: _resized(plan))

    @render.ui
    def said() -> TagChild:
        if (found := job.value()) is None:
            return None
        return notice(found.notice.tone, tags.strong(found.notice.lead), " ", found.notice.detail)

    @condition
    def adds() -> bool:
        return bool((found := job.value()) and found.runs > found.runs_planned)

    @render.download_button(filename=lambda: f"{file_stem(workspace.plan())}-next.xlsx")
    async def sheet() -> AsyncIterator[bytes]:
        found = job.value()

        def make(plan: Plan) -> tuple[bytes, Plan]:
            runs = found.runs if found else planned_runs(plan)
            study = Study.of(issued := with_next_sheet(plan, runs))
            workbook = sheet_workbook(run_sheet(study, runs), sheet_notes(study, runs))
            return xlsx_bytes(workbook), issued

        yield await issuing(workspace, "Writing the run sheet", make)
