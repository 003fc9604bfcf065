"""The design: its model, budget and kind."""

from collections.abc import Callable

from htmltools import Tag, TagList
from shiny import Inputs, Outputs, Session, module, ui

from snrx.core.editing.design_edits import with_kind, with_later_block
from snrx.core.editing.drafts import SHELF, Draft, value_at, with_value, with_values
from snrx.core.editing.entries import read_amount
from snrx.core.editing.group_edits import is_built
from snrx.core.editing.term_edits import model_term_names, with_model
from snrx.core.plan.key_labels import key_label

from ..state.document import Edits
from ..state.workspace import Workspace
from ..widgets.data import condition
from ..widgets.display import hint
from ..widgets.form import Form
from ..widgets.slider import SliderRange, input_live_slider
from .help import label

_MODELS: dict[str, tuple[str, Draft]] = {
    "1": ("Main effects", {"order": 1}),
    "2": ("Interactions", {"order": 2}),
    "3": ("Up to three-way", {"order": 3}),
    "2 squares": ("Full quadratic", {"order": 2, "squares": True}),
}
_KINDS = {
    "optimal": "Optimal",
    "factorial": "Full factorial",
    "fractional": "Regular fraction",
    "table": "Brought table…",
}
_RESOLUTIONS = {"": "Best for the runs", **{str(r): str(r) for r in range(3, 9)}}
_CRITERIA = {
    "D": "D: the effects",
    "I": "I: prediction",
    "A": "A: average variance",
    "cost": "The cheapest test",
}


@module.ui
def design_ui() -> TagList:
    models = {key: text for key, (text, _) in _MODELS.items()} | {"terms": "Chosen terms…"}
    return TagList(
        ui.panel_conditional(
            "output.has_factors", ui.input_select("model", label("model"), models)
        ),
        input_live_slider("runs", label("design.runs"), key_label("design.runs"), "none"),
        ui.panel_conditional("output.has_made_runs", hint("It includes the runs already made.")),
        ui.panel_conditional(
            "output.adds_runs",
            ui.input_checkbox("phase", label("later_block", "Later runs are a new phase")),
        ),
    )


@module.ui
def design_details_ui() -> TagList:
    resolution = ui.input_select("resolution", label("design.resolution"), [])
    criterion = ui.input_select("criterion", label("design.criterion"), _CRITERIA)
    return TagList(
        ui.input_select("kind", label("design.kind"), _KINDS),
        ui.panel_conditional("input.kind == 'fractional'", resolution),
        ui.panel_conditional("input.kind == 'optimal'", criterion),
        ui.panel_conditional(
            "output.has_a_middle",
            ui.input_text("centre", label("design.centre_points"), placeholder="none"),
        ),
    )


@module.ui
def design_seed_ui() -> Tag:
    return ui.input_text("seed", label("design.seed"), placeholder="1")


def _model_key(draft: Draft) -> str:
    model = {"order": 2, **draft.get("model", {})}
    return next((key for key, (_, table) in _MODELS.items() if table == model), "terms")


@module.server
def design_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    budget_span: Callable[[], SliderRange],
) -> Edits:
    form = Form(input, workspace)

    def choose_model(draft: Draft, key: str) -> Draft:
        if key in _MODELS:
            return with_model(draft, _MODELS[key][1])
        workspace.view.set("page", "design")
        names = model_term_names(draft) or [factor["name"] for factor in draft["factors"]]
        return with_model(draft, {"terms": names})

    def choose_kind(draft: Draft, kind: str) -> Draft:
        if kind == "table" and not value_at(draft, f"{SHELF}.kinds.table.rows"):
            workspace.view.set("page", "design")
        return with_kind(draft, kind)

    def choose_resolution(draft: Draft, text: str) -> Draft:
        """A resolution has sizes of its own, so the budget starts again from the least."""
        return with_values(
            draft, {"design.resolution": int(text or 0) or None, "design.runs": None}
        )

    def set_budget(draft: Draft, text: str) -> Draft:
        return with_value(draft, "design.runs", read_amount(text))

    form.select("model", "model", current=_model_key, write=choose_model)
    form.slider("runs", "design.runs", budget_span, set_budget)
    form.select("kind", "design.kind", "optimal", write=choose_kind)
    form.select(
        "resolution", "design.resolution", write=choose_resolution, choices=_RESOLUTIONS.copy
    )
    form.select("criterion", "design.criterion", "D", read=lambda key: None if key == "D" else key)
    form.text("centre", "design.centre_points", read_amount)
    form.checkbox("phase", "design.block", write=with_later_block)
    form.text("seed", "design.seed", read_amount)

    @condition
    def has_factors() -> bool:
        return bool(workspace.get("factors"))

    @condition
    def has_made_runs() -> bool:
        return bool(workspace.get("design.rows")) and workspace.get("design.kind") == "optimal"

    @condition
    def adds_runs() -> bool:
        is_searched = is_built(workspace.draft()) or workspace.get("design.grow") == "augment"
        return bool(workspace.get("design.rows")) and is_searched

    @condition
    def has_a_middle() -> bool:
        is_numeric = any("levels" not in factor for factor in workspace.get("factors", ()))
        is_given = workspace.get("design.centre_points") is not None
        return is_given or (is_numeric and is_built(workspace.draft()))

    return form.edits
