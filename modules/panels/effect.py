"""The effect: how large it is, and how it is spread over the terms."""

import itertools
import math
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module

from snrx.core.plan.drafts import numbers_in, read_number
from snrx.core.plan.effect_edits import MOST_CELLS_EDITED, form_of, with_form
from snrx.core.statistics.families import FAMILIES, Family

from ..controls import (
    Form,
    Range,
    card,
    dropdown,
    help_button,
    hint,
    message,
    range_around,
    text_box,
)
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_FORMS = {
    "mean delta": "Mean and difference",
    "low high": "Low and high",
    "mean ratio": "Mean and ratio",
    "low ratio": "Low and ratio",
    "mean odds_ratio": "Mean and odds ratio",
    "low odds_ratio": "Low and odds ratio",
    "cell_means": "A mean for each cell",
}
_LABELS = {
    "mean": "Mean",
    "delta": "Difference",
    "low": "Low mean",
    "high": "High mean",
    "ratio": "Ratio",
    "odds_ratio": "Odds ratio",
}
_PATTERNS = {
    "worst": "Worst case (exact)",
    "pairwise": "Pairwise (the paper's)",
    "alternating": "Alternating (JMP, skpr)",
}
_RATIOS = {"": "κ (SNRx)", "arcsine": "Arcsine", "normal": "Normal"}
_MORE = ("effect.term_deltas", "effect.background", "effect.signal_to_noise")
_MOST_TERMS_EDITED = 60


@module.ui
def effect_ui() -> Tag:
    return panel(slot("form"))


def _span(key: str, effect: dict[str, Any], family: type[Family]) -> Range:
    low, high = family.bounds
    if "ratio" in key:
        return Range(1, max(4, range_around(effect.get(key)).high), 0.05)
    if key == "delta":
        room = [2 * min(mean - low, high - mean) for mean in numbers_in(effect.get("mean"))]
        largest = min((each for each in room if each > 0), default=math.inf)
        span = range_around(largest / 1.6 if high == 1 and largest < math.inf else effect.get(key))
        steps = math.ceil(min(largest / span.step, 1 + span.high / span.step) - 1e-9) - 1
        return Range(span.step, span.step * max(steps, 2), span.step)
    if high == 1:
        return Range(0.01, 0.99, 0.01)
    return range_around(effect.get(key, 0), signed=low < 0)


@module.server
def effect_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    fields = Form(workspace)

    def restate(form: str) -> None:
        workspace.edit(with_form(workspace.draft, workspace.plan(), tuple(form.split())))

    def set_cell(text: str, index: int) -> None:
        value = read_number(text)
        workspace.set(f"effect.cell_means.{index}", "" if value is None else value)

    def set_by_term(text: str, key: str, term: str) -> None:
        sizes = {**workspace.get(f"effect.{key}", {}), term: read_number(text)}
        workspace.set(f"effect.{key}", {t: s for t, s in sizes.items() if s is not None} or None)

    on_action(input, workspace, form=restate, cell=set_cell, by_term=set_by_term)

    def cell_grid() -> TagChild:
        factors, means = workspace.get("factors"), workspace.get("effect.cell_means")
        levels = [factor.get("levels", ()) for factor in factors]
        problem = message(fields.problem("effect.cell_means"))
        if math.prod(map(len, levels)) != len(means) or len(means) > MOST_CELLS_EDITED:
            return [hint(f"{len(means):,} cell means. Edit them in the plan file."), problem]
        index = itertools.count()

        def cell(names: tuple[str, ...]) -> Tag:
            at = next(index)
            return tags.td(
                text_box(means[at], ("cell", at), aria_label=f"Mean at {', '.join(names)}")
            )

        corner = tags.th(", ".join(f["name"] for f in factors[:-1]) or "Level", scope="col")
        rows = (
            tags.tr(
                tags.th(", ".join(names) or "Mean", scope="row"),
                *(cell((*names, last)) for last in levels[-1]),
            )
            for names in itertools.product(*levels[:-1])
        )
        head = tags.tr(corner, *(tags.th(level, scope="col") for level in levels[-1]))
        return [tags.div(tags.table(tags.thead(head), tags.tbody(*rows)), class_="grid"), problem]

    def by_term() -> TagChild:
        names = workspace.term_names()
        columns = {"term_deltas": "Own difference", "background": "Active"}
        sizes = {key: workspace.get(f"effect.{key}", {}) for key in columns}

        def line(name: str) -> Tag:
            boxes = (
                text_box(
                    sizes[key].get(name), ("by_term", key, name), aria_label=f"{label}: {name}"
                )
                for key, label in columns.items()
            )
            return tags.tr(tags.th(name, scope="row"), *map(tags.td, boxes))

        head = tags.tr(
            tags.th("Term ", help_button("effect.term_deltas", "effects by term"), scope="col"),
            *(tags.th(label, scope="col") for label in columns.values()),
        )
        body = tags.tbody(*map(line, names[:_MOST_TERMS_EDITED]))
        problems = (message(fields.problem(f"effect.{key}")) for key in columns)
        return [tags.div(tags.table(tags.thead(head), body), class_="grid"), *problems]

    def more(family: type[Family]) -> TagChild:
        ratio = fields.select("effect.signal_to_noise", "Signal-to-noise ratio", _RATIOS)
        return [ratio if family.bounds == (0, 1) else None, by_term()]

    @live(workspace)
    def form() -> TagChild:
        if (effect := workspace.get("effect")) is None:
            return None
        family, keys = FAMILIES[workspace.get("response.family")], form_of(effect)
        forms = {
            key: label
            for key, label in _FORMS.items()
            if "odds" not in key or family.bounds == (0, 1) or key == " ".join(keys)
        }
        choice = dropdown(forms, " ".join(keys), ("form",), aria_label="Effect stated as")
        body: list[TagChild] = (
            [cell_grid()]
            if keys == ("cell_means",)
            else [
                *(fields.slider(f"effect.{k}", _LABELS[k], _span(k, effect, family)) for k in keys),
                tags.div(
                    fields.select("effect.pattern", "Pattern", _PATTERNS, "worst"), class_="inline"
                ),
                fields.disclosure("effects", "Effects by term", lambda: more(family), _MORE),
            ]
        )
        beside = [help_button("@form", "stating the effect"), choice]
        return card("Effect", *body, message(fields.problem("effect")), beside=beside)
