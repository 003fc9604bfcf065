"""The Monte Carlo error of `size` by simulation: how far its runs move from seed to seed.

    python benchmarks/sizing_error.py PLAN [--seeds N]

It uses only the public library, so it also measures an earlier version that is first on the path.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import snrx


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--seeds", type=int, default=8)
    given = parser.parse_args()
    tables, runs, seconds = snrx.load_plan(given.plan).to_dict(), [], []
    for seed in range(1, given.seeds + 1):
        plan, began = snrx.Plan(**tables | {"simulation": {"seed": seed}}), time.process_time()
        runs.append(snrx.size(plan, "simulation", workers=1).runs.to_numpy())
        seconds.append(time.process_time() - began)
    spread = np.sqrt(np.log(runs).var(axis=0, ddof=1).mean())
    print(f"Mean runs by row: {np.mean(runs, axis=0).round(1).tolist()}")
    print(f"Standard deviation between seeds, pooled over the rows: {spread:.2%}")
    print(f"Median CPU time: {np.median(seconds):.2f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
