"""The response: its family, and whichever inputs that family has."""

import json
from collections.abc import Callable
from functools import partial

from htmltools import Tag, TagChild, TagList
from shiny import Inputs, Outputs, Session, module, reactive, ui

from snrx.core.editing.drafts import link_of, numbers_in
from snrx.core.editing.effect_edits import chosen_places, with_sweep
from snrx.core.editing.entries import read_amount, read_text
from snrx.core.editing.response_edits import with_family
from snrx.core.plan.key_labels import key_label
from snrx.core.statistics.families import FAMILIES, Family

from ..state.document import Edits
from ..state.workspace import ChosenResponse
from ..widgets.form import Form
from ..widgets.slider import SliderRange, input_live_slider, span_around, update_live_slider
from .help import label

_SPREADS = list(dict.fromkeys(f.spread_key for f in FAMILIES.values() if f.spread_key))
_SIZES = list(dict.fromkeys(f.size_key for f in FAMILIES.values() if f.size_key))


def for_families(has: Callable[[type[Family]], object], *children: TagChild) -> Tag:
    names = [family.name for family in FAMILIES.values() if has(family)]
    return ui.panel_conditional(f"{json.dumps(names)}.includes(input.family)", *children)


def sweep_ui(path: str) -> Tag:
    return input_live_slider(path.partition(".")[2], label(path), key_label(path))


def _spread_ui(key: str) -> Tag:
    return for_families(lambda family: family.spread_key == key, sweep_ui(f"response.{key}"))


def _size_ui(key: str) -> Tag:
    box = ui.input_text(key, label(f"response.{key}"), placeholder="1")
    return for_families(lambda family: family.size_key == key, box)


@module.ui
def response_ui() -> TagList:
    families = {family.name: family.label for family in FAMILIES.values()}
    limit = ui.input_text("censor_at", label("response.censor_at"), placeholder="none")
    return TagList(
        ui.input_select("family", label("response.family"), families),
        *map(_spread_ui, _SPREADS),
        _size_ui("exposure"),
        for_families(lambda family: family.can_be_censored, limit),
    )


@module.ui
def response_details_ui() -> TagList:
    return TagList(
        ui.input_text("name", key_label("response.name")),
        ui.input_text("units", label("response.units")),
        _size_ui("trials"),
    )


@module.ui
def link_ui() -> Tag:
    return ui.input_select("link", label("response.link"), [])


def sweep_span(
    response: ChosenResponse, path: str, around: Callable[[float], SliderRange]
) -> SliderRange:
    """The slider moves the value of the scenario that the answer is about."""
    place = chosen_places(response.draft(), response.hardest()).get(path, -1)
    values = list(dict.fromkeys(numbers_in(response.get(path)))) or [1.0]
    return around(values[min(place, len(values) - 1)])._replace(place=place)


def bind_sweep(
    form: Form, response: ChosenResponse, path: str, around: Callable[[float], SliderRange]
) -> None:
    span = partial(sweep_span, response, path, around)
    form.slider(path.partition(".")[2], path, span, lambda d, text: with_sweep(d, path, text))


@module.server
def response_server(
    input: Inputs, output: Outputs, session: Session, response: ChosenResponse
) -> Edits:
    form = Form(input, response)

    def family() -> type[Family]:
        return FAMILIES[response.get("response.family")]

    form.select("family", "response.family", write=with_family)
    form.select(
        "link",
        "response.link",
        current=link_of,
        choices=lambda: {link: link for link in family().links},
    )
    for key in _SPREADS:
        bind_sweep(form, response, f"response.{key}", span_around)
    for key in (*_SIZES, "censor_at"):
        form.text(key, f"response.{key}", read_amount)
    for key in ("name", "units"):
        form.text(key, f"response.{key}", read_text)

    @reactive.effect
    def name_the_spread() -> None:
        if key := family().spread_key:
            update_live_slider(key, label=family().spread_label)

    return form.edits
