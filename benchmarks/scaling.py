"""Time and peak memory at ten times the usual runs, replicates, scenarios and file rows.

    python benchmarks/scaling.py

Both are ratios of the larger job to the usual one. Fails if either grows faster than its job.
"""

import itertools
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import snrx

SLACK = 1.5  # for timing noise
# Every job gets a seed of its own, so that no cache can answer for it.
SEEDS = itertools.count(1)
FACTORS = [
    {"name": name, "levels": [f"{name.lower()}{level}" for level in range(count)]}
    for name, count in zip("ABC", (2, 3, 4), strict=True)
]
Job = Callable[[], Any]


def example(scenarios: int = 1, replicates: int = 10_000) -> snrx.Plan:
    return snrx.Plan(
        response={"family": "binomial"},
        effect={"mean": 0.7, "delta": np.linspace(0.2, 0.3, scenarios)},
        factors=FACTORS,
        design={"seed": next(SEEDS)},
        simulation={"replicates": replicates},
    )


def curve(runs: int) -> Job:
    return lambda: snrx.power(example(), "lr", range(runs, runs + 20))


def simulation(runs: int, replicates: int) -> Job:
    return lambda: snrx.power(example(replicates=replicates), "simulation", runs, workers=1)


def run_sheet(runs: int) -> Job:
    return lambda: snrx.design(example(), runs, randomise=True)


def sizing(scenarios: int) -> Job:
    return lambda: snrx.size(example(scenarios), "lr")


def design_file(rows: int, folder: Path) -> Job:
    random = np.random.default_rng(next(SEEDS))
    columns = [random.choice(factor["levels"], rows) for factor in FACTORS]
    lines = ["A,B,C", *map(",".join, zip(*columns, strict=True))]
    (folder / "runs.csv").write_text("\n".join(lines))
    (folder / "plan.toml").write_text(
        'response.family = "binomial"\neffect = { mean = 0.7, delta = 0.1 }\n'
        'design = { kind = "table", file = "runs.csv" }\n'
    )
    return lambda: snrx.power(snrx.load_plan(folder / "plan.toml"))


def cpu_seconds(job: Job) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def peak_bytes(job: Job) -> int:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def main(folder: Path) -> bool:
    # The usual size, how much a job ten times as large needs, and the job.
    jobs: dict[str, tuple[int, int, Callable[[int], Job]]] = {
        "runs, formula": (240, 1, curve),
        "runs, simulation": (240, 1, lambda runs: simulation(runs, 10_000)),
        "runs, run sheet": (10_000, 10, run_sheet),
        "replicates": (10_000, 10, lambda replicates: simulation(240, replicates)),
        "scenarios, size": (10, 10, sizing),
        "file rows": (10_000, 10, lambda rows: design_file(rows, folder)),
    }
    print(f"{'':18}{'usual':>8}{'CPU s':>8}{'peak MB':>9}{'time':>7}{'memory':>8}{'needs':>7}")
    passed = True
    for name, (usual, needs, make) in jobs.items():
        make(usual)()  # loads the kernels
        sizes = (usual, 10 * usual)
        # The mean, since the best of several small jobs would leave out garbage collection.
        seconds = [np.mean([cpu_seconds(make(size)) for _ in range(5)]) for size in sizes]
        peaks = [peak_bytes(make(size)) for size in sizes]
        slower, larger = seconds[1] / seconds[0], peaks[1] / peaks[0]
        passed &= max(slower, larger) <= needs * SLACK
        print(
            f"{name:18}{usual:8,}{seconds[0]:8.3f}{peaks[0] / 1e6:9.1f}"
            f"{slower:6.1f}×{larger:7.1f}×{needs:6}×"
        )
    return passed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        sys.exit(0 if main(Path(scratch)) else 1)
