"""Lets bulk work stand aside while someone is waiting for an instant answer.

Low priority is not enough: simulation takes the interpreter's lock thousands of times a second.
"""

import threading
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
