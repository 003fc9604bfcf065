"""How long Cancel takes: on large plans, and on a fresh install while the kernels compile.

A job stops at its next checkpoint, so the longest wait is the longest stretch of work without one.
It fails above a second. Run: python benchmarks/cancelling.py
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from large_plan_job import changed, warm
from playwright.sync_api import expect, sync_playwright

import snrx
from snrx.core.runtime.progress import COMPILING, Cancelled, Monitor, monitored

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from dashboard import Server, launch  # noqa: E402

TARGET_SECONDS = 1.0
WATCHED_SECONDS = 3.0


class Stopwatch(Monitor):
    """It counts the CPU time of every thread, and cancels the job once it has seen enough."""

    def __init__(self) -> None:
        super().__init__()
        self.began = self.last = time.process_time()
        self.longest = 0.0

    def check(self) -> None:
        now = time.process_time()
        self.longest, self.last = max(self.longest, now - self.last), now
        if now - self.began > WATCHED_SECONDS:
            self.cancel()
        super().check()


def longest_wait(job: Callable[[], object]) -> float:
    with suppress(Cancelled), monitored(Stopwatch()) as stopwatch:
        job()
        stopwatch.check()
    return stopwatch.longest


def on_large_plan(path: Path) -> float:
    plan, results = snrx.load_plan(path), path.with_suffix(".csv")
    warm(plan, simulates=True)
    if results.exists():
        bootstrapped = changed(plan, analysis={"test": "bootstrap"})
        return longest_wait(partial(snrx.analyse, bootstrapped, results, workers=1))
    return longest_wait(partial(snrx.recommend, plan, workers=1))


def while_compiling() -> float:
    """By the clock, from the click until the page says that it has stopped."""
    with tempfile.TemporaryDirectory() as cache, sync_playwright() as playwright:
        os.environ["NUMBA_CACHE_DIR"] = cache
        page = launch(playwright).new_page()
        with Server() as server:
            page.goto(server.url)
            job = page.locator(".ways-out .job").first
            expect(job).to_contain_text(COMPILING)
            began = time.monotonic()
            job.get_by_role("button", name="Cancel").click()
            job.get_by_text("Stopped before it finished").wait_for()
            return time.monotonic() - began


def main() -> int:
    jobs = {path.stem: partial(on_large_plan, path) for path in HERE.glob("large-plans/*.toml")}
    longest = 0.0
    for name, job in [*sorted(jobs.items()), ("while compiling", while_compiling)]:
        print(f"{name}: {(seconds := job()):.2f} s", flush=True)
        longest = max(longest, seconds)
    return int(longest > TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
