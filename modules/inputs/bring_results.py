"""The one place where a filled-in run sheet comes in. A question or a conflict holds it back."""

from collections.abc import Callable

from htmltools import TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from snrx.core.answer.results.record import Arrival, arrival
from snrx.core.editing.column_edits import with_answers_kept
from snrx.core.editing.drafts import without
from snrx.core.editing.history import EVERYTHING, Edit
from snrx.core.runtime.errors import plural
from snrx.core.tables.roles import Answers, ReadColumns
from snrx.core.tables.table import Table

from ..state.document import Edits
from ..state.jobs import Job
from ..state.messages import say
from ..state.signals import Priority
from ..state.workspace import Workspace
from ..widgets.data import condition
from ..widgets.form import Form
from ..widgets.progress import progress_server, progress_ui
from .bring_file import BUTTON, table_file_server, table_file_ui
from .roles import roles_server, roles_ui

_CONFLICTS_SHOWN = 8


@module.ui
def bring_results_ui(*buttons: TagChild) -> TagList:
    choices = (
        ui.input_action_button("new", "Use the new sheet's", class_="btn-sm btn-primary"),
        ui.input_action_button("kept", "Keep the earlier ones", class_=BUTTON),
    )
    return TagList(
        table_file_ui("file", "results", *buttons),
        progress_ui("progress"),
        ui.output_ui("conflicts"),
        ui.panel_conditional(
            "output.state",
            ui.div(
                ui.panel_conditional(
                    "output.state == 'conflict'", ui.div(choices, class_="beside")
                ),
                ui.input_action_button("discard", "Discard the sheet", class_=BUTTON),
                class_="beside",
            ),
        ),
        ui.panel_conditional(
            "output.roles_are == 'settled'", ui.input_checkbox("shows_roles", "Show the columns")
        ),
        ui.panel_conditional("output.roles_are == 'asked' || input.shows_roles", roles_ui("roles")),
    )


@module.server
def bring_results_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    sheet: reactive.Value[Table | None],
    kept_reading: Callable[[], ReadColumns | None],
) -> Edits:
    """`sheet` is the one that waits to be kept. `kept_reading` is of the results that are."""
    form, source = Form(input, workspace), table_file_server("file", workspace)
    job: Job[Arrival] = workspace.new_job()
    progress_server("progress", job, "Reading the results")
    answers = reactive.Value[Answers | None](None, name="answers")
    # How the planner has settled the conflicts.
    prefers_new = reactive.Value[bool | None](None, name="prefers new")

    @reactive.effect(priority=Priority.READ_INPUT)
    @reactive.event(source.table, ignore_none=False, ignore_init=True)
    def take_sheet() -> None:
        sheet.set(source.table())

    @reactive.effect(priority=Priority.READ_INPUT)
    @reactive.event(sheet, ignore_none=False)
    def forget_choices() -> None:
        answers.set(None)
        prefers_new.set(None)

    def put_away() -> None:
        sheet.set(None)
        source.file.set(None)

    for event in (input.discard, workspace.opened):
        reactive.effect(reactive.event(event, ignore_init=True)(put_away))

    @reactive.effect(priority=Priority.START_JOB)
    def restart() -> None:
        if (table := sheet()) is None or workspace.view.get("page") != "analysis":
            job.clear()
            return
        draft, given, choice = workspace.draft(), answers(), prefers_new()

        def keep(found: Arrival) -> None:
            if (kept := found.draft) and (choice is not None or not found.conflicts):
                form.submit(Edit(lambda _: kept, EVERYTHING))
                say(f"{found.text} Undo takes the sheet out.")
                # The file stays, so that it can be read again with another decimal mark.
                sheet.set(None)

        job.start(lambda: [arrival(draft, table, given, choice is not False)], then=keep)

    @reactive.effect
    @reactive.event(input.new)
    def prefer_new() -> None:
        prefers_new.set(True)

    @reactive.effect
    @reactive.event(input.kept)
    def prefer_kept() -> None:
        prefers_new.set(False)

    def waiting() -> Arrival | None:
        return job.value() if job.status() not in ("failed", "cancelled") else None

    def reading() -> ReadColumns | None:
        return (found.reading if (found := waiting()) else None) if sheet() else kept_reading()

    def answered(given: Answers) -> None:
        if sheet():
            answers.set(given)
        else:
            form.submit(
                Edit(lambda d: with_answers_kept(without(d, "columns"), given), ("columns",))
            )

    roles_server("roles", reading, answered, finds_factors=False)

    @condition
    def state() -> str:
        if sheet() is None or job.status() == "starting":
            return ""
        return "conflict" if (found := waiting()) and found.conflicts else "waiting"

    @condition
    def roles_are() -> str:
        return "" if (latest := reading()) is None else "asked" if latest.questions else "settled"

    @render.ui
    def conflicts() -> TagChild:
        if not ((found := waiting()) and (said := found.conflicts)):
            return None
        items = [*said[:_CONFLICTS_SHOWN]]
        if (more := len(said) - len(items)) > 0:
            items.append(f"And {more:,} more {plural('run', more)}.")
        return ui.div(
            tags.strong("This sheet disagrees with the results kept. Nothing has changed yet."),
            tags.ul(*map(tags.li, items), class_="mb-0"),
            class_="notice alert alert-warning d-block",
        )

    return form.edits
