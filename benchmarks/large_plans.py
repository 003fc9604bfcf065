"""Large plans, beside release 68a07ee, in CPU time. It fails if a target is missed.

    git worktree add ../snrx-release 68a07ee
    python benchmarks/large_plans.py ../snrx-release

The release's side takes about 20 minutes. `--keep FILE` saves its results for later runs
on the same machine. Each job has a process of its own, with one BLAS thread. Linux or macOS.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).resolve().parent
LARGE = ("eight-factors", "twelve-factors", "many-levels", "many-exclusions", "response-surface")
OPENING, JOB_2 = "paper-logistic", "job-2-miss-distance"
MOST_MEGABYTES = 1000
Facts = dict[str, Any]


class Line(NamedTuple):
    job: str
    plan: str
    # How many times as fast as the release it must be.
    target: float | None
    # The release's job and plan, if they differ.
    against: tuple[str, str] | None = None
    repeats: int = 1

    @property
    def released(self) -> tuple[str, str]:
        return self.against or (self.job, self.plan)


EIGHT_BY_FORMULA = ("size", "eight-factors")
LINES = [
    *(Line("estimate", plan, 60, EIGHT_BY_FORMULA) for plan in (*LARGE, "nine-scenarios")),
    *(Line("size", plan, 8) for plan in LARGE),
    *(Line("size-lr", plan, None, ("size", plan)) for plan in LARGE),
    Line("one-size", "eight-factors", 8),
    Line("size-simulation", JOB_2, 6),
    Line("size-simulation", "nine-scenarios", 6),
    Line("size-simulation", OPENING, 3),
    *(Line("seeds-simulation", plan, None) for plan in (JOB_2, OPENING)),
    Line("confirm", "eight-factors", 1, EIGHT_BY_FORMULA),
    Line("help", "", 5, repeats=5),
    Line("size", "nine-scenarios", 1),
    *(
        Line(job, OPENING, 1, repeats=3)
        for job in ("size", "size-lr", "curve", "curve-lr", "curve-simulation")
    ),
]


def run_once(checkout: Path, job: str, plan: Path) -> Facts:
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = os.environ | threads | {"PYTHONPATH": str(checkout)}
    words = ["-m", "snrx", "--help"] if job == "help" else [HERE / "large_plan_job.py", job, plan]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [sys.executable, *words], cwd=checkout, env=environment, stdout=subprocess.PIPE, text=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        return {"seconds": float("nan")}
    if job == "help":
        return {"seconds": after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime}
    return json.loads(done.stdout)


def measure(checkout: Path, release: Path, job: str, name: str, repeats: int) -> Facts:
    """Both sides read the same plan file. Of repeats, the median time counts."""
    plan = HERE / "large-plans" / f"{name}.toml"
    plan = plan if plan.exists() else release / "examples" / plan.name
    runs = [run_once(checkout, job, plan) for _ in range(repeats)]
    return runs[0] | {"seconds": statistics.median(run["seconds"] for run in runs)}


def checks(line: Line, old: Facts, new: Facts) -> Iterator[tuple[str, bool]]:
    """What to say beside the times, and whether it is acceptable."""
    if line.against is not None:
        if "runs" in new:
            yield f"{new['runs']:,.0f} runs {new.get('test', '')}".strip(), True
        return
    if "runs" in new:
        is_near = line.job != "size" or new["runs"] <= 1.01 * old["runs"]
        yield f"{new['runs']:,.0f} runs against {old['runs']:,.0f}", is_near
        excess = [a / b - 1 for a, b in zip(new["by_term"], old["by_term"], strict=True)]
        if any(excess):
            middle = statistics.median(excess)
            yield f"by term {min(excess):+.1%} to {max(excess):+.1%}, median {middle:+.1%}", True
    if "error" in new:
        yield f"±{new['error']:.4f} against ±{old['error']:.4f}", new["error"] <= old["error"]
    if "power" in new:
        is_near = abs(new["power"] - old["power"]) < 0.005
        yield f"mean power {new['power']:.3f} against {old['power']:.3f}", is_near


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=lambda text: Path(text).resolve())
    parser.add_argument("--keep", type=Path, help="a file for the release's results")
    parser.add_argument("--only", nargs="+", help="jobs to run")
    options = parser.parse_args()
    release, keep = options.release, options.keep
    lines = [line for line in LINES if not options.only or line.job in options.only]
    released = json.loads(keep.read_text()) if keep and keep.exists() else {}
    for line in lines:
        if (key := " ".join(line.released)) not in released:
            released[key] = measure(release, release, *line.released, line.repeats)
            if keep:
                keep.write_text(json.dumps(released))
    print("| Job | Plan | Release, s | Now, s | Ratio | Target | MB | Answers | |\n" + "|---" * 9)
    misses = 0
    for line in lines:
        old = released[" ".join(line.released)]
        new = measure(HERE.parent, release, line.job, line.plan, line.repeats)
        ratio, megabytes = old["seconds"] / new["seconds"], new.get("megabytes", 0)
        remarks = dict(checks(line, old, new))
        is_met = ratio >= (line.target or 0) and megabytes < MOST_MEGABYTES
        is_met = is_met and all(remarks.values())
        misses += not is_met
        print(
            f"| {line.job} | {line.plan} | {old['seconds']:.3g} | {new['seconds']:.3g} "
            f"| {ratio:.3g} | {line.target or ''} | {megabytes:.0f} | {'; '.join(remarks)} "
            f"| {'' if is_met else 'MISSED'} |",
            flush=True,
        )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
