"""Input to paint while a slider is dragged on the opening figure. The target is 100 ms.

Also how long the recommended count takes to follow, whose target is 500 ms.
Run: python benchmarks/dashboard_drag.py
"""

import statistics
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from dashboard import Screen, Server, launch

TARGETS_MS = {"paint": 60, "count": 500}
# Each slider, and the part of its track to sweep.
SWEEPS = {"Difference": (0.23, 0.55), "Mean": (0.53, 0.8), "Budget": (0.05, 0.95)}
STEPS = 24
# Each clock starts at the slider's input event. It stops after the frame that draws the chart, or
# the count, for that value, which is when a task queued during that frame runs.
STOPWATCH = """() => {
    window.timings = { paint: [], count: [] };
    const [started, chart] = [{}, document.getElementById("chart-plot")];
    let oldSpec;
    document.addEventListener("input", ({ timeStamp }) => {
        started.paint = started.count = timeStamp;
        oldSpec = chart.spec;
    }, true);
    const watch = (name, selector, isDone) => new MutationObserver(() => {
        const from = started[name];
        if (!from || !isDone()) return;
        started[name] = null;
        const stop = () => window.timings[name].push(performance.now() - from);
        requestAnimationFrame(() => setTimeout(stop));
    }).observe(document.querySelector(selector), { childList: true, subtree: true });
    // A change of size redraws the old chart, which does not count.
    watch("paint", "#chart-plot", () => chart.spec !== oldSpec);
    const count = "#summary-tiles .tile:first-child[data-pending=false]";
    watch("count", "#summary-tiles", () => document.querySelector(count));
}"""


def drag(screen: Screen, label: str, start: float, end: float) -> dict[str, list[float]]:
    """In steps, without letting go, and never to the same value twice. Each waits for its count."""
    slider, before = screen.field(f"{label} slider"), screen.value(label)
    box, mouse = slider.bounding_box(), screen.page.mouse
    mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    mouse.down()
    screen.settle()
    screen.page.evaluate("window.timings = { paint: [], count: [] }")
    for step in range(1, STEPS + 1):
        along = start + (end - start) * step / STEPS
        mouse.move(box["x"] + along * box["width"], box["y"] + box["height"] / 2)
        screen.settle()
    timings: dict[str, list[float]] = screen.page.evaluate("window.timings")
    mouse.up()
    screen.fill({label: before})
    return timings


def measure(screen: Screen) -> bool:
    screen.page.evaluate(STOPWATCH)
    is_met = True
    for label, sweep in SWEEPS.items():
        for name, timings in drag(screen, label, *sweep).items():
            median, target = statistics.median(timings), TARGETS_MS[name]
            is_met &= median < target
            print(
                f"{label}, {name}: {len(timings)} steps, median {median:.0f} ms "
                f"({median / target:.2f} of the target), slowest {max(timings):.0f} ms"
            )
    return is_met


def main() -> int:
    with Server() as server, sync_playwright() as playwright:
        screen = Screen(launch(playwright), server.url)
        time.sleep(15)  # A planner reads the page first, while the server finishes warming.
        return int(not measure(screen))


if __name__ == "__main__":
    sys.exit(main())
