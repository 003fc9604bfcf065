"""Ortiz's calculator for a pass-or-fail response."""

from htmltools import Tag, TagChild
from shiny import Inputs, Outputs, Session, module

from snrx.core.charts.calculators import binary_findings

from ..calculator import calculator_server, calculator_ui
from ..controls import Form, card, hint, row
from ..downloads import Downloads
from ..workspace import Workspace

# Ortiz's worked example.
_DEFAULTS = {"p": 0.9, "delta": 0.1, "alpha": 0.2, "power": 0.8, "factors": 4, "fraction": 0}
_ROWS = (
    {"p": "P(success)", "delta": "Difference Δ"},
    {"alpha": "Alpha", "power": "Power"},
    {"factors": "Factors k", "fraction": "Fraction f"},
)


@module.ui
def binary_ui() -> Tag:
    return calculator_ui()


def _inputs(fields: Form) -> TagChild:
    rows = (
        row(
            *(
                fields.entry(f"@binary.{k}", label, placeholder=_DEFAULTS[k])
                for k, label in pair.items()
            )
        )
        for pair in _ROWS
    )
    source = hint(
        "After Ortiz (2018), for a two-level factorial or fraction with 2^(k − f) points."
    )
    return card("Binary-response calculator", *rows, source)


@module.server
def binary_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, downloads: Downloads
) -> None:
    calculator_server(
        input,
        output,
        session,
        workspace,
        downloads,
        page="binary",
        defaults=_DEFAULTS,
        inputs=_inputs,
        work=lambda values: binary_findings(**values),
    )
