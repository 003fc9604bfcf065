"""Whole answers on real-sized plans, beside another checkout, in CPU time.

    git worktree add ../snrx-release 91f4e32
    python benchmarks/large_plans.py ../snrx-release

It fails if a target is missed. The release's side takes about 10 minutes, and `--keep FILE` saves
its results for later runs on the same machine. Each job has a process of its own, with one BLAS
thread. Seeds up to 120 were used for tuning. Linux or macOS.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from large_plan_draws import drawn_plan, main_effects_plan

HERE = Path(__file__).resolve().parent
MOST_MEGABYTES = 1000
# A job that took the release longer than this must gain its target. Others must not be slower.
SLOW_SECONDS, NOISE = 5.0, 0.8
TARGETS = {"instant": 10, "confirm": 5, "bootstrap": 5}
REPORT_TARGET = 2
DRAWS = 10
SMALL = ("job-1-targeting", "job-6-reliability-hours", "paper-logistic")
LARGE = ("fifteen-factors", "twelve-factors", "fifteen-main-effects", "eight-factors")
LARGE += ("many-levels", "many-exclusions", "response-surface")
PLANS = {
    "instant": (*LARGE, *SMALL),
    "confirm": ("days", "eight-responses", "eight-factors", *SMALL),
    "bootstrap": ("long-test-in-days",),
    "report": ("15-factors", "30-factors", *SMALL),
    "command": SMALL,
}
Facts = dict[str, Any]


class Setting(NamedTuple):
    release: Path
    folder: Path

    def plan(self, name: str) -> Path:
        """Both sides read the same file."""
        for folder in (HERE / "large-plans", self.release / "examples"):
            if (folder / f"{name}.toml").exists():
                return folder / f"{name}.toml"
        first, second = name.split("-")
        tables = drawn_plan(int(second)) if first == "drawn" else main_effects_plan(int(first))
        (path := self.folder / f"{name}.toml").write_text(tomli_w.dumps(tables), "utf-8")
        return path


def measure(setting: Setting, checkout: Path, job: str, name: str) -> Facts:
    plan = setting.plan(name)
    if job in TARGETS:
        done = _run(setting, checkout, HERE / "large_plan_job.py", job, plan)
        return json.loads(done.stdout) if done.returncode == 0 else {"seconds": math.nan}
    words = ["recommend"] if job == "command" else ["report", "-o", setting.folder / "report.docx"]
    times = []
    for _ in range(2):  # The first run may compile.
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        _run(setting, checkout, "-m", "snrx", *words, plan, "--no-simulation").check_returncode()
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return {"seconds": min(times)}


def _run(setting: Setting, checkout: Path, *words: str | Path) -> subprocess.CompletedProcess[str]:
    """Bytecode is kept, as it is in an installed copy."""
    environment = os.environ | {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": str(checkout),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(setting.folder / "bytecode"),
    }
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)


def target_of(job: str, released_seconds: float) -> float:
    if job == "report":
        return REPORT_TARGET
    return TARGETS.get(job, NOISE) if released_seconds > SLOW_SECONDS else NOISE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=lambda text: Path(text).resolve())
    parser.add_argument("--keep", type=Path, help="a file for the release's results")
    parser.add_argument("--only", nargs="+", choices=PLANS, default=PLANS, help="jobs to run")
    parser.add_argument("--seed", type=int, default=121, help="the first drawn plan's")
    options = parser.parse_args()
    drawn = tuple(f"drawn-{options.seed + index}" for index in range(DRAWS))
    plans = PLANS | {job: PLANS[job] + drawn for job in ("instant", "confirm")}
    keep, misses = options.keep, 0
    released = json.loads(keep.read_text()) if keep and keep.exists() else {}
    print("| Job | Plan | Release, s | Now, s | Ratio | Target | MB | Runs | |\n" + "|---" * 9)
    with tempfile.TemporaryDirectory() as folder:
        setting = Setting(options.release, Path(folder))
        for job, name in [(each, name) for each in options.only for name in plans[each]]:
            if (key := f"{job} {name}") not in released:
                released[key] = measure(setting, setting.release, job, name)
                if keep:
                    keep.write_text(json.dumps(released))
            old, new = released[key], measure(setting, HERE.parent, job, name)
            ratio, target = old["seconds"] / new["seconds"], target_of(job, old["seconds"])
            megabytes = new.get("megabytes", 0)
            is_missed = math.isnan(new["seconds"]) or ratio < target or megabytes > MOST_MEGABYTES
            misses += is_missed
            runs = f"{old.get('runs')} to {new['runs']}" if "runs" in new else ""
            print(
                f"| {job} | {name} | {old['seconds']:.3g} | {new['seconds']:.3g} | {ratio:.3g} "
                f"| {target} | {megabytes:.0f} | {runs} | {'MISSED' if is_missed else ''} |",
                flush=True,
            )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
