"""Pilot data: fitting earlier results, and taking the plan's inputs from the fit."""

from dataclasses import replace
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive

from snrx.core.findings import words
from snrx.core.findings.pilot import PilotFindings, study_pilot, with_pilot
from snrx.core.fitting.pilot import PilotColumns, guess_columns
from snrx.core.plan.effect_edits import with_family
from snrx.core.runtime.errors import listed
from snrx.core.statistics.families import FAMILIES
from snrx.core.tables.table import Table

from .. import display
from ..controls import Form, button, card, dropdown, hint, row
from ..gallery import PILOT_EXAMPLE, example_bytes
from ..jobs import Job
from ..live import live, on_action, panel, slot
from ..table_source import TableSource
from ..workspace import Workspace

_ROLES = {"": "Ignored", "categorical": "Categorical factor", "continuous": "Continuous factor"}
_ORDERS = {1: "Main effects", 2: "With interactions"}
# A larger table is not copied to the browser, so it does not outlast a reload.
_MOST_CELLS_KEPT = 50_000
_ROWS_LISTED = 12


@module.ui
def pilot_ui() -> Tag:
    return panel(slot("form", "stack"), slot("findings", "stack"), class_="contents")


def _columns(choices: dict[str, Any], family: str) -> PilotColumns:
    used = (choices.get("response"), choices.get("size"))
    factors = {name: role for name, role in choices.get("roles", {}).items() if name not in used}
    key = FAMILIES[family].size_key
    return PilotColumns(
        response=choices["response"],
        categorical=tuple(name for name, role in factors.items() if role == "categorical"),
        continuous=tuple(name for name, role in factors.items() if role == "continuous"),
        trials=choices.get("size") if key == "trials" else None,
        exposure=choices.get("size") if key == "exposure" else None,
        success=choices.get("success") if key == "trials" else None,
    )


@module.server
def pilot_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    job, fields = Job[PilotFindings](session), Form(workspace)
    uploaded = reactive.Value[Table | None](None, name="pilot table")

    @reactive.calc
    def table() -> Table | None:
        kept = workspace.get("@pilot-table")
        if uploaded() or not kept:
            return uploaded()
        restored = Table.of(kept["columns"], kept["rows"])
        return replace(restored, notes=tuple(kept["notes"]), lines=tuple(kept["lines"]))

    def prepare(read: Table) -> tuple[Table, PilotColumns]:
        draft = workspace.draft
        names = [factor["name"] for factor in draft["factors"]]
        return read, guess_columns(read, draft["response"]["family"], names)

    def take(prepared: tuple[Table, PilotColumns]) -> None:
        read, guess = prepared
        uploaded.set(read)
        is_small = read.row_count * len(read.columns) <= _MOST_CELLS_KEPT
        parts = ("columns", "rows", "notes", "lines")
        workspace.set(
            "@pilot-table", {key: getattr(read, key) for key in parts} if is_small else None
        )
        roles = dict.fromkeys(guess.categorical, "categorical") | dict.fromkeys(
            guess.continuous, "continuous"
        )
        choices = {
            "response": guess.response,
            "size": guess.trials or guess.exposure,
            "roles": roles,
        }
        workspace.set("@pilot", {key: value for key, value in choices.items() if value})

    def set_role(role: str, column: str) -> None:
        workspace.set("@pilot.roles", {**workspace.get("@pilot.roles", {}), column: role})

    def use(_: None, with_effects: bool) -> None:
        if (found := job.value()) and job.status() == "done":
            workspace.edit(with_pilot(workspace.draft, found.fit, with_effects))
            workspace.say("The plan now uses the pilot data's estimates.")

    source = TableSource("pilot data", workspace, session, prepare, take)
    on_action(
        input,
        workspace,
        role=set_role,
        use=use,
        family=lambda _, name: workspace.edit(with_family(workspace.draft, name)),
        example=lambda _: source.read(PILOT_EXAMPLE, example_bytes(PILOT_EXAMPLE)),
        cancel_fit=lambda _: job.cancel(),
        **source.handlers,
    )

    @reactive.effect(priority=3)
    def refit() -> None:
        if workspace.get("@page") != "pilot" or (data := table()) is None:
            job.clear()
            return
        workspace.plan()
        choices, draft = workspace.get("@pilot"), workspace.draft
        columns, order = (
            _columns(choices, workspace.get("response.family")),
            int(choices.get("order", 1)),
        )
        job.start(lambda: [study_pilot(draft, data, columns, order)])

    def roles(data: Table) -> TagChild:
        family, choices = FAMILIES[workspace.get("response.family")], workspace.get("@pilot")
        names = {name: name for name in data.columns}
        size = success = None
        if key := family.size_key:
            size = fields.select("@pilot.size", f"{key.capitalize()} column", {"": "None", **names})
        labels = [label for label in data.column(choices["response"]).labels[:50] if label]
        if key == "trials" and len(labels) <= 6 and not choices.get("size"):
            success = fields.select(
                "@pilot.success", "Success", {"": "Detect", **{x: x for x in labels}}
            )
        lines = (
            tags.tr(
                tags.th(name, scope="row"),
                tags.td(
                    dropdown(
                        _ROLES,
                        choices.get("roles", {}).get(name),
                        ("role", name),
                        aria_label=f"Pilot role of {name}",
                    )
                ),
            )
            for name in data.columns[:80]
            if name not in (choices["response"], choices.get("size"))
        )
        return [
            hint(f"{data.row_count:,} rows. ", " ".join(data.notes)),
            row(fields.select("@pilot.response", "Response column", names), size, success),
            tags.div(tags.table(tags.tbody(*lines)), class_="grid columns"),
            tags.div(fields.select("@pilot.order", "Pilot model", _ORDERS, 1), class_="inline"),
        ]

    @live(workspace)
    def form() -> TagChild:
        if workspace.get("@page") != "pilot":
            return None
        data = table()
        intro = hint("Earlier results, one row a run, fitted with the family and link on the left.")
        controls = source.controls(button("Try the example", "example"))
        return card("Pilot data", intro, controls, roles(data) if data else None)

    @live(workspace)
    def findings() -> TagChild:
        found = job.result()
        if found is None:
            return [display.progress(job, "Fitting", "cancel_fit"), display.failure(job)]
        fit, name = found.fit, found.fit.family.replace("_", " ")
        left_out = [f"line {line} ({reason})" for line, reason in fit.left_out]
        offer = None
        if over := fit.overdispersion:
            switch = button(
                "Use the negative binomial", "family", "negative_binomial", class_="primary"
            )
            offer = display.notice(
                "warn",
                tags.strong("Overdispersed. "),
                f"The variance is {words.figure(over.ratio, 2)} times what the {name} family "
                "allows, so its power would be too hopeful.",
                buttons=switch if over.dispersion is not None else None,
            )
        return card(
            "The fit",
            offer,
            tags.p(f"{fit.used:,} rows fitted as {name} with the {fit.link} link."),
            display.notice("warn", f"Left out: {listed(left_out, most=_ROWS_LISTED)}.")
            if left_out
            else None,
            display.table(found.estimates),
            row(
                button("Use these in the plan", "use", False, class_="" if offer else "primary"),
                button("Use the effects too", "use", True) if found.shares_factors else None,
                class_="buttons",
            ),
            display.table(found.sensitivity) if found.sensitivity else None,
        )
