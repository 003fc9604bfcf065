"""The risks that the test may run, and the settings that most plans leave alone."""

from htmltools import Tag, TagList
from shiny import Inputs, Outputs, Session, module, render, ui

from snrx.core.answer.words import percent
from snrx.core.editing import entries
from snrx.core.editing.drafts import Draft, is_number, with_values
from snrx.core.editing.response_edits import common_tests, each_focused
from snrx.core.editing.term_edits import model_term_names
from snrx.core.effects.methods.registry import FORMULAS
from snrx.core.plan.key_labels import key_label
from snrx.core.plan.settings import TESTS
from snrx.core.statistics.families import FAMILIES

from ..state.document import DraftSource, Edits
from ..state.signals import calc_on_change
from ..widgets.data import condition
from ..widgets.form import Form
from .help import label

_METHODS = {name: method.label for name, method in FORMULAS.items()}
_AUTO = {"auto": "Recommended, beside SNRx"}
_SIDES = {"2": "Two-sided", "1": "One-sided"}
_EIGHTY = {"alpha": 0.2, "target_power": 0.8}
_MOST_TERMS_OFFERED = 120


@module.ui
def target_ui() -> Tag:
    return ui.div(
        ui.input_text("alpha", label("alpha"), placeholder="0.05"),
        ui.input_text("power", label("target_power"), placeholder="0.8"),
        ui.div(
            ui.output_text("confidence", inline=True),
            ui.input_action_button(
                "eighty",
                "Use 80/80",
                class_="btn-sm btn-link",
                title="80% confidence and 80% power",
            ),
            class_="hint section-head",
        ),
        class_="target",
    )


@module.ui
def analysis_ui(under_sides: Tag) -> TagList:
    known = ui.input_checkbox("known", label("analysis.known_dispersion"))
    return TagList(
        ui.input_select("test", label("analysis.test"), []),
        ui.input_select("sides", label("analysis.sides"), _SIDES),
        under_sides,
        ui.panel_conditional("output.has_spread", known),
        ui.input_checkbox_group("required", label("planning.required_terms"), [], inline=True),
        ui.input_text("margin", label("planning.margin")),
    )


@module.ui
def formulas_ui() -> TagList:
    return TagList(
        ui.input_select("method", label("analysis.method"), _AUTO | _METHODS),
        ui.input_checkbox_group("overlay", label("analysis.overlay"), _METHODS, inline=True),
        ui.input_text("replicates", label("simulation.replicates"), placeholder="10,000"),
        ui.input_text("seed", label("simulation.seed"), placeholder="1"),
    )


@module.ui
def planning_ui() -> TagList:
    return TagList(
        ui.input_text("title", key_label("title")),
        ui.input_text("cost", label("planning.cost_per_run"), placeholder="such as £2,500"),
        ui.input_text("currency", key_label("planning.currency"), placeholder="$"),
        ui.input_text("lost", label("planning.lost_runs"), placeholder="0%"),
    )


@module.server
def target_server(input: Inputs, output: Outputs, session: Session, plan: DraftSource) -> Edits:
    form = Form(input, plan)

    @calc_on_change
    def terms() -> dict[str, str]:
        names = model_term_names({key: plan.get(key, {}) for key in ("factors", "model")})
        offered = [*names[:_MOST_TERMS_OFFERED], *plan.get("planning.required_terms", ())]
        return {name: name for name in offered}

    def tests() -> dict[str, str]:
        return {test: TESTS[test] for test in common_tests(plan.draft())}

    def use_eighty(draft: Draft) -> Draft:
        return with_values(draft, _EIGHTY)

    form.text("alpha", "alpha")
    form.text("power", "target_power")
    form.button("eighty", use_eighty)
    form.select("test", "analysis.test", "auto", choices=tests)
    form.select("sides", "analysis.sides", 2, read=lambda sides: 1 if sides == "1" else None)
    form.checkbox("known", "analysis.known_dispersion")
    form.select("method", "analysis.method", "auto")
    form.several("overlay", "analysis.overlay", _METHODS.copy)
    form.text("replicates", "simulation.replicates", entries.read_amount)
    form.text("seed", "simulation.seed", entries.read_amount)
    form.text("title", "title", entries.read_text)
    form.text("cost", "planning.cost_per_run", write=entries.with_cost)
    form.text("currency", "planning.currency", entries.read_text)
    form.text("lost", "planning.lost_runs", entries.read_lost_runs, show=entries.percent_text)
    form.text("margin", "planning.margin")
    form.several("required", "planning.required_terms", terms)

    @render.text
    def confidence() -> str:
        alpha = plan.get("alpha", 0.05)
        return f"{percent(1 - alpha)} confidence" if is_number(alpha) and 0 < alpha < 1 else ""

    @condition
    def has_spread() -> bool:
        families = (FAMILIES[one["response"]["family"]] for one in each_focused(plan.draft()))
        return any(family.spread_key for family in families)

    return form.edits
