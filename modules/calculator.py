"""What the two calculator pages share: inputs on the left, and a worked answer beside them."""

from collections.abc import Callable
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, reactive

from snrx.core.charts.calculators import Worked

from . import display
from .controls import Form
from .downloads import Downloads, figure_menu
from .jobs import Job
from .live import live, on_action, panel, slot
from .workspace import Workspace


def calculator_ui() -> Tag:
    return panel(slot("form"), slot("answer", "calculated"), class_="contents")


def calculator_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    downloads: Downloads,
    *,
    page: str,
    defaults: dict[str, Any],
    inputs: Callable[[Form], TagChild],
    work: Callable[[dict[str, Any]], Worked],
) -> None:
    """The inputs live in the view, under the page's name."""
    job = Job[Worked](session)

    def export(_: None, format: str, destination: str) -> None:
        worked = job.result()
        downloads.offer_figure(page, worked.chart if worked else None, format, destination)

    on_action(input, workspace, export=export, cancel=lambda _: job.cancel())

    @reactive.effect(priority=3)
    def restart() -> None:
        if workspace.get("@page") != page:
            job.clear()
        elif (values := workspace.get(f"@{page}")) is None:
            workspace.set(f"@{page}", defaults)
        else:
            job.start(lambda: [work({**defaults, **values})])

    @live(workspace)
    def form() -> TagChild:
        if workspace.get("@page") != page:
            return None
        error = job.error()
        return inputs(Form(workspace, {f"@{page}.{error.field}": str(error)} if error else {}))

    @live(workspace)
    def answer() -> TagChild:
        worked = job.result()
        if worked is None:
            return [display.progress(job, "Working it out", "cancel"), display.failure(job)]
        heading = tags.div(tags.h2(worked.chart.title), figure_menu(), class_="card-head")
        return [
            tags.p(tags.strong(worked.lead), " ", worked.rest, class_="headline", role="status"),
            tags.div(
                heading,
                tags.div(display.chart(worked.chart), class_="plot"),
                class_="card chart-card",
            ),
            tags.div(
                *(tags.div(display.table(t), class_="card") for t in worked.tables), class_="stack"
            ),
        ]
