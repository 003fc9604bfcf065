"""Johnson et al. (2017), and the independent simulations of their examples."""

import csv
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from validation_checks import (
    STANDARD_ERRORS,
    Check,
    Topic,
    by_term,
    plan_of,
    printed,
    sampling_error,
)

import snrx
from snrx.core.effects.methods.calibration import Z95, Simulated, calibrated, honest_thresholds
from snrx.core.effects.question import effect_question
from snrx.core.simulation.engines import open_engine
from snrx.core.simulation.problem import Problem
from snrx.core.simulation.run import simulate
from snrx.core.statistics.noncentral import critical_value

LEVELS = (2, 3, 4)
TABLE_3 = Path(__file__).parent.parent / "tests" / "data" / "snrx-table3.csv"
PAPER_REPLICATES, TABLE_3_REPLICATES = 10_000, 20_000
INDEPENDENT_REPLICATES, CALIBRATION_REPLICATES = 192_000, 100_000
TARGETING_REPLICATES = 48_000
BINOMIAL = {"family": "binomial"}
# κ, then the noncentrality and power of B and of A:C.
EXAMPLES: list[tuple[dict[str, Any], float, float, str]] = [
    (BINOMIAL, 0.7, 0.3, "0.703 7.91 0.694 5.93 0.491"),
    ({"family": "gamma", "dispersion": 0.1}, 20, 6, "0.971 15.07 0.936 11.30 0.794"),
    ({"family": "poisson"}, 2.5, 1.5, "0.979 15.33 0.940 11.50 0.801"),
]
# SNRx, power, false-alarm rate and calibrated power.
CALIBRATION = [
    (96, 0.3, "B", "0.694 0.759 0.132 0.594"),
    (96, 0.3, "A:C", "0.491 0.589 0.126 0.403"),
    (240, 0.2, "B", "0.716 0.730 0.070 0.679"),
]


def examples() -> Iterator[Check]:
    for response, mean, delta, values in EXAMPLES:
        found = by_term(
            plan_of(LEVELS, response, effect={"mean": mean, "delta": delta}), "snrx", 96
        )
        ours = {"κ": found.kappa["B"]} | {
            f"{term} {column}": found[column][term]
            for term in ("B", "A:C")
            for column in ("noncentrality", "power")
        }
        row = f"{response['family']}, mean {mean}, δ {delta}"
        for (column, value), published in zip(ours.items(), values.split(), strict=True):
            yield printed(row, column, published, value)


def example_sizes() -> Iterator[Check]:
    for delta, values in ((0.3, "121 181"), (0.2, "290 436")):
        effect = {"mean": 0.7, "delta": delta}
        plan = plan_of(LEVELS, BINOMIAL, effect=effect, design={"kind": "optimal"})
        needed = snrx.size(plan).set_index("term").runs
        for term, ideal in zip(("B", "A:C"), values.split(), strict=True):
            least = int(ideal)
            yield Check(f"δ {delta}", term, ideal, needed[term], least, least + 3, 0)


def glm_scale() -> Iterator[Check]:
    plan = plan_of(LEVELS, BINOMIAL, effect={"mean": 0.7, "delta": 0.2})
    intercept, spread = effect_question(plan).scenarios[0].on_link_scale()
    yield printed("mean 0.7, δ 0.2", "intercept", "0.847", intercept)
    yield printed("mean 0.7, δ 0.2", "ψ", "0.481", spread / 2)


@cache
def _table_3_powers(method: str, *setting: str) -> pd.Series:
    family, dispersion, runs, mean, delta = setting
    plan = plan_of(
        LEVELS,
        {"family": family} | ({"dispersion": float(dispersion)} if dispersion else {}),
        effect={"mean": float(mean), "delta": float(delta)},
        analysis={"known_dispersion": bool(dispersion)},
        simulation={"replicates": TABLE_3_REPLICATES},
    )
    return by_term(plan, method, int(runs)).power


def table_3() -> Iterator[Check]:
    for line in csv.DictReader(TABLE_3.read_text(encoding="utf-8").splitlines()):
        setting = [line[key] for key in ("family", "dispersion", "runs", "mean", "delta")]
        family, dispersion, runs, mean, delta = setting
        spread = f" φ {dispersion}" if dispersion else ""
        row, term = f"{family}{spread}, {runs} runs, mean {mean}, δ {delta}", line["term"]
        yield printed(row, f"{term} SNRx", line["snrx"], _table_3_powers("snrx", *setting)[term])
        ours = _table_3_powers("simulation", *setting)[term]
        slack = sampling_error(ours, PAPER_REPLICATES, TABLE_3_REPLICATES)
        yield printed(row, f"{term} simulated", line["simulation"], ours, slack)


def _calibration(
    row: str, plan: snrx.Plan, term: str, values: str, their_replicates: int
) -> Iterator[Check]:
    formula, power, false_alarms, honest = values.split()
    yield printed(row, "SNRx", formula, by_term(plan, "snrx").power[term])
    found = by_term(plan, "simulation").loc[term]
    for column, published in (("power", power), ("false_alarm_rate", false_alarms)):
        slack = sampling_error(found[column], their_replicates, CALIBRATION_REPLICATES)
        yield printed(row, f"`{column}`", published, found[column], slack)
    slack = _calibration_error(found.calibrated_low, found.calibrated_high, their_replicates)
    yield printed(row, "`calibrated_power`", honest, found.calibrated_power, slack)


def _calibration_error(low: float, high: float, their_replicates: float) -> float:
    """From our interval, which allows for the estimated critical value too."""
    both = math.sqrt(1 + CALIBRATION_REPLICATES / their_replicates)
    return STANDARD_ERRORS * both * (high - low) / (2 * Z95)


def _binomial(levels: tuple[int, ...], runs: int, alpha: float, **effect: float) -> snrx.Plan:
    design, simulation = {"kind": "factorial", "runs": runs}, {"replicates": CALIBRATION_REPLICATES}
    return plan_of(
        levels, BINOMIAL, effect=effect, alpha=alpha, design=design, simulation=simulation
    )


def calibration() -> Iterator[Check]:
    for runs, delta, term, values in CALIBRATION:
        plan = _binomial(LEVELS, runs, 0.05, mean=0.7, delta=delta)
        row = f"{runs} runs, mean 0.7, δ {delta}, {term}"
        yield from _calibration(row, plan, term, values, INDEPENDENT_REPLICATES)


def targeting() -> Iterator[Check]:
    plan = _binomial((2,) * 4, 160, 0.2, low=0.85, high=0.95)
    row = "null at 0.912, as in snrx"
    yield from _calibration(row, plan, "A", "0.84 0.821 0.307 0.737", TARGETING_REPLICATES)
    # No plan puts the null at the plain average, so this goes below the library.
    question = effect_question(plan)
    info, family = question.information(160), question.scenarios[0].family
    matrix = info.matrix()
    problems = [
        Problem(matrix, info.design.counts, means, family, ((1,),), "lr", False, 1, stream)
        for stream, means in enumerate([np.full(16, 0.9), 0.9 + 0.05 * matrix[:, 1]])
    ]
    with open_engine(1) as engine:
        null, effect = map(Simulated, simulate(problems, CALIBRATION_REPLICATES, engine))
    row, critical = "null at 0.9", critical_value(1, math.inf, 0.2)
    for column, published, values in (
        ("power", "0.82", effect),
        ("false_alarm_rate", "0.28", null),
    ):
        share = values.share_above(critical)
        slack = sampling_error(share, CALIBRATION_REPLICATES)
        yield printed(row, f"`{column}`", published, share, slack)
    thresholds = honest_thresholds(null, 0.2)
    assert thresholds is not None
    power, low, high = calibrated(effect, thresholds)
    yield printed(row, "`calibrated_power`", "0.76", power, _calibration_error(low, high, math.inf))


TOPICS = [
    Topic(
        "Johnson et al., section 5",
        "SNRx at 96 runs. The paper prints two decimals; these were recomputed independently. "
        "Its noncentralities of 5.92 and 15.32 are 5.93 and 15.33 here.",
        examples,
    ),
    Topic(
        "Johnson et al., runs for a power of 0.8",
        "The logistic example. The first figure assumes ideal balance, which a real design has "
        "only at every 24th size. So ours, on D-optimal designs, may be up to 3 runs above it.",
        example_sizes,
    ),
    Topic("Johnson et al., section 6.1", "The binomial effect on the logit scale.", glm_scale),
    Topic(
        "Johnson et al., Table 3",
        "Simulation uses the likelihood-ratio test and a known dispersion, as the paper does. It "
        f"has {PAPER_REPLICATES:,} replicates and we have {TABLE_3_REPLICATES:,}.",
        table_3,
    ),
    Topic(
        "False alarms and calibrated power",
        "Binomial, with the likelihood-ratio test. An independent simulation of "
        f"{INDEPENDENT_REPLICATES:,} replicates, against our {CALIBRATION_REPLICATES:,}.",
        calibration,
    ),
    Topic(
        "A targeting test",
        "0.85 against 0.95 in 160 runs of the 2⁴ factorial, at α 0.2. The answer depends on where "
        "the mean lies with no effect. Given `low` and `high`, snrx takes their midpoint on the "
        f"logit scale, 0.912. That row is set beside {TARGETING_REPLICATES:,} replicates of a "
        "separate NumPy fit. The second row's independent figures hold only with the null at the "
        "plain average, and only our own sampling error is allowed for.",
        targeting,
    ),
]
