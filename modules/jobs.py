"""Background work with progress and cancel.

Each job has a thread of its own, so one user's long job holds up another's for one turn at most.
"""

import asyncio
import contextvars
import logging
import threading
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from shiny import Session, reactive

from snrx.core.runtime.errors import SnrxError
from snrx.core.runtime.progress import Cancelled, Monitor, checkpoint, monitored
from snrx.core.runtime.urgency import Line, give_way, urgent

from .workspace import put, untracked

Result = TypeVar("Result")
# A job is "starting" for an instant. One that ends by then never shows progress.
Status = Literal["idle", "starting", "running", "done", "failed", "cancelled"]
_INSTANT_SECONDS, _TICK_SECONDS, _GIVE_WAY_EVERY_SECONDS = 0.2, 0.4, 0.05
_instant_answers = Line(turn_seconds=0.08)
_watchers: set[asyncio.Task[None]] = set()
logger = logging.getLogger("snrx")


def unexpected(error: BaseException) -> SnrxError:
    """Log a fault of snrx's own, and say so without a traceback."""
    logger.error("Unexpected error", exc_info=error)
    return SnrxError(
        f"snrx hit a fault of its own ({type(error).__name__}). Your plan is intact: "
        "change an input, or try again."
    )


class _Courteous(Monitor):
    """Once its work has outlasted an instant, it gives way now and then to urgent work."""

    def __init__(self) -> None:
        super().__init__()
        self._due: float | None = None

    def check(self) -> None:
        if self._due is None:  # Time spent waiting for a turn does not count.
            self._due = time.monotonic() + 2 * _INSTANT_SECONDS
        elif time.monotonic() > self._due:
            give_way()
            self._due = time.monotonic() + _GIVE_WAY_EVERY_SECONDS
        super().check()


@dataclass(eq=False)
class _Run:
    is_urgent: bool
    monitor: Monitor = field(default_factory=_Courteous)
    ended: asyncio.Event = field(default_factory=asyncio.Event)
    latest: Any = None
    error: SnrxError | None = None


class Job(Generic[Result]):
    """At most one run at a time. A superseded or cancelled run never publishes again."""

    def __init__(self, session: Session, is_urgent: bool = False) -> None:
        """Simulations stand aside for an urgent job's first instant."""
        self._is_urgent = is_urgent
        self.value = reactive.Value[Result | None](None, name="job value")
        self.status = reactive.Value[Status]("idle", name="job status")
        self.error = reactive.Value[SnrxError | None](None, name="job error")
        self.progress = reactive.Value[tuple[str, float | None] | None](None, name="job progress")
        self._run: _Run | None = None
        session.on_ended(self._abandon)

    def start(
        self, work: Callable[[], Iterable[Result]], then: Callable[[Result], None] | None = None
    ) -> None:
        """`work` yields ever fuller results. `then` is given the last, back on the event loop."""
        self._abandon()
        self._run = run = _Run(self._is_urgent)
        self._enter("starting")
        loop = asyncio.get_running_loop()
        threading.Thread(target=_work, args=(run, work, loop), name="snrx-job", daemon=True).start()
        watcher = loop.create_task(self._watch(run, then), context=contextvars.Context())
        _watchers.add(watcher)
        watcher.add_done_callback(_watchers.discard)

    def cancel(self) -> None:
        if self._run is not None:
            self._abandon()
            self._enter("cancelled")

    def stop(self) -> None:
        """Stop, and keep the last value."""
        self._abandon()
        self._enter("idle")

    def clear(self) -> None:
        self.stop()
        self.value.set(None)

    def result(self) -> Result | None:
        """The last result, unless it is more than an instant out of date."""
        return self.value() if self.status() in ("starting", "done") else None

    def is_busy(self) -> bool:
        return self.status() in ("starting", "running")

    def _abandon(self) -> None:
        if self._run is not None:
            self._run.monitor.cancel()
            self._run = None

    def _enter(self, status: Status, error: SnrxError | None = None) -> None:
        put(self.status, status)
        self.error.set(error)
        self.progress.set(None)

    async def _watch(self, run: _Run, then: Callable[[Result], None] | None) -> None:
        with urgent() if self._is_urgent else nullcontext():
            await self._tick(run, then, _INSTANT_SECONDS)
        while self._run is run:
            await self._tick(run, then, _TICK_SECONDS)

    async def _tick(self, run: _Run, then: Callable[[Result], None] | None, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(run.ended.wait(), seconds)
        async with reactive.lock():
            if self._run is run:
                self._publish(run, then)
                await reactive.flush()

    def _publish(self, run: _Run, then: Callable[[Result], None] | None) -> None:
        has_ended = run.ended.is_set()
        if run.latest is not None:
            self.value.set(run.latest)
        if not has_ended:
            put(self.status, "running")
            put(self.progress, (run.monitor.label, run.monitor.fraction))
            return
        self._run = None
        self._enter("failed" if run.error else "done", run.error)
        if then and not run.error:
            try:
                with untracked():
                    then(run.latest)
            except Exception as error:
                self._enter("failed", error if isinstance(error, SnrxError) else unexpected(error))


def _work(run: _Run, work: Callable[[], Iterable[Any]], loop: asyncio.AbstractEventLoop) -> None:
    results: Iterable[Any] = ()
    try:
        with _instant_answers.turn() if run.is_urgent else nullcontext(), monitored(run.monitor):
            checkpoint()
            results = work()
            for run.latest in results:
                checkpoint()
    except Cancelled:
        pass
    except SnrxError as error:
        run.error = error.with_traceback(None)
    except Exception as error:
        run.error = unexpected(error)
    finally:
        if isinstance(results, Generator):
            results.close()
        with suppress(RuntimeError):  # the server has stopped
            loop.call_soon_threadsafe(run.ended.set)
