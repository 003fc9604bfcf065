"""Verdicts and cautions with their repairs, and the one control for simulation."""

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from snrx.core.answer.finding import Fix, Notice
from snrx.core.editing.drafts import Draft, with_values
from snrx.core.editing.history import Edit
from snrx.core.editing.term_edits import without_terms

from ..state.answers import Answers
from ..state.signals import Priority, guarded_effect, put
from ..state.workspace import Workspace
from ..widgets.display import notice
from ..widgets.form import Form
from ..widgets.progress import progress_bar

_MOST_FIXES = 6


@module.ui
def notices_ui() -> Tag:
    return ui.output_ui("list", class_="notices")


def _edit(fix: Fix) -> Edit:
    def change(draft: Draft) -> Draft:
        draft = without_terms(draft, list(fix.drop_terms)) if fix.drop_terms else draft
        return with_values(draft, dict(fix.changes))

    return Edit(change, (*fix.changes, "model"))


@module.server
def notices_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> None:
    # They stay while the next recommendation is on its way, so that the page does not jump.
    said = reactive.Value[list[Notice]]([], name="notices")

    @guarded_effect(Priority.DERIVE)
    def follow() -> None:
        answer = answers.current()
        if answer and not answer.is_pending:
            put(said, answer.notices())
        elif answer is None and not answers.is_awaited():
            put(said, [])

    def fixes() -> list[Fix]:
        return [fix for each in said() for fix in each.fixes][:_MOST_FIXES]

    def button(fix: Fix) -> TagChild:
        if fix not in fixes():
            return None
        return ui.input_action_button(f"fix_{fixes().index(fix)}", fix.label, class_="btn-sm once")

    @output(id="list")
    @render.ui
    def listed() -> TagChild:
        return [
            notice(n.tone, tags.strong(n.lead), " ", n.detail, buttons=[*map(button, n.fixes)])
            for n in said()
        ]

    def offer_fix(index: int) -> None:
        @reactive.effect
        @reactive.event(input[f"fix_{index}"])
        def apply_fix() -> None:
            for fix in fixes()[index : index + 1]:
                workspace.apply(_edit(fix))

    for index in range(_MOST_FIXES):
        offer_fix(index)


@module.ui
def simulation_ui() -> Tag:
    switch = ui.input_switch("simulate", "Check by simulation", True, width="auto")
    return ui.div(switch, ui.output_ui("state"), class_="simulation")


@module.server
def simulation_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> None:
    form, job = Form(input, workspace.view), answers.simulation

    def is_on(_: Draft) -> bool:
        return answers.wants_simulation() and not answers.long_simulation_seconds()

    def switch(view: Draft, is_wanted: bool) -> Draft:
        if is_wanted:
            answers.insist_on_simulation()
        return with_values(view, {"simulate": is_wanted})

    form.checkbox("simulate", "simulate", current=is_on, write=switch)
    workspace.view.follow(form.edits)

    @render.ui
    def state() -> TagChild:
        if error := job.error():
            return ui.span(str(error), class_="text-danger-emphasis")
        if seconds := answers.long_simulation_seconds():
            return f"It would take about {max(round(seconds / 60), 1):,} min."
        return (progress := job.progress()) and progress_bar(
            progress._replace(label=""), "Simulating"
        )
