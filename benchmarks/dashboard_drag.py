"""Input to paint while a slider is dragged on the opening example. The target is 100 ms.

Run: python benchmarks/dashboard_drag.py
"""

import statistics
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from dashboard import Screen, Server, launch

TARGET_MS = 100
# Each slider, and the part of its track to sweep.
SWEEPS = {"Difference": (0.15, 0.95), "Mean": (0.2, 0.8), "Budget, runs": (0.05, 0.95)}
# The clock starts at the slider's input event. It stops after the frame that draws the chart for
# that value, which is when a task queued during that frame runs.
STOPWATCH = """() => {
    window.timings = [];
    let started = null;
    document.addEventListener("input", (event) => (started ??= event.timeStamp), true);
    new MutationObserver(() => {
        const from = started;
        started = null;
        const stop = () => window.timings.push(performance.now() - from);
        if (from !== null) requestAnimationFrame(() => setTimeout(stop));
    }).observe(document.querySelector("#chart-plot .chart"), { childList: true });
}"""


def drag(screen: Screen, label: str, start: float, end: float) -> list[float]:
    """Out and back in steps, without letting go. Each step waits for its paint."""
    slider = screen.field(f"{label} slider")
    box, mouse, before = slider.bounding_box(), screen.page.mouse, screen.field(label).input_value()
    out = [start + (end - start) * step / 40 for step in range(41)]
    mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    mouse.down()
    screen.settle()
    screen.page.evaluate("window.timings = []")
    for along in out + out[::-1]:
        mouse.move(box["x"] + along * box["width"], box["y"] + box["height"] / 2)
        screen.settle()
    timings: list[float] = screen.page.evaluate("window.timings")
    mouse.up()
    screen.fill({label: before})
    return timings


def main() -> int:
    with Server() as server, sync_playwright() as playwright:
        screen = Screen(launch(playwright), server.url)
        time.sleep(10)  # A planner reads the page first, while the server finishes warming.
        screen.page.evaluate(STOPWATCH)
        medians = []
        for label, sweep in SWEEPS.items():
            timings = drag(screen, label, *sweep)
            medians.append(statistics.median(timings))
            tail = statistics.quantiles(timings, n=20)[-1]
            print(
                f"{label}: {len(timings)} paints, median {medians[-1]:.0f} ms "
                f"({medians[-1] / TARGET_MS:.2f} of the target), 95th percentile {tail:.0f} ms"
            )
    return int(max(medians) >= TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
