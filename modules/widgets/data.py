"""Outputs that carry plain data to the browser."""

import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

from shiny.render.renderer import Jsonifiable, Renderer
from shiny.session import require_active_session

from ..state.signals import steady


class render_data(Renderer[Any]):
    """Sends dataclasses, sequences and numbers as JSON, for an output binding to draw."""

    async def transform(self, value: Any) -> Jsonifiable:
        return _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if not math.isfinite(value) else round(value, 4) if 0.01 < value < 1 else value
    if isinstance(value, list | tuple | range):
        is_whole = all(type(item) is int for item in value)
        return list(value) if is_whole else [_plain(item) for item in value]
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value.item() if hasattr(value, "item") else value


def condition(read: Callable[[], Any]) -> None:
    """Makes a function's value `output.<its name>`, for `ui.panel_conditional`."""
    value = steady(read)

    @require_active_session(None).output(id=read.__name__, suspend_when_hidden=False)
    @render_data
    def send() -> Any:
        return value()
