"""Judges the recommended count and test on random plans, by simulation with other seeds.

    python benchmarks/recommendation.py [--seed N] [--ordinary N] [--real-sized N] [--awkward N]
        [--results FILE]

Takes about 7 minutes on one core. With --results, plans already in FILE are not judged again.
Seeds 1 to 4 were used for tuning.
"""

import argparse
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
from accuracy_plans import draw_plan
from recommendation_plans import ordinary_plan, real_sized_plan
from threadpoolctl import threadpool_limits

from snrx import Plan
from snrx.core.effects.methods.base import Outcome
from snrx.core.effects.methods.monte_carlo import MonteCarlo, sized_interval, sized_power
from snrx.core.effects.methods.planned_test import ALLOWED_INFLATION
from snrx.core.effects.question import EffectQuestion, effect_question
from snrx.core.effects.sizing import readings
from snrx.core.effects.sizing.gauge import SHORTFALL
from snrx.core.simulation.engines import Engine
from snrx.core.simulation.inline import Inline

# The judge starts with these replicates, and doubles them for any term that is too near to call.
JUDGE_REPLICATES, JUDGE_DOUBLINGS = 2_500, 4
JUDGE_SEED = 10**6


def asked(plan: Plan, **changes: Any) -> EffectQuestion:
    question = effect_question(plan)
    return replace(question, analysis=replace(question.analysis, **changes))


def is_near_a_limit(question: EffectQuestion, outcome: Outcome) -> bool:
    analysis, details = question.analysis, outcome.details
    low, high = sized_interval(outcome)
    most = ALLOWED_INFLATION * analysis.alpha
    return (
        low <= analysis.target_power - SHORTFALL <= high
        or details["false_alarm_low"] <= most <= details["false_alarm_high"]
    )


def judge(plan: Plan, engine: Engine, runs: int, test: str) -> tuple[float, float]:
    """The least power and the most false alarms, over every required term."""
    question = asked(plan, test=test, seed=JUDGE_SEED + plan.simulation.seed)
    method, found = MonteCarlo(engine, JUDGE_REPLICATES), {}
    cases = [question.case(runs, 0, term) for term in question.required]
    for doublings in range(JUDGE_DOUBLINGS + 1):
        outcomes = replace(method, last_round=doublings).outcomes(question, cases)
        found |= zip(cases, outcomes, strict=True)
        if any(math.isnan(sized_power(outcome)) for outcome in outcomes):
            return math.nan, math.nan
        cases = [case for case in cases if is_near_a_limit(question, found[case])]
    rates = (outcome.details["false_alarm_rate"] for outcome in found.values())
    return min(map(sized_power, found.values())), max(rates)


def measure(plan: Plan, engine: Engine, confirm: bool) -> Iterator[dict[str, Any]]:
    question, judged = asked(plan, test="auto"), cache(partial(judge, plan, engine))
    for answer, own in (("instant", None), ("confirmed", engine))[: 1 + confirm]:
        began = time.process_time()
        reading = readings.needed(question, 0, own)
        seconds = time.process_time() - began
        power, rate = judged(reading.runs, reading.test) if reading.runs else (math.nan, math.nan)
        yield {
            "answer": answer,
            "family": question.response.family,
            "runs": reading.runs,
            "basis": reading.basis,
            "test": reading.test,
            "claimed": reading.power,
            "power": power,
            "surplus": power - plan.target_power,
            "inflation": rate / plan.alpha,
            "seconds": seconds,
        }


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """A plan that got no count, or no verdict, is a miss."""
    rows = rows.assign(
        reaches=rows.surplus >= -SHORTFALL,
        holds=rows.inflation <= ALLOWED_INFLATION,
        simulated=rows.basis == "simulation",
        bootstrap=rows.test == "bootstrap",
    )
    return (
        rows.assign(both=rows.reaches & rows.holds)
        .groupby(["plans", "answer"], sort=False)
        .agg(
            count=("runs", "size"),
            **{name: (name, "mean") for name in ("reaches", "holds", "both")},
            median_power=("power", "median"),
            median_surplus=("surplus", "median"),
            **{name: (name, "mean") for name in ("simulated", "bootstrap")},
            median_seconds=("seconds", "median"),
            seconds_95=("seconds", lambda seconds: seconds.quantile(0.95)),
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=5)
    parser.add_argument("--ordinary", type=int, default=500)
    parser.add_argument("--real-sized", type=int, default=90)
    parser.add_argument("--awkward", type=int, default=300)
    parser.add_argument("--results", type=Path, help="a CSV file of every plan's results")
    given = parser.parse_args()
    path = given.results
    rows = pd.read_csv(path).to_dict("records") if path and path.exists() else []
    done = {(row["plans"], row["number"]) for row in rows}
    kinds = {
        "ordinary": (given.ordinary, partial(ordinary_plan, given.seed)),
        "real-sized": (given.real_sized, partial(real_sized_plan, given.seed)),
        "awkward": (given.awkward, lambda number: draw_plan(300 * given.seed + number)),
    }
    for kind, (count, draw) in kinds.items():
        for number in (n for n in range(count) if (kind, n) not in done):
            found = measure(draw(number), Inline(), confirm=kind != "awkward")
            rows += [{"plans": kind, "number": number, **row} for row in found]
            if path:
                pd.DataFrame(rows).to_csv(path, index=False)
    print(summary(pd.DataFrame(rows)).round(3).to_string())


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
