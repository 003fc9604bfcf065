"""The tables beside the chart, and the picture of the response."""

from collections.abc import Callable

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive

from snrx.core.charts.power import term_styles
from snrx.core.findings import tables, words
from snrx.core.findings.assessment import Assessment
from snrx.core.findings.script import python_script
from snrx.core.methods.transformation import kappa

from .. import display
from ..answers import Answer, Answers
from ..controls import dropdown, hint, segments
from ..jobs import Job
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_TABS = {
    "terms": "Terms",
    "simulation": "Simulation",
    "coefficients": "κ, ψ",
    "means": "Means",
    "python": "Python",
}


@module.ui
def tables_ui() -> Tag:
    return panel(slot("tabs", "tabs"), slot("body", "tables-body"), class_="card tables-card")


def _swatches(answer: Answer) -> Callable[[int, str], TagChild]:
    styles = term_styles(answer.found)
    return lambda term, name: tags.span(
        tags.span(class_="swatch", data_style=styles[term]), display.breakable(name), class_="keyed"
    )


def _picture(answer: Answer) -> Tag:
    plan, scenario = answer.found.plan, answer.found.scenario
    size = "" if scenario.cell_means else f"κ = {kappa(answer.found.question, scenario):.3f}. "
    return tags.div(
        tags.h3("What one run looks like"),
        display.chart(answer.distribution, "small"),
        hint(size, words.implied_text(plan, scenario)),
        class_="picture",
    )


@module.server
def tables_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> None:
    implied = Job[tables.TextTable](session)
    on_action(input, workspace, cancel=lambda _: implied.cancel())

    def terms(answer: Answer) -> TagChild:
        table = tables.terms_table(answer.found, answers.evidence())
        return [display.table(table, _swatches(answer)), _picture(answer)]

    def simulation(answer: Answer) -> TagChild:
        found, evidence = answer.found, answers.evidence()
        sizes = sorted({runs for runs, scenario, _ in evidence.outcomes if scenario == found.focus})
        if not sizes:
            if answers.simulation.is_busy():
                return hint("Simulating…")
            return hint(
                "Nothing is simulated for this plan. Use Confirm by simulation, or Simulate."
            )
        runs = workspace.get("@simulated")
        runs = int(runs) if runs in sizes else found.budget
        choices = {size: f"{size:,} runs" for size in sizes}
        picker = dropdown(
            choices, runs, ("set", "@simulated", "number"), aria_label="Simulated size"
        )
        powers, fits = tables.simulation_table(found, evidence, runs).split(5, "Troubled fits")
        return [display.table(powers, beside=picker), display.table(fits)]

    def tested_term(found: Assessment) -> int:
        names, chosen = found.question.term_names, workspace.get("@tested")
        return names.index(chosen) if chosen in names else found.sizing.limiting_term or 0

    @reactive.effect(priority=3)
    def imply_means() -> None:
        """Finding the weakest pattern takes many fits, so it is kept off the event loop."""
        if workspace.get("@tab") != "means" or (answer := answers.formula.value()) is None:
            implied.clear()
            return
        term = tested_term(answer.found)
        implied.start(lambda: [tables.cell_means_table(answer.found, term)])

    def means(answer: Answer) -> TagChild:
        if (table := implied.result()) is None:
            return [display.progress(implied, "Fitting", "cancel"), display.failure(implied)]
        names, action = answer.found.question.term_names, ("set", "@tested", "text")
        choices, current = {name: name for name in names}, names[tested_term(answer.found)]
        return display.table(
            table, beside=dropdown(choices, current, action, aria_label="Tested term")
        )

    def python(answer: Answer) -> TagChild:
        copy = tags.button("Copy", type="button", class_="quiet", data_copy="code")
        code = tags.pre(
            python_script(answer.found, answers.evidence()),
            class_="scroller",
            tabindex="0",
            role="group",
            aria_label="Python",
        )
        heading = tags.div(
            tags.h3("The Python that gives these numbers"), copy, class_="table-head"
        )
        return tags.div(heading, code, class_="table")

    views: dict[str, Callable[[Answer], TagChild]] = {
        "terms": terms,
        "simulation": simulation,
        "coefficients": lambda answer: display.table(tables.coefficients_table(answer.found)),
        "means": means,
        "python": python,
    }

    @display.steady
    def scenario_choices() -> dict[object, str]:
        if (answer := answers.formula.value()) is None or len(answer.found.sizings) == 1:
            return {}
        found = answer.found
        names = (
            f"{words.scenario_text(found.plan, scenario)}: {words.runs_text(sizing.runs)} runs"
            for scenario, sizing in zip(found.question.scenarios, found.sizings, strict=True)
        )
        return {"": "The hardest scenario", **dict(enumerate(names))}

    @live(workspace)
    def tabs() -> TagChild:
        choices, chosen = scenario_choices(), workspace.get("@scenario")
        action = ("set", "@scenario", "text")
        picker = dropdown(choices, chosen, action, aria_label="Scenario") if choices else None
        return [segments("Table", "@tab", _TABS, workspace.get("@tab", "terms")), picker]

    @live(workspace)
    def body() -> TagChild:
        if workspace.get("@page", "plan") != "plan" or (answer := answers.formula.value()) is None:
            return None
        return views[workspace.get("@tab", "terms")](answer)
