"""The bar's tools: new plans, examples, files, reports, history and appearance."""

from collections.abc import AsyncIterator, Awaitable, Callable

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from snrx.core.answer.answer import instant_answer
from snrx.core.editing.history import EVERYTHING, Edit
from snrx.core.editing.starters import STARTERS, Starter
from snrx.core.plan.files import parse_plan, plan_text
from snrx.core.plan.plan import Plan
from snrx.core.reports import report
from snrx.core.reports.design import with_its_sheet

from ..state.continuity import Opener, open_draft
from ..state.gallery import FIGURE_TERMS, FIGURES, example_titles, examples, figure_draft
from ..state.issuing import issuing
from ..state.messages import say
from ..state.signals import calc_on_change, untracked
from ..state.workspace import Workspace, mended
from ..widgets.downloads import file_stem, menu, prepared
from ..widgets.form import Form
from ..widgets.upload import input_upload, uploaded

_REPORTS = {"docx": "Word report", "html": "Web page report", "xlsx": "Excel workbook"}
_ITEM, _TOOL = "dropdown-item", "btn tool"


def _example_id(name: str) -> str:
    return "example_" + name.replace("-", "_")


def _jobs() -> dict[str, Plan]:
    """The other examples are on the menu as the paper's figures."""
    in_figures = {figure.example for figure in FIGURES.values()}
    return {name: plan for name, plan in examples().items() if name not in in_figures}


def _button(id: str, label: TagChild, class_: str, **attributes: str) -> Tag:
    return ui.input_action_link(id, label, role="button", class_=class_, **attributes)


@module.ui
def toolbar_ui() -> Tag:
    starters = (
        _button(f"new_{key}", TagList(tags.strong(each.question), tags.small(each.example)), _ITEM)
        for key, each in STARTERS.items()
    )
    figures = (
        _button(f"figure_{number}", figure_draft(number)["title"], _ITEM) for number in FIGURES
    )
    files = menu(
        "File",
        input_upload("open", "Open", ".toml,.txt", _ITEM),
        ui.download_link("save", "Save", class_=f"{_ITEM} needs-plan of-the-plan"),
        tags.button("Copy link", type="button", class_=_ITEM, data_copy="link"),
        tags.h2("Examples", class_="dropdown-header"),
        *(_button(_example_id(name), plan.title or name, _ITEM) for name, plan in _jobs().items()),
        *figures,
        class_=_TOOL,
    )
    reports = (ui.download_link(*each, class_=f"{_ITEM} needs-plan") for each in _REPORTS.items())
    return ui.div(
        ui.output_ui("title", class_="plan-title of-the-plan"),
        menu("New plan", *starters, class_="btn btn-sm btn-primary").add_class("starters"),
        files,
        menu("Report", *reports, class_=_TOOL).add_class("of-the-plan"),
        ui.input_action_button("undo", "Undo", class_="tool", title="Ctrl+Z"),
        ui.input_action_button("redo", "Redo", class_="tool", title="Ctrl+Y"),
        ui.input_switch("present", "Present", width="auto"),
        ui.input_dark_mode(id="theme"),
        class_="toolbar",
    )


@module.server
def toolbar_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, opener: Opener
) -> None:
    view = workspace.view

    def on_press(id: str, act: Callable[[], None]) -> None:
        reactive.effect(reactive.event(input[id])(act))

    def offer_figure(number: int) -> None:
        on_press(
            f"figure_{number}", lambda: open_draft(workspace, figure_draft(number), FIGURE_TERMS)
        )

    def offer_example(name: str) -> None:
        on_press(_example_id(name), lambda: open_draft(workspace, examples()[name].to_dict()))

    def offer_starter(key: str, starter: Starter) -> None:
        on_press(f"new_{key}", lambda: start_afresh(starter))

    def offer_file(id: str, extension: str, make: Callable[[], Awaitable[bytes]]) -> None:
        @output(id=id, suspend_when_hidden=False)
        @render.download_link(filename=lambda: f"{file_stem(workspace.plan())}.{extension}")
        async def file() -> AsyncIterator[bytes]:
            yield await make()

    def offer_report(kind: str) -> None:
        def write(plan: Plan) -> tuple[bytes, Plan]:
            """The instant answer includes whatever has been simulated, so it is the screen's."""
            answer = instant_answer(plan)
            return report.render(answer, kind), with_its_sheet(answer)

        offer_file(kind, kind, lambda: issuing(workspace, "Writing the report", write))

    async def saved() -> bytes:
        plan = workspace.plan()
        return await prepared("Saving", lambda: plan_text(mended(plan)).encode())

    def start_afresh(starter: Starter) -> None:
        had_options = workspace.get("options")
        workspace.open(Edit(lambda _: starter.draft(), EVERYTHING))
        view.apply(Edit.setting({"page": "plan", "chart": None, "table": None}))
        if had_options:
            say("The new plan has no pinned options. Undo brings them back.", "warning")

    for number in FIGURES:
        offer_figure(number)
    for name in _jobs():
        offer_example(name)
    for kind in _REPORTS:
        offer_report(kind)
    offer_file("save", "toml", saved)
    for key, starter in STARTERS.items():
        offer_starter(key, starter)
    on_press("undo", lambda: workspace.document_on_view().undo())
    on_press("redo", lambda: workspace.document_on_view().redo())

    @render.ui
    def title() -> TagChild:
        text = workspace.get("title", "")
        is_example = text in example_titles()
        return [ui.span("Example", class_="badge") if is_example else None, f" {text}"]

    upload = uploaded(input, "open")

    @reactive.effect
    @reactive.event(upload)
    def open_file() -> None:
        data = upload().data
        opener.read(lambda: parse_plan(data))

    @calc_on_change
    def can_travel() -> tuple[bool, bool]:
        history = workspace.document_on_view().history()
        return bool(history.past), bool(history.future)

    @reactive.effect
    def enable_history() -> None:
        for id, can in zip(("undo", "redo"), can_travel(), strict=True):
            ui.update_action_button(id, disabled=not can)

    form = Form(input, view)
    form.checkbox("present", "present")
    view.follow(form.edits)

    with untracked():
        if theme := view.get("theme"):
            ui.update_dark_mode(theme)

    @reactive.effect
    @reactive.event(input.theme, ignore_init=True)
    def keep_theme() -> None:
        view.set("theme", input.theme())
