"""Starting a tab, opening plans in it, and keeping it through a reload. See www/continuity.js."""

from collections.abc import Callable
from typing import Any

from shiny import Inputs, Session, reactive

from snrx.core.editing.drafts import Draft
from snrx.core.editing.history import Edit
from snrx.core.editing.option_edits import waiting_text, with_opened
from snrx.core.editing.saved_drafts import changed_parts, parts_of, restored
from snrx.core.editing.table_edits import condensed
from snrx.core.editing.term_edits import model_term_names
from snrx.core.plan.errors import PlanError
from snrx.core.plan.link import plan_from_link, plan_link
from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError, plural

from . import calculators
from .document import UndoableDraft
from .jobs import Job
from .messages import errors_said, say
from .signals import Priority, untracked
from .workspace import Workspace

# Packing more than this for the address bar would slow every edit, and would seldom fit.
_MOST_ROW_CHARACTERS_LINKED = 300_000
# All but the pinned options, whose loss must be announced.
_REPLACED = (*Plan.model_fields.keys() - {"options"},)


def draft_of(plan: Plan) -> Draft:
    """With any very long table condensed, so that edits stay instant."""
    tables = condensed(plan.to_dict())
    if options := tables.get("options"):
        tables["options"] = [{**option, "plan": condensed(option["plan"])} for option in options]
    return tables


def chart_view(draft: Draft, terms: tuple[str, ...]) -> Draft:
    """A choice of terms to plot holds only while the model has the terms that it was made among."""
    return {"terms": list(terms), "among": model_term_names(draft)}


def open_draft(workspace: Workspace, draft: Draft, terms: tuple[str, ...] = ()) -> None:
    """Pinned options stay. `terms` are those to plot."""
    earlier = sum(each not in draft.get("options", ()) for each in workspace.get("options", ()))
    workspace.open(Edit(lambda old: with_opened(old, draft), _REPLACED))
    workspace.choose_response(0)
    page = workspace.view.get("page")
    workspace.view.set("page", "plan" if page in workspace.calculators else page)
    workspace.view.set("chart", chart_view(draft, terms))
    if waiting := waiting_text(workspace.draft()):
        say(waiting, "warning")
    elif earlier:
        say(f"Compare still holds {earlier} pinned {plural('option', earlier)} from before.")


def start(input: Inputs, session: Session, opening: dict[str, Draft]) -> Workspace:
    """From the tab's own last state, or else from the opening plan and view."""
    drafts = {**calculators.DEFAULTS, **opening}
    with untracked(), errors_said():
        if input.visit.is_set() and (saved := input.visit()["saved"]):
            kept = restored(saved)
            drafts |= kept if "plan" in kept else {"view": opening["view"] | kept.get("view", {})}
    return Workspace(session, drafts, is_restored=drafts["plan"] is not opening["plan"])


def _read(read: Callable[[], Plan]) -> Draft:
    try:
        return draft_of(read())
    except PlanError as error:  # A file is mended by its keys, so they stay in the message.
        raise SnrxError(str(error)) from None


class Opener:
    """Reads a plan's file or link in the background, and opens it."""

    def __init__(self, input: Inputs, workspace: Workspace) -> None:
        self.job: Job[Draft] = workspace.new_job()
        self._workspace = workspace
        # A link that a new tab starts with has nothing before it to undo to.
        self._is_first_plan = not workspace.is_restored

        @reactive.effect(priority=Priority.READ_INPUT)
        @reactive.event(input.visit)
        def follow_link() -> None:
            link, is_first = input.visit()["link"], self._is_first_plan
            self._is_first_plan = False
            with errors_said():
                if link and link.startswith(calculators.LINK_PREFIX):
                    self._open_calculator(link)
                elif link:
                    workspace.is_ready.set(False)
                    self.read(lambda: plan_from_link(link), is_first=is_first)

        @reactive.effect
        def report_refusal() -> None:
            if error := self.job.error():
                say(str(error), "error")
            if not self.job.is_busy():
                workspace.is_ready.set(True)

    def read(self, read: Callable[[], Plan], is_first: bool = False) -> None:
        def open_it(draft: Draft) -> None:
            open_draft(self._workspace, draft)
            if is_first:
                self._workspace.forget_history()

        self.job.start(lambda: [_read(read)], open_it)

    def _open_calculator(self, link: str) -> None:
        page, values = calculators.calculator_from_link(link)
        self._workspace.calculators[page].apply(Edit(lambda _: values))
        self._workspace.view.set("page", page)


def _link(workspace: Workspace) -> str:
    if (page := workspace.view.get("page")) in workspace.calculators:
        return calculators.calculator_link(page, workspace.calculators[page].draft())
    plan = workspace.valid_plan()
    plans = [plan, *(option.plan for option in plan.options)]
    if sum(len(each.design.rows or "") for each in plans) > _MOST_ROW_CHARACTERS_LINKED:
        raise SnrxError("This plan is too large for a link. Save the plan file and send that.")
    return plan_link(plan)


def changes_to_keep(workspace: Workspace) -> Callable[[], dict[str, Any]]:
    """What the browser's copy lacks, and the link for its address bar."""
    documents: dict[str, UndoableDraft] = {"plan": workspace, "view": workspace.view}
    documents |= workspace.calculators
    sent: dict[str, Any] = {}

    def kept() -> dict[str, Any]:
        parts = parts_of({name: each.draft() for name, each in documents.items()})
        changed = changed_parts(sent, parts)
        sent.clear()
        sent.update(parts)
        try:
            address = {"fragment": _link(workspace), "refusal": None}
        except SnrxError as refusal:
            address = {"fragment": "", "refusal": str(refusal)}
        return {"parts": changed, "address": address}

    return kept
