"""Background work with progress, partial results and cancel, which `ExtendedTask` lacks.

Each job has a thread of its own, so one user's long job holds up another's for one turn at most.
"""

import asyncio
import contextvars
import threading
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from shiny import Session, reactive
from shiny.session import session_context

from snrx.core.runtime.errors import SnrxError
from snrx.core.runtime.progress import Cancelled, Monitor, checkpoint, monitored
from snrx.core.runtime.urgency import TurnQueue, give_way, urgent

from .messages import explained
from .signals import put, untracked

Result = TypeVar("Result")
# A job is "starting" for an instant. One that ends by then never shows progress.
Status = Literal["idle", "starting", "running", "done", "failed", "cancelled"]
_INSTANT_SECONDS, _TICK_SECONDS, _GIVE_WAY_EVERY_SECONDS = 0.2, 0.4, 0.05
# After the first, a partial result waits this long for a fuller one, to spare the screen a redraw.
_GRACE_SECONDS = 0.008
# Fuller answers wait while the first is drawn, often by the same processor. In a drag the next
# value comes meanwhile, and they are never begun.
_DRAWING_SECONDS = 0.09
_instant_answers = TurnQueue(turn_seconds=0.08)
# What follows a first answer costs far more, and would starve other users' first answers.
_fuller_answers = TurnQueue(turn_seconds=1.0)
_watchers: set[asyncio.Task[None]] = set()


class Progress(NamedTuple):
    label: str
    fraction: float | None
    time_left: str


class YieldingMonitor(Monitor):
    """Once its work has outlasted an instant, it gives way now and then to urgent work."""

    def __init__(self) -> None:
        super().__init__()
        self._due: float | None = None

    def give_way_soon(self) -> None:
        self._due = 0.0

    def check(self) -> None:
        if self._due is None:  # Time spent waiting for a turn does not count.
            self._due = time.monotonic() + 2 * _INSTANT_SECONDS
        elif time.monotonic() > self._due:
            give_way()
            self._due = time.monotonic() + _GIVE_WAY_EVERY_SECONDS
        super().check()


@dataclass(eq=False)
class _Run:
    work: Callable[[], Iterable[Any]]
    then: Callable[[Any], None] | None
    is_urgent: bool
    monitor: YieldingMonitor = field(default_factory=YieldingMonitor)
    has_news: asyncio.Event = field(default_factory=asyncio.Event)
    ended: asyncio.Event = field(default_factory=asyncio.Event)
    # Holds its claim to urgency.
    claim: ExitStack = field(default_factory=ExitStack)
    latest: Any = None
    error: SnrxError | None = None


class Job(Generic[Result]):
    """At most one run at a time. A superseded or cancelled run never publishes again."""

    def __init__(self, session: Session, is_urgent: bool = False) -> None:
        """Other work stands aside until an urgent job's first result, for an instant at most."""
        self.value = reactive.Value[Result | None](None, name="job value")
        self.status = reactive.Value[Status]("idle", name="job status")
        self.error = reactive.Value[SnrxError | None](None, name="job error")
        self.progress = reactive.Value[Progress | None](None, name="job progress")
        self._session, self._is_urgent = session, is_urgent
        self._run: _Run | None = None
        self._last: _Run | None = None
        session.on_ended(self._abandon)

    def start(
        self, work: Callable[[], Iterable[Result]], then: Callable[[Result], None] | None = None
    ) -> None:
        """`work` yields ever fuller results. `then` is given the last, back on the event loop."""
        self._abandon()
        self._run = self._last = run = _Run(work, then, self._is_urgent)
        if run.is_urgent:
            run.claim.enter_context(urgent())
        self._enter("starting")
        loop = asyncio.get_running_loop()
        threading.Thread(target=_work, args=(run, loop), name="snrx-job", daemon=True).start()
        watcher = loop.create_task(self._watch(run), context=contextvars.Context())
        _watchers.add(watcher)
        watcher.add_done_callback(_watchers.discard)

    def retry(self) -> None:
        if self._last is not None:
            self.start(self._last.work, self._last.then)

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
            self._run.claim.close()
            self._run = None

    def _enter(self, status: Status, error: SnrxError | None = None) -> None:
        put(self.status, status)
        self.error.set(error)
        self.progress.set(None)

    async def _watch(self, run: _Run) -> None:
        instant_ends, grace = time.monotonic() + _INSTANT_SECONDS, 0.0
        with run.claim:
            while self._run is run and (left := instant_ends - time.monotonic()) > 0:
                await _at_most(left, run.has_news)
                if wait := grace if run.is_urgent else left:
                    await _at_most(wait, run.ended)
                grace = _GRACE_SECONDS
                await self._publish(run, is_slow=time.monotonic() >= instant_ends)
                # What was started from its first result, such as the chart, goes next.
                run.claim.close()
                run.monitor.give_way_soon()
        while self._run is run:
            await _at_most(_TICK_SECONDS, run.has_news if run.is_urgent else run.ended)
            await self._publish(run, is_slow=True)

    async def _publish(self, run: _Run, is_slow: bool) -> None:
        async with reactive.lock():
            if self._run is not run:
                return
            has_ended = run.ended.is_set()
            run.has_news.clear()
            if run.latest is not None:
                self.value.set(run.latest)
            if has_ended:
                self._finish(run)
            elif is_slow:
                monitor = run.monitor
                put(self.status, "running")
                put(self.progress, Progress(monitor.label, monitor.fraction, monitor.time_left))
            await reactive.flush()

    def _finish(self, run: _Run) -> None:
        self._run = None
        self._enter("failed" if run.error else "done", run.error)
        if run.then and not run.error:
            try:
                with session_context(self._session), untracked():
                    run.then(run.latest)
            except Exception as error:
                self._enter("failed", explained(error))


async def _at_most(seconds: float, event: asyncio.Event) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)


def _work(run: _Run, loop: asyncio.AbstractEventLoop) -> None:
    def announce(event: asyncio.Event) -> None:
        with suppress(RuntimeError):  # the server has stopped
            loop.call_soon_threadsafe(event.set)

    results: Iterable[Any] = ()
    try:
        with ExitStack() as turn, monitored(run.monitor):
            if run.is_urgent:
                turn.enter_context(_instant_answers.turn())
            checkpoint()
            results = run.work()
            goes_on = run.is_urgent and isinstance(results, Generator)
            for run.latest in results:
                announce(run.has_news)
                if goes_on:
                    goes_on = False
                    turn.close()
                    time.sleep(_DRAWING_SECONDS)
                    turn.enter_context(_fuller_answers.turn())
                    checkpoint()
                    give_way()
                checkpoint()
    except Cancelled:
        pass
    except Exception as error:
        run.error = explained(error)
    finally:
        if isinstance(results, Generator):
            results.close()
        announce(run.ended)
        announce(run.has_news)
