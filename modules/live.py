"""How panels meet the browser: HTML that is patched in place, and actions that come back.

Patching keeps the focus, the caret and a slider's drag. Only the planner's own actions are sent,
so redrawing a field can never echo back as an edit.
"""

import base64
import binascii
from collections.abc import Callable
from typing import Any

from htmltools import HTMLDependency, Tag, TagChild, TagList, tags
from shiny import Inputs, module, reactive

from snrx.core.plan.drafts import READERS, as_list
from snrx.core.runtime.errors import SnrxError
from snrx.core.runtime.limits import MAX_BYTES, MAX_FIELD_CHARACTERS, MAX_PASTED_CHARACTERS
from snrx.core.version import VERSION

from .controls import message
from .jobs import unexpected
from .workspace import Workspace, untracked

ASSETS = HTMLDependency(
    "snrx",
    VERSION,
    source={"package": "snrx.www", "subdir": ""},
    script={"src": "main.js", "type": "module"},
    stylesheet=[
        {"href": name} for name in ("theme.css", "layout.css", "controls.css", "results.css")
    ],
    all_files=True,
)
Handler = Callable[..., None]


def live(workspace: Workspace) -> Callable[[Callable[[], TagChild]], None]:
    """Draw a function's HTML into the `slot` of the same name, whenever what it reads changes.

    Slots travel together in one output, since each output costs Shiny three messages an update.
    """

    def register(draw: Callable[[], TagChild]) -> None:
        id = module.resolve_id(draw.__name__)

        @reactive.effect
        def redraw() -> None:
            try:
                markup = TagList(draw()).get_html_string(eol="")
            except Exception as error:
                markup = str(message(str(unexpected(error))))
            workspace.show(id, markup)

    return register


def slot(name: str, class_: str = "", **attributes: Any) -> Tag:
    return tags.div(id=module.resolve_id(name), class_=f"live {class_}".strip(), **attributes)


def panel(*children: TagChild, class_: str = "", **attributes: Any) -> Tag:
    """A module's root. Actions inside it go to that module's `on_action`."""
    return tags.div(
        *children, class_=class_ or None, data_input=module.resolve_id("act"), **attributes
    )


def on_action(input: Inputs, workspace: Workspace, **handlers: Handler) -> None:
    """Each handler gets the control's value, then its arguments."""

    def set_value(value: Any, path: str, kind: str) -> None:
        workspace.set(path, READERS[kind](value))

    def slide(value: str, path: str) -> None:
        """A slider moves the last of a list, and leaves the rest for comparison."""
        others = as_list(workspace.get(path))[:-1]
        workspace.set(path, [*others, float(value)] if others else float(value))

    def choose(_: Any, path: str, value: Any) -> None:
        workspace.set(path, value)

    def toggle(_: Any, path: str, item: Any, default: tuple[Any, ...] = ()) -> None:
        items = workspace.get(path, list(default))
        workspace.set(path, [x for x in items if x != item] if item in items else [*items, item])

    known: dict[str, Handler] = {
        "set": set_value,
        "slide": slide,
        "choose": choose,
        "toggle": toggle,
        **handlers,
    }

    @reactive.effect(priority=10)
    def dispatch() -> None:
        event = input.act()
        workspace.gesture = event.get("gesture")
        try:
            _check_length(event)
            with untracked():
                known[event["action"]](event.get("value"), *event.get("args", ()))
        except SnrxError as error:
            workspace.say(str(error), "error")
        except Exception as error:
            workspace.say(str(unexpected(error)), "error")
        workspace.applied.set(event.get("sequence", 0))


def _check_length(event: dict[str, Any]) -> None:
    value, is_table = event.get("value"), "table" in event.get("args", ())[1:]
    most = (
        MAX_PASTED_CHARACTERS
        if is_table or event["action"] == "open_link"
        else MAX_FIELD_CHARACTERS
    )
    if isinstance(value, str) and len(value) > most:
        raise SnrxError(f"That text is over the limit of {most:,} characters. Shorten it.")


def receiving(take: Callable[[str, bytes], None]) -> Handler:
    """A handler that gathers an upload's chunks, then gives `take` its name and bytes."""
    received = bytearray()

    def gather(chunk: dict[str, Any]) -> None:
        if chunk["offset"] == 0:
            received.clear()
        if chunk["size"] > MAX_BYTES or len(received) + len(chunk["data"]) * 3 // 4 > MAX_BYTES + 2:
            received.clear()
            raise SnrxError(f"That file is over the limit of {MAX_BYTES // 10**6} MB.")
        if chunk["offset"] != len(received):
            raise SnrxError("The upload was interrupted. Choose the file again.")
        try:
            received.extend(base64.b64decode(chunk["data"]))
        except binascii.Error:
            raise SnrxError("The upload was damaged. Choose the file again.") from None
        if len(received) >= chunk["size"]:
            data = bytes(received)
            received.clear()
            take(str(chunk["name"])[:200], data)

    return gather
