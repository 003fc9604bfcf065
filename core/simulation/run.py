"""Cuts simulations into short tasks, keeps an engine busy with them, and gathers the results."""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..runtime.cache import bounded
from ..runtime.errors import SnrxError, quoted, suggestion
from ..runtime.limits import MAX_REPLICATES
from ..runtime.progress import checkpoint
from ..statistics.families import GLM_FAMILIES
from ..statistics.links import LINKS
from .blocks import longest_block
from .engines import Engine
from .layout import WIDTH, groups_in
from .mixed import support
from .problem import Problem, Statistics
from .simulator import Simulator

_POLL_SECONDS = 0.05
# No further problem is begun while those under way hold this many bytes.
_MOST_HELD = 64_000_000
# Each task fits the full model, so splitting the column sets any finer would waste too much.
_FEWEST_SETS = 4


def _prepare(problem: Problem) -> Simulator:
    # Imported here so that a worker loads Numba, while the caller stays free to cancel.
    from .simulators import simulator_for

    return simulator_for(problem)


@bounded(lambda simulator: 8 * simulator.problem.matrix.nbytes, megabytes=32)
def _prepare_again(problem: Problem) -> Simulator:
    """A ranked problem comes back, once its first replicates have shown how many it needs."""
    return _prepare(problem)


def _run(simulator: Simulator, groups: range, sets: slice) -> tuple[Statistics, float]:
    """Also returns the CPU seconds that it took."""
    began = time.thread_time()
    return simulator.run(groups, sets), time.thread_time() - began


class _Job:
    """One problem under way. Its tasks are sized by how long the last one took."""

    def __init__(self, problem: Problem, replicates: range, task_seconds: float) -> None:
        _check(problem)
        self.problem, self.task_seconds = problem, task_seconds
        sets, count = len(problem.tested), len(replicates)
        self.result = Statistics(
            np.empty((sets, count), dtype=np.float32),
            np.empty(count, dtype=bool),
            np.empty(count, dtype=bool) if problem.groups else None,
            np.full((sets, count), np.nan, dtype=np.float32) if problem.is_ranked else None,
        )
        self.held = self.result.values.nbytes + count + 3 * problem.matrix.nbytes
        self.prepared: Any = None
        self.groups = range(groups_in(replicates.start), groups_in(replicates.stop))
        self.sets = max(sets, 1)
        self.next_group, self.next_set, self.finished = self.groups.start, 0, 0
        self.fit_seconds = self._guess_fit_seconds()

    def _guess_fit_seconds(self) -> float:
        """For one model and one group of replicates."""
        points, columns = self.problem.matrix.shape
        seconds = 5e-7 * points + 1e-9 * columns**2 * (points + columns)
        return seconds * (30 if self.problem.groups else 10 if self.problem.test == "firth" else 1)

    @property
    def fraction(self) -> float:
        return self.finished / (len(self.groups) * self.sets)

    def take(self) -> tuple[range, slice] | None:
        """The next task's groups and column sets."""
        if self.prepared is None or self.next_group == self.groups.stop:
            return None
        most_sets = max(int(2 * self.task_seconds / self.fit_seconds), _FEWEST_SETS)
        sets = slice(self.next_set, min(self.next_set + most_sets, self.sets))
        count = 1
        if sets == slice(0, self.sets):
            count = max(int(self.task_seconds / (self.fit_seconds * (self.sets + 1))), 1)
        stop = min(self.next_group + count, self.groups.stop)
        if stop < self.groups.stop:  # a block that is cut is drawn twice
            stop -= stop % longest_block(count)
        groups = range(self.next_group, stop)
        self.next_set = sets.stop % self.sets
        if self.next_set == 0:
            self.next_group = stop
        return groups, sets

    def store(self, groups: range, sets: slice, part: Statistics, seconds: float) -> None:
        first = (groups.start - self.groups.start) * WIDTH
        place = self.result.part(slice(first, first + len(groups) * WIDTH), sets)
        for name, found in vars(part.part(slice(len(place.separated)))).items():
            if found is not None:
                getattr(place, name)[:] = found
        self.finished += len(groups) * (sets.stop - sets.start)
        measured = seconds / (len(groups) * (sets.stop - sets.start + 1))
        # Compiling, or a coarse clock, can make one measurement wild.
        self.fit_seconds = min(max(measured, self.fit_seconds / 4), self.fit_seconds * 16)


class _Run:
    """The tasks in flight for one call of `simulate`. So few are queued that callers take turns."""

    def __init__(
        self, problems: Sequence[Problem], replicates: Sequence[range], engine: Engine
    ) -> None:
        self.problems, self.replicates, self.engine = problems, replicates, engine
        self.begun = 0
        self.jobs: deque[_Job] = deque()
        self.flying: dict[int, tuple[Any, _Job, tuple[range, slice] | None]] = {}
        self.landed: queue.SimpleQueue[int] = queue.SimpleQueue()
        self.launched = 0

    def fill(self) -> None:
        window = 2 * self.engine.workers
        while len(self.flying) < window:
            for job in self.jobs:
                if task := job.take():
                    self._launch(job, task, _run, job.prepared, *task)
                    break
            else:
                full = len(self.jobs) > window or sum(job.held for job in self.jobs) > _MOST_HELD
                if full or self.begun == len(self.problems):
                    return
                problem, replicates = self.problems[self.begun], self.replicates[self.begun]
                job = _Job(problem, replicates, self.engine.task_seconds)
                self.begun += 1
                self.jobs.append(job)
                self._launch(job, None, _prepare_again if problem.is_ranked else _prepare, problem)

    def _launch(self, job: _Job, task: tuple[range, slice] | None, *call: Any) -> None:
        ticket, landed = self.launched, self.landed
        self.launched += 1
        future = self.engine.submit(*call)
        self.flying[ticket] = future, job, task
        future.add_done_callback(lambda _: landed.put(ticket))

    def collect(self) -> None:
        """Take in one finished task, if there is one soon."""
        with suppress(queue.Empty):
            future, job, task = self.flying.pop(self.landed.get(timeout=_POLL_SECONDS))
            if task is None:
                job.prepared = future  # if it failed, so will the tasks that use it
            else:
                job.store(*task, *self.engine.result(future))

    @property
    def fraction(self) -> float:
        behind = sum(1 - job.fraction for job in self.jobs)
        return (self.begun - behind) / len(self.problems)

    def drop(self) -> None:
        for future, _, _ in self.flying.values():
            self.engine.cancel(future)


def _check(problem: Problem) -> None:
    """The kernels check no bounds, so nothing misshapen may reach them."""
    family, (points, columns) = problem.family, problem.matrix.shape
    if problem.groups:
        support.check(problem)
    if problem.test not in family.tests:
        raise SnrxError(
            f"The test {quoted(problem.test)} does not suit a {family.name} response. "
            + suggestion(problem.test, family.tests),
            "analysis.test",
        )
    if problem.counts.shape != (points,) or problem.means.shape != (points,) or points < columns:
        raise ValueError("A problem needs a count and a mean for each point, and enough points.")
    if any(not 0 < column < columns for tested in problem.tested for column in tested):
        raise ValueError("Only the matrix's columns after the intercept can be tested.")
    inside = (problem.means >= family.bounds[0]) & (problem.means <= family.bounds[1])
    if problem.counts.min() < 1 or not (inside & np.isfinite(problem.means)).all():
        raise ValueError("Every point needs at least one run, and a mean that its family allows.")


def simulate(
    problems: Sequence[Problem],
    replicates: int | Sequence[range],
    engine: Engine,
    on_progress: Callable[[float], None] | None = None,
) -> Iterator[Statistics]:
    """Each problem's statistics, in order, as soon as they are complete.

    `replicates` is a count, or for each problem a range that starts at a multiple of `WIDTH`.
    `on_progress` gets the finished fraction of all the work, in the calling thread.
    """
    if isinstance(replicates, int) and not 1 <= replicates <= MAX_REPLICATES:
        raise SnrxError(
            f"replicates is {replicates:,}. Use a number from 1 to {MAX_REPLICATES:,}.",
            "simulation.replicates",
        )
    spans = [range(replicates)] * len(problems) if isinstance(replicates, int) else replicates
    run = _Run(problems, spans, engine)
    try:
        for _ in range(len(problems)):
            while True:
                checkpoint()
                run.fill()
                if on_progress is not None:
                    on_progress(run.fraction)
                if run.jobs[0].fraction == 1:
                    break
                run.collect()
            yield run.jobs.popleft().result
    finally:
        run.drop()


def warm() -> None:
    """Compile, or load, the likelihood-ratio kernels for each family's default link."""
    for kind in GLM_FAMILIES.values():
        checkpoint()
        family = kind(LINKS[kind.links[0]], spread=kind.typical[2])
        matrix, means = np.array([[1.0, 1.0], [1.0, -1.0]]), np.full(2, kind.typical[0])
        # Estimating a discrete family's dispersion needs a further kernel, left until it is used.
        problem = Problem(matrix, np.full(2, 5), means, family, ((1,),), "lr", kind.discrete, 0, 0)
        _run(_prepare(problem), range(1), slice(None))
