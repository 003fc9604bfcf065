"""The page, and the server function that joins its modules."""

import json
from dataclasses import dataclass
from typing import Any

from htmltools import HTML, Tag, tags
from shiny import App, Inputs, Outputs, Session, ui

from snrx.core.charts import spec
from snrx.core.plan.plan import Plan
from snrx.core.plan.table_edits import condensed
from snrx.core.runtime.limits import MAX_BYTES, MAX_PASTED_CHARACTERS

from .answers import Answers
from .continuity import continuity_server
from .downloads import Downloads
from .gallery import OPENING_EXAMPLE, examples
from .live import ASSETS
from .panels.binary import binary_server, binary_ui
from .panels.bring import bring_server, bring_ui
from .panels.chart import chart_server, chart_ui
from .panels.compare import compare_server, compare_ui
from .panels.contingency import contingency_server, contingency_ui
from .panels.design import design_server, design_ui
from .panels.effect import effect_server, effect_ui
from .panels.judge import judge_server, judge_ui
from .panels.model import model_server, model_ui
from .panels.pilot import pilot_server, pilot_ui
from .panels.response import response_server, response_ui
from .panels.results import results_server, results_ui
from .panels.tables import tables_server, tables_ui
from .panels.target import target_server, target_ui
from .panels.toolbar import toolbar_server, toolbar_ui
from .tuning import collect_closed_tabs, tune_process
from .warming import warm_in_background
from .workspace import Workspace

_ICON = (
    "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E"
    "%3Crect width='16' height='16' rx='3' fill='%230b5cad'/%3E%3Cpath d='M2 13C7 13 6 3 14 3' "
    "fill='none' stroke='white' stroke-width='2'/%3E%3C/svg%3E"
)


def _palette() -> Tag:
    """The chart's colours for each theme, from the one place that defines them."""

    def variables(colours: tuple[str, ...]) -> str:
        return "".join(f"--series-{index}:{colour};" for index, colour in enumerate(colours))

    light, dark = variables(spec.LIGHT_COLOURS), variables(spec.DARK_COLOURS)
    return tags.style(HTML(f":root{{{light}}}:root[data-theme=dark]{{{dark}}}"))


def page() -> Tag:
    settings: dict[str, Any] = {
        "dashes": spec.DASHES,
        "markers": spec.MARKERS,
        "mostBytes": MAX_BYTES,
        "mostPasted": MAX_PASTED_CHARACTERS,
    }
    return tags.html(
        tags.head(
            tags.meta(charset="utf-8"),
            tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
            tags.title("snrx"),
            tags.link(rel="icon", href=_ICON),
            _palette(),
            HTML('<meta name="shiny-dependency-placeholder" content="">'),
        ),
        tags.body(
            tags.header(toolbar_ui("toolbar")),
            tags.aside(
                response_ui("response"),
                effect_ui("effect"),
                design_ui("design"),
                target_ui("target"),
                aria_label="Inputs",
            ),
            tags.main(
                results_ui("results"),
                tags.div(chart_ui("chart"), tables_ui("tables"), data_page="plan"),
                tags.div(
                    tags.div(bring_ui("bring"), model_ui("model"), class_="stack"),
                    judge_ui("judge"),
                    data_page="design",
                ),
                tags.div(compare_ui("compare"), data_page="compare"),
                tags.div(pilot_ui("pilot"), data_page="pilot"),
                tags.div(binary_ui("binary"), data_page="binary"),
                tags.div(contingency_ui("contingency"), data_page="table"),
            ),
            tags.div(id="state"),
            data_settings=json.dumps(settings),
            data_showing="plan",
        ),
        lang="en",
    )


@dataclass(frozen=True)
class Server:
    opening: Plan

    def __call__(self, input: Inputs, output: Outputs, session: Session) -> None:
        # Files come through `receiving`, which has a limit. Shiny's own upload route has none.
        session.set_message_handler("uploadInit", None)
        session.on_ended(collect_closed_tabs)
        workspace = Workspace()
        answers, downloads = Answers(workspace, session), Downloads(workspace, session)
        toolbar_server("toolbar", workspace, answers, downloads, self.opening)
        response_server("response", workspace)
        effect_server("effect", workspace)
        design_server("design", workspace, answers)
        target_server("target", workspace)
        results_server("results", workspace, answers)
        chart_server("chart", workspace, answers, downloads)
        tables_server("tables", workspace, answers)
        bring_server("bring", workspace)
        model_server("model", workspace)
        judge_server("judge", workspace, answers, downloads)
        compare_server("compare", workspace, downloads)
        pilot_server("pilot", workspace)
        binary_server("binary", workspace, downloads)
        contingency_server("contingency", workspace, downloads)
        continuity_server(output, workspace, answers, downloads)


def create_app(plan: Plan | None = None) -> App:
    """The dashboard, opening on `plan` or else on the paper's logistic example."""
    opening = (
        Plan.model_validate(condensed(plan.to_dict())) if plan else examples()[OPENING_EXAMPLE]
    )
    tune_process()
    warm_in_background(opening)
    return App(ui.page_html(f"<!DOCTYPE html>\n{page()}", extra_deps=[ASSETS]), Server(opening))
