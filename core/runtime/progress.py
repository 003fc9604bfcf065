"""Progress and cancellation for long work, without passing a callback through every call."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Cancelled(Exception):
    """Raised inside work whose monitor was cancelled."""


class Monitor:
    """Watches one piece of work. Any thread may read it or cancel it."""

    def __init__(self) -> None:
        self.label = ""
        self.fraction: float | None = None
        self._cancelled = threading.Event()

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def update(self, label: str, fraction: float | None) -> None:
        self.label, self.fraction = label, fraction


_current: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


@contextmanager
def monitored(monitor: Monitor) -> Iterator[Monitor]:
    """Send this thread's checkpoints to `monitor`."""
    token = _current.set(monitor)
    try:
        yield monitor
    finally:
        _current.reset(token)


def checkpoint(label: str | None = None, fraction: float | None = None) -> None:
    """Stop here if the work was cancelled, and report progress if given a label."""
    monitor = _current.get()
    if monitor is None:
        return
    monitor.check()
    if label is not None:
        monitor.update(label, fraction)
