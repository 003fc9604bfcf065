"""Measures the simulation against each of its speed targets, and exits 1 if it misses one.

    python benchmarks/simulation.py [--mcpower-python PATH]

The design is the replicated 2×3×4 factorial with two-factor interactions, and B is tested. Times
include drawing the data. Each is the best of several, in CPU time on one core unless it says wall.
"""

import argparse
import json
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from snrx.core.simulation.engines import open_engine
from snrx.core.simulation.problem import Problem, Statistics
from snrx.core.simulation.run import simulate
from snrx.core.statistics.families import Binomial, Family, Gamma, NegativeBinomial, Poisson
from snrx.core.statistics.links import LINKS
from snrx.core.statistics.model import Model

MODEL = Model((2, 3, 4), ((0,), (1,), (2,), (0, 1), (0, 2), (1, 2)))
MATRIX = MODEL.matrix(MODEL.factorial())
TESTED = (2, 3)
REPLICATES = 200_000
REPEATS = 5


def problem(family: Family, runs: int, low: float, high: float) -> Problem:
    ends = family.link.apply(np.array([low, high]))
    means = family.link.inverse(ends.mean() + np.diff(ends) / 2 * MATRIX[:, TESTED[0]])
    return Problem(MATRIX, np.full(24, runs // 24), means, family, (TESTED,), "lr", True, 1, 0)


CASES = {
    "binomial": problem(Binomial(LINKS["logit"]), 240, 0.59, 0.79),
    "poisson": problem(Poisson(LINKS["log"]), 72, 1.75, 3.25),
    "gamma": problem(Gamma(LINKS["inverse"], 0.1), 72, 17.0, 23.0),
}
THEIR_FAMILIES = {
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
    "gamma": sm.families.Gamma,
}


def best(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    times = []
    for _ in range(REPEATS):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def run(case: Problem, replicates: int, workers: int = 1) -> Statistics:
    with open_engine(workers) as engine:
        return next(simulate([case], replicates, engine))


def ours(case: Problem, replicates: int = REPLICATES) -> float:
    """CPU seconds a replicate."""
    run(case, 1)
    return best(lambda: run(case, replicates)) / replicates


def statsmodels_loop(name: str, replicates: int = 100) -> float:
    """CPU seconds a replicate, for the same two fits."""
    case, rng = CASES[name], np.random.default_rng(1)
    full, means = (np.repeat(array, case.counts, axis=0) for array in (case.matrix, case.means))
    reduced, family = np.delete(full, TESTED, axis=1), THEIR_FAMILIES[name]()

    def loop() -> list[float]:
        responses = (case.family.draw_means(rng, 1, means) for _ in range(replicates))
        return [
            sm.GLM(response, reduced, family).fit().deviance
            - sm.GLM(response, full, family).fit().deviance
            for response in responses
        ]

    return best(loop) / replicates


def mcpower_rates(python: str) -> dict[str, float] | None:
    script = Path(__file__).with_name("simulation_mcpower.py")
    done = subprocess.run([python, script], capture_output=True, text=True, check=False)
    if done.returncode:
        print(f"mcpower was not measured: {done.stderr.strip().splitlines()[-1]}")
        return None
    return json.loads(done.stdout.splitlines()[-1])


def working_memory(replicates: int) -> float:
    """Peak megabytes beyond the statistics kept."""
    tracemalloc.start()
    kept = run(CASES["poisson"], replicates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - kept.values.nbytes - kept.separated.nbytes) / 1e6


def report(label: str, value: float, least: float = -np.inf, most: float = np.inf) -> bool:
    met = least <= value <= most
    target = f"at least {least:g}" if np.isfinite(least) else f"at most {most:g}"
    print(f"{label:<66}{value:>9,.2f}   {target}{'' if met else '   MISSED'}")
    return met


def check_targets(mcpower_python: str) -> list[bool]:
    met, seconds = [], {}
    for name, case in CASES.items():
        seconds[name], theirs = ours(case), statsmodels_loop(name)
        label = f"{name}: times statsmodels ({seconds[name] * 1e6:.2f} µs, {theirs * 1e3:.2f} ms)"
        met.append(report(label, theirs / seconds[name], least=300))

    for name, rate in (mcpower_rates(mcpower_python) or {}).items():
        label = f"{name}: times mcpower ({rate:,.0f} a second)"
        met.append(report(label, 1 / (rate * seconds[name]), least=5))

    binomial = CASES["binomial"]
    one, two = (
        best(lambda workers=workers: run(binomial, 2 * REPLICATES, workers), time.perf_counter)
        for workers in (1, 2)
    )
    met.append(report("two threads over one, wall time", one / two, least=1.7))

    for name, case in (
        ("binomial", problem(binomial.family, 48, 0.81, 0.95)),
        ("poisson", problem(CASES["poisson"].family, 72, 0.1, 0.3)),
    ):
        share = run(case, 10_000).separated.mean()
        label = f"{name}: cost with {share:.0%} separated, over the ordinary case"
        met.append(report(label, ours(case) / seconds[name], most=3))
        few, many = (ours(replace(CASES[name], counts=np.full(24, n))) for n in (10, 31_250))
        met.append(report(f"{name}: cost of 750,000 runs over 240", many / few, most=2))

    growth = working_memory(2_000_000) - working_memory(200_000)
    met.append(report("MB beyond the statistics kept, 2,000,000 less 200,000", growth, most=1))
    return met


def show_other_costs() -> None:
    binomial, counts = CASES["binomial"], NegativeBinomial(LINKS["log"], 0.3)
    every_term = tuple(tuple(range(part.start, part.stop)) for part in MODEL.slices)
    others = {
        **{f"binomial, {test}": replace(binomial, test=test) for test in Binomial.tests[1:]},
        "binomial, all six terms": replace(binomial, tested=every_term),
        "gamma, dispersion estimated": replace(CASES["gamma"], known_dispersion=False),
        "negative binomial, dispersion estimated": replace(
            CASES["poisson"], family=counts, known_dispersion=False
        ),
    }
    for label, case in others.items():
        print(f"{label:<66}{ours(case, 20_000) * 1e6:>9,.2f}   µs a replicate")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mcpower-python", default=sys.executable, help="a Python with mcpower")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        met = check_targets(arguments.mcpower_python)
        show_other_costs()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
