"""Small additions to Shiny's reactive values, and the order in which effects run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, TypeVar

from shiny import reactive

from .messages import errors_said

Value = TypeVar("Value")


class Priority(IntEnum):
    """Effects run from the top down, and outputs at 0, so that each is drawn once per edit."""

    APPLY_EDIT = 5
    READ_INPUT = 4
    DERIVE = 3
    START_JOB = 2
    SHOW = 1
    ACKNOWLEDGE = -1


@contextmanager
def untracked() -> Iterator[None]:
    """Shiny's `isolate`, without leaving a dependent behind on every value that is read."""
    with reactive.isolate():
        try:
            yield
        finally:
            reactive.get_current_context().invalidate()


def put(signal: reactive.Value[Any], value: Any) -> None:
    """Set a reactive value only if it differs, so that equal values wake nobody."""
    with untracked():
        is_new = not signal.is_set() or signal() != value
    if is_new:
        signal.set(value)


def guarded_effect(priority: int) -> Callable[[Callable[[], None]], None]:
    """An effect whose failure is said to the planner, where Shiny would end the session."""

    def register(run: Callable[[], None]) -> None:
        @reactive.effect(priority=priority)
        def guarded() -> None:
            with errors_said():
                run()

    return register


def calc_on_change(read: Callable[[], Value]) -> Callable[[], Value]:
    """Like a calc, but what reads it runs again only when its value really changes."""
    held = reactive.Value[Value](name=read.__name__)

    @guarded_effect(Priority.DERIVE)
    def follow() -> None:
        put(held, read())

    return held.get
