"""Pinned options, side by side."""

from dataclasses import dataclass

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive

from snrx.core.charts.power import comparison_chart
from snrx.core.charts.spec import Chart
from snrx.core.findings.assessment import bare
from snrx.core.findings.comparison import compare, comparison_table, differences_table
from snrx.core.findings.tables import TextTable
from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError
from snrx.core.runtime.limits import MAX_OPTIONS

from .. import display
from ..controls import Form, button, card, hint, message, row
from ..downloads import Downloads, figure_menu
from ..jobs import Job
from ..live import live, on_action, panel, slot
from ..workspace import Workspace


@dataclass(frozen=True)
class Comparison:
    chart: Chart
    table: TextTable
    differences: TextTable


def _compare(plan: Plan) -> list[Comparison]:
    compared = compare(plan)
    return [
        Comparison(
            comparison_chart(compared), comparison_table(compared), differences_table(compared)
        )
    ]


@module.ui
def compare_ui() -> Tag:
    return panel(
        slot("plot", "card chart-card results-only"),
        tags.div(slot("pins"), slot("tables", "stack results-only"), class_="stack"),
        class_="contents",
    )


@module.server
def compare_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, downloads: Downloads
) -> None:
    job, fields = Job[Comparison](session), Form(workspace)

    def pin(_: None) -> None:
        plan, options = workspace.valid_plan(), workspace.get("options", [])
        name = " ".join(workspace.get("@pin", "").split())
        if not name:
            taken = [option["name"] for option in options]
            name = next(n for k in range(MAX_OPTIONS + 1) if (n := f"Option {k + 1}") not in taken)
        others = [option for option in options if option["name"] != name]
        if len(others) >= MAX_OPTIONS:
            raise SnrxError(f"{MAX_OPTIONS} options are pinned, which is the limit. Remove one.")
        workspace.set("options", [*others, {"name": name, "plan": bare(plan).to_dict()}])
        workspace.set("@pin", None)

    def edit(_: None, index: int) -> None:
        options = workspace.get("options")
        workspace.edit({**options[index]["plan"], "options": options})

    def remove(_: None, index: int) -> None:
        options = [option for i, option in enumerate(workspace.get("options")) if i != index]
        workspace.set("options", options or None)

    def export(_: None, format: str, destination: str) -> None:
        result = job.result()
        downloads.offer_figure("options", result.chart if result else None, format, destination)

    on_action(
        input,
        workspace,
        pin=pin,
        edit=edit,
        remove=remove,
        export=export,
        cancel=lambda _: job.cancel(),
    )

    @reactive.effect(priority=3)
    def restart() -> None:
        if workspace.get("@page") != "compare":
            job.clear()
        elif plan := workspace.plan():
            job.start(lambda: _compare(plan))

    @live(workspace)
    def pins() -> TagChild:
        if workspace.get("@page") != "compare":
            return None
        options = workspace.get("options", [])
        rows = (
            row(
                fields.box(
                    f"options.{index}.name", "label", aria_label=f"Name of option {index + 1}"
                ),
                button("Edit", "edit", index, aria_label=f"Edit {option['name']}"),
                button("Remove", "remove", index, aria_label=f"Remove {option['name']}"),
                message(fields.problem(f"options.{index}.name")),
                class_="buttons",
            )
            for index, option in enumerate(options)
        )
        name = fields.box("@pin", "text", aria_label="Option name", placeholder="Name this option")
        return card(
            "Pinned options",
            *rows,
            row(name, button("Pin current plan", "pin", class_="primary"), class_="buttons"),
            message(fields.problem("options")),
            hint("Pin the plan, change it on the left, and pin it again.") if not options else None,
        )

    @live(workspace)
    def plot() -> TagChild:
        if (result := job.result()) is None:
            return [display.progress(job, "Comparing", "cancel"), display.failure(job)]
        heading = tags.div(tags.h2(result.chart.title), figure_menu(), class_="card-head")
        return [heading, tags.div(display.chart(result.chart), class_="plot")]

    @live(workspace)
    def tables() -> TagChild:
        if (result := job.result()) is None:
            return None
        shown = [result.table, *([result.differences] if result.differences.rows else [])]
        return [tags.div(display.table(table), class_="card") for table in shown]
