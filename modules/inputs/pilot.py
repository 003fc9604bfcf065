"""Pilot data: fitting earlier results, and taking the plan's inputs from the fit."""

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from snrx.core.editing.column_edits import with_answers_kept
from snrx.core.editing.drafts import Draft
from snrx.core.editing.history import EVERYTHING, Edit
from snrx.core.editing.saved_tables import packed, unpacked
from snrx.core.pilot.edits import with_pilot
from snrx.core.pilot.summary import ORDERS, PilotFindings, study_pilot
from snrx.core.runtime.errors import listed
from snrx.core.statistics.families import FAMILIES
from snrx.core.tables.roles import Answers

from ..state.document import Edits
from ..state.gallery import PILOT_EXAMPLE, example_bytes
from ..state.jobs import Job
from ..state.messages import say
from ..state.signals import Priority, calc_on_change
from ..state.workspace import Workspace
from ..widgets.data import condition
from ..widgets.display import hint, notice, text_table
from ..widgets.form import Form
from ..widgets.progress import progress_server, progress_ui
from .bring_file import BUTTON, File, table_file_server, table_file_ui
from .roles import roles_server, roles_ui

_FAMILIES = {name: family.label for name, family in FAMILIES.items()}
_ROWS_LISTED = 12
_ANSWER_FIRST = "Answer the questions about the columns first."


@module.ui
def pilot_ui() -> Tag:
    example = ui.input_action_button("example", "Try the example", class_=BUTTON)
    data = ui.card(
        ui.card_header("Pilot data"),
        hint("Earlier results, one row a run, give the plan its mean and spread."),
        table_file_ui("file", "pilot data", example),
        ui.panel_conditional(
            "output.has_data",
            ui.input_select("family", "Fit it as", {"": "Detect", **_FAMILIES}, width="100%"),
            ui.output_ui("reading"),
            roles_ui("roles"),
            ui.input_select("order", "Pilot model", ORDERS),
        ),
        class_="labelled-beside",
        fill=False,
    )
    use = ui.input_action_button("use", "Use these in the plan", class_="btn-sm btn-primary")
    effects = ui.input_checkbox("effects", "Use the pilot's effects too")
    fit = ui.card(
        ui.card_header("The fit"),
        progress_ui("progress"),
        ui.output_ui("estimates"),
        ui.panel_conditional(
            "output.has_fit",
            ui.div(use, ui.panel_conditional("output.has_effects", effects), class_="beside"),
        ),
        ui.output_ui("consequences"),
        fill=False,
    )
    shown = ui.panel_conditional("output.has_data || output.is_fitting", fit)
    return ui.div(ui.div(data, class_="column"), ui.div(shown, class_="column"), class_="columns")


@module.server
def pilot_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> Edits:
    view, source = workspace.view, table_file_server("file", workspace)
    form, choices = Form(input, workspace.response), Form(input, view)
    job: Job[PilotFindings] = workspace.new_job()
    packing: Job[str] = workspace.new_job()
    progress_server("progress", job, "Fitting")

    def families() -> dict[str, str]:
        latest = job.value()
        detected = f": {_FAMILIES[latest.suggestion.family]}" if latest and latest.fit else ""
        return {"": f"Detect{detected}", **_FAMILIES}

    def answered(answers: Answers) -> None:
        view.set("pilot.answers", dict(answers))

    roles_server("roles", lambda: latest.reading if (latest := job.value()) else None, answered)
    choices.select("family", "pilot.family", choices=calc_on_change(families))
    choices.select("order", "pilot.order", "1")
    choices.checkbox("effects", "pilot.effects")
    view.follow(choices.edits)

    @reactive.effect
    @reactive.event(input.example)
    def try_example() -> None:
        source.file.set(File(PILOT_EXAMPLE, example_bytes(PILOT_EXAMPLE)))

    @reactive.effect(priority=Priority.READ_INPUT)
    @reactive.event(source.file)
    def forget_choices() -> None:
        view.apply(Edit.setting({"pilot": None, "pilot_table": None}))
        packing.clear()

    @reactive.effect
    @reactive.event(source.table)
    def keep_table() -> None:
        def keep(text: str) -> None:
            view.set("pilot_table", text or None)
            if not text:
                say("These data are too large to outlast a reload of the page.", "warning")

        if table := source.table():
            packing.start(lambda: [packed(table)], then=keep)

    @reactive.effect(priority=Priority.START_JOB)
    def refit() -> None:
        table, kept = source.table(), "" if source.file() else view.get("pilot_table", "")
        if view.get("page") != "pilot" or not (table or kept):
            job.clear()
            return
        draft, chosen = workspace.response.draft(), view.get("pilot", {})
        job.start(lambda: study_pilot(draft, table or unpacked(kept), chosen))

    @reactive.effect
    @reactive.event(input.use)
    def use() -> None:
        if (latest := job.value()) and (fit := latest.fit):

            def piloted(draft: Draft) -> Draft:
                kept = with_answers_kept(draft, latest.reading.answers)
                return with_pilot(kept, fit, latest.with_effects)

            form.submit(Edit(piloted, EVERYTHING))
            say("The plan uses the pilot's estimates. Undo takes them back.")

    @condition
    def has_data() -> bool:
        return job.value() is not None

    @condition
    def is_fitting() -> bool:
        return job.status() in ("running", "failed", "cancelled")

    @condition
    def has_fit() -> bool:
        return bool((latest := job.value()) and latest.fit)

    @condition
    def has_effects() -> bool:
        return bool((latest := job.value()) and latest.shares_factors)

    @render.ui
    def reading() -> TagChild:
        if (latest := job.value()) is None:
            return None
        table, (family, reason) = latest.reading.table, latest.suggestion
        differs = notice("warn", f"{reason} That suggests: {_FAMILIES[family]}.")
        said = hint(reason) if family == latest.family else differs
        return [
            hint(f"{table.row_count:,} rows. ", " ".join(table.notes)),
            None if latest.reading.questions else said,
        ]

    @render.ui
    def estimates() -> TagChild:
        if (latest := job.value()) is None:
            return None
        if (fit := latest.fit) is None:
            return notice("bad", latest.fault) if latest.fault else hint(_ANSWER_FIRST)
        sheet, name = fit.pilot.sheet, fit.family.name.replace("_", " ")
        lines = listed((f"line {n} ({why})" for n, why in sheet.left_out), most=_ROWS_LISTED)
        used, link = len(fit.observed.values), fit.family.link.name
        return [
            tags.p(f"{used:,} rows fitted as {name}, with the {link} link."),
            notice("warn", f"Left out {len(sheet.left_out):,}: {lines}.") if lines else None,
            *map(text_table, latest.estimates),
        ]

    @render.ui
    def consequences() -> TagChild:
        return (
            text_table(latest.sensitivity)
            if (latest := job.value()) and latest.sensitivity
            else None
        )

    return form.edits
