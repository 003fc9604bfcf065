"""The target, and the settings that most plans leave alone."""

from htmltools import Tag, TagChild
from shiny import Inputs, Outputs, Session, module

from snrx.core.findings.words import percent
from snrx.core.methods.registry import FORMULAS
from snrx.core.plan.settings import TESTS
from snrx.core.statistics.families import FAMILIES

from ..controls import Form, card, hint, pressable, row
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_METHODS = {name: method.label for name, method in FORMULAS.items()}
_ANALYSIS = ("analysis.method", "analysis.test", "simulation.replicates", "simulation.seed")
_PLANNING = tuple(
    f"planning.{key}"
    for key in ("cost_per_run", "currency", "lost_runs", "margin", "required_terms")
)
_WORDING = ("title", "response.name", "response.units")
_MOST_TERMS_OFFERED = 120


@module.ui
def target_ui() -> Tag:
    return panel(slot("form"))


@module.server
def target_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    fields = Form(workspace)
    on_action(
        input, workspace, eighty=lambda _: workspace.change({"alpha": 0.2, "target_power": 0.8})
    )

    def analysis() -> TagChild:
        family = FAMILIES[workspace.get("response.family")]
        method = workspace.get("analysis.method", "snrx")
        return [
            fields.select("analysis.method", "Formula", _METHODS, "snrx"),
            hint(FORMULAS[method].summary),
            fields.chips("analysis.overlay", "Overlay on the chart", _METHODS),
            fields.select(
                "analysis.test", "Test to simulate", {t: TESTS[t] for t in family.tests}, "lr"
            ),
            fields.checkbox("analysis.known_dispersion", "The dispersion is known")
            if family.spread_key
            else None,
            row(
                fields.entry("simulation.replicates", "Replicates", "amount", "10,000"),
                fields.entry("simulation.seed", "Seed", "amount", 1),
            ),
        ]

    def planning() -> TagChild:
        names = workspace.term_names()
        terms = {name: name for name in names[:_MOST_TERMS_OFFERED]}
        return [
            row(
                fields.entry("planning.cost_per_run", "Cost per run", "amount"),
                fields.entry("planning.currency", "Currency", "text", "$"),
            ),
            row(
                fields.entry("planning.lost_runs", "Lost runs", placeholder="0%"),
                fields.entry("planning.margin", "Margin of error"),
            ),
            fields.chips("planning.required_terms", "Terms that must reach the target", terms),
        ]

    def wording() -> TagChild:
        return [
            fields.entry("title", "Plan title", "text"),
            row(
                fields.entry("response.name", "Response name", "text"),
                fields.entry("response.units", "Units", "text"),
                class_="wide-first",
            ),
        ]

    @live(workspace)
    def form() -> TagChild:
        if workspace.get("version") is None:
            return None
        alpha, power = workspace.get("alpha", 0.05), workspace.get("target_power", 0.8)
        is_valid = isinstance(alpha, float) and 0 < alpha < 1
        eighty = pressable(
            "80/80", (alpha, power) == (0.2, 0.8), "eighty", title="80% confidence and 80% power"
        )
        return card(
            "Target",
            row(
                fields.entry("alpha", "Alpha", placeholder=0.05),
                fields.entry("target_power", "Power", placeholder=0.8),
                class_="inline",
            ),
            fields.disclosure("analysis", "Methods and simulation", analysis, _ANALYSIS),
            fields.disclosure("planning", "Cost and required terms", planning, _PLANNING),
            fields.disclosure("wording", "Title and units", wording, _WORDING),
            beside=[hint(f"{percent(1 - alpha)} confidence") if is_valid else None, eighty],
        )
