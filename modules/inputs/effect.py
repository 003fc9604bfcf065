"""The effect: how large it is, and how it is spread over the terms."""

import itertools
import math
from functools import partial

from htmltools import Tag
from shiny import Inputs, Outputs, Session, module, reactive, ui

from snrx.core.editing.drafts import Draft, numbers_in, shown
from snrx.core.editing.effect_edits import (
    MOST_CELLS_EDITED,
    form_of,
    with_cell_mean,
    with_form,
    with_term_size,
)
from snrx.core.editing.term_edits import model_term_names, term_names, terms_of
from snrx.core.plan.effect import EFFECT_KEYS
from snrx.core.plan.key_labels import key_label
from snrx.core.statistics.families import FAMILIES, Family

from ..state.document import Edits
from ..state.signals import calc_on_change
from ..state.workspace import ChosenResponse
from ..widgets.data import condition, render_data
from ..widgets.form import Form
from ..widgets.grid import Cell, CellEdit, InputGrid, InputRow, output_grid
from ..widgets.slider import SliderRange, span_around, update_live_slider
from .help import label
from .response import bind_sweep, sweep_ui

_FORMS = {
    "mean delta": "Mean and difference",
    "low high": "Low and high",
    "mean ratio": "Mean and ratio",
    "low ratio": "Low and ratio",
    "mean odds_ratio": "Mean and odds ratio",
    "low odds_ratio": "Low and odds ratio",
    "cell_means": "A mean for each cell",
}
_SLIDERS = [key for key in EFFECT_KEYS if key != "cell_means"]
_PATTERNS = {
    "worst": "Worst case (exact)",
    "pairwise": "Pairwise (the paper's)",
    "alternating": "Alternating (JMP, skpr)",
}
_RATIOS = {"": "SNRx's own", "arcsine": "Arcsine", "normal": "Normal"}
_BY_TERM = {"term_deltas": "Own difference", "background": "Active"}
_MOST_TERMS_EDITED = 60


def _for_key(key: str, control: Tag) -> Tag:
    return ui.panel_conditional(f"output.keys?.includes('{key}')", control)


@module.ui
def effect_ui() -> Tag:
    return ui.panel_conditional(
        "output.keys?.length",
        ui.input_select("form", label("form", "Effect as"), _FORMS),
        *(_for_key(key, sweep_ui(f"effect.{key}")) for key in _SLIDERS),
        _for_key("cell_means", output_grid("cells", "scrolling")),
    )


@module.ui
def by_term_ui() -> Tag:
    return ui.panel_conditional(
        "output.keys?.length > 1",
        ui.h3(label("effect.term_deltas", "Effects by term")),
        output_grid("by_term", "scrolling"),
    )


@module.ui
def pattern_ui() -> Tag:
    ratio = ui.input_select("ratio_kind", label("effect.signal_to_noise"), _RATIOS)
    return ui.panel_conditional(
        "output.keys?.length > 1",
        ui.input_select("pattern", label("effect.pattern"), _PATTERNS),
        ui.panel_conditional("output.is_probability", ratio),
        ui.input_checkbox("exact_means", label("effect.exact_means")),
    )


@module.ui
def direction_ui() -> Tag:
    terms = ui.input_checkbox_group("falling", label("effect.falling"), [], inline=True)
    return ui.panel_conditional("output.is_one_sided && output.keys?.length > 1", terms)


def _span(key: str, family: type[Family], means: list[float], value: float) -> SliderRange:
    low, high = family.bounds
    if "ratio" in key:
        top = max(4, span_around(value).high)
        return SliderRange(1 if value >= 1 else 0.05, top, 0.05, is_fitted=True)
    if key == "delta":
        room = [2 * min(mean - low, high - mean) for mean in means]
        largest = max((each for each in room if each > 0), default=math.inf)
        if family.is_probability and largest <= 1:
            return span_around(largest / 1.6)._replace(limit=largest, is_fitted=False)
        return span_around(value)._replace(limit=largest)
    return (
        SliderRange(0.01, 0.99, 0.01)
        if family.is_probability
        else span_around(value, signed=low < 0)
    )


def _cell_grid(factors: list[Draft], means: list[float]) -> InputGrid:
    levels = [factor.get("levels", ()) for factor in factors]
    if not levels or math.prod(map(len, levels)) != len(means) or len(means) > MOST_CELLS_EDITED:
        note = f"{len(means):,} cell means. Edit them in the plan file."
        return InputGrid([InputRow("", [Cell("note", "", note)])])
    places = itertools.count()

    def cell(*names: str) -> Cell:
        place = next(places)
        return Cell("text", str(place), shown(means[place]), f"Mean at {', '.join(names)}")

    rows = [
        InputRow(
            str(index),
            [
                Cell("heading", "", ", ".join(names) or "Mean"),
                *(cell(*names, x) for x in levels[-1]),
            ],
        )
        for index, names in enumerate(itertools.product(*levels[:-1]))
    ]
    return InputGrid(rows, [", ".join(factor["name"] for factor in factors[:-1]), *levels[-1]])


@module.server
def effect_server(
    input: Inputs, output: Outputs, session: Session, response: ChosenResponse
) -> Edits:
    form = Form(input, response)

    def family() -> type[Family]:
        return FAMILIES[response.get("response.family")]

    def span(key: str, value: float) -> SliderRange:
        return _span(key, family(), numbers_in(response.get("effect.mean")), value)

    def forms() -> dict[str, str]:
        noun, has_odds = family().mean_noun, family().is_probability
        noun = "median" if noun == "median" else "mean"
        return {
            key: text.replace("mean", noun).replace("Mean", noun.capitalize())
            for key, text in _FORMS.items()
            if has_odds or "odds" not in key
        }

    form.select(
        "form",
        "form",
        current=lambda draft: " ".join(form_of(draft.get("effect", {}))),
        write=lambda draft, keys: with_form(draft, tuple(keys.split())),
        choices=forms,
        about=tuple(f"effect.{key}" for key in EFFECT_KEYS),
    )
    for key in _SLIDERS:
        bind_sweep(form, response, f"effect.{key}", partial(span, key))
    form.select("pattern", "effect.pattern", "worst")
    form.select("ratio_kind", "effect.signal_to_noise")
    form.checkbox("exact_means", "effect.exact_means", default=True)

    @calc_on_change
    def one_sided_terms() -> dict[str, str]:
        """Those of one degree of freedom, and any that the plan names already."""
        factors = response.get("factors", []) if response.get("analysis.sides") == 1 else []
        terms = terms_of(factors, response.get("model", {})) if factors else []
        single = [t for t in terms if all(len(factors[f].get("levels", ())) <= 2 for f in t)]
        names = [
            *term_names(factors, single)[:_MOST_TERMS_EDITED],
            *response.get("effect.falling", ()),
        ]
        return {name: name for name in names}

    form.several("falling", "effect.falling", one_sided_terms)

    @condition
    def is_one_sided() -> bool:
        return bool(one_sided_terms())

    def set_cell(draft: Draft, cell: CellEdit) -> Draft:
        return with_cell_mean(draft, int(cell.column), cell.value)

    def set_by_term(draft: Draft, cell: CellEdit) -> Draft:
        return with_term_size(draft, cell.column, cell.row, cell.value)

    form.grid("cells", set_cell, ("effect.cell_means",))
    form.grid("by_term", set_by_term, tuple(f"effect.{key}" for key in _BY_TERM))

    @condition
    def keys() -> tuple[str, ...]:
        return () if (effect := response.get("effect")) is None else form_of(effect)

    @condition
    def is_probability() -> bool:
        return family().is_probability

    @reactive.effect
    def name_the_means() -> None:
        for key in ("mean", "low", "high"):
            update_live_slider(key, label=key_label(f"effect.{key}", family().name))

    @render_data
    def cells() -> InputGrid:
        return _cell_grid(response.get("factors", []), response.get("effect.cell_means", []))

    @render_data
    def by_term() -> InputGrid:
        names = model_term_names({key: response.get(key, {}) for key in ("factors", "model")})

        def box(key: str, name: str) -> Cell:
            size = response.get(f"effect.{key}", {}).get(name)
            return Cell("text", key, shown(size), f"{_BY_TERM[key]}: {name}")

        rows = [
            InputRow(name, [Cell("heading", "", name), *(box(key, name) for key in _BY_TERM)])
            for name in names[:_MOST_TERMS_EDITED]
        ]
        return InputGrid(rows, ["Term", *_BY_TERM.values()])

    return form.edits
