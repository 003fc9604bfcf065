"""The response: its family, link and spread."""

from typing import Any

from htmltools import Tag, TagChild
from shiny import Inputs, Outputs, Session, module

from snrx.core.plan.effect_edits import with_family
from snrx.core.statistics.families import FAMILIES

from ..controls import Form, card, dropdown, help_button, range_around, row
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_LABELS = {
    "sigma": "Std. dev. σ",
    "dispersion": "Dispersion φ",
    "trials": "Trials",
    "exposure": "Exposure",
}


@module.ui
def response_ui() -> Tag:
    return panel(slot("form"))


@module.server
def response_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    fields = Form(workspace)
    # What was entered under each family, for when the planner goes back to it.
    entered: dict[str, dict[str, Any]] = {}

    def change_family(name: str) -> None:
        draft = workspace.draft
        entered[draft["response"]["family"]] = {key: draft[key] for key in ("response", "effect")}
        workspace.edit(with_family(draft, name, entered.get(name)))

    on_action(input, workspace, family=change_family)

    @live(workspace)
    def form() -> TagChild:
        if (name := workspace.get("response.family")) is None:
            return None
        family = FAMILIES[name]
        choices = {each.name: each.label for each in FAMILIES.values()}
        link = fields.select("response.link", "Link", {k: k for k in family.links}, family.links[0])
        size = spread = None
        if key := family.size_key:
            size = fields.entry(f"response.{key}", _LABELS[key], "amount", placeholder=1)
        if key := family.spread_key:
            span = range_around(workspace.get(f"response.{key}"))
            spread = fields.slider(f"response.{key}", _LABELS[key], span)
        choice = dropdown(choices, name, ("family",), aria_label="Family")
        beside = [help_button("response.family", "the family"), choice]
        return card("Response", row(link, size, class_="inline"), spread, beside=beside)
