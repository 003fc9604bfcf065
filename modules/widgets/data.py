"""Outputs that carry plain data to the browser."""

import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

from shiny.render.renderer import Jsonifiable, Renderer
from shiny.session import require_active_session

from ..state.signals import calc_on_change


class render_data(Renderer[Any]):
    """Sends dataclasses, sequences and numbers as JSON, for an output binding to draw."""

    async def transform(self, value: Any) -> Jsonifiable:
        return _plain(value)


def _number(value: float) -> float | None:
    return round(value, 4) if 0.01 < value < 1 else value if math.isfinite(value) else None


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, list | tuple | range):
        # A chart is mostly long lists of one kind of number.
        if (kinds := set(map(type, value))) == {int}:
            return list(value)
        return list(map(_number if kinds == {float} else _plain, value))
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value.item() if hasattr(value, "item") else value


def condition(read: Callable[[], Any]) -> None:
    """Makes a function's value `output.<its name>`, for `ui.panel_conditional`."""
    value = calc_on_change(read)

    @require_active_session(None).output(id=read.__name__, suspend_when_hidden=False)
    @render_data
    def send() -> Any:
        return value()
