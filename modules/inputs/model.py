"""The model's terms, picked one by one, and the runs that cannot be made."""

import itertools

from htmltools import TagList
from shiny import Inputs, Outputs, Session, module, ui

from snrx.core.editing import exclusion_edits
from snrx.core.editing.drafts import Draft, as_list, shown, without_item
from snrx.core.editing.entries import range_text
from snrx.core.editing.term_edits import (
    model_term_names,
    possible_terms,
    term_names,
    terms_of,
    with_terms,
)
from snrx.core.plan.design_choice import BOUNDS

from ..state.document import DraftSource, Edits
from ..state.signals import calc_on_change
from ..widgets.data import condition, render_data
from ..widgets.display import unseen
from ..widgets.form import Form
from ..widgets.grid import Cell, CellEdit, InputGrid, InputRow, output_grid, select_cell
from .help import label

_MOST_HIGHER_OFFERED = 60


@module.ui
def model_ui() -> TagList:
    return TagList(
        ui.card(
            ui.card_header(label("model", "Model terms")),
            ui.input_checkbox_group("terms", unseen("Terms"), [], inline=True, width="100%"),
            fill=False,
        ),
        ui.card(
            ui.card_header(label("design.exclude")),
            output_grid("rules", "scrolling rules"),
            fill=False,
        ),
        ui.panel_conditional(
            "output.has_sums",
            ui.card(
                ui.card_header(label("design.limits")),
                output_grid("limits", "scrolling rules"),
                fill=False,
            ),
        ),
    )


def _offered(factors: list[Draft], model: Draft) -> list[str]:
    indices = range(len(factors))
    higher = (term for size in (3, 4, 5) for term in itertools.combinations(indices, size))
    chosen = terms_of(factors, model)
    # A cube is offered once its square is in.
    squares = (term for term in chosen if len(term) == 2 and len(set(term)) == 1)
    cubes = (tuple(sorted((*square, index))) for square in squares for index in indices)
    terms = {
        *((index,) for index in indices),
        *itertools.combinations(indices, 2),
        *((index, index) for index in indices),
        *itertools.islice(higher, _MOST_HIGHER_OFFERED),
        *itertools.islice(cubes, _MOST_HIGHER_OFFERED),
        *chosen,
    }
    in_order = sorted(terms, key=lambda t: (len(t), -len(set(t)), t))
    return term_names(factors, possible_terms(factors, in_order))


def _rule_row(key: str, name: str, rule: Draft, factors: list[Draft], button: Cell) -> InputRow:
    def setting(factor: Draft) -> Cell:
        column, current = factor["name"], rule.get(factor["name"])
        if "levels" not in factor:
            text = range_text(current)
            return Cell("text", column, text, f"{name}: {column}", placeholder="any")
        # A plan file may name several levels at once.
        text = " or ".join(map(shown, as_list(current)))
        choices = {"": "any", **{level: level for level in (*factor["levels"], text) if level}}
        return select_cell(column, text, f"{name}: {column}", choices)

    return InputRow(key, [*map(setting, factors), button])


def _edited_rule(draft: Draft, cell: CellEdit) -> Draft:
    if cell.value is None:
        return without_item(draft, "design.exclude", int(cell.row))
    factor = next(factor for factor in draft["factors"] if factor["name"] == cell.column)
    setting = exclusion_edits.read_setting(factor, cell.value)
    return exclusion_edits.with_rule_setting(draft, int(cell.row), cell.column, setting)


def _limit_row(index: int, limit: Draft, headers: dict[str, str]) -> InputRow:
    name = f"Limit {index + 1}"
    cells = [
        Cell("text", key, shown(limit.get(key)), f"{name}: {text}") for key, text in headers.items()
    ]
    button = Cell("button", "", "Remove", f"Remove {name.lower()}") if limit else Cell("note", "")
    return InputRow(str(index), [*cells, button])


def _edited_limit(draft: Draft, cell: CellEdit) -> Draft:
    if cell.value is None:
        return without_item(draft, "design.limits", int(cell.row))
    return exclusion_edits.with_limit_number(draft, int(cell.row), cell.column, cell.value)


@module.server
def model_server(input: Inputs, output: Outputs, session: Session, plan: DraftSource) -> Edits:
    form = Form(input, plan)

    @calc_on_change
    def offered() -> dict[str, str]:
        return {name: name for name in _offered(plan.get("factors", []), plan.get("model", {}))}

    @calc_on_change
    def chosen() -> list[str]:
        return model_term_names({key: plan.get(key, {}) for key in ("factors", "model")})

    form.several("terms", "model", offered, write=with_terms, chosen=chosen)
    form.grid("rules", _edited_rule, ("design.exclude",))
    form.grid("limits", _edited_limit, ("design.limits",))

    def summed() -> list[str]:
        named = {name for limit in plan.get("design.limits", ()) for name in limit}
        return [
            factor["name"]
            for factor in plan.get("factors", ())
            if factor["name"] in named or not {"levels", "only_when"} & set(factor)
        ]

    @condition
    def has_sums() -> bool:
        return len(summed()) > 1 or bool(plan.get("design.limits"))

    @render_data
    def limits() -> InputGrid:
        headers = {name: f"{name} ×" for name in summed()}
        headers |= {key: f"Sum {key.replace('_', ' ')}" for key in BOUNDS}
        limits: list[Draft] = [*plan.get("design.limits", ()), {}]
        return InputGrid(
            [_limit_row(*each, headers) for each in enumerate(limits)], [*headers.values(), ""]
        )

    @render_data
    def rules() -> InputGrid:
        factors, rows = plan.get("factors", []), []
        for index, rule in enumerate(plan.get("design.exclude", ())):
            remove = Cell("button", "", "Remove", f"Remove rule {index + 1}")
            rows.append(_rule_row(str(index), f"Rule {index + 1}", rule, factors, remove))
        rows.append(
            _rule_row(str(len(rows)), f"Rule {len(rows) + 1}", {}, factors, Cell("note", ""))
        )
        return InputGrid(rows, [*(factor["name"] for factor in factors), ""])

    return form.edits
