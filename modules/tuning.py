"""Process-wide settings that keep one event loop quick for many users.

Most of them reach into Shiny 1.8. Each checks that what it changes is there, so under another
version only the speed is lost. benchmarks/dashboard_load.py shows whether they still matter.
"""

import gc
import importlib.util
import inspect
import itertools
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from htmltools import Tag
from threadpoolctl import threadpool_limits

_TABS_PER_COLLECTION = 10
_closed_tabs = itertools.count(1)


@cache
def tune_process() -> None:
    # The matrices are small, so BLAS threads would only spin on the cores that users need.
    threadpool_limits(1, user_api="blas")
    # A job's Python then holds up the event loop for 1 ms at a time, not 5.
    sys.setswitchinterval(0.001)
    # A full collection scans every tab's objects while all users wait. See `collect_closed_tabs`.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    _remember_that_telemetry_is_absent()
    _wrap(sys.modules.get("htmltools._core"), "is_tag_node", _commonest_first)
    for name in ("shiny.reactive._reactives", "shiny.session._session"):
        _wrap(sys.modules.get(name), "extract_source_ref", _once_per_definition)
    sessions = getattr(sys.modules.get("shiny.session._session"), "AppSession", None)
    _wrap(sessions, "_send_message", _unless_empty)


def collect_closed_tabs() -> None:
    """Call as each tab closes. Its reactive graph is a cycle, which only a collection frees."""
    if next(_closed_tabs) % _TABS_PER_COLLECTION == 0:
        gc.collect()


def _wrap(owner: object, name: str, wrapper: Callable[[Any], Any]) -> None:
    if original := getattr(owner, name, None):
        setattr(owner, name, wrapper(original))


def _remember_that_telemetry_is_absent() -> None:
    """Shiny searches the disk for it at every step of every update."""
    if "opentelemetry" in sys.modules and importlib.util.find_spec("opentelemetry.sdk") is None:
        sys.modules["opentelemetry.sdk.trace"] = None  # type: ignore[assignment]


def _once_per_definition(look_up: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Shiny tokenises the source of each reactive function of each new tab, for over 100 ms."""
    known: dict[object, Any] = {}

    def remembered(function: Any) -> Any:
        code = getattr(inspect.unwrap(function), "__code__", type(function))
        if code not in known:
            known[code] = look_up(function)
        return dict(known[code])

    return remembered


def _commonest_first(is_node: Callable[[Any], bool]) -> Callable[[Any], bool]:
    """Checking each piece of HTML against protocols takes a third of a redraw on Python 3.11."""
    return lambda value: isinstance(value, str | Tag) or is_node(value)


def _unless_empty(send: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Whenever one user's page updates, Shiny sends every other user an empty update."""

    async def send_unless_empty(session: Any, message: Any) -> None:
        if "values" not in message or any(message.values()):
            await send(session, message)

    return send_unless_empty
