"""The factor grid."""

import json

from htmltools import TagList
from shiny import Inputs, Outputs, Session, module, ui

from snrx.core.editing import factor_edits
from snrx.core.editing.drafts import Draft, shown
from snrx.core.editing.factor_edits import (
    nesting_choices,
    nesting_key,
    with_costs,
    with_nesting,
    with_shares,
)
from snrx.core.editing.group_edits import with_hard_to_change

from ..state.document import DraftSource, Edits
from ..widgets.data import render_data
from ..widgets.form import Form
from ..widgets.grid import Cell, CellEdit, InputGrid, InputRow, output_grid, select_cell
from .help import label

_TYPES = {"levels": "Levels", "range": "A range", "settings": "Listed numbers"}


@module.ui
def factors_ui() -> TagList:
    return TagList(
        ui.div(
            ui.h2(label("factors")),
            ui.input_switch("details", "Details"),
            ui.input_action_button("add", "Add factor", class_="btn-sm btn-link"),
            class_="section-head",
        ),
        output_grid("grid", "factors"),
    )


def _row(index: int, factors: list[Draft], is_hard: bool, with_details: bool) -> InputRow:
    factor = factors[index]
    name, type = f"Factor {index + 1}", factor_edits.type_of(factor)
    cells = [
        Cell("text", "name", factor["name"], f"{name} name"),
        Cell("text", "values", factor_edits.values_text(factor), f"{name} levels"),
        Cell("button", "remove", "×", f"Remove {factor['name']}"),
    ]
    only_when = factor.get("only_when")
    if (
        with_details
        or is_hard
        or only_when
        or factor.keys() & {"shares", "costs"}
        or type == "settings"
    ):
        cells += [
            select_cell("type", type, f"{name} type", _TYPES),
            Cell(
                "checkbox", "hard", is_hard, f"{name} is hard to change", caption="Hard to change"
            ),
        ]
    if (with_details or only_when) and len(choices := nesting_choices(factors, index)) > 1:
        cells.append(select_cell("only_when", nesting_key(only_when), f"{name} applies", choices))
    for key in ("shares", "costs"):
        if factor.get(key) or (with_details and type == "levels"):
            text, about = shown(factor.get(key)), f"{name} {key}"
            cells.append(Cell("text", key, text, about, placeholder="equal", caption=key))
    return InputRow(str(index), cells)


def _edited(draft: Draft, cell: CellEdit) -> Draft:
    index = int(cell.row)
    if cell.column == "remove":
        return factor_edits.without_factor(draft, index)
    if cell.column == "hard":
        return with_hard_to_change(draft, draft["factors"][index]["name"], cell.value)
    if cell.column == "only_when":
        return with_nesting(draft, index, json.loads(cell.value))
    edits = {
        "name": factor_edits.with_factor_name,
        "values": factor_edits.with_factor_values,
        "shares": with_shares,
        "costs": with_costs,
        "type": factor_edits.with_factor_type,
    }
    return edits[cell.column](draft, index, cell.value)


@module.server
def factors_server(input: Inputs, output: Outputs, session: Session, plan: DraftSource) -> Edits:
    form = Form(input, plan)
    form.button("add", factor_edits.with_factor_added)
    form.grid("grid", _edited, ("factors",), {"hard": "groups"})

    @render_data
    def grid() -> InputGrid:
        held = {name for group in plan.get("groups", ()) for name in group.get("holds", ())}
        factors, details = plan.get("factors", []), input.details()
        return InputGrid(
            [_row(i, factors, each["name"] in held, details) for i, each in enumerate(factors)]
        )

    return form.edits
