"""The question that is asked of a response, and which response the inputs show."""

from htmltools import TagList
from shiny import Inputs, Outputs, Session, module, reactive, ui

from snrx.core.editing.drafts import Draft
from snrx.core.editing.history import Edit
from snrx.core.editing.response_edits import (
    response_count,
    with_questions,
    with_response_added,
    without_placeholder_factors,
    without_response,
)
from snrx.core.plan.schema import QUESTIONS

from ..state.document import Edits
from ..state.workspace import Workspace
from ..widgets.data import condition
from ..widgets.display import unseen
from ..widgets.form import Form

_QUESTIONS = {
    "effect": "Which factors matter?",
    "requirement": "Does it meet the requirement?",
    "conditions": "How does it do in each condition?",
    "effect requirement": "Factors and requirement",
    "effect conditions": "Factors and conditions",
    "requirement conditions": "Requirement and conditions",
    "effect requirement conditions": "All three",
}


@module.ui
def question_ui() -> TagList:
    several = ui.div(
        ui.input_select("response", "Editing", []),
        ui.input_action_button("remove", "Remove", class_="btn-sm btn-link once"),
        class_="beside",
    )
    return TagList(
        ui.panel_conditional("output.has_several", several),
        ui.div(ui.input_select("question", unseen("Question"), _QUESTIONS), class_="question"),
    )


@module.ui
def add_response_ui() -> TagList:
    return TagList(
        ui.input_action_button("add", "Add another response", class_="btn-sm btn-link once")
    )


@module.server
def question_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace
) -> Edits:
    form = Form(input, workspace.response)

    def ask(draft: Draft, asked: str) -> Draft:
        draft = with_questions(draft, tuple(asked.split()))
        return draft if workspace.get("responses") else without_placeholder_factors(draft)

    form.select(
        "question",
        "question",
        current=lambda draft: " ".join(key for key in QUESTIONS if key in draft) or "effect",
        write=ask,
        about=(*QUESTIONS, "factors"),
    )

    def names() -> dict[str, str]:
        responses = enumerate(workspace.get("responses", [{}]))
        return {str(i): each.get("name") or f"Response {i + 1}" for i, each in responses}

    def choose(draft: Draft, index: str) -> Draft:
        workspace.choose_response(int(index))
        return draft

    form.select(
        "response",
        "responses",
        current=lambda _: str(workspace.response_index()),
        write=choose,
        choices=names,
    )

    @condition
    def has_several() -> bool:
        return bool(workspace.get("responses"))

    @reactive.effect
    @reactive.event(input.add)
    def add() -> None:
        workspace.apply(Edit(with_response_added))
        workspace.choose_response(response_count(workspace.draft()) - 1)

    @reactive.effect
    @reactive.event(input.remove)
    def remove() -> None:
        index = workspace.response_index()
        form.edits.set(Edit(lambda draft: without_response(draft, index), ("responses",)))

    return form.edits
