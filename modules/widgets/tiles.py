"""Value boxes side by side, over a line of context. See www/tiles.js.

Return a list of `Tile` and the context from a `@render_data` output.
"""

from htmltools import Tag
from shiny import module, ui

_MOST_TILES = 4


def output_tiles(id: str) -> Tag:
    boxes = (
        ui.value_box(" ", " ", ui.p(), class_="tile", fill=False, hidden="")
        for _ in range(_MOST_TILES)
    )
    return ui.div(
        ui.div(*boxes, class_="tiles"),
        ui.p(class_="context"),
        id=module.resolve_id(id),
        class_="snrx-tiles",
        role="status",
    )
