"""Bringing a table of runs, and correcting what was detected in it."""

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module

from snrx.core.plan.bringing import stated_roles
from snrx.core.plan.drafts import Draft, read_number, value_at
from snrx.core.plan.rows import embedded_table
from snrx.core.plan.table_edits import used_as, with_brought, with_role, without_table
from snrx.core.tables.detection import DesignReading
from snrx.core.tables.table import Table

from ..controls import Form, button, card, dropdown, hint, message, row
from ..live import live, on_action, panel, slot
from ..table_source import TableSource
from ..workspace import Workspace

_USES = {"table": "The whole design", "optimal": "Runs already made"}
_ROLES = {
    "categorical": "Categorical factor",
    "continuous": "Continuous factor",
    "block": "Block",
    "whole_plot": "Whole plot",
    "count": "Count of runs",
    "bookkeeping": "Ignored",
}
_VALUES_SHOWN = 4


@module.ui
def bring_ui() -> Tag:
    return panel(slot("form"))


def _sample(table: Table, column: str) -> str:
    values = [value for value in table.column(column).labels if value]
    more = f", … ({len(values):,})" if len(values) > _VALUES_SHOWN else ""
    return ", ".join(values[:_VALUES_SHOWN]) + more or "empty"


def _growth(design: Draft) -> dict[str, str]:
    groups = "whole plots" if design.get("whole_plot") else "blocks" if design.get("block") else ""
    if groups:
        return {"replicate": f"More {groups}", "within": f"More runs in the same {groups}"}
    return {"replicate": "Replicating it", "augment": "Adding D-optimal runs"}


@module.server
def bring_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    fields = Form(workspace)

    def prepare(table: Table) -> tuple[Draft, DesignReading]:
        return with_brought(workspace.draft, table, current_use())

    def current_use() -> str:
        design = workspace.draft["design"]
        return str(design["kind"] if "rows" in design else workspace.view.get("@use", "table"))

    def take(prepared: tuple[Draft, DesignReading]) -> None:
        draft, reading = prepared
        remarks = {column.name: [column.reason, column.doubt] for column in reading.columns}
        notes = list(reading.table.notes)
        workspace.gesture = None
        workspace.set("@typed", None)
        workspace.edit(draft)
        workspace.set("@brought", {"columns": remarks, "notes": notes})

    def use(kind: str) -> None:
        workspace.set("@use", kind)
        if workspace.get("design.rows"):
            workspace.edit(used_as(workspace.draft, kind))

    def correct(role: str, column: str) -> None:
        workspace.edit(with_role(workspace.draft, column, role))
        remarks = {**workspace.get("@brought.columns", {}), column: ["your choice", None]}
        workspace.set("@brought.columns", remarks)

    def set_variance(text: str, path: str, _: str) -> None:
        """The two ways to state it exclude each other."""
        cleared = dict.fromkeys(("design.variance_ratio", "design.whole_plot_sd"))
        workspace.change({**cleared, path: read_number(text)})

    source = TableSource("design", workspace, session, prepare, take)
    on_action(
        input,
        workspace,
        use=use,
        role=correct,
        variance=set_variance,
        remove=lambda _: workspace.edit(without_table(workspace.draft)),
        **source.handlers,
    )

    def columns(design: Draft) -> Tag:
        table = embedded_table(design["rows"])
        roles = stated_roles({"factors": workspace.get("factors"), "design": design}, table)
        remarks = workspace.get("@brought.columns", {})

        def line(name: str) -> Tag:
            role, (reason, doubt) = roles.get(name, "bookkeeping"), remarks.get(name, ("", None))
            return tags.tr(
                tags.th(name, scope="row"),
                tags.td(dropdown(_ROLES, role, ("role", name), aria_label=f"Role of {name}")),
                tags.td(
                    _sample(table, name),
                    tags.small(reason) if reason else None,
                    tags.p(doubt, class_="doubt") if doubt else None,
                ),
            )

        head = tags.tr(*(tags.th(text, scope="col") for text in ("Column", "Read as", "Values")))
        body = tags.tbody(*map(line, table.columns[:80]))
        return tags.div(tags.table(tags.thead(head), body), class_="grid columns")

    def details(design: Draft) -> TagChild:
        def variance(key: str, label: str, placeholder: str | None) -> Tag:
            path = f"design.{key}"
            box = fields.box(path, "number", action="variance", placeholder=placeholder)
            return fields.labelled(path, label, box)

        growth = fields.select("design.grow", "Grows by", _growth(design), "replicate")
        ratio = variance(
            "variance_ratio", "Variance ratio", None if "whole_plot_sd" in design else "1"
        )
        count = design["rows"].count("\n") - 1
        return [
            hint(f"{count:,} rows. ", " ".join(workspace.get("@brought.notes", []))),
            columns(design),
            *(
                message(fields.problem(f"design.{k}"))
                for k in ("rows", "block", "whole_plot", "count")
            ),
            growth if design["kind"] == "table" else None,
            row(ratio, variance("whole_plot_sd", "Or whole-plot SD", None))
            if value_at(design, "whole_plot")
            else None,
        ]

    @live(workspace)
    def form() -> TagChild:
        if workspace.get("@page") != "design":
            return None
        design = workspace.get("design")
        has_rows = "rows" in design
        current = design["kind"] if has_rows else workspace.get("@use", "table")
        choice = dropdown(_USES, current, ("use",), id="f-use")
        return card(
            "Bring a table of runs",
            tags.div(fields.labelled("@use", "Use it as", choice), class_="inline"),
            source.controls(button("Remove table", "remove") if has_rows else None),
            details(design)
            if has_rows
            else hint("CSV, text or Excel, as JMP, Minitab or R saved it."),
        )
