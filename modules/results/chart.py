"""The chart's card: its views, the scenario, and what to plot."""

from typing import Any

from htmltools import Tag
from shiny import Inputs, Outputs, Session, module, reactive, ui

from snrx.core.answer.answer import Answer
from snrx.core.answer.charts.intervals import Intervals
from snrx.core.answer.charts.spec import Chart, ChartOptions, Heatmap
from snrx.core.answer.charts.views import chart_views
from snrx.core.editing.drafts import Draft, is_number, with_value, with_values
from snrx.core.editing.entries import read_amount
from snrx.core.editing.history import Edit
from snrx.core.editing.term_edits import model_term_names
from snrx.core.runtime.limits import MAX_RUNS

from ..state.answers import Answers, Derived
from ..state.signals import Priority, calc_on_change, guarded_effect, put
from ..state.workspace import Workspace
from ..widgets.chart import export_server, export_ui, output_chart
from ..widgets.data import condition, render_data
from ..widgets.display import unseen
from ..widgets.downloads import file_stem
from ..widgets.form import Form
from ..widgets.progress import progress_server, progress_ui

_MOST_TERMS_OFFERED = 60
_BAD_END = f"Use a number from 2 to {MAX_RUNS:,}, or leave it empty."


@module.ui
def chart_ui() -> Tag:
    button = "btn btn-sm btn-outline-secondary"
    settings = ui.popover(
        ui.tags.button("Adjust", type="button", class_=button),
        ui.input_text("x_end", "Runs axis ends at", placeholder="Automatic"),
        ui.input_checkbox_group("terms", "Terms to plot (none ticked: all)", [], inline=True),
        placement="bottom",
    )
    header = ui.card_header(
        ui.input_select("view", unseen("Chart"), {"runs": "Runs"}, width="auto"),
        ui.panel_conditional(
            "output.has_scenarios",
            ui.input_select("scenario", unseen("Scenario"), [], width="auto"),
        ),
        ui.panel_conditional(
            "output.is_enlarged", ui.input_action_button("all_panels", "All panels", class_=button)
        ),
        ui.div(settings, export_ui("export"), class_="tools"),
    )
    return ui.card(header, progress_ui("progress"), output_chart("plot"), class_="chart-card")


def _build(answer: Answer, wish: Any) -> Chart | Heatmap | Intervals:
    key, options = wish
    views = chart_views(answer, options)
    return next((view for view in views if view.key == key), views[0]).build()


@module.server
def chart_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> Derived[Chart | Heatmap | Intervals]:
    view, response = workspace.view, workspace.response
    # They stay while the next answer is on its way.
    titles = reactive.Value({"runs": "Runs"}, name="chart titles")
    scenarios = reactive.Value[list[str]]([], name="scenarios")

    @calc_on_change
    def term_names() -> list[str]:
        return model_term_names({key: workspace.get(key, {}) for key in ("factors", "model")})

    def plotted_terms() -> list[str]:
        return list(view.get("chart.terms", [])) if view.get("chart.among") == term_names() else []

    def plot_terms(draft: Draft, terms: tuple[str, ...]) -> Draft:
        return with_values(draft, {"chart.terms": list(terms), "chart.among": term_names()})

    @calc_on_change
    def options() -> ChartOptions:
        end = view.get("chart.x_end")
        is_usable = is_number(end) and 2 <= end <= MAX_RUNS
        put(view.problems, {} if is_usable or end is None else {"chart.x_end": _BAD_END})
        return ChartOptions(
            terms=tuple(plotted_terms()),
            x_end=int(end) if is_usable else None,
            scenario=response.get("effect.scenario") if view.get("chart.is_enlarged") else None,
            response=workspace.response_index(),
        )

    @guarded_effect(Priority.SHOW)
    def follow() -> None:
        if (answer := answers.current()) and not drawn.is_awaited():
            if not answer.is_pending or view.get("chart.view") is None:
                put(titles, {each.key: each.title for each in chart_views(answer, options())})
            put(scenarios, answer.of_response(workspace.response_index())[0].scenario_names)

    def view_key(_: Draft | None = None) -> str:
        key: str = view.get("chart.view")
        return key if key in titles() else next(iter(titles()))

    def wish() -> tuple[str | None, ChartOptions] | None:
        return (view.get("chart.view"), options()) if view.get("page") == "plan" else None

    drawn = Derived(workspace, answers, wish, _build)
    progress_server("progress", drawn.job, "Drawing")
    export_server("export", drawn.current, lambda: file_stem(workspace.plan()))

    looks = Form(input, view)
    looks.select("view", "chart.view", current=view_key, choices=titles)
    looks.text("x_end", "chart.x_end", read_amount)
    looks.several(
        "terms",
        "chart.terms",
        lambda: {name: name for name in term_names()[:_MOST_TERMS_OFFERED]},
        write=plot_terms,
        chosen=plotted_terms,
    )
    looks.button("all_panels", lambda draft: with_value(draft, "chart.is_enlarged", None))
    view.follow(looks.edits)

    def scenario_choices() -> dict[str, str]:
        return {"": "The hardest scenario"} | {str(n): x for n, x in enumerate(scenarios(), 1)}

    choice = Form(input, response)
    choice.select(
        "scenario", "effect.scenario", read=lambda n: int(n or 0) or None, choices=scenario_choices
    )
    workspace.follow(choice.edits)

    @reactive.effect
    @reactive.event(input.plot_panel)
    def enlarge() -> None:
        view.set("chart.is_enlarged", True)
        choice.submit(Edit.setting({"effect.scenario": int(input.plot_panel())}))

    @condition
    def has_scenarios() -> bool:
        return len(scenarios()) > 1 and bool(response.get("effect"))

    @condition
    def is_enlarged() -> bool:
        return options().scenario is not None

    @render_data
    def plot() -> Chart | Heatmap | Intervals | None:
        return drawn.shown()

    return drawn
