"""The chart: live in the browser, or as the figure that downloads."""

import base64

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive

from snrx.core.charts.power import MEASURES, overlaid_methods
from snrx.core.charts.spec import Chart, Heatmap
from snrx.core.findings.evidence import simulate_curves
from snrx.core.reports import figures
from snrx.core.runtime.errors import SnrxError

from .. import display
from ..answers import DEFAULT_MEASURES, Answers
from ..controls import button, dropdown, group, pressable, segments
from ..downloads import Downloads, figure_menu, file_stem
from ..jobs import Job
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_VIEWS = {"runs": "By runs", "difference": "By difference", "map": "Map"}
_SHORT_MEASURES = {
    "power": "Simulated",
    "calibrated_power": "Calibrated",
    "false_alarm_rate": "False alarms",
}


@module.ui
def chart_ui() -> Tag:
    return panel(slot("controls", "chart-controls"), slot("plot", "plot"), class_="card chart-card")


@module.server
def chart_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    answers: Answers,
    downloads: Downloads,
) -> None:
    figure = Job[str](session)

    def export(_: None, format: str, destination: str) -> None:
        plan, spec = answers.current().found.plan, answers.chart()
        if isinstance(spec, str):
            raise SnrxError(spec)
        downloads.offer_figure(file_stem(plan), spec, format, destination)

    def simulate(_: None) -> None:
        answers.simulate(simulate_curves)
        workspace.set("@chart", "runs")
        workspace.set("@tab", "simulation")

    on_action(
        input,
        workspace,
        export=export,
        simulate=simulate,
        cancel=lambda _: answers.formula.cancel(),
    )

    @reactive.effect(priority=5)
    def draw_figure() -> None:
        if not workspace.get("@figure") or answers.is_stale():
            figure.clear()
        elif not answers.simulation.is_busy() and isinstance(
            spec := answers.chart(), Chart | Heatmap
        ):
            figure.clear()
            figure.start(lambda: [base64.b64encode(figures.draw(spec, "png", width=8)).decode()])

    @display.steady
    def choices() -> tuple[tuple[str, ...], bool, bool]:
        answer = answers.formula.value()
        if answer is None:
            return (), False, False
        found = answer.found
        can_simulate = not found.question.layout.is_grouped
        return found.question.term_names, bool(overlaid_methods(found)), can_simulate

    has_points = display.steady(lambda: bool(answers.evidence().outcomes))
    is_slow = display.steady(lambda: answers.formula.status() == "running")

    @live(workspace)
    def controls() -> TagChild:
        (names, is_overlaid, can_simulate), view = choices(), workspace.get("@chart", "runs")
        is_figure = bool(workspace.get("@figure"))
        terms = {"": "Limiting term" if is_overlaid else "All terms", **{n: n for n in names}}
        picker = dropdown(
            terms, workspace.get("@term"), ("set", "@term", "text"), aria_label="Term to plot"
        )
        shown = workspace.get("@measures", DEFAULT_MEASURES)
        measures = (
            pressable(
                _SHORT_MEASURES[name], name in shown, "toggle", "@measures", name, DEFAULT_MEASURES
            )
            for name in MEASURES
        )
        return [
            segments("Chart", "@chart", _VIEWS, view),
            picker if view == "runs" else None,
            tags.span(class_="spacer"),
            button("Simulate", "simulate", title="Simulate along the curves")
            if can_simulate
            else None,
            pressable(
                "Figure",
                is_figure,
                "choose",
                "@figure",
                not is_figure,
                title="Show it as it downloads",
            ),
            figure_menu(),
            group("Simulated points", measures, "chips measures")
            if view == "runs" and has_points()
            else None,
        ]

    @live(workspace)
    def plot() -> TagChild:
        if workspace.get("@page", "plan") != "plan":
            return None
        spec, is_stale = answers.chart(), answers.is_stale()
        if not is_stale and (spec is None or is_slow()):
            return display.progress(answers.formula, "Drawing", "cancel")
        if spec is None:
            return None
        if isinstance(spec, str):
            return display.notice("info", spec)
        if not workspace.get("@figure"):
            return display.chart(spec)
        if image := figure.value():
            return tags.img(src=f"data:image/png;base64,{image}", alt=spec.title, class_="figure")
        return display.failure(figure) or tags.p("Drawing the figure…", class_="hint")
