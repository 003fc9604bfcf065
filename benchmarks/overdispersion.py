"""The default analysis's false alarms, on runs that vary three times as much as their family says.

    python benchmarks/overdispersion.py [--sheets N]

Each sheet has three factors with no effect, and goes through `snrx.analyse`. It exits 1 if the
default test's rate is over 1.5 α.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
from overdispersed_tests import ALPHA, false_alarms

# The runs, the mean, any trials a run, and any runs a day.
CASES = (
    (8, 25, None, None),
    (8, 2.5, None, None),
    (80, 2.5, None, None),
    (80, 0.25, None, None),
    (8, 0.7, 10, None),
    (80, 0.7, 10, None),
    (48, 10, None, 8),
    (80, 0.7, 10, 8),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sheets", type=int, default=600)
    sheets, worst = parser.parse_args().sheets, 0.0
    for runs, mean, trials, day in CASES:
        test, rate = false_alarms(runs, mean, sheets, trials, day)
        plain = false_alarms(runs, mean, sheets // 4, trials, day, test="lr")[1]
        response = f"{trials} trials at {mean}" if trials else f"counts of {mean}"
        response += f", {day} a day" if day else ""
        print(f"{runs:>3} runs, {response:<26} {test:<10} {rate:.3f}   lr {plain:.3f}", flush=True)
        worst = max(worst, rate)
    return int(worst > 1.5 * ALPHA)


if __name__ == "__main__":
    sys.exit(main())
