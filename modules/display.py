"""Results as HTML: tables, charts and progress."""

import json
import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

from htmltools import Tag, TagChild, TagList, tags
from shiny import reactive

from snrx.core.charts.spec import Chart, Heatmap
from snrx.core.findings.tables import TextTable

from .controls import button, hint
from .jobs import Job
from .workspace import put, untracked

Value = TypeVar("Value")
_MOST_NOTES = 4


def steady(read: Callable[[], Value]) -> Callable[[], Value]:
    """Like a calc, but what reads it is redrawn only when its value really changes."""
    with untracked():
        held = reactive.Value(read(), name="steady")

    @reactive.effect(priority=4)
    def follow() -> None:
        put(held, read())

    return held.get


def chart(spec: Chart | Heatmap, class_: str = "") -> Tag:
    """The browser draws whatever `data-chart` holds."""
    return tags.div(
        class_=f"chart {class_}".strip(),
        data_chart=json.dumps(_plain(spec), separators=(",", ":")),
        role="img",
        aria_label=spec.title,
        tabindex="0",
    )


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isnan(value) else round(value, 4) if 0.01 < value < 1 else value
    if isinstance(value, list | tuple):
        is_whole = bool(value) and all(type(item) is int for item in value)
        return value if is_whole else [_plain(item) for item in value]
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value


def breakable(name: str) -> TagChild:
    """A term's name, which may wrap after a colon."""
    if len(name) < 14:
        return name
    first, *rest = name.split(":")
    return tags.span(first, *(TagList(":", tags.wbr(), piece) for piece in rest))


def table(
    text: TextTable,
    first_cell: Callable[[int, str], TagChild] | None = None,
    beside: TagChild = None,
) -> Tag:
    """`first_cell` dresses each row's heading, given the row's number and text."""

    def cell(row: int, column: int, content: str) -> Tag:
        if column == 0:
            return tags.th(
                first_cell(row, content) if first_cell else breakable(content), scope="row"
            )
        is_short = (row, column) in text.short
        value, _, interval = content.partition(" ±")
        return tags.td(
            value,
            tags.small(f" ±{interval}") if interval else None,
            class_="label" if column < text.label_columns else "short" if is_short else None,
            title="Below the target" if is_short else None,
        )

    head = tags.tr(
        *(
            tags.th(header, scope="col", class_="label" if column < text.label_columns else None)
            for column, header in enumerate(text.headers)
        )
    )
    body = (
        tags.tr(*(cell(number, column, content) for column, content in enumerate(row)))
        for number, row in enumerate(text.rows)
    )
    copy = tags.button(
        "Copy", type="button", class_="quiet", data_copy="table", aria_label=f"Copy: {text.caption}"
    )
    return tags.div(
        tags.div(tags.h3(text.caption), beside, copy, class_="table-head"),
        tags.div(
            tags.table(tags.thead(head), tags.tbody(*body), aria_label=text.caption),
            *map(hint, text.notes[:_MOST_NOTES]),
            class_="scroller",
            tabindex="0",
            role="group",
            aria_label=text.caption,
        ),
        class_="table",
    )


def notice(tone: str, *content: TagChild, buttons: TagChild = None) -> Tag:
    """`tone` is good, warn, bad or info."""
    return tags.div(tags.p(*content), buttons, class_=f"notice {tone}")


def progress(job: Job[Any], fallback: str, *cancel: Any) -> TagChild:
    """A bar and a Cancel button, once the job has outlasted an instant."""
    if (state := job.progress()) is None:
        return None
    label, fraction = state[0] or fallback, state[1]
    bar = tags.progress(value=None if fraction is None else f"{fraction:.3f}", aria_label=label)
    return tags.div(tags.span(f"{label}…"), bar, button("Cancel", *cancel), class_="progress")


def failure(job: Job[Any]) -> TagChild:
    return notice("bad", str(error)) if (error := job.error()) else None
