"""Power and sample size for a contingency table."""

from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module

from snrx.core.calculators.contingency import null_models, parse_table
from snrx.core.charts.calculators import Worked, contingency_findings
from snrx.core.runtime.errors import SnrxError

from ..calculator import calculator_server, calculator_ui
from ..controls import Form, act, card, element_id, hint, row
from ..downloads import Downloads
from ..workspace import Workspace

# Brunner's worked example.
_DEFAULTS = {"table": "40 60\n30 70", "alpha": 0.05, "power": 0.8, "step": 2}
_AXES = {
    1: "A is the cells.",
    2: "A is the rows and B the columns.",
    3: "A is the layers, B the rows and C the columns.",
}
# A longer table is parsed only in the background.
_MOST_CHARACTERS = 200_000


@module.ui
def contingency_ui() -> Tag:
    return calculator_ui()


def _shape(text: str) -> tuple[int, ...]:
    try:
        return parse_table(text).shape if len(text) <= _MOST_CHARACTERS else ()
    except SnrxError:
        return ()


def _inputs(fields: Form) -> TagChild:
    text = fields.workspace.get("@table.table", "")
    shape = _shape(text)
    box = tags.textarea(
        text,
        act("set", "@table.table", "table"),
        id=element_id("@table.table"),
        rows=7,
        spellcheck="false",
    )
    layout = _AXES.get(len(shape), "A is the outermost brackets.")
    return card(
        "Contingency table",
        fields.labelled("@table.table", "The true table", box),
        hint(f"{' × '.join(map(str, shape))}. {layout}") if shape else None,
        fields.select("@table.null", "Null model", null_models(len(shape) or 2)),
        fields.entry("@table.margins", "Or its margins", "text") if len(shape) > 2 else None,
        row(
            fields.entry("@table.alpha", "Alpha", placeholder=_DEFAULTS["alpha"]),
            fields.entry("@table.power", "Power", placeholder=_DEFAULTS["power"]),
            fields.entry("@table.step", "In steps of", "amount", _DEFAULTS["step"]),
        ),
        hint("After Brunner (2012). Only each cell's share of the whole table matters."),
    )


def _work(values: dict[str, Any]) -> Worked:
    table = parse_table(values["table"])
    # A model chosen for a table of another shape is no longer on the menu.
    null = values.get("null") if values.get("null") in null_models(table.ndim) else None
    null = (values.get("margins") if table.ndim > 2 else None) or null
    return contingency_findings(table, null, values["alpha"], values["power"], values["step"])


@module.server
def contingency_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, downloads: Downloads
) -> None:
    calculator_server(
        input,
        output,
        session,
        workspace,
        downloads,
        page="table",
        defaults=_DEFAULTS,
        inputs=_inputs,
        work=_work,
    )
