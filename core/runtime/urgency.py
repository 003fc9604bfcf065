"""Lets instant answers take turns, and bulk work stand aside for them.

Low priority is not enough: simulation takes the interpreter's lock thousands of times a second.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_WAIT_SECONDS = 0.25
_changed = threading.Condition()
_waiting: set[object] = set()


@contextmanager
def urgent() -> Iterator[None]:
    token = object()
    with _changed:
        _waiting.add(token)
    try:
        yield
    finally:
        with _changed:
            _waiting.discard(token)
            _changed.notify_all()


def give_way() -> None:
    """The wait is bounded, so that bulk work still advances on a busy server."""
    with _changed:
        _changed.wait_for(lambda: not _waiting, _LONGEST_WAIT_SECONDS)


class _Turn:
    def __init__(self) -> None:
        self.begun, self.ended, self.deadline = threading.Event(), threading.Event(), 0.0


class TurnQueue:
    """Short jobs end sooner one after another than side by side, since they share one core.

    A job that outlasts its turn runs on, beside the next.
    """

    def __init__(self, turn_seconds: float) -> None:
        self._turn_seconds, self._lock = turn_seconds, threading.Lock()
        self._last: _Turn | None = None

    @contextmanager
    def turn(self) -> Iterator[None]:
        own = _Turn()
        with self._lock:
            ahead, self._last = self._last, own
        if ahead is not None:
            ahead.begun.wait()
            ahead.ended.wait(ahead.deadline - time.monotonic())
        own.deadline = time.monotonic() + self._turn_seconds
        own.begun.set()
        try:
            yield
        finally:
            own.ended.set()
