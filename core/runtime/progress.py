"""Progress and cancellation for long work, without passing a callback through every call.

A job has one bar, which never goes back. `checkpoint` reports on the innermost stage, so code that
calls several long things gives each a stage of its own, with `stage` or `steps`.
"""

import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")

# Any sooner, a guess at the time left would be mostly noise.
_LEAST_SECONDS, _LEAST_FRACTION = 1.0, 0.02
COMPILING = "Setting snrx up for this computer, which happens only once"
# An entry for each function that any thread is compiling. Every job may have to wait for it.
_compiling: list[None] = []


class Cancelled(Exception):
    """Raised inside work whose monitor was cancelled."""


class _Stage(NamedTuple):
    """A stretch of the bar. Its label, if it has one, stands for all the work inside."""

    start: float
    end: float
    label: str | None


class Monitor:
    """Watches one job. Any thread may read it or cancel it. To be told, override `update`."""

    def __init__(self) -> None:
        self._label = ""
        # Of the whole job. None until some of the work has been measured.
        self.fraction: float | None = None
        self._cancelled = threading.Event()
        self._began = time.monotonic()
        self._stages = [_Stage(0.0, 1.0, None)]
        self._done = 0.0

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def update(self, label: str, fraction: float | None) -> None:
        self._label, self.fraction = label, fraction

    @property
    def label(self) -> str:
        return COMPILING if _compiling else self._label

    @property
    def time_left(self) -> str:
        """Such as "about 20 s left" at this pace, or nothing while it is too soon to tell."""
        spent, done = time.monotonic() - self._began, self._done
        if _compiling or spent < _LEAST_SECONDS or not _LEAST_FRACTION <= done < 1:
            return ""
        seconds = spent * (1 - done) / done
        if seconds >= 90:
            return f"about {round(seconds / 60):,} min left"
        step = 1 if seconds < 10 else 5
        return f"about {max(round(seconds / step), 1) * step} s left"

    def _report(self, label: str, fraction: float | None) -> None:
        start, end, outer_label = self._stages[-1]
        if fraction is not None:
            self._done = max(self._done, start + (end - start) * min(fraction, 1.0))
        is_measured = fraction is not None or self._done > 0
        self.update(outer_label or label, self._done if is_measured else None)


_current: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


@contextmanager
def monitored(monitor: Monitor) -> Iterator[Monitor]:
    """Send this thread's checkpoints to `monitor`."""
    monitor._began = time.monotonic()
    token = _current.set(monitor)
    try:
        yield monitor
    finally:
        _current.reset(token)


def checkpoint(label: str | None = None, fraction: float | None = None) -> None:
    """Stop here if the work was cancelled. Given a label, report how much of the stage is done."""
    monitor = _current.get()
    if monitor is None:
        return
    monitor.check()
    if label is not None:
        monitor._report(label, fraction)


def began_compiling() -> None:
    """Compiling has no checkpoints, and is not cancelled, since the next job would need it too."""
    _compiling.append(None)
    if monitor := _current.get():
        monitor.update(monitor._label, monitor.fraction)


def ended_compiling() -> None:
    _compiling.pop()


@contextmanager
def stage(share: float, label: str | None = None) -> Iterator[None]:
    """Give the block this share of what is left of the stage around it.

    A loop of unknown length can take the same share each time round. 0 holds the bar still.
    """
    monitor = _current.get()
    if monitor is None:
        yield
        return
    stages, start = monitor._stages, monitor._done
    outer = stages[-1]
    own = _Stage(start, start + share * (outer.end - start), outer.label or label)
    stages.append(own)
    try:
        checkpoint(own.label, 0.0)
        yield
        monitor._done = max(monitor._done, own.end)
    finally:
        # By identity, since a generator that is left unfinished closes its stages late.
        stages[:] = [other for other in stages if other is not own]


def steps(
    items: Iterable[Item], label: str | None = None, weights: Sequence[float] | None = None
) -> Iterator[Item]:
    """Loop over the items, giving each a stage. They share what is left, equally or by weight."""
    listed = list(items)
    weights = [1.0] * len(listed) if weights is None else weights
    left = sum(weights)
    for item, weight in zip(listed, weights, strict=True):
        with stage(weight / left if left > weight else 1.0, label):
            yield item
        left -= weight
