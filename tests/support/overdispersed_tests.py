"""Finished tests with no effects, whose runs vary three times as much as their family says."""

import numpy as np
import pandas as pd
import plans

import snrx

ALPHA, RATIO = 0.05, 3


def false_alarms(runs, mean, sheets, trials=None, day=None, **analysis):
    """The test that `analyse` ran on three factors, and the share of its p-values at most α.

    `day` is the number of runs in each day, if they come in days.
    """
    plan = snrx.Plan(
        alpha=ALPHA,
        response={"family": "binomial", "trials": trials} if trials else {"family": "poisson"},
        effect={"low": 0.8 * mean, "high": 1.2 * mean},
        factors=plans.factors(2, 2, 2),
        model={"order": 1},
        design={"kind": "optimal" if day else "factorial", "runs": runs},
        groups=[{"name": "Day", "size": day, "sd": 0.3}] if day else None,
        analysis=analysis,
        simulation={"replicates": 1000},
    )
    sheet, rng = snrx.design(plan, randomise=True), np.random.default_rng(runs)
    if day:
        link = plan.response.families()[0].link
        mean = link.inverse(link.apply(mean) + rng.normal(0, 0.3, (sheets, runs))[:, sheet.Day])
    if trials:
        total = (trials - 1) / (RATIO - 1) - 1
        drawn = rng.binomial(trials, rng.beta(total * mean, total * (1 - mean), (sheets, runs)))
    else:
        drawn = rng.negative_binomial(mean / (RATIO - 1), 1 / RATIO, (sheets, runs))
    found = pd.concat(snrx.analyse(plan, sheet.assign(Response=each), workers=1) for each in drawn)
    return found.test.iloc[0], float(np.mean(found.p_value <= ALPHA))
