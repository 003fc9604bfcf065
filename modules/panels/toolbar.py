"""The top bar: pages, examples, history, files and exports."""

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive

from snrx.core.plan.files import parse_plan, plan_text
from snrx.core.plan.link import plan_from_link, plan_link
from snrx.core.plan.plan import Plan
from snrx.core.plan.table_edits import condensed
from snrx.core.reports.report import report_bytes
from snrx.core.runtime.errors import SnrxError

from .. import display
from ..answers import Answers
from ..continuity import restore
from ..controls import button, file_button, menu
from ..downloads import Downloads, file_stem
from ..gallery import PAPER_EXAMPLES, examples
from ..jobs import Job
from ..live import live, on_action, panel, receiving, slot
from ..workspace import Workspace

_PAGES = {"plan": "Plan", "design": "Design", "compare": "Compare", "pilot": "Pilot data"}
_CALCULATORS = {"binary": "Binary response", "table": "Contingency table"}
_REPORTS = {"docx": "Word report", "html": "Web page report", "xlsx": "Excel workbook"}


@module.ui
def toolbar_ui() -> Tag:
    gallery = (button(plan.title or name, "example", name) for name, plan in examples().items())
    return panel(
        tags.h1("snrx"),
        slot("pages"),
        tags.div(
            tags.span("Examples", class_="quiet-label"),
            *(button(label, "example", name) for name, label in PAPER_EXAMPLES.items()),
            menu("All", *gallery),
            class_="tools examples",
            role="group",
            aria_label="Examples",
        ),
        tags.div(
            slot("history"),
            file_button("Open", "upload", accept=".toml,.txt"),
            button("Save", "save"),
            button("Copy link", "link", data_copy="later"),
            menu("Report", *(button(label, "report", kind) for kind, label in _REPORTS.items())),
            tags.button("Present", type="button", data_switch="presenting", aria_pressed="false"),
            tags.button("Dark", type="button", data_switch="theme", aria_pressed="false"),
            class_="tools",
        ),
        slot("working", "floating"),
        class_="toolbar",
    )


def _quick_to_edit(plan: Plan) -> Plan:
    tables = condensed(plan.to_dict())
    if options := tables.get("options"):
        tables["options"] = [{**option, "plan": condensed(option["plan"])} for option in options]
    return Plan.model_validate(tables)


@module.server
def toolbar_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    answers: Answers,
    downloads: Downloads,
    opening: Plan,
) -> None:
    reading = Job[Plan](session)

    def start(saved: dict[str, str]) -> None:
        """A tab begins with its own last state, the link that opened it, or the opening plan."""
        try:
            if saved.get("state"):
                restore(workspace, saved["state"])
        finally:
            if saved.get("link"):
                open_link(saved["link"])
            elif not workspace.draft:
                workspace.open(opening)

    def open_link(link: str) -> None:
        reading.start(lambda: [_quick_to_edit(plan_from_link(link))], workspace.open)

    def open_file(name: str, data: bytes) -> None:
        def opened(plan: Plan) -> None:
            workspace.open(plan)
            workspace.say(f"Opened {name}.")

        reading.start(lambda: [_quick_to_edit(parse_plan(data))], opened)

    def example(_: None, name: str) -> None:
        pinned = workspace.get("options")
        workspace.open(examples()[name])
        workspace.set("options", pinned)
        if workspace.get("@page") in _CALCULATORS:
            workspace.set("@page", "plan")

    def save(_: None) -> None:
        plan = workspace.valid_plan()
        downloads.offer(f"{file_stem(plan)}.toml", lambda: plan_text(plan).encode())

    def link(_: None) -> None:
        plan = workspace.valid_plan()
        try:
            fragment = plan_link(plan)
        except SnrxError as error:
            workspace.say(str(error), "save")
        else:
            downloads.offer("link", fragment.encode, "clipboard")

    def report(_: None, kind: str) -> None:
        plan, focus, evidence = (
            workspace.valid_plan(),
            answers.current().found.focus,
            answers.evidence(),
        )
        downloads.offer(
            f"{file_stem(plan)}.{kind}",
            lambda: report_bytes(plan, kind, evidence=evidence, focus=focus),
        )

    on_action(
        input,
        workspace,
        start=start,
        open_link=open_link,
        upload=receiving(open_file),
        example=example,
        save=save,
        link=link,
        report=report,
        undo=lambda _: workspace.undo(),
        redo=lambda _: workspace.redo(),
        cancel=lambda _: downloads.job.cancel(),
        cancel_reading=lambda _: reading.cancel(),
    )

    @reactive.effect
    def report_unreadable_plan() -> None:
        if error := reading.error():
            workspace.say(str(error), "error")
        if reading.status() in ("failed", "cancelled") and not workspace.draft:
            workspace.open(opening)

    @live(workspace)
    def pages() -> Tag:
        current = workspace.get("@page", "plan")

        def tab(name: str, label: str) -> Tag:
            return button(
                label, "choose", "@page", name, aria_current="page" if name == current else None
            )

        calculators = menu("Calculators", *(tab(*item) for item in _CALCULATORS.items()))
        return tags.nav(*(tab(*item) for item in _PAGES.items()), calculators, aria_label="Pages")

    @live(workspace)
    def history() -> list[Tag]:
        can_undo, can_redo = workspace.history()
        return [
            button("Undo", "undo", aria_disabled=None if can_undo else "true", title="Ctrl+Z"),
            button("Redo", "redo", aria_disabled=None if can_redo else "true", title="Ctrl+Y"),
        ]

    @live(workspace)
    def working() -> list[TagChild]:
        return [
            display.progress(downloads.job, "Preparing the file", "cancel"),
            display.progress(reading, "Reading the plan", "cancel_reading"),
        ]
