"""Times the simulation of censored times against R's survreg, and exits 1 below 50 times as fast.

    python benchmarks/times.py [--rscript PATH]

Each test draws two groups of times, fits the model with and without the difference, and takes the
likelihood ratio. Both sides are timed in CPU seconds on one core. R needs the survival package.
"""

import argparse
import subprocess
import sys
import time

from threadpoolctl import threadpool_limits

import snrx

TARGET = 50
OURS, THEIRS = 200_000, 2_000
# The response, the two medians, the runs and alpha.
CASES = (
    ({"family": "lognormal", "sigma": 0.8, "censor_at": 30}, (20, 30), 84, 0.2),
    ({"family": "weibull", "shape": 2, "censor_at": 12}, (10, 15), 80, 0.05),
)
# One call of survreg gives both log likelihoods, since it fits the intercept alone first.
SURVREG = """
library(survival); set.seed(1)
group <- rep(0:1, each = {runs} / 2); median <- c({low}, {high})[group + 1]
one <- function() {{
  time <- median * {error}
  fit <- survreg(Surv(pmin(time, {censor_at}), time <= {censor_at}) ~ group, dist = "{family}")
  2 * diff(fit$loglik) > qchisq(1 - {alpha}, 1)
}}
invisible(replicate(20, one()))
seconds <- system.time(power <- mean(replicate({replicates}, one())))
cat(power, seconds[["user.self"]] + seconds[["sys.self"]])
"""


def ours(plan: snrx.Plan, runs: int) -> tuple[float, float]:
    """The power, and tests per CPU second. A power takes as many tests again without the effect."""
    snrx.power(plan, "simulation", runs // 2, workers=1)  # compiles
    began = time.process_time()
    power = snrx.power(plan, "simulation", runs, workers=1).power[0]
    return power, 2 * OURS / (time.process_time() - began)


def theirs(rscript: str, response: dict, **settings: float) -> tuple[float, float]:
    error = "exp({sigma} * rnorm(length(group)))"
    if response["family"] == "weibull":
        error = "(rexp(length(group)) / log(2))^(1 / {shape})"
    code = SURVREG.format(error=error.format(**response), replicates=THEIRS, **response, **settings)
    printed = subprocess.run([rscript, "-"], input=code, text=True, capture_output=True, check=True)
    power, seconds = map(float, printed.stdout.split())
    return power, THEIRS / seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rscript", default="Rscript")
    rscript, ratios = parser.parse_args().rscript, []
    for response, (low, high), runs, alpha in CASES:
        plan = snrx.Plan(
            alpha=alpha,
            response=response,
            effect={"low": low, "high": high},
            factors=[{"name": "System", "levels": ["old", "new"]}],
            simulation={"replicates": OURS},
        )
        power, rate = ours(plan, runs)
        their_power, their_rate = theirs(
            rscript, response, low=low, high=high, runs=runs, alpha=alpha
        )
        ratios.append(rate / their_rate)
        print(
            f"{response['family']}, {runs} runs: {rate:,.0f} tests a CPU second "
            f"(power {power:.3f}) against survreg's {their_rate:,.0f} ({their_power:.3f}), "
            f"{ratios[-1]:.0f} times as many"
        )
    return 0 if min(ratios) >= TARGET else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
